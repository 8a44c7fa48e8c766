"""Time steps: where they fall, their BDF2 weights, and how faces and samples are mapped onto them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment.inputs import FACE_KEYS
from thermid.experiment.quantities import Array
from thermid.experiment.signals import outline
from thermid.forward.case import Case, History
from thermid.forward.equations import HEAT_FLUX, TEMPERATURE, Indices
from thermid.forward.spacing import Spacing, distinct

_GROWTH = 0.4  # of the step with the time since a kink, at level 1
_KINK = 0.04  # the first step after a kink lets it build up this share of the history's swing
_LEAST_STEPS = 12


class Schedule:
    """The steps of one case at every level. `nodes` are those of its unknown histories."""

    def __init__(self, case: Case, nodes: Array) -> None:
        self.case, self.spacing = case, _plan(case, nodes)
        self._levels: dict[float, Steps] = {}

    def steps(self, level: float) -> Steps:
        if level not in self._levels:
            self._levels[level] = Steps(self.case, self.spacing, level)
        return self._levels[level]


def _plan(case: Case, nodes: Array) -> Spacing:
    """Steps on every kink of the faces and on the `nodes` of unknown histories, graded after each."""
    longest = (case.end - case.start) / _LEAST_STEPS
    sudden = any(face.exchanges for face in case.experiment.faces)
    kinks = [_kinks(case, history) for history in case.histories]
    times = np.concatenate([[case.start], *(time for time, _ in kinks)])
    sizes = np.concatenate([[0.0 if sudden else longest / 8], *(size for _, size in kinks)])
    anchors = distinct(np.concatenate([times, nodes]), case.start, case.end, 1e-8)

    first = np.full(len(anchors), longest)
    np.minimum.at(first, np.maximum(np.searchsorted(anchors, times, "right") - 1, 0), sizes)
    # What dies away long before the next sample need not be followed.
    following = np.clip(np.searchsorted(case.times, anchors, "right"), 1, len(case.times) - 1)
    gap = np.maximum(case.times[following] - anchors, (case.times[following] - case.times[following - 1]) / 4)
    first = np.maximum(first, np.clip(np.minimum(gap, longest) / 10, longest * 1e-6, None))[:-1]
    # A step grows gently from every earlier kink, and from every short interval.
    lengths = np.diff(anchors)
    first[1:] = np.minimum(first[1:], np.maximum(2 * lengths[:-1], np.minimum(gap[1:-1], longest) / 10))
    ramp = _GROWTH * (anchors[:-1] - case.start)
    first = np.minimum.accumulate(first - ramp) + ramp
    return Spacing(anchors, lambda t: np.minimum(longest, first[:, None] + _GROWTH * (t - anchors[:-1, None])))


def _kinks(case: Case, history: History) -> tuple[Array, Array]:
    """The corners of a history within the test, and the first step that each allows."""
    time, values = history.time, history.values
    swing = float(np.abs(values).max() if history.term == HEAT_FLUX else np.ptp(values))
    if history.dense:
        corners = outline(time, values, max(0.01 * swing, 8 * history.noise))
        time, values = time[corners], values[corners]
    inside = (time > case.start) & (time < case.end)
    before, after = history.curve([case.start, case.end])
    time = np.concatenate([[case.start], time[inside], [case.end]])
    values = np.concatenate([[before], values[inside], [after]])
    slopes = np.diff(values) / np.maximum(np.diff(time), 1e-12 * (case.end - case.start))
    sizes = _KINK * (swing or 1.0) / np.maximum(np.abs(np.diff(slopes, prepend=0.0)), 1e-300)
    if history.term == TEMPERATURE:
        surface = case.starting_profile(np.array(case.experiment.extent))[history.side]
        if abs(before - surface) > max(_KINK * swing, 5 * history.noise):
            sizes[0] = 0.0
    return time[:-1], sizes


class Steps:
    """The steps of one case at one level."""

    def __init__(self, case: Case, spacing: Spacing, level: float) -> None:
        self.case = case
        self.times, self._at_anchors = spacing.points(level)
        self.lengths = np.diff(self.times)
        ratio = np.append(0.0, self.lengths[1:] / self.lengths[:-1])  # zero makes the first step implicit Euler
        self._lag = ratio * ratio / (1 + ratio) / self.lengths
        self._lead = (1 + 2 * ratio) / (1 + ratio) / self.lengths
        self.bdf = np.zeros((len(self.times), 3))
        self.bdf[1:, 0], self.bdf[1:, 1], self.bdf[1:, 2] = self._lead, -self._lead - self._lag, self._lag

    def values(self, curve: PPoly, averaged: bool) -> Array:
        """A face value for each step, [step] or [step, column].

        The average is the BDF2 derivative of the value's integral. It is second order like the
        value at the step's end, and makes the stored energy equal the integral of a flux exactly.
        """
        if curve.c.shape[:2] == (1, 1):
            return np.repeat(curve.c[0], len(self.times), axis=0)
        if not averaged:
            # Just before the step's end, so that a step which ends on a jump does not feel it.
            return curve(np.nextafter(self.times, -np.inf))
        gains = np.diff(curve.antiderivative()(self.times), axis=0).T
        found = np.zeros((*gains.shape[:-1], len(self.times)))
        found[..., 1:] = self._lead * gains
        found[..., 2:] -= self._lag[1:] * gains[..., :-1]
        return found.T

    def spread(self, sensitivity: Array, time: Array) -> Array:
        """The transpose of averaging a polyline: from [step, column] to [reading, column]."""
        density = self._lead[:, None] * sensitivity[1:]
        density[:-1] -= self._lag[1:, None] * sensitivity[2:]
        once = PPoly.construct_fast(density[None], self.times).antiderivative()
        means = np.diff(once.antiderivative()(time), axis=0) / np.diff(time)[:, None]
        return np.diff(means, axis=0, prepend=0.0, append=once(self.times[-1:]))

    @cached_property
    def faces(self) -> Array:
        """The known face values, [side, term, step]."""
        faces = np.zeros((2, len(FACE_KEYS), len(self.times)))
        for history in self.case.histories:
            faces[history.side, history.term] = self.values(history.curve, history.averaged)
        return faces

    @cached_property
    def stencil(self) -> tuple[Indices, Array]:
        """For each sample, the first of three steps and their weights: BDF2's own parabola."""
        times, samples = self.times, self.case.times
        first = np.arange(len(times)) - 2
        # The first step after a kink looks forward, so that no parabola spans the kink.
        first[self._at_anchors[:-1][np.diff(self._at_anchors) > 1] + 1] += 1
        first = np.clip(first, 0, len(times) - 3)[np.minimum(np.searchsorted(times, samples), len(times) - 1)]
        a, b, c = samples - times[first], samples - times[first + 1], samples - times[first + 2]
        weights = np.empty((len(samples), 3))
        weights[:, 0], weights[:, 2] = b * c / ((a - b) * (a - c)), a * b / ((a - c) * (b - c))
        weights[:, 1] = 1 - weights[:, 0] - weights[:, 2]
        return first, weights

    def sample(self, traces: Array, rows: Indices | slice = slice(None)) -> Array:
        """Values at the steps, [step, column], interpolated to the sampling times."""
        first, weights = self.stencil[0][rows], self.stencil[1][rows]
        sampled = weights[:, :1] * traces.take(first, axis=0)
        for offset in (1, 2):
            sampled += weights[:, offset : offset + 1] * traces[offset:].take(first, axis=0)
        return sampled
