"""From the covariance of θ to each unknown's band and budget."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from thermid.experiment.curves import Curve, polynomial
from thermid.experiment.quantities import Array
from thermid.inference.noise import Z95
from thermid.inference.problem import Stage
from thermid.inference.result import Estimate, Mask
from thermid.inference.uncertainty import UNINFORMED, Uncertainty

HELD = "shape or limit"

_INFORMED = 0.5  # a half-width beyond this share of the value tells next to nothing
_BEYOND = 0.03  # of the span reached: how far past it a curve may be trusted


class Band(NamedTuple):
    """An estimate, with what the warnings need to know of it."""

    estimate: Estimate
    vague: Mask  # where the band is wider than the value
    unreached: Mask
    reached: tuple[float, float] | None
    push: float  # how far the data would move the curve past its bounds, as a share; 0 if not significant


def abscissae(curve: Curve) -> Array:
    """At least 101 points over the range, the nodes among them."""
    parts = ceil(100 / (len(curve.nodes) - 1))
    return np.interp(
        np.arange(parts * (len(curve.nodes) - 1) + 1) / parts, range(len(curve.nodes)), curve.nodes
    )


def on_bound(curve: Curve, theta: Array) -> Mask:
    lower, upper = curve.bounds
    return (theta <= lower) | (theta >= upper)


def band(stage: Stage, theta: Array, uncertainty: Uncertainty, name: str) -> Band:
    problem = stage.problem
    curve, own, place = problem.curves[name], problem.slices[name], problem.campaign.place(name)
    kind, constant = place.kind, curve.fit == "constant"
    x = curve.sites if constant else abscissae(curve)
    basis, value = curve.basis(x), curve(x, theta[own])
    variances = {
        source: np.maximum(((basis @ covariance[own, own]) * basis).sum(axis=1), 0.0)
        for source, covariance in uncertainty.sources.items()
    }
    variance = np.sum(list(variances.values()), axis=0)

    reached = None if constant or kind.axis != "temperature" else stage.reached(name, theta)
    margin = 0.0 if reached is None else _BEYOND * (reached[1] - reached[0])
    unreached = (
        np.zeros(len(x), bool) if reached is None else (x < reached[0] - margin) | (x > reached[1] + margin)
    )
    # What may be zero is judged against its typical size; a property against itself.
    positive = not (kind.may_be_least or kind.least < 0)
    size = (
        np.maximum(value, np.median(value))
        if positive
        else np.full(len(x), max(np.abs(value).max(), abs(problem.typical[name])))
    )

    push = 0.0
    if on_bound(curve, theta[own]).any() or curve.clipped(theta[own]):
        shift = basis @ (theta + uncertainty.push)[own] - value
        pressed = (np.abs(shift) > 3.3 * np.sqrt(variance)) & (np.abs(shift) > 0.01 * size) & ~unreached
        if pressed.any():
            push, variances[HELD] = float((np.abs(shift) / size)[pressed].max()), shift**2
    half = Z95 * np.sqrt(variance)
    blind = _blind(stage, theta, uncertainty, name)
    vague = blind | ((half > size) & (positive | (variances[UNINFORMED] > 0.1 * variance)))
    unbounded = blind | unreached | (vague & (half > 2 * size))
    informed = ~unbounded & (half < _INFORMED * size)

    variance = variance + variances.get(HELD, 0.0)
    half = Z95 * np.sqrt(variance)
    lower = np.where(unbounded, -np.inf, np.maximum(value - half, kind.least))
    upper = np.where(unbounded, np.inf, np.minimum(value + half, kind.most))
    counted = informed if informed.any() else np.ones(len(x), bool)
    shares = {
        source: float(np.mean((part / (variance + 1e-300))[counted])) for source, part in variances.items()
    }
    budget = {
        s: share
        for s, share in sorted(shares.items(), key=lambda item: -item[1])
        if s != UNINFORMED or share > 1e-4
    }
    true = problem.campaign.unknown(name).true
    truth = (
        None if true is None else _truth(polynomial(true)(abscissae(curve)), constant, polynomial(true)(x))
    )
    estimate = Estimate(
        name,
        place.key,
        curve,
        theta[own],
        None if constant else x,
        value,
        lower,
        upper,
        informed,
        budget,
        truth,
    )
    return Band(estimate, vague & ~unreached, unreached, reached, push)


def _truth(over_range: Array, constant: bool, at_points: Array) -> Array:
    """A constant is compared with the truth's mean over the range."""
    return over_range.mean(keepdims=True) if constant else at_points


def _blind(stage: Stage, theta: Array, uncertainty: Uncertainty, name: str) -> bool:
    """Whether no sensor rises out of its noise or answers to this unknown.

    The response then falls off exponentially with k, and limits from its slope would be false.
    """
    objective, campaign = stage.objective, stage.problem.campaign
    for test, place in campaign.users[name]:
        term, traces = objective.terms[test], objective.states(theta)[test][0].traces
        own = term.model.slices[place.name]
        response = objective.tangents(theta)[test][:, :, own] @ theta[term.index][own]
        for trace in uncertainty.traces:
            if trace.test == test:
                noise = max(np.sqrt(trace.spectrum.variance), campaign.noise[test][trace.sensor])
                if (
                    np.ptp(traces[:, trace.sensor]) > 2 * noise
                    or np.abs(response[trace.sensor]).max() > 10 * noise
                ):
                    return False
    return True
