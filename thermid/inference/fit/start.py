"""The typical size and the starting value of each unknown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from thermid.errors import InputError
from thermid.experiment import Table, Unknown
from thermid.experiment.curves import Curve, polynomial
from thermid.experiment.quantities import Array
from thermid.inference.fit.campaign import Campaign
from thermid.inference.fit.parameters import Parameters, layer_values, make_curve
from thermid.inference.fit.problem import COARSE, Problem
from thermid.inference.fit.ranges import first_range

_USUAL = {"specific_heat": 1000.0, "density": 1000.0, "h": 10.0, "emissivity": 0.7}
# The powers of _RATIO by which each kind of unknown may differ from its guess, in the order of the scan.
_SCANNED = {
    "conductivity": range(-8, 5),
    "heat_flux": range(-2, 3),
    "h": range(-2, 10),
    "specific_heat": range(-3, 3),
    "density": range(-3, 3),
    "contact_resistance": range(-3, 4),
}
_SLOPE = 0.3  # of the level, over the range
_RATIO = 4.0  # between neighbouring values of a scan


def find_start(campaign: Campaign) -> tuple[Parameters, Array, list[Array], int]:
    """The parameters on the ranges that the records show; their start; starts to fall back on; and the solves spent.

    The start is the config's, or else that of a scan.
    """
    ranges = {name: first_range(campaign, name) for name in campaign.users}
    sizes = _guess(campaign)
    scans, solves = _scan(campaign, sizes, ranges)
    # What may truly be zero keeps the size that physics suggests, not the one that fits best.
    typical = {
        name: abs(level) if campaign.place(name).kind.positive else max(abs(level), sizes[name])
        for name, level in zip(sizes, scans[0].tolist(), strict=True)
    }
    curves = {name: make_curve(campaign, name, ranges[name], typical[name]) for name in sizes}
    spare = [[_about(curve, level) for curve, level in zip(curves.values(), scan, strict=True)] for scan in scans]
    given = [_given_start(n, campaign.unknown(n), curves[n], own) for n, own in zip(curves, spare[0], strict=True)]
    return Parameters(campaign, curves, typical), np.concatenate(given), list(map(np.concatenate, spare)), solves


def _about(curve: Curve, level: float) -> Array:
    """A slight slope keeps a monotone curve off its bounds, where the flow's rate jumps."""
    slope = {"increasing": _SLOPE, "decreasing": -_SLOPE, "free": 0.0}[curve.shape]
    return curve.through(level + slope * abs(level) * np.linspace(-0.5, 0.5, curve.size))


def _given_level(unknown: Unknown) -> float | None:
    """The size of a start that is given as a level or a table."""
    if isinstance(unknown.start, Table):
        return max(unknown.start.y, key=abs) or None
    return None if isinstance(unknown.start, tuple) else unknown.start or None


def _guess(campaign: Campaign) -> dict[str, float]:
    """Sizes from the scales of the test alone. Each key rests only on those before it."""
    order = [*_USUAL, "initial", "temperature", "ambient", "conductivity", "contact_resistance", "heat_flux"]
    sizes: dict[str, float] = {}
    for name in sorted(campaign.users, key=lambda name: order.index(campaign.place(name).key)):
        test, place = campaign.users[name][0]
        case = campaign.cases[test]
        duration, thickness = case.end - case.start, np.diff(case.experiment.edges)
        if place.key in _USUAL:
            sizes[name] = _USUAL[place.key]
        elif place.kind.unit == "K":
            sizes[name] = case.span[0] if place.key == "initial" else sum(case.span) / 2
        else:
            capacity = np.multiply(layer_values(case, "density", sizes), layer_values(case, "specific_heat", sizes))
            if place.key == "conductivity":  # heat crosses the layer in the time of the test
                sizes[name] = float(capacity[place.owner] * thickness[place.owner] ** 2 / duration)
                continue
            conductivity = np.array(layer_values(case, "conductivity", sizes))
            if place.key == "contact_resistance":
                sizes[name] = 0.1 * float((thickness / conductivity).sum())
            else:  # the flux that would warm a thick or a thin slab by as much as was seen
                thick = np.sqrt(conductivity * capacity / duration)[-place.owner]
                sizes[name] = float(max(np.ptp(case.span), 1.0) * min(thick, capacity @ thickness / duration))
    return {name: sizes[name] for name in campaign.users}


def _scan(
    campaign: Campaign, sizes: dict[str, float], ranges: dict[str, tuple[float, float]]
) -> tuple[list[Array], int]:
    """The best constant for each unknown in turn, on the coarsest grid. A far start can stall on a plateau."""
    constants = {name: Curve("constant", np.array(ranges[name])) for name in sizes}
    parameters = Parameters(campaign, constants, sizes)
    # A bounded influence keeps spikes from choosing the start.
    readings = [
        replace(r, threshold=r.threshold.clip(max=np.ptp(c.span) / 10 + 1))
        for r, c in zip(campaign.readings, campaign.cases, strict=True)
    ]
    objective = Problem(parameters, [COARSE] * len(readings), readings).objective
    names, unknowns = list(sizes), [campaign.unknown(name) for name in sizes]
    least = np.array([-np.inf if unknown.min is None else unknown.min for unknown in unknowns])
    most = np.array([np.inf if unknown.max is None else unknown.max for unknown in unknowns])
    theta = np.clip([_given_level(u) or sizes[name] for name, u in zip(names, unknowns, strict=True)], least, most)
    free = [i for key in _SCANNED for i, name in enumerate(names) if campaign.place(name).key == key]

    def value(levels: Array) -> float:
        found = objective.value(levels)
        return found if np.isfinite(found) else np.inf

    def improved(levels: Array, index: int) -> Array:
        def with_level(level: float) -> Array:
            return np.clip(np.where(np.arange(len(levels)) == index, level, levels), least, most)

        key, size = campaign.place(names[index]).key, sizes[names[index]]
        if key == "heat_flux" and value(with_level(-size / _RATIO)) < value(with_level(size / _RATIO)):
            size = -size
        return with_level(size * _RATIO ** _lowest(lambda n: value(with_level(size * _RATIO**n)), _SCANNED[key]))

    scans = [reduce(improved, free[:1], theta)]
    if len(free) > 1:
        # Whichever goes first takes up the others' errors, and may strand them: let each go first.
        orders = (2 * (free[i:] + free[:i]) for i in range(min(len(free), 4)))
        scans.insert(0, min((reduce(improved, order, theta) for order in orders), key=value))
    return scans, objective.solves


def _lowest(value: Callable[[int], float], powers: range) -> float:
    """Walk downhill from 0 to a clear minimum, and interpolate. Failing that, try every power."""
    value, best = cache(value), 0
    while best - 1 in powers and best + 1 in powers:
        before, here, after = value(best - 1), value(best), value(best + 1)
        if min(before, after) < here:
            best += 1 if after < before else -1
        elif min(before, after) > 1.1 * here + 10 and np.isfinite(before + after):
            return best + 0.5 * (before - after) / (before - 2 * here + after)
        else:
            break
    lowest = min(map(value, powers))
    return min((power for power in powers if value(power) <= lowest + 0.5), key=abs)


def _given_start(name: str, unknown: Unknown, curve: Curve, automatic: Array) -> Array:
    if unknown.start is None:
        return automatic
    if not isinstance(unknown.start, tuple):
        return curve.through(polynomial(unknown.start)(curve.sites))
    if len(unknown.start) != curve.size:
        raise InputError(f"{name}.start: it has {len(unknown.start)} values. Give {curve.size}, or one level.")
    return np.clip(unknown.start, *curve.bounds)
