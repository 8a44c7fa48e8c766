"""The scales in which temperatures are shown, and the round numbers at which a curve is listed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array

_ROUNDING = 1e-9  # of a step


class Scale(NamedTuple):
    """Kelvin = factor × reading + offset."""

    symbol: str
    factor: float = 1.0
    offset: float = 0.0

    def to_kelvin(self, readings: Array) -> Array:
        return self.factor * readings + self.offset

    def from_kelvin(self, kelvin: Array) -> Array:
        return (kelvin - self.offset) / self.factor


SCALES = {
    "K": Scale("K"),
    "degC": Scale("°C", 1.0, 273.15),
    "degF": Scale("°F", 5 / 9, 459.67 * 5 / 9),
    "degR": Scale("°R", 5 / 9),
}


def round_step(span: float, fewest: int) -> float:
    """The largest of 1, 2 or 5 times a power of ten that cuts the span into at least so many parts."""
    power = 10 ** np.floor(np.log10(span / fewest))
    return float(max(size for size in (power, 2 * power, 5 * power) if size <= (1 + _ROUNDING) * span / fewest))


def multiples(low: float, high: float, step: float) -> range:
    """Which multiples of the step lie in this range."""
    return range(int(np.ceil(low / step - _ROUNDING)), int(np.floor(high / step + _ROUNDING)) + 1)


def round_numbers(low: float, high: float, step: float) -> Array:
    return np.array([float(f"{count * step:.12g}") for count in multiples(low, high, step)])
