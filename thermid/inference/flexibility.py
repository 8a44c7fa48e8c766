"""Choosing how flexible a curve may be: its number of nodes, and the weight of its smoothness penalty."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import eigh

from thermid.experiment.quantities import Array
from thermid.inference.linear import regular_inverse, vague_prior
from thermid.inference.problem import Problem, Stage
from thermid.inference.search import Search
from thermid.inference.start import make_curve
from thermid.inference.uncertainty import assess

_PROPERTY_NODES = (2, 3, 4, 5, 6, 7, 8, 9)
_HISTORY_NODES = (2, 3, 5, 9, 17, 33, 65, 129)
_SMOOTHED_HISTORY = 12  # a history with more nodes is smoothed unless told otherwise


def smoothing_of(problem: Problem, name: str) -> float | str:
    given, history = (
        problem.campaign.unknown(name).smoothing,
        problem.campaign.place(name).kind.axis == "time",
    )
    if problem.curves[name].size < 3:
        return 0.0
    if given is None:
        return "auto" if history and problem.curves[name].size > _SMOOTHED_HISTORY else 0.0
    return given


def automatic(problem: Problem) -> list[str]:
    return [name for name in problem.curves if smoothing_of(problem, name) == "auto"]


def first_smoothing(stage: Stage, theta: Array) -> Stage:
    """The given weights; for the others, one that leaves the curve about a dozen degrees of freedom."""
    problem = stage.problem
    given = {name: smoothing_of(problem, name) for name in problem.curves}
    smoothing = {name: weight for name, weight in given.items() if not isinstance(weight, str) and weight}
    for name in automatic(problem):
        own = problem.slices[name]
        level = problem.curves[name].through(1.0) * problem.typical[name]
        information = level @ stage.objective.gauss_newton(theta)[own, own] @ level
        smoothing[name] = max(float(information), 1.0) / (12 * np.pi) ** 4
    return replace(stage, smoothing=smoothing) if smoothing else stage


def choose_smoothing(stage: Stage, theta: Array) -> dict[str, float]:
    """The weights of greatest marginal likelihood for the problem linearised at θ, one curve at a time."""
    problem, objective, smoothing = stage.problem, stage.objective, dict(stage.smoothing)
    gram, applied = objective.gauss_newton(theta), problem.penalty(stage.smoothing)
    assert applied is not None
    gradient = objective.gradient(theta) - applied @ theta
    chi_squared = 2 * objective.value(theta) - theta @ applied @ theta
    variance = max(chi_squared / stage.count, 1e-2)
    for name in automatic(problem):
        own, penalty = problem.penalty({name: smoothing[name]}), problem.penalty(smoothing)
        assert own is not None and penalty is not None
        matrix = gram + penalty
        matrix += np.diag(vague_prior(matrix, problem.scale))
        # In these coordinates, multiplying the weight by f turns the matrix into 1 + (f - 1) shares.
        shares, vectors = eigh(own, matrix)
        factors = np.geomspace(1e-6, 1e6, 121)[:, None] - 1
        diagonal = np.maximum(1 + factors * np.clip(shares, 0, 1), 1e-300)
        slope = vectors.T @ (gradient + penalty @ theta) + factors * (vectors.T @ (own @ theta))
        misfit = factors[:, 0] * (theta @ own @ theta) - (slope * slope / diagonal).sum(axis=1)
        rank = problem.curves[name].size - 2
        deviance = misfit / variance + np.log(diagonal).sum(axis=1) - rank * np.log1p(factors[:, 0])
        # The least weight that does as well: a straight line would drive it up without end.
        smoothing[name] *= float(factors[np.flatnonzero(deviance < deviance.min() + 0.1)[0], 0] + 1)
    return smoothing


def settle_smoothing(stage: Stage, theta: Array, search: Search) -> tuple[Stage, Array]:
    for _ in range(4 if automatic(stage.problem) else 0):
        search.say("choosing the smoothing")
        smoothing = choose_smoothing(stage, theta)
        if all(0.6 < weight / stage.smoothing[name] < 1.6 for name, weight in smoothing.items()):
            break
        stage = replace(stage, smoothing=smoothing)
        theta = search.trial(stage, theta)
    return stage, theta


def choose_nodes(
    stage: Stage, theta: Array, name: str, search: Search
) -> tuple[Stage, Array, dict[str, Any]]:
    """The count of least BIC = χ²/c + p ln n, where c allows for the noise's true size and correlation."""
    problem = stage.problem
    campaign, curve = problem.campaign, problem.curves[name]
    many = campaign.place(name).kind.axis == "time" and curve.fit != "lagrange"
    fits = []
    for count in _HISTORY_NODES if many else _PROPERTY_NODES:
        if fits and 3 * count > stage.count:
            break
        search.say(f"trying {count} nodes for {name}")
        curves = problem.curves | {
            name: make_curve(campaign, name, tuple(curve.nodes[[0, -1]]), problem.typical[name], count)
        }
        candidate = replace(problem, curves=curves)
        start = candidate.transfer(problem, theta)
        trial = first_smoothing(replace(stage, problem=candidate, smoothing={}), start)
        fits.append(settle_smoothing(trial, search.trial(trial, start), search))
    inflation = max(assess(*fits[-1]).inflation, 1e-2)
    rows = []
    for trial, found in fits:
        objective = trial.objective
        freedom = float(
            np.sum(regular_inverse(objective.hessian(found), objective.scale) * objective.gauss_newton(found))
        )
        chi_squared = 2 * sum(fit.value for _, fit in objective.states(found))
        parameters = freedom if trial.smoothing else len(found)
        score = chi_squared / inflation + parameters * np.log(stage.count)
        rows.append(
            {"nodes": trial.problem.curves[name].size, "chi_squared": chi_squared, "bic": float(score)}
        )
    best = int(np.argmin([row["bic"] for row in rows]))
    return *fits[best], {"criterion": "BIC", "nodes": rows[best]["nodes"], "candidates": rows}
