"""Choosing how flexible a curve may be: its number of nodes, and the weight of its smoothness penalty."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from thermid.experiment.limits import MAX_LAGRANGE_NODES
from thermid.experiment.quantities import Array
from thermid.inference.form import Doubt
from thermid.inference.linear import regular_inverse, vague_prior, variance_along
from thermid.inference.problem import Problem, Stage
from thermid.inference.search import Search
from thermid.inference.start import make_curve
from thermid.inference.uncertainty import assess

_PROPERTY_NODES = (2, 3, 4, 5, 6, 7, 8, 9)
_FURTHER_NODES = (12, 16, 22, 30, 40)  # tried in turn while the best curve is among the richest
_HISTORY_NODES = (2, 3, 5, 9, 17, 33, 65, 129)
_LEAST_FREEDOM = 3.0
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


def _weight_for(freedom: float, problem: Problem, name: str, gram: Array) -> float:
    """Roughly the weight that leaves a curve so many half-waves."""
    curve, own = problem.curves[name], problem.slices[name]
    level = np.linalg.solve(curve.summation, np.full(curve.size, problem.typical[name]))
    return max(float(level @ gram[own, own] @ level), 1.0) / (np.pi * freedom) ** 4


def first_smoothing(stage: Stage, theta: Array) -> Stage:
    """The given weights; for the others, one that leaves the curve about half its freedom."""
    problem = stage.problem
    given = {name: smoothing_of(problem, name) for name in problem.curves}
    smoothing = {name: weight for name, weight in given.items() if not isinstance(weight, str) and weight}
    for name in automatic(problem):
        freedom = max(problem.curves[name].size / 2, 5)
        smoothing[name] = _weight_for(freedom, problem, name, stage.objective.gauss_newton(theta))
    return replace(stage, smoothing=smoothing) if smoothing else stage


def choose_smoothing(stage: Stage, theta: Array) -> dict[str, float]:
    """The weights of greatest marginal likelihood for the problem linearised at θ, one curve at a time."""
    problem, objective, smoothing = stage.problem, stage.objective, dict(stage.smoothing)
    gram = objective.gauss_newton(theta)
    gradient = objective.gradient(theta) - objective.bends @ theta @ objective.bends
    variance = max(2 * sum(fit.value for _, fit in objective.states(theta)) / stage.count, 1e-2)
    for name in automatic(problem):
        own, every = problem.bends({name: smoothing[name]}), problem.bends(smoothing)
        matrix = gram + every.T @ every
        # In these coordinates, multiplying the weight by 1 + f turns the matrix into 1 + f shares.
        shares, vectors = eigh(own.T @ own, matrix + np.diag(vague_prior(matrix, problem.scale)))
        # A straight line would drive the weight up without end, and the band would admit no bend at all.
        most = _weight_for(_LEAST_FREEDOM, problem, name, gram) / smoothing[name]
        factors = np.minimum(np.geomspace(1e-6, 1e6, 121), most)[:, None] - 1
        diagonal = np.maximum(1 + factors * np.clip(shares, 0, 1), 1e-12)
        slope = (gradient + every @ theta @ every) @ vectors + factors * (own @ theta @ own @ vectors)
        misfit = factors[:, 0] * np.sum((own @ theta) ** 2) - (slope * slope / diagonal).sum(axis=1)
        deviance = misfit / variance + np.log(diagonal).sum(axis=1) - len(own) * np.log1p(factors[:, 0])
        smoothing[name] *= float(factors[np.argmin(deviance), 0] + 1)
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


class Selection(NamedTuple):
    """The chosen fit, what to report of the choice, and what doubt about it adds to the band."""

    stage: Stage
    theta: Array
    report: dict[str, Any]
    doubt: Doubt


def choose_nodes(stage: Stage, theta: Array, name: str, search: Search) -> Selection:
    """The count of least BIC = χ²/c + p ln n, where c allows for the noise's true size and correlation."""
    curve = stage.problem.curves[name]
    history = stage.problem.campaign.place(name).kind.axis == "time" and curve.fit != "lagrange"
    most = min(max(2, stage.count / 3), MAX_LAGRANGE_NODES if curve.fit == "lagrange" else np.inf)
    usual, further = (_HISTORY_NODES, ()) if history else (_PROPERTY_NODES, _FURTHER_NODES)
    fits = [_candidate(stage, theta, name, count, search) for count in usual if count <= most]
    chosen = _select(fits, name)
    for count in further:
        if count > most or chosen.report["nodes"] < 0.7 * fits[-1][0].problem.curves[name].size:
            break
        fits.append(_candidate(chosen.stage, chosen.theta, name, count, search))
        chosen = _select(fits, name)
    return chosen


def _select(fits: list[tuple[Stage, Array]], name: str) -> Selection:
    stage, inflation = fits[-1][0], max(assess(*fits[-1]).inflation, 1e-2)
    nodes = stage.problem.curves[name].nodes
    x = np.linspace(nodes[0], nodes[-1], 201)
    sizes, chi_squared, parameters, values, variances = [], [], [], [], []
    for trial, found in fits:
        objective, curve, own = trial.objective, trial.problem.curves[name], trial.problem.slices[name]
        covariance, basis = regular_inverse(objective.hessian(found), objective.scale), curve.basis(x)
        sizes.append(curve.size)
        chi_squared.append(2 * sum(fit.value for _, fit in objective.states(found)))
        parameters.append(np.sum(covariance * objective.gauss_newton(found)) if trial.smoothing else len(found))
        values.append(curve(x, found[own]))
        variances.append(inflation * variance_along(basis, covariance[own, own]))
    bic, aic = (np.divide(chi_squared, inflation) + cost * np.array(parameters) for cost in (np.log(stage.count), 2))
    best = int(np.argmin(bic))
    # A band about the simplest curve that fits would leave out richer ones that fit as well. Average
    # their spread about it with Akaike's weights.
    weights = np.exp((aic.min() - aic) / 2)
    spread = weights @ np.sqrt(np.array(variances) + (np.array(values) - values[best]) ** 2) / weights.sum()
    rows = [{"nodes": n, "chi_squared": c, "bic": b} for n, c, b in zip(sizes, chi_squared, bic.tolist(), strict=True)]
    report = {"criterion": "BIC", "nodes": sizes[best], "candidates": rows}
    return Selection(*fits[best], report, Doubt(x, np.maximum(spread**2 - variances[best], 0.0)))


def _candidate(stage: Stage, theta: Array, name: str, count: int, search: Search) -> tuple[Stage, Array]:
    search.say(f"trying {count} nodes for {name}")
    problem, nodes = stage.problem, stage.problem.curves[name].nodes
    other = make_curve(problem.campaign, name, (nodes[0], nodes[-1]), problem.typical[name], count)
    candidate = replace(problem, curves=problem.curves | {name: other})
    start = candidate.transfer(problem, theta)
    trial = first_smoothing(replace(stage, problem=candidate, smoothing={}), start)
    return settle_smoothing(trial, search.trial(trial, start), search)
