"""The ways in which a fit can be doubtful, each as a warning that says what was seen and what to try."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thermid.experiment.inputs import AXIS_UNITS, KINDS
from thermid.experiment.quantities import Array
from thermid.forward.resolution import RESOLVED, Refinement
from thermid.inference.bands import Band, on_bound
from thermid.inference.campaign import Campaign
from thermid.inference.form import Doubt
from thermid.inference.noise import red_shape
from thermid.inference.problem import Stage
from thermid.inference.residuals import Trace
from thermid.inference.result import Caution, Estimate, Mask

MATTERS = 3e-3  # of the temperature rise: the least misfit that is worth a warning
ENGINES_AGREE = 1e-5  # kelvin
_DIP = 0.01  # of the curve: the least reversal that is worth a warning
_STIFF = 0.05  # of the curve: the least error of form that is worth a warning
_SLOW_MODES = 12
_MOST_CORRELATION = 0.95  # between successive residuals; what drifts more slowly counts as misfit


class Mismatch(NamedTuple):
    trace: Trace
    size: float  # rms of the slow part of the residuals, in kelvin
    share: float  # of the test's temperature rise


def sensor_name(campaign: Campaign, test: int, sensor: int) -> str:
    case = campaign.cases[test]
    return campaign.name(test, case.experiment.sensors[case.fitted[sensor]].label)


def rise(stage: Stage, theta: Array, test: int) -> float:
    return float(np.ptp(stage.objective.states(theta)[test][0].traces, axis=0).max())


def mismatches(stage: Stage, theta: Array, traces: list[Trace]) -> list[Mismatch]:
    """Sensors whose slow misfit is large enough to matter, and more than noise would give."""
    found = []
    for trace in traces:
        count, slow = len(trace.modes), min(_SLOW_MODES, len(trace.modes) // 5)
        power = trace.modes**2
        size = float(np.sqrt(power[:slow].sum() / count))
        share = size / max(rise(stage, theta, trace.test), 1e-9)
        if share < MATTERS:
            continue
        by_level = 10 * count * stage.problem.campaign.noise[trace.test][trace.sensor] ** 2
        by_noise = min(_slow_noise(power, slow, trace.correlation), by_level) + trace.driven[:slow].sum()
        if power[:slow].sum() > 6 * by_noise:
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
            f"{sensor_name(campaign, trace.test, trace.sensor)} departs from the model in a pattern, by {size:.3g} K "
            f"rms ({100 * share:.1f} % of the rise), which noise does not explain{others}. The curve may be wrong "
            "by more than its band. Look at the residuals; check depths, faces, the start and cp; try more nodes; "
            "or use data.window to leave out a time in which the material changes.",
        )


def too_stiff(doubts: dict[str, Doubt]) -> Iterator[Caution]:
    for name, doubt in doubts.items():
        if doubt.shift > _STIFF:
            yield Caution(
                "model-mismatch",
                f"With more nodes, {name} fits the readings clearly better and differs by {100 * doubt.shift:.0f} % "
                'or more; its band is widened for that. Try fit = "spline" with nodes = "auto".',
            )


def not_converged(reason: str, solves: int) -> Caution:
    return Caution(
        "not-converged",
        f"The search ended ({reason}) after {solves} solves, short of the optimum, so the curve and its band are "
        "not final. Try the other --method, another --start, fewer nodes, or a larger --max-solves or --horizon.",
    )


def unresolved(name: str, refinement: Refinement, check: float | None) -> Iterator[Caution]:
    model = refinement.model
    wanted = model.case.experiment.resolution.tolerance
    if not refinement.relative <= max(RESOLVED, 2 * (wanted or 0.0)) and not refinement.within_noise:
        yield Caution(
            "unresolved",
            f"With {len(model.grid.width)} cells and {len(model.steps.lengths)} steps, the temperatures of {name} "
            f"may be off by {np.abs(refinement.error).max():.3g} K ({100 * refinement.relative:.2g} % of the rise). "
            "Raise or remove resolution.cells and resolution.steps, shorten the test, or smooth abrupt tables.",
        )
    if check is not None and not check <= ENGINES_AGREE:
        yield Caution(
            "unresolved",
            f"FiPy and the compiled solver differ by {check:.3g} K on {name}, where they should agree within "
            f"{ENGINES_AGREE:g} K. Repeat the fit with --engine fipy.",
        )


def about_unknown(campaign: Campaign, found: Band) -> Iterator[Caution]:
    estimate = found.estimate
    if found.unreached.any():
        spans = " and ".join(f"{low:.4g} to {high:.4g}" for low, high in found.reached)
        yield Caution(
            "unidentifiable",
            f"{estimate.name} is asked for{_where(estimate, found.unreached)}, but the layer only reached "
            f"{spans} K. Use it only there, or add a test that covers the rest.",
        )
    vague = found.vague
    if vague.any() and (estimate.axis != "time" or vague.mean() > 0.25):
        yield Caution(
            "unidentifiable",
            f"The record does not determine {estimate.name}{_where(estimate, vague)}. {_remedy(campaign, estimate)}",
        )
    yield from _at_bound(campaign, found)
    yield from _non_monotone(estimate)


def _where(estimate: Estimate, mask: Mask) -> str:
    if estimate.x is None or estimate.axis is None:
        return ""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    spans = [(f"{estimate.x[first]:.4g}", f"{estimate.x[last - 1]:.4g}") for first, last in edges[:3]]
    text = " and ".join(f"at {low}" if low == high else f"from {low} to {high}" for low, high in spans)
    return f" {text} {AXIS_UNITS[estimate.axis]}"


def _remedy(campaign: Campaign, estimate: Estimate) -> str:
    keys = {campaign.place(name).key for name in campaign.users}
    if not estimate.informed.any() and "conductivity" in keys and keys & {"specific_heat", "density"}:
        return "Without a known heat flux only k/(ρ cp) shows in the temperatures. Give cp, or a face's heat_flux."
    if not estimate.informed.any():
        return (
            "No sensor responds to it beyond the noise, or another unknown has the same effect. Check that the "
            "sensors warm; give other unknowns a value; or use a longer test or sensors nearer the heated face."
        )
    return "Use fewer nodes, a narrower range or smoothing, or add a sensor or a test that covers that part."


def _at_bound(campaign: Campaign, found: Band) -> Iterator[Caution]:
    estimate = found.estimate
    curve, held = estimate.curve, on_bound(estimate.curve, estimate.theta)
    values = estimate.value[np.isfinite(estimate.upper)]
    limits = [limit for limit in (curve.floor, curve.ceiling) if np.isclose(values, limit, 1e-9, 0.0).any()]
    # A history may rest on a limit for a while, as a flux does on zero, without anything being amiss.
    if limits and (found.push or estimate.x is None or estimate.axis != "time"):
        yield Caution(
            "at-bound",
            f"{estimate.name} rests on its limit of {limits[0]:.4g} {KINDS[estimate.key].written}".rstrip()
            + ", so that value is not measured. Widen min or max if it is possible; if not, check the known inputs.",
        )
    elif found.push and curve.shape != "free" and held[1:].any():
        other = "decreasing" if curve.shape == "increasing" else "increasing"
        choices = f'"{other}" or "free"' if np.ptp(estimate.value) < 0.2 * np.abs(estimate.value).max() else '"free"'
        yield Caution(
            "at-bound",
            f'{estimate.name} is held by shape = "{curve.shape}": the data would move it by {100 * found.push:.0f} %. '
            f"Try shape = {choices}.",
        )
    elif found.push:
        yield Caution(
            "at-bound",
            f"The data would move {estimate.name} past its limits by {100 * found.push:.0f} %. "
            "Widen min or max, or check the known inputs.",
        )


def _non_monotone(estimate: Estimate) -> Iterator[Caution]:
    shape = estimate.curve.shape
    if estimate.curve.fit != "lagrange" or shape == "free" or estimate.x is None:
        return
    rising = estimate.value if shape == "increasing" else estimate.value[::-1]
    peak = np.maximum.accumulate(rising)
    dips = (peak - rising) / np.maximum(np.abs(peak), 1e-300)
    dips = np.isfinite(estimate.upper) * (dips if shape == "increasing" else dips[::-1])
    if dips.max() > _DIP:
        yield Caution(
            "non-monotone",
            f"{estimate.name} is {shape} at its nodes but turns back by {100 * dips.max():.1f} % between them,"
            f"{_where(estimate, np.arange(len(dips)) == dips.argmax())}. "
            'Use fit = "spline", which is monotone everywhere.',
        )
