"""A test as the model sees it, at any resolution: zones, face histories and the starting profile."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from thermid.errors import InputError
from thermid.experiment import Column, Experiment, Record, Table, Uncertain, Unknown
from thermid.experiment.curves import polyline, polynomial
from thermid.experiment.inputs import FACE_KEYS, SIDES
from thermid.experiment.quantities import Array, Quantity, nominal
from thermid.experiment.signals import extremes, white_noise
from thermid.forward.equations import HEAT_FLUX, TEMPERATURE

_FEW_POINTS = 100  # a table with more is treated as a measured signal


class Zone(NamedTuple):
    """The modelled part of a layer, or with `contact` its joint with the next."""

    layer: int
    top: float
    bottom: float
    contact: bool = False


class History(NamedTuple):
    """A known face value over time. `source` names the sensor or column, if it is measured."""

    side: int
    term: int
    time: Array
    values: Array
    curve: PPoly
    noise: float = 0.0
    source: str = ""

    @property
    def dense(self) -> bool:
        return bool(self.source) or len(self.time) > _FEW_POINTS

    @property
    def averaged(self) -> bool:
        """A flux is averaged over each step to conserve energy, and a signal so as to use every reading."""
        return self.term == HEAT_FLUX or self.dense


class Case:
    """`times` are the sampling times. Without a `record`, no face or profile may be measured."""

    def __init__(self, experiment: Experiment, times: Array, start: float = 0.0, record: Record | None = None):
        self.experiment, self.times, self.start, self.record = experiment, times, start, record
        self.end = float(times[-1])
        self.fixed = np.array([face.fixed for face in experiment.faces])
        self.fitted = list(experiment.fitted)
        self.depths = np.array(experiment.depths)[self.fitted]
        self.zones = _zones(experiment)
        self.histories = self._histories()

    def _measured(self, where: str) -> Record:
        if self.record is None:
            raise InputError(f"{where} follows the log, and a simulated test has none. Give a value or a table there.")
        return self.record

    @cached_property
    def noise(self) -> Array:
        """Each sensor's standard deviation, as declared or else as the record shows it."""
        record = self.record
        return np.array([
            sensor.noise or (0.0 if record is None else white_noise(record.time, record.temperature[:, index]))
            for index, sensor in enumerate(self.experiment.sensors)
        ])  # fmt: skip

    @property
    def face_noise(self) -> float:
        """The noise of the noisiest measured face temperature."""
        return max((history.noise for history in self.histories if history.term == TEMPERATURE), default=0.0)

    def _histories(self) -> list[History]:
        def measured(side: int, term: int, values: Array, noise: float, source: str) -> History:
            time, values = self.times[~np.isnan(values)], values[~np.isnan(values)]
            return History(side, term, time, values, polyline(time, values), noise, source)

        found = []
        for side, index in enumerate(self.experiment.drivers):
            if index is not None:
                values = self._measured(f"{SIDES[side]}.sensor").temperature[:, index]
                found.append(
                    measured(side, TEMPERATURE, values, self.noise[index], self.experiment.sensors[index].label)
                )
        for place in self.experiment.places:
            value = nominal(place.quantity)
            if place.key not in FACE_KEYS or isinstance(value, Unknown):
                continue
            side, term = place.owner, FACE_KEYS.index(place.key)
            if isinstance(value, Column):
                values = self._measured(place.name).channels[value.label]
                found.append(measured(side, term, values, white_noise(self.times, values), value.label))
            else:
                table = value if isinstance(value, Table) else Table((self.start,), (value,))
                found.append(History(side, term, np.array(table.x), np.array(table.y), polynomial(value)))
        return found

    @cached_property
    def profile(self) -> tuple[Array, Array]:
        """For a start from "sensors": depths, and the weight of each sensor's first reading at each."""
        first = self._measured("initial.temperature").temperature[0]
        depths = np.where(np.isnan(first), np.nan, self.experiment.depths)
        knots = np.unique(depths[~np.isnan(depths)])
        if not len(knots):
            raise InputError("initial.temperature: no sensor has a first reading. Start data.window where they do.")
        weights = (knots[:, None] == depths).astype(float)
        return knots, weights / weights.sum(axis=1, keepdims=True)

    def starting_profile(self, nodes: Array, readings: Array | None = None) -> Array:
        """The initial temperature of the nodes, or its change with these changes of the first readings."""
        initial = self.experiment.initial
        if not isinstance(initial, str):
            value = nominal(initial)
            return np.zeros_like(nodes) if isinstance(value, Unknown | Column) else polynomial(value)(nodes)
        knots, weights = self.profile
        first = weights @ np.nan_to_num(self._measured("initial.temperature").temperature[0])
        values = first if readings is None else weights @ readings
        for history in self.histories:
            # A slab that starts with a gradient is joined up to a set face that lies on that gradient.
            edge, outer, inner = (
                (self.experiment.extent[0], 0, 1) if history.side == 0 else (self.experiment.extent[1], -1, -2)
            )
            if history.term == TEMPERATURE and len(knots) > 1 and not knots[0] <= edge <= knots[-1]:
                at_face = float(history.curve(self.start))
                onward = (first[outer] - first[inner]) * (edge - knots[outer]) / (knots[outer] - knots[inner])
                if abs(at_face - first[outer] - onward) < abs(onward):
                    where = 0 if history.side == 0 else len(knots)
                    knots, first = np.insert(knots, where, edge), np.insert(first, where, at_face)
                    values = np.insert(values, where, at_face if readings is None else 0.0)
        return np.interp(nodes, knots, values)

    @cached_property
    def prescribed(self) -> bool:
        """Whether set temperatures alone bound the field, so that `span` is exact."""
        unknown = any(place.key in ("temperature", "initial") for place in self.experiment.unknowns)
        return not unknown and not any(face.exchanges for face in self.experiment.faces)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The temperatures that the slab is known to reach, before any solve."""
        found: list[float] = []
        if not isinstance(self.experiment.initial, Unknown):
            found += list(self.starting_profile(np.append(self.depths, self.experiment.extent)))
        for history in self.histories:
            if history.source and history.term == TEMPERATURE:
                found += extremes(history.values, history.noise)
            elif history.term == TEMPERATURE:
                inside = history.values[(history.time >= self.start) & (history.time <= self.end)]
                found += [*history.curve([self.start, self.end]), *inside]
        if self.record is not None and not self.prescribed:
            for index in self.fitted:
                if not np.isnan(self.record.temperature[:, index]).all():
                    found += extremes(self.record.temperature[:, index], self.noise[index])
        return float(min(found)), float(max(found))


def _zones(experiment: Experiment) -> list[Zone]:
    first, last = experiment.extent
    zones = []
    for index, layer in enumerate(experiment.layers):
        top, bottom = max(first, experiment.edges[index]), min(last, experiment.edges[index + 1])
        if top < bottom:
            zones.append(Zone(index, top, bottom))
            if bottom < last and _resists(layer.contact_resistance):
                zones.append(Zone(index, bottom, bottom, contact=True))
    return zones


def _resists(contact: Quantity | None) -> bool:
    return isinstance(contact, Unknown | Uncertain) or bool(contact)
