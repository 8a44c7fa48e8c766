"""Readings that do not belong: spikes, and a sensor that comes loose."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thermid.experiment import Measurement
from thermid.experiment.quantities import Array
from thermid.experiment.signals import clipped_rms, running_median, white_noise
from thermid.gradient.misfit import Readings
from thermid.inference.campaign import Campaign
from thermid.inference.diagnostics import MATTERS, rise, sensor_name
from thermid.inference.linear import regular_inverse
from thermid.inference.problem import Stage
from thermid.inference.result import Caution, Mask
from thermid.inference.search import Search

HUBER = 1.345  # standard deviations: 95 % as efficient as least squares on Gaussian noise
_SPIKE = 6.0  # standard deviations, which Gaussian noise reaches twice in a billion readings
_BLOCKS = 40
_OPENING = 50  # readings by which a first one is judged


class Loose(NamedTuple):
    test: int
    sensor: int
    row: int


def lenient(campaign: Campaign) -> list[Readings]:
    """Huber's loss for the way in, with room for the misfit of a coarse grid."""
    parts = zip(campaign.readings, campaign.noise, campaign.cases, strict=True)
    return [replace(r, threshold=np.maximum(2 * noise, 0.01 * np.ptp(case.span))) for r, noise, case in parts]


def strict(stage: Stage, theta: Array) -> list[Readings]:
    """Huber's loss at the scale of the residuals that are left."""
    found = []
    for readings, residuals, noise in zip(
        stage.readings, stage.residuals(theta), stage.problem.campaign.noise, strict=True
    ):
        scale = [clipped_rms(own[~np.isnan(own)]) if not np.isnan(own).all() else 0.0 for own in residuals.T]
        found.append(replace(readings, threshold=HUBER * np.maximum(scale, noise)))
    return found


def _bends(values: Array) -> tuple[Array, Array]:
    """The sharpest bend up, and down, within five readings: second differences."""
    nearby = sliding_window_view(np.pad(np.diff(values, 2), 6), 11)
    return nearby.max(axis=1), -nearby.min(axis=1)


def spikes(stage: Stage, theta: Array) -> list[Mask]:
    """For each test, readings that leap out of the residuals, [sample, sensor]."""
    found = []
    for test, (readings, residuals) in enumerate(zip(stage.readings, stage.residuals(theta), strict=True)):
        mask = np.zeros(residuals.shape, bool)
        for sensor in np.flatnonzero(readings.weight):
            least = max(_SPIKE * stage.problem.campaign.noise[test][sensor], MATTERS * rise(stage, theta, test))
            rows = np.flatnonzero(~np.isnan(residuals[:, sensor]))
            residual = residuals[rows, sensor]
            if len(rows) >= 12 and np.abs(residual).max() > least:
                leap = np.abs(residual - running_median(residual, 11))
                measured = readings.temperature[rows, sensor]
                # Where the model bends sharply, a slight lag leaves a peak in the residuals. And a
                # spike bends the record both ways, where a change of the heating bends it one way.
                least = max(least, _SPIKE / 2 * clipped_rms(residual)) + np.maximum(*_bends(residual + measured))
                mask[rows, sensor] = (leap > least) & (np.minimum(*_bends(measured)) > 0.7 * leap)
        found.append(mask)
    return found


def input_spikes(measurement: Measurement) -> dict[int, Mask]:
    """By sensor, spikes in readings that the model takes in: no residual shows those."""
    experiment, record, found = measurement.experiment, measurement.record, {}
    by_sensors = experiment.initial == "sensors"
    start = int(np.searchsorted(record.time, measurement.modelled.time[0]))
    for index in range(len(experiment.sensors)):
        drives = index in experiment.drivers
        if not (drives or by_sensors):
            continue
        span = slice(start, None if drives else start + _OPENING)
        mask = np.zeros(len(record.time), bool)
        mask[span] = _leaps(record.time[span], record.temperature[span, index])
        mask[start + 1 :] &= drives
        if mask[start]:
            mask[start] = _strays(measurement, record.temperature[start : start + 4], index)
        if mask.any():
            found[index] = mask
    return found


def _leaps(time: Array, values: Array) -> Mask:
    rows, mask = np.flatnonzero(~np.isnan(values)), np.zeros(len(values), bool)
    if len(rows) >= 12:
        own = values[rows]
        # A spike stands well above the changes around it; a sharp peak of the signal does not.
        pace = running_median(np.abs(np.gradient(own)), 11)
        least = max(_SPIKE * white_noise(time, values), MATTERS * np.ptp(own))
        mask[rows] = np.abs(own - running_median(own, 5)) > least + 4 * pace
    return mask


def _strays(measurement: Measurement, opening: Array, index: int) -> bool:
    """Whether a first reading is further from the other sensors' than the next are, unlike one before a step."""
    depths = np.array(measurement.experiment.depths)
    others = [i for i in np.argsort(depths) if i != index and not np.isnan(opening[0, i])]
    later = opening[1:, index][~np.isnan(opening[1:, index])]
    if not (others and len(later)):
        return False
    expected = np.interp(depths[index], depths[others], opening[0, others])
    return bool(abs(opening[0, index] - expected) > abs(np.median(later) - expected))


