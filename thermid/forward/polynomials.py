"""Integrating piecewise polynomials, and packing them into the table that the kernels take."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment.quantities import Array
from thermid.forward.equations import Polynomials


def integral(curve: PPoly, factor: float = 1.0) -> PPoly:
    """`factor` times the antiderivative: Φ from k, or H from cp."""
    if curve.c.shape[:2] == (1, 1):
        return PPoly.construct_fast(np.concatenate([factor * curve.c, 0 * curve.c]), curve.x)
    return PPoly.construct_fast(factor * curve.antiderivative().c, curve.x)


def on_breaks(curve: PPoly, breaks: Array) -> PPoly:
    """The same curve in more pieces."""
    powers = reversed(range(len(curve.c)))
    return PPoly.construct_fast(np.stack([curve(breaks[:-1], power) / factorial(power) for power in powers]), breaks)


def rising_powers(curve: PPoly) -> Array:
    """Its coefficients as [piece, power] or [piece, power, column], lowest power first."""
    return np.ascontiguousarray(curve.c[::-1].swapaxes(0, 1))


def pack(curves: Sequence[PPoly]) -> Polynomials:
    """One table of all pieces."""
    order, counts = np.array([curve.c.shape for curve in curves], np.int64).T
    first = np.append(0, np.cumsum(counts))
    origin, coefficients = np.zeros(first[-1]), np.zeros((first[-1], order.max()))
    for index, curve in enumerate(curves):
        pieces = slice(first[index], first[index + 1])
        origin[pieces], coefficients[pieces, : order[index]] = curve.x[:-1], rising_powers(curve)
    return Polynomials(first, order.copy(), origin, coefficients)
