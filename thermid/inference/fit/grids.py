"""The resolution that a fit needs: the grid's error must be small beside both the rise and the band."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np

from thermid.experiment import limits
from thermid.experiment.quantities import Array
from thermid.forward.case import Case
from thermid.forward.model import Level
from thermid.forward.resolution import RESOLVED, Excess, Refiner, within
from thermid.gradient.misfit import Readings
from thermid.inference import progress
from thermid.inference.fit.optimum import Optimum
from thermid.inference.fit.parameters import Parameters

_BIAS = 0.4  # the grid's error, as a root sum of squares over all readings in units of their noise,
_SHARE = 0.1  # or this share of the misfit that noise does not explain,
_FLOOR = 1e-5  # or an rms error of this share of the rise, which is small enough however good the data
_NODES_PER_LEVEL = 6  # a property with more nodes would fit the error of the coarsest grid
_FINEST_FIRST_LEVEL = 8
_FULL_FIELD = 20  # parameters up to which the largest field is allowed; more share its memory
_MOVED_FAR = 0.5  # of a curve: after such a change, the grid is graded for another material
_OVERDRAWN = 1.5  # of the tolerance: an error that has grown beyond this calls for a finer grid


def first_level(parameters: Parameters) -> Level:
    """The coarsest grid, unless a property has many nodes."""
    sizes = [c.size for name, c in parameters.curves.items() if parameters.campaign.place(name).kind.axis != "time"]
    level = float(min(ceil(max(sizes, default=1) / _NODES_PER_LEVEL), _FINEST_FIRST_LEVEL))
    return level, level


def refine(optimum: Optimum) -> Optimum:
    progress.report("choosing the resolution")
    parameters, theta = optimum.parameters, optimum.theta
    most_work = limits.MAX_FIELD / max(1.0, len(theta) / _FULL_FIELD)
    refiners = [
        Refiner(family, theta[index], most_work)
        for family, index in zip(parameters.families, parameters.indices, strict=True)
    ]
    found = tuple(refiner.choose(excess) for refiner, excess in zip(refiners, _tolerances(optimum), strict=True))
    problem = replace(optimum.problem, levels=[refinement.model.level for refinement in found])
    return replace(optimum, problem=problem, refinements=found).after(max(refiner.solves for refiner in refiners))


def needs_refining(optimum: Optimum, chosen_at: Array) -> bool:
    """Whether the curves have moved far since the grid was chosen, or the misfit has shrunk to its error."""
    theta = optimum.theta
    for name in optimum.parameters.unknowns:
        own = optimum.parameters.slices[name]
        if np.abs(theta[own] - chosen_at[own]).sum() > _MOVED_FAR * np.abs(theta[own]).sum():
            return True
    tests = zip(_tolerances(optimum), optimum.refinements, strict=True)
    return any(own.met and excess(own.error, own.rise) > _OVERDRAWN for excess, own in tests)


def _tolerances(optimum: Optimum) -> list[Excess]:
    """For each test, the function that gives its grid's error over what is allowed."""
    problem = optimum.problem
    allowed = max(_BIAS, _SHARE * np.sqrt(problem.unexplained(optimum.theta))) / np.sqrt(len(problem.readings))
    return [_tolerance(case, own, allowed) for case, own in zip(optimum.campaign.cases, problem.readings, strict=True)]


def _tolerance(case: Case, readings: Readings, allowed: float) -> Excess:
    if case.experiment.resolution.tolerance is not None:
        return within(case.experiment.resolution.tolerance)
    root = np.sqrt(readings.weight) * ~np.isnan(readings.temperature)
    floor = _FLOOR * np.linalg.norm(root)

    def excess(error: Array, rise: float) -> float:
        largest = np.abs(error).max() / max(RESOLVED / 2 * rise, case.face_noise / 2)
        return float(max(largest, np.linalg.norm(error * root) / max(allowed, floor * rise)))

    return excess
