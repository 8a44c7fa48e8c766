"""The points of a card's table: few, yet enough for straight lines to follow the curve."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from thermid.errors import InputError
from thermid.experiment import Table
from thermid.experiment.curves import polynomial
from thermid.experiment.quantities import Array
from thermid.inference.result import Estimate
from thermid.io.exports.materials import Property

Function = Callable[[Array], Array]

_FINE = 2e-4  # chords err to one side, so where there is room the table beats the promised 0.1 %
_COARSE = 9.5e-4  # leaves room for the error of the samples themselves
_SAMPLED = 1e-5
_HALVINGS = 20


class Points(NamedTuple):
    """A constant has no `temperature`. `thinned` marks a known table that had to lose points."""

    temperature: list[float]
    value: list[float]
    thinned: bool = False


def points(name: str, quantity: Property, curve: str, most: float = inf) -> Points:
    if isinstance(quantity, Estimate):
        function = _curve(quantity, curve)
        if quantity.x is None:
            return Points([], _rounded(getattr(quantity, curve), 8).tolist())
        if quantity.curve.fit == "linear" and curve == "value" and quantity.curve.size <= most:
            x = _rounded(quantity.curve.nodes, 10)
            if not quantity.curve.clipped(quantity.theta):
                return Points(x.tolist(), _rounded(function(x), 8).tolist())
        return _followed(name, function, quantity.x, most)
    if not isinstance(quantity, Table):
        return Points([], [float(quantity)])
    if len(quantity.x) == 1:
        return Points([], list(quantity.y))
    if not quantity.lagrange and len(quantity.x) <= most:
        return Points(list(quantity.x), list(quantity.y))
    followed = _followed(name, polynomial(quantity), np.array(quantity.x), most)
    return followed._replace(thinned=not quantity.lagrange)


def _curve(estimate: Estimate, curve: str) -> Function:
    """A limit is known at the stored points; between them its ratio to the value is interpolated."""
    if curve == "value":
        return estimate
    limit, x = getattr(estimate, curve), estimate.x
    unusable = ~(np.isfinite(limit) & (limit > 0))
    if unusable.any():
        where = "" if x is None else f" at {unusable.sum()} of its {len(x)} points, first at {x[unusable][0]:.4g} K"
        raise InputError(
            f"{estimate.name}: the {curve} limit is unbounded{where}. "
            "Export the value, or refit over the range that the data inform and with fewer unknowns."
        )
    stored = estimate.curve.sites if x is None else x
    return lambda at: estimate(at) * np.interp(at, stored, limit / estimate.value)


def _followed(name: str, function: Function, corners: Array, most: float) -> Points:
    x = _samples(function, corners)
    y = _rounded(function(x), 8)
    if y.min() <= 0:
        raise InputError(f"{name} is not above zero at {x[y.argmin()]:.4g} K. Give it as a table.")
    for tolerance in (_FINE, _COARSE):
        kept = _chords(x, y, tolerance)
        if len(kept) <= most:
            return Points(x[kept].tolist(), y[kept].tolist())
    raise InputError(
        f"{name} needs {len(kept)} temperatures to stay within 0.1 %, and this format allows {most:g}. "
        "Use another format, or a smoother curve: fewer nodes, a spline, or a narrower range."
    )


def _rounded(values: Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _samples(function: Function, corners: Array) -> Array:
    """Temperatures so close that lines between them are as good as the curve."""
    parts = max(4, 2000 // (len(corners) - 1))
    x = np.interp(np.arange(parts * (len(corners) - 1) + 1) / parts, range(len(corners)), corners)
    for _ in range(_HALVINGS):
        y, middle = function(x), (x[1:] + x[:-1]) / 2
        rough = np.abs((y[1:] + y[:-1]) / 2 - function(middle)) > _SAMPLED * np.minimum(y[1:], y[:-1]).clip(0)
        if not rough.any() or y.min() <= 0:
            break
        x = np.union1d(x, middle[rough])
    return np.unique(_rounded(x, 10))


def _chords(x: Array, y: Array, tolerance: float) -> list[int]:
    """From each point kept, go to the farthest whose chord passes within the tolerance of all between."""
    kept = [0]
    while (start := kept[-1]) < len(x) - 1:
        run, ahead = x[start + 1 :] - x[start], y[start + 1 :]
        slope, slack = (ahead - y[start]) / run, tolerance * ahead / run
        fits = (slope >= np.maximum.accumulate(slope - slack)) & (slope <= np.minimum.accumulate(slope + slack))
        kept.append(start + 1 + int(np.flatnonzero(fits)[-1]))
    return kept
