"""From the covariance of θ to each unknown's band and budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from thermid.experiment.curves import Curve, abscissae, polynomial
from thermid.experiment.quantities import Array
from thermid.inference.fit.optimum import FormError
from thermid.inference.fit.problem import Problem
from thermid.inference.matrices import inverse, variance_along
from thermid.inference.result import Estimate, Mask
from thermid.inference.uncertainty.covariance import UNINFORMED, Uncertainty
from thermid.inference.uncertainty.noise import Z95

HELD = "shape or limit"

_INFORMED = 0.5  # a half-width beyond this share of the value tells next to nothing
_PRESSED = 3.3  # standard deviations: a push that noise alone seldom gives anywhere on a curve
_PUSH_MATTERS = 0.01  # of the curve
_SUSTAINED = 0.1  # of a history's length
_FALLEN = 0.95  # of the highest value on the way
_BEYOND = 0.03  # of the span reached: how far past it a curve may be trusted


class Band(NamedTuple):
    """An estimate, with what the warnings need to know of it."""

    estimate: Estimate
    undetermined: Mask  # where the band is wider than the value
    unreached: Mask
    reached: list[tuple[float, float]]
    push: float  # how far the data would move the curve past its bounds, as a share; 0 if not significant


def on_bound(curve: Curve, theta: Array) -> Mask:
    lower, upper = curve.bounds
    return (theta <= lower) | (theta >= upper)


def band(
    problem: Problem, theta: Array, uncertainty: Uncertainty, name: str, form_error: FormError | None = None
) -> Band:
    parameters = problem.parameters
    curve, own, place = parameters.curves[name], parameters.slices[name], parameters.campaign.place(name)
    kind, constant = place.kind, curve.fit == "constant"
    x = curve.sites if constant else abscissae(curve)
    basis, value = curve.basis(x), curve(x, theta[own])
    variances = {source: variance_along(basis, part[own, own]) for source, part in uncertainty.sources.items()}
    if form_error is not None:
        variances["number of nodes"] = np.interp(x, form_error.x, form_error.variance)
    sd = np.sqrt(np.sum(list(variances.values()), axis=0))

    reached, unreached = [], np.zeros(len(x), bool)
    if kind.axis == "temperature" and not constant:
        reached = problem.reached(name, theta)
        margin = _BEYOND * (reached[-1][1] - reached[0][0])
        unreached = np.min([np.maximum(low - x, x - high) for low, high in reached], axis=0) > margin
    # A property is judged against itself, and what may be zero against its typical size.
    least_size = np.median(value) if kind.positive else max(np.abs(value).max(), abs(parameters.typical[name]))
    size = np.maximum(value, least_size)
    blind = np.full(len(x), _without_response(problem, theta, uncertainty, name))
    if place.key == "conductivity" and not constant:
        blind |= _collapsed(problem, name, x, value, sd)
    undetermined = blind | (
        (Z95 * sd > size) & (kind.positive | (variances[UNINFORMED] > 0.1 * sd**2) | (sd > 10 * size))
    )
    unbounded = blind | unreached | (undetermined & (Z95 * sd > 2 * size))
    informed = ~unbounded & (Z95 * sd < _INFORMED * size)

    push = 0.0
    if on_bound(curve, theta[own]).any() or curve.clipped(theta[own]):
        shift = np.abs(basis @ (theta[own] + uncertainty.push[own]) - value)
        chance = _chance_of_push(problem, theta, uncertainty, basis, own)
        pressed = (shift > _PRESSED * (sd if chance is None else chance)) & (shift > _PUSH_MATTERS * size) & ~unreached
        # A history rings at a jump, and that presses on a limit for a moment only.
        if pressed.mean() > (_SUSTAINED if kind.axis == "time" else 0):
            push, variances[HELD], sd = float((shift / size)[pressed].max()), shift**2, np.hypot(sd, shift)
    # The user's limits cut the band too, unless the data speak against them.
    unknown = parameters.campaign.unknown(name)
    least = kind.least if push or unknown.min is None else unknown.min
    most = kind.most if push or unknown.max is None else unknown.max
    lower = np.where(unbounded, -np.inf, np.maximum(value - Z95 * sd, least))
    upper = np.where(unbounded, np.inf, np.minimum(value + Z95 * sd, most))

    true, truth = unknown.true, None
    if true is not None:  # a constant is compared with the truth's mean over the range
        truth = polynomial(true)(abscissae(curve))
        truth = truth.mean(keepdims=True) if constant else truth
    parts = value, lower, upper, informed, _budget(variances, informed), truth
    estimate = Estimate(name, place.key, curve, theta[own], None if constant else x, *parts)
    return Band(estimate, undetermined & ~unreached, unreached, reached, push)


def _chance_of_push(problem: Problem, theta: Array, uncertainty: Uncertainty, basis: Array, own: slice) -> Array | None:
    """The standard deviation of the push that errors alone would give a curve whose truth rests on its bounds.

    It is less than the band's: a doubtful density widens the band, but can never make a rising curve seem to fall.
    """
    lower, upper = problem.parameters.bounds
    held = np.flatnonzero((theta <= lower) | (theta >= upper))
    held = held[(held >= own.start) & (held < own.stop)]
    if not len(held):
        return None
    among = np.ix_(held, held)
    rows = basis @ uncertainty.inverse[own, held] @ inverse(uncertainty.inverse[among])
    return np.sqrt(variance_along(rows, uncertainty.covariance[among]))


def _budget(variances: dict[str, Array], informed: Mask) -> dict[str, float]:
    """Each source's share of the variance, averaged over the informed points, largest first."""
    parts = np.array(list(variances.values()))[:, informed | ~informed.any()]
    shares = zip((parts / (parts.sum(axis=0) + 1e-300)).mean(axis=1).tolist(), variances, strict=True)
    return {source: share for share, source in sorted(shares, reverse=True) if source != UNINFORMED or share > 1e-4}


def _collapsed(problem: Problem, name: str, x: Array, value: Array, sd: Array) -> Mask:
    """Where k falls towards zero beyond all temperatures that were measured or set.

    The fit has then put an insulating skin on a heated face. That alone takes the face to such temperatures,
    and sensitivities grow as 1/k, so limits from them would be false all along the fall.
    """
    campaign, found = problem.parameters.campaign, np.zeros(len(x), bool)
    spans = np.array([campaign.cases[test].span for test, _ in campaign.users[name]])
    for outward, edge in ((1, spans.max()), (-1, spans.min())):
        beyond = np.flatnonzero(outward * (x - edge) > 0)[::outward]
        fallen = value[beyond] < _FALLEN * np.maximum.accumulate(value[beyond])
        if (fallen & (Z95 * sd > value)[beyond]).any():
            found[beyond[fallen.argmax() :]] = True
    return found


def _without_response(problem: Problem, theta: Array, uncertainty: Uncertainty, name: str) -> bool:
    """Whether no sensor rises out of its noise or answers to this unknown.

    The response then falls off exponentially with k, and limits from its slope would be false.
    """
    objective, campaign = problem.objective, problem.parameters.campaign
    for test, place in campaign.users[name]:
        term, traces = objective.terms[test], objective.states(theta)[test][0].traces
        own = term.model.slices[place.name]
        response = objective.tangents(theta)[test][:, :, own] @ theta[term.parameters][own]
        for trace in uncertainty.traces:
            if trace.test == test:
                noise = max(np.sqrt(trace.spectrum.variance), campaign.noise[test][trace.sensor])
                if np.ptp(traces[:, trace.sensor]) > 2 * noise or np.abs(response[trace.sensor]).max() > 10 * noise:
                    return False
    return True
