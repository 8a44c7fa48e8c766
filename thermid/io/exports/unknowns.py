"""The unknowns and their limits as one numeric table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermid.errors import InputError
from thermid.experiment.inputs import AXIS_UNITS, KINDS
from thermid.experiment.quantities import Array
from thermid.inference.result import Estimate
from thermid.io.exports.table import columns_csv
from thermid.io.units import conversion

_FEWEST_ROWS = 10  # with steps of 1, 2 or 5 times a power of ten, that makes 10 to 25
_MOST_ROWS = 100_000
_ROUNDING = 1e-9  # of a step, or of the way between two stored points


def unknowns_csv(estimates: Sequence[Estimate], scale: str | None = None, step: float | None = None) -> str:
    """Each unknown has columns of its own, as ranges and units differ. A constant has no abscissa.

    Given a `scale` of temperature or a `step` in it, curves over temperature are at its round numbers.
    """
    header, columns = [], []
    for estimate in estimates:
        axis_unit, unit = AXIS_UNITS.get(str(estimate.axis)), estimate.unit or 1
        if estimate.axis == "temperature" and estimate.x is not None and (scale or step):
            estimate, axis_unit = _at_round_temperatures(estimate, scale or "K", step), scale or "K"
        values = [estimate.value, estimate.lower, estimate.upper]
        if KINDS[estimate.key].temperature and scale:
            values, unit = [_from_kelvin(own, scale) for own in values], scale
        prefix = f"{estimate.name} " * (len(estimates) > 1)
        if estimate.x is not None:
            header.append(f"{prefix}{estimate.axis} [{axis_unit}]")
            columns.append(estimate.x.tolist())
        header += [
            f"{estimate.name} [{unit}]",
            f"{prefix}lower [{unit}]",
            f"{prefix}upper [{unit}]",
            f"{prefix}informed",
        ]
        columns += [own.tolist() for own in (*values, estimate.informed.astype(int))]
    return columns_csv(header, columns)


def _from_kelvin(kelvin: Array, scale: str) -> Array:
    factor, offset = conversion(scale, "K")
    return (kelvin - offset) / factor


def _round_step(span: float) -> float:
    power = 10 ** np.floor(np.log10(span / _FEWEST_ROWS))
    return float(max(size for size in (power, 2 * power, 5 * power) if size <= (1 + _ROUNDING) * span / _FEWEST_ROWS))


def _at_round_temperatures(estimate: Estimate, scale: str, step: float | None) -> Estimate:
    """With `x` in that scale. A row has limits, or is informed, only if the stored points on both sides are."""
    assert estimate.x is not None
    stored, (factor, offset) = estimate.x, conversion(scale, "K")
    low, high = _from_kelvin(stored[[0, -1]], scale)
    step = step or _round_step(high - low)
    first, last = np.ceil(low / step - _ROUNDING), np.floor(high / step + _ROUNDING)
    if not 0 <= last - first < _MOST_ROWS:
        raise InputError(
            f"--step {step:g} gives {last - first + 1:.0f} rows of {estimate.name}, which runs from {low:.5g} to "
            f"{high:.5g} {scale}. Try --step {_round_step(high - low):g}."
        )
    x = np.array([float(f"{count * step:.12g}") for count in range(int(first), int(last) + 1)])
    kelvin = factor * x + offset
    value = estimate.curve(kelvin, estimate.theta)

    def limit(known: Array, beyond: float) -> Array:
        finite = np.isfinite(known)
        margin = np.interp(kelvin, stored, np.where(finite, known - estimate.value, 0.0))
        return np.where(np.interp(kelvin, stored, finite) > 1 - _ROUNDING, value + margin, beyond)

    informed = np.interp(kelvin, stored, estimate.informed) > 1 - _ROUNDING
    lower, upper = limit(estimate.lower, -np.inf), limit(estimate.upper, np.inf)
    return replace(estimate, x=x, value=value, lower=lower, upper=upper, informed=informed)
