"""The error that a curve's form leaves: what a richer curve would change, if it fits clearly better."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from thermid.experiment.curves import Curve, abscissae
from thermid.experiment.quantities import Array
from thermid.inference.linear import variance_along
from thermid.inference.noise import Z95
from thermid.inference.problem import Stage
from thermid.inference.search import Search
from thermid.inference.uncertainty import Uncertainty, assess

_CHANCE = 1e-3  # that noise alone makes the richer curves seem better
_MOST_NODES = 12  # a curve with more is taken to be rich enough


class Doubt(NamedTuple):
    """The variance that the choice of nodes adds to a curve at `x`."""

    x: Array
    variance: Array
    shift: float = 0.0  # the largest share by which a richer curve surely differs


def doubts(stage: Stage, theta: Array, uncertainty: Uncertainty, search: Search) -> dict[str, Doubt]:
    """For each property whose nodes were given. Only residuals with a pattern can have more to tell."""
    problem, misfit = stage.problem, stage.objective.value(theta)
    names = [name for name in problem.curves if _plain(stage, name)]
    if not names or all(trace.spectrum.density is None for trace in uncertainty.traces):
        return {}
    richer = replace(problem, curves=problem.curves | {name: _richer(problem.curves[name]) for name in names})
    rich = replace(stage.coarsened(theta) or stage, problem=richer, engine="compiled", gradient="tangent")
    point = richer.transfer(problem, theta)
    needed = chdtri(len(point) - len(theta), _CHANCE) / 2

    # One step without bounds shows the most that there is to gain, and mostly spares the fit.
    found = assess(rich, point)
    least = rich.objective.value(point) + rich.objective.gradient(point) @ found.push / 2
    if not misfit - least > needed * max(found.inflation, 1.0):
        return {}
    point = search.trial(rich, point)
    found = assess(rich, point)
    if not misfit - rich.objective.value(point) > needed * max(found.inflation, 1.0):
        return {}
    answer = {}
    for name in names:
        curve, other, own = problem.curves[name], richer.curves[name], richer.slices[name]
        x = abscissae(curve)
        value = curve(x, theta[problem.slices[name]])
        shift = np.abs(other(x, point[own]) - value)
        sd = np.sqrt(variance_along(other.basis(x), found.covariance[own, own]))
        sure = (shift**3 / (shift**2 + sd**2 + 1e-300)) ** 2
        # Where the two curves cross, they are no more likely to be right than nearby.
        nearby = np.convolve(sure, np.ones(width := len(x) // curve.size) / width, "same")
        answer[name] = Doubt(x, (sure + nearby) / 2, float(((shift - Z95 * sd) / value).max()))
    return answer


def _plain(stage: Stage, name: str) -> bool:
    campaign, size = stage.problem.campaign, stage.problem.curves[name].size
    by_data = campaign.unknown(name).nodes == "auto" or name in stage.smoothing
    return campaign.place(name).kind.axis == "temperature" and 1 < size <= _MOST_NODES and not by_data


def _richer(curve: Curve) -> Curve:
    """A curve of the same shape with two more nodes in each interval."""
    nodes = np.interp(np.arange(3 * curve.size - 2) / 3, range(curve.size), curve.nodes)
    return replace(curve, fit="linear" if curve.fit == "linear" else "spline", nodes=nodes)