def without_input_spikes(measurement: Measurement) -> Measurement:
    temperature = measurement.record.temperature.copy()
    for index, mask in input_spikes(measurement).items():
        temperature[mask, index] = np.nan
    return replace(measurement, record=replace(measurement.record, temperature=temperature))


def without(readings: Sequence[Readings], masks: Sequence[Mask]) -> list[Readings]:
    return [replace(r, temperature=np.where(m, np.nan, r.temperature)) for r, m in zip(readings, masks, strict=True)]


def tail(readings: Sequence[Readings], loose: Loose) -> list[Mask]:
    masks = [np.zeros(own.temperature.shape, bool) for own in readings]
    masks[loose.test][loose.row :, loose.sensor] = True
    return masks


def find_loose(stage: Stage, theta: Array, search: Search) -> tuple[Loose, Array] | None:
    """The sensor, if any, without whose later readings the misfit all but vanishes; and the fit without them."""
    stage = replace(stage, engine="compiled")
    before, loose, sound = _slow_misfit(stage, theta), None, stage
    for _ in range(3):
        # The first guess is made from a fit that the sensor has pulled; each refit sharpens it.
        guess = _best_cut(stage, theta)
        if guess is None or guess == loose:
            break
        loose, sound = guess, replace(stage, readings=without(stage.readings, tail(stage.readings, guess)))
        theta = search.trial(sound, theta)
    if loose is None or _slow_misfit(sound, theta) > 0.05 * before:
        return None
    # Of two sensors, either alone can be fitted. Only one that first agreed with the other came loose.
    own = stage.objective.terms[loose.test].model.steps.sample(stage.objective.states(theta)[loose.test][0].traces)
    warmed = np.ptp(own[: loose.row + 1, loose.sensor]) > 0.1 * np.ptp(own[:, loose.sensor])
    return (loose, theta) if warmed or sum(np.count_nonzero(r.weight) for r in stage.readings) > 2 else None


def _blocks(stage: Stage, theta: Array) -> Iterator[tuple[int, int, Array, Array, Array]]:
    """For each sensor: the rows where blocks begin, and the blocks' weighted mean residuals and derivatives."""
    objective = stage.objective
    for test, (term, residuals) in enumerate(zip(objective.terms, stage.residuals(theta), strict=True)):
        starts = np.unique(np.linspace(0, len(residuals), _BLOCKS, endpoint=False).astype(int))
        middles = (starts + np.append(starts[1:], len(residuals))) // 2
        for sensor in np.flatnonzero(term.readings.weight):
            counts = np.add.reduceat(~np.isnan(residuals[:, sensor]), starts, dtype=float)
            root = np.sqrt(term.readings.weight[sensor] * counts)
            means = np.add.reduceat(np.nan_to_num(residuals[:, sensor]), starts) / np.maximum(counts, 1)
            derivatives = np.zeros((len(starts), len(theta)))
            derivatives[:, term.parameters] = term.model.steps.sample(objective.tangents(theta)[test][sensor], middles)
            yield test, int(sensor), starts, root * means, root[:, None] * derivatives


def _slow_misfit(stage: Stage, theta: Array) -> float:
    """χ² of the block means, beyond what noise gives them."""
    return sum(float(means @ means - np.count_nonzero(means)) for *_, means, _ in _blocks(stage, theta))


def _best_cut(stage: Stage, theta: Array) -> Loose | None:
    """The sensor and row from which leaving readings out lets a linear refit do best."""
    blocks = list(_blocks(stage, theta))
    if len(blocks) < 2:
        return None
    rows = [np.column_stack([derivatives, means]) for *_, means, derivatives in blocks]
    whole, count = np.sum([own.T @ own for own in rows], axis=0), sum(map(len, rows))
    best, least = None, np.inf
    for (test, sensor, starts, *_), own in zip(blocks, rows, strict=True):
        kept = whole.copy()
        for block in reversed(range(len(own))):
            kept -= np.outer(own[block], own[block])
            left = (
                kept[-1, -1]
                - kept[-1, :-1]
                @ regular_inverse(kept[:-1, :-1] + 1e-12 * np.diag(np.diag(whole)[:-1]), stage.objective.scale)
                @ kept[:-1, -1]
            )
            # Each block left out must earn its place.
            score = np.log(max(left, 1.0)) + 4 * (len(own) - block) / count
            if score < least:
                best, least = Loose(test, sensor, int(starts[block])), score
    return best


def warnings(
    campaign: Campaign, masks: Sequence[Mask], loose: Loose | None, inputs: dict[str, int], resisted: bool
) -> Iterator[Caution]:
    counts = Counter(inputs)
    for test, mask in enumerate(masks):
        counts += Counter({sensor_name(campaign, test, i): int(count) for i, count in enumerate(mask.sum(axis=0))})
    remedy = "They were left out of the fit." if resisted else "They pull the curve: use --loss huber, or blank them."
    if counts:
        listed = ", ".join(f"{count} in {name}" for name, count in counts.items())
        yield Caution("outliers", f"Some readings leap far out of the noise: {listed}. {remedy}")
    if loose is not None:
        time = campaign.cases[loose.test].times[loose.row]
        yield Caution(
            "outliers",
            f"From about {time:.4g} s the readings of {sensor_name(campaign, loose.test, loose.sensor)} disagree with "
            f"all the others, as if it had come loose. {remedy}",
        )
