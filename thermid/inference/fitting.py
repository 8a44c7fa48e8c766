"""The search from start to finish: a coarse fit, ranges and flexibility, then the fine fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any

import numpy as np

from thermid.errors import InputError
from thermid.experiment import limits
from thermid.experiment.quantities import Array
from thermid.forward.case import Case
from thermid.forward.model import Level
from thermid.forward.resolution import RESOLVED, Excess, Refinement, Refiner, within
from thermid.gradient.misfit import Readings
from thermid.inference import flexibility
from thermid.inference.campaign import Campaign
from thermid.inference.form import Doubt
from thermid.inference.problem import Problem, Stage
from thermid.inference.search import ROUGH, Search
from thermid.inference.start import first_problem, follows_the_test, make_curve, widened

_GRID_BIAS = 0.4  # the grid's error, as a root sum of squares over all readings in units of their noise
_GRID_SHARE = 0.1  # or this share of the misfit that noise does not explain
_GRID_FLOOR = 1e-5  # of the rise: an rms error that is small enough however good the data


@dataclass
class Solved:
    stage: Stage
    theta: Array
    start: Array
    refinements: list[Refinement] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, Doubt] = field(default_factory=dict)


def fit(campaign: Campaign, readings: list[Readings], search: Search) -> Solved:
    solved = _first_fit(campaign, readings, search)
    problem, start = solved.stage.problem, solved.start
    for _ in range(3):
        if not _follow_ranges(solved):
            break
        solved.theta = search.run(solved.stage, solved.theta, ROUGH)
    refine(solved, search)
    flexible = [
        n for n in problem.curves if campaign.unknown(n).nodes == "auto" and problem.curves[n].fit != "constant"
    ]
    for name in flexible:
        chosen = flexibility.choose_nodes(solved.stage, solved.theta, name, search)
        solved.stage, solved.theta, solved.choices[name], solved.doubts[name] = chosen
    if flexibility.automatic(solved.stage.problem):
        solved.theta = search.trial(solved.stage, solved.theta)
        solved.stage, solved.theta = flexibility.settle_smoothing(solved.stage, solved.theta, search)
    if flexible:
        refine(solved, search)

    for remaining in (2, 1, 0):
        planned = solved.theta
        solved.theta = search.run(solved.stage, planned)
        if not (remaining and (_outgrown(solved, planned) | _follow_ranges(solved))):
            break
        refine(solved, search)
    solved.start = solved.stage.problem.transfer(problem, start)
    if search.settings.plain:
        solved.theta = search.integrate(solved.stage, solved.start)
    return solved


def _first_fit(campaign: Campaign, readings: list[Readings], search: Search) -> Solved:
    """The fit on the coarsest grid."""
    settings = search.settings
    search.say("looking for a start")
    problem, start, spare, solves = first_problem(campaign)
    search.count(solves)
    if settings.start is not None:
        if len(settings.start) != len(start):
            sizes = ", ".join(f"{curve.size} for {name}" for name, curve in problem.curves.items())
            raise InputError(f"start has {len(settings.start)} values, but θ has {len(start)}. Give {sizes}.")
        start = np.clip(settings.start, *problem.bounds)
    levels = [_first_level(problem)] * len(readings)
    rough = flexibility.first_smoothing(Stage(problem, levels, readings, gradient=settings.gradient), spare[0])
    stage = rough if settings.engine == rough.engine else replace(rough, engine=settings.engine)
    solved = Solved(stage, search.run(stage, start, ROUGH), start)
    for other in spare:
        # Far from the answer the sensors stop responding, and the flow may rest on such a plateau.
        reached = np.nan_to_num(stage.objective.value(solved.theta), nan=np.inf)
        doubtful = 2 * reached > 1.5 * stage.count and not np.array_equal(other, start)
        if doubtful and rough.objective.value(search.trial(rough, other)) < 0.8 * reached:
            search.forget()
            solved.theta, solved.choices["restarted"] = search.run(stage, other, ROUGH), True
    if not np.isfinite(stage.objective.value(solved.theta)):
        raise InputError("the model cannot be solved at the start. Check the units of the faces and properties.")
    return solved


def _first_level(problem: Problem) -> Level:
    """The coarsest grid, unless a property has nodes enough to fit that grid's error."""
    sizes = [c.size for name, c in problem.curves.items() if problem.campaign.place(name).kind.axis != "time"]
    level = float(min(ceil(max(sizes, default=1) / 6), 8))
    return level, level


def _outgrown(solved: Solved, planned: Array) -> bool:
    """Whether the grid no longer serves: the curves have moved far, or the misfit has shrunk to its error."""
    theta, slices = solved.theta, solved.stage.problem.slices.values()
    if any(np.abs(theta[own] - planned[own]).sum() > 0.5 * np.abs(theta[own]).sum() for own in slices):
        return True
    tests = zip(_tolerances(solved.stage, theta), solved.refinements, strict=True)
    return any(own.met and excess(own.error, own.rise) > 1.5 for excess, own in tests)


def _follow_ranges(solved: Solved) -> bool:
    """Give each default range the temperatures that its layer reaches; say whether any changed."""
    stage, theta = solved.stage, solved.theta
    problem, changed = stage.problem, {}
    for name, curve in problem.curves.items():
        if follows_the_test(problem.campaign, name):
            spans = stage.reached(name, theta)
            low, high = widened(spans[0][0], spans[-1][1])
            if np.abs(curve.nodes[[0, -1]] - (low, high)).max() > 0.02 * (high - low):
                # Round numbers make the range the same from any start.
                digits = 2 - int(np.log10(high - low))
                span = round(low, digits), round(high, digits)
                changed[name] = make_curve(problem.campaign, name, span, problem.typical[name], len(curve.nodes))
    if changed:
        solved.stage = replace(stage, problem=replace(problem, curves=problem.curves | changed))
        solved.theta = solved.stage.problem.transfer(problem, theta)
    return bool(changed)


def refine(solved: Solved, search: Search) -> None:
    """Move to grids whose error is small beside both the rise and the uncertainty of θ."""
    search.say("choosing the resolution")
    stage, theta = solved.stage, solved.theta
    problem = stage.problem
    most_work = limits.MAX_FIELD / max(1.0, len(theta) / 20)
    refiners = [
        Refiner(family, theta[index], most_work)
        for family, index in zip(problem.families, problem.indices, strict=True)
    ]
    solved.refinements = [r.choose(excess) for r, excess in zip(refiners, _tolerances(stage, theta), strict=True)]
    search.count(max(refiner.solves for refiner in refiners))
    solved.stage = replace(stage, levels=[refinement.model.level for refinement in solved.refinements])


def _tolerances(stage: Stage, theta: Array) -> list[Excess]:
    """For each test, its grid's error over what is allowed."""
    allowed = max(_GRID_BIAS, _GRID_SHARE * np.sqrt(stage.unexplained(theta))) / np.sqrt(len(stage.readings))

    def for_test(case: Case, readings: Readings) -> Excess:
        if case.experiment.resolution.tolerance is not None:
            return within(case.experiment.resolution.tolerance)
        root = np.sqrt(readings.weight) * ~np.isnan(readings.temperature)
        floor = _GRID_FLOOR * np.linalg.norm(root)

        def excess(error: Array, rise: float) -> float:
            largest = np.abs(error).max() / max(RESOLVED / 2 * rise, case.face_noise / 2)
            return float(max(largest, np.linalg.norm(error * root) / max(allowed, floor * rise)))

        return excess

    return [for_test(case, own) for case, own in zip(stage.problem.campaign.cases, stage.readings, strict=True)]
