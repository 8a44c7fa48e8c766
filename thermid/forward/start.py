"""The temperature of the nodes at the start, at θ.

A profile has corners, and the nodes may move past them. What a move does is taken from the profile's mean
around each node, which changes smoothly where its value at the node would not.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment.quantities import Array
from thermid.forward.equations import TEMPERATURE
from thermid.forward.inputs import Inputs, Linear
from thermid.forward.instrument import Calibration
from thermid.forward.lengths import Lengths, joined

_NAME = "initial.temperature"


class Start:
    """`nodes` are the depths that the grid was planned with. Where `moved` is given, it says where they are now."""

    def __init__(self, inputs: Inputs, lengths: Lengths, nodes: Array) -> None:
        self._inputs, self._nodes, case = inputs, nodes, inputs.case
        gaps = np.diff(np.unique(nodes))
        narrowest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        self._reach = narrowest[np.searchsorted(np.unique(nodes), nodes)] / 2
        self._from_sensors = case.experiment.initial == "sensors"
        if self._from_sensors:
            self._calibration = Calibration(inputs, list(range(len(case.experiment.sensors))))
            profile = case.profile
            self._knots = joined(lengths.depths, lengths.extent).mapped(profile.weights)
            self._shifts = bool(self._knots.rate.any())
            self._set = _set_temperatures(inputs)
            self._hats = np.column_stack([np.interp(nodes, profile.knots, row) for row in np.eye(len(profile.knots))])
            self._means = self._mean_hats(profile.knots, nodes)[0]
        else:
            offset, basis = inputs.affine(_NAME)
            self._at_nodes = offset(nodes), basis(nodes)

    def first_readings(self, theta: Array) -> tuple[Array, Array]:
        """For a start from "sensors": the temperature at each knot of the profile, and its derivative by θ."""
        profile = self._inputs.case.profile
        corrected = self._calibration.corrected(theta, profile.readings)
        rate = self._calibration.correction_rate(theta, corrected)
        values = profile.weights @ np.append(corrected, self._set.at(theta))
        return values, profile.weights @ np.concatenate([rate, self._set.rate])

    def at(self, theta: Array, moved: Array | None = None) -> Array:
        if self._from_sensors:
            return self._knot_weights(theta, moved) @ self.first_readings(theta)[0]
        offset, basis = self._at_nodes
        temperature = offset + basis @ theta[self._inputs.slices.get(_NAME, slice(0))]
        if moved is None or (profile := self._inputs.curve(_NAME, theta)).c.size == 1:
            return temperature
        return temperature + self._mean(profile, moved) - self._mean(profile, self._nodes)

    def changes(self, theta: Array, moved: Array | None = None, motion: Array | None = None) -> Array:
        """The derivative of `at`, [node, parameter]. `motion` is that of `moved`."""
        if self._from_sensors:
            return self._changes_from_sensors(theta, moved, motion)
        own = self._inputs.slices.get(_NAME, slice(0))
        changes = np.zeros((len(self._nodes), len(theta)))
        changes[:, own] = self._at_nodes[1]
        if moved is not None and (profile := self._inputs.curve(_NAME, theta)).c.size > 1:
            basis = self._inputs.affine(_NAME).basis
            if basis.c.size:
                changes[:, own] += self._mean(basis, moved) - self._mean(basis, self._nodes)
            slope = (profile(moved + self._reach) - profile(moved - self._reach)) / (2 * self._reach)
            changes += slope[:, None] * motion
        return changes

    def by_first_readings(self, theta: Array, moved: Array | None = None) -> Array:
        """For a start from "sensors", the derivative by each sensor's first reading, [node, sensor]."""
        gain = self._calibration.gain.at(theta)
        return self._knot_weights(theta, moved) @ self._inputs.case.profile.weights[:, : len(gain)] / gain

    def _mean(self, curve: PPoly, depths: Array) -> Array:
        total = curve.antiderivative()
        return ((total(depths + self._reach) - total(depths - self._reach)).T / (2 * self._reach)).T

    def _mean_hats(self, knots: Array, depths: Array) -> tuple[Array, Array, Array]:
        """Around each node: the weight of each knot's value, and the share of each interval and of its far end."""
        order = np.argsort(knots, kind="stable")
        lengths = np.maximum(np.diff(knots[order]), 1e-300)
        reach, past = self._reach[:, None], depths[:, None] - knots[order][:-1]
        # How far along each interval the two ends of the node's surroundings lie, and how much of those is beyond it.
        near, far = np.clip(past - reach, 0.0, lengths), np.clip(past + reach, 0.0, lengths)
        beyond = np.clip((past + reach - lengths) / (2 * reach), 0.0, 1.0)
        within = (far - near) / (2 * reach)
        towards_end = within * (far + near) / (2 * lengths)
        weights = np.empty((len(depths), len(knots)))
        weights[:, order] = -np.diff(towards_end + beyond, axis=1, prepend=1.0, append=0.0)
        return weights, within / lengths, towards_end / lengths

    def _knot_weights(self, theta: Array, moved: Array | None) -> Array:
        if moved is None and not self._shifts:
            return self._hats
        now = self._mean_hats(self._knots.at(theta), self._nodes if moved is None else moved)[0]
        return self._hats + now - self._means

    def _changes_from_sensors(self, theta: Array, moved: Array | None, motion: Array | None) -> Array:
        values, rate = self.first_readings(theta)
        if moved is None and not self._shifts:
            return self._hats @ rate
        knots = self._knots.at(theta)
        weights, within, towards_end = self._mean_hats(knots, self._nodes if moved is None else moved)
        order = np.argsort(knots, kind="stable")
        rises, shifts = np.diff(values[order]), self._knots.rate[order]
        changes = (self._hats + weights - self._means) @ rate
        changes -= ((within - towards_end) * rises) @ shifts[:-1] + (towards_end * rises) @ shifts[1:]
        return changes if motion is None else changes + (within @ rises)[:, None] * motion


def _set_temperatures(inputs: Inputs) -> Linear:
    """Each face's set temperature at the start, to which a profile from the sensors may be joined."""
    case = inputs.case
    base, rate = case.profile.faces.copy(), np.zeros((2, inputs.size))
    for history in case.histories:
        if history.term == TEMPERATURE and history.name in inputs.slices:
            time = case.start - case.delays[history.side]
            rate[history.side, inputs.slices[history.name]] = inputs.affine(history.name).basis(time)
    return Linear(base, rate)
