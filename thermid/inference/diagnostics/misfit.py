"""Warnings that the model does not follow the readings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array
from thermid.inference.fit.campaign import Campaign
from thermid.inference.fit.optimum import FormError
from thermid.inference.fit.problem import Problem
from thermid.inference.result import Caution
from thermid.inference.uncertainty.noise import red_shape
from thermid.inference.uncertainty.residuals import Trace

MATTERS = 3e-3  # of the temperature rise: the least misfit that is worth a warning
_STIFF = 0.05  # of the curve: the least error of form that is worth a warning
_SLOW_MODES = 12
_BEYOND_NOISE = 6  # times the power that noise explains, which chance does not give in so many modes
_MOST_NOISE = 10  # times the variance of the fast noise: slow noise is taken to be no stronger
_MOST_CORRELATION = 0.95  # between successive residuals; what drifts more slowly counts as misfit


class Mismatch(NamedTuple):
    trace: Trace
    size: float  # rms of the slow part of the residuals, in kelvin
    share: float  # of the test's temperature rise


def mismatches(problem: Problem, theta: Array, traces: list[Trace]) -> list[Mismatch]:
    """Sensors whose slow misfit is large enough to matter, and more than noise would give."""
    found = []
    for trace in traces:
        count, slow = len(trace.modes), min(_SLOW_MODES, len(trace.modes) // 5)
        power = trace.modes**2
        size = float(np.sqrt(power[:slow].sum() / count))
        share = size / max(problem.rise(theta, trace.test, trace.sensor), 1e-9)
        if share < MATTERS:
            continue
        by_level = _MOST_NOISE * count * problem.parameters.campaign.noise[trace.test][trace.sensor] ** 2
        by_noise = min(_slow_noise(power, slow, trace.correlation), by_level) + trace.driven[:slow].sum()
        if power[:slow].sum() > _BEYOND_NOISE * by_noise:
            found.append(Mismatch(trace, size, share))
    return sorted(found, key=lambda mismatch: -mismatch.share)


def _slow_noise(power: Array, slow: int, correlation: float) -> float:
    """The power that noise, even if correlated, would have in the slowest modes, judged by faster ones."""
    count = len(power)
    modes = np.arange(max(4 * slow, count // 5))
    shape = red_shape(float(np.clip(correlation, 0.0, _MOST_CORRELATION)), modes, count)
    by_next = np.mean((power[modes] / shape)[slow : 4 * slow]) * shape[:slow].sum()
    # A misfit with corners fills the next modes too, but dies away long before such noise would.
    shape = red_shape(_MOST_CORRELATION, modes, count)
    middle, white = modes[max(slow, count // 20) :], np.mean(power[count // 2 :])
    red = max(np.mean(power[middle]) - white, white * np.sqrt(8 / len(middle))) / np.mean(shape[middle])
    return float(min(by_next, white * slow + red * shape[:slow].sum()))


def model_mismatch(campaign: Campaign, found: list[Mismatch]) -> Iterator[Caution]:
    if found:
        trace, size, share = found[0]
        others = f", and so do {len(found) - 1} more" if len(found) > 1 else ""
        yield Caution(
            "model-mismatch",
            f"{campaign.sensor_name(trace.test, trace.sensor)} departs from the model in a pattern, by {size:.3g} K "
            f"rms ({100 * share:.1f} % of the rise), which noise does not explain{others}. The curve may be wrong "
            "by more than its band. Look at the residuals; check depths, faces, the start and cp; try more nodes; "
            "or use data.window to leave out a time in which the material changes.",
        )


def too_stiff(form_errors: Mapping[str, FormError]) -> Iterator[Caution]:
    for name, error in form_errors.items():
        if error.shift > _STIFF:
            yield Caution(
                "model-mismatch",
                f"With more nodes, {name} fits the readings clearly better and differs by {100 * error.shift:.0f} % "
                'or more; its band is widened for that. Try fit = "spline" with nodes = "auto".',
            )
