"""What the faces and the flank meet at each step, at θ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment import Uncertain
from thermid.experiment.inputs import SIDES
from thermid.experiment.quantities import Array
from thermid.forward.case import History, side_and_term
from thermid.forward.equations import HEAT_FLUX, TEMPERATURE
from thermid.forward.inputs import Affine, Inputs
from thermid.forward.instrument import Calibration, lead
from thermid.forward.steps import Steps


class FaceChange(NamedTuple):
    """The derivative of one term of one side by some columns of θ."""

    side: int
    term: int
    columns: list[int]
    values: Array  # [step, column]


class _Varying(NamedTuple):
    """A term that θ changes. `name` is its place, and empty if a sensor drives it."""

    side: int
    term: int
    name: str
    averaged: bool
    curves: Affine
    offset: Array  # [step] `curves` on the steps, at the delay that those were planned for
    basis: Array  # [step, column]


class Faces:
    """The values of all sides, after their delays and a driving sensor's offset, gain and lag."""

    def __init__(self, inputs: Inputs, steps: Steps) -> None:
        self._inputs, self._steps, case = inputs, steps, inputs.case
        self._delays = inputs.numbers(f"{side}.delay" for side in SIDES)
        self._shifting = [*(bool(rate.any()) for rate in self._delays.rate), False]
        drivers = enumerate(case.experiment.drivers)
        calibrations = {side: inputs.shared(Calibration, index) for side, index in drivers if index is not None}
        self._drivers = {side: own for side, own in calibrations.items() if not own.perfect}
        self._varying: list[_Varying] = []
        for history in case.histories:
            if history.name in inputs.slices or self._shifting[history.side] or history.side in self._drivers:
                curves = inputs.about(history.name, steps.softened(history))
                self._add(history.side, history.term, history.name, history.averaged, curves)
        for place in case.experiment.unknowns:
            if place.kind.axis == "time":
                side, term = side_and_term(place)
                averaged = term == HEAT_FLUX or case.delay_spreads[side] > 0
                self._add(side, term, place.name, averaged, inputs.affine(place.name))

    def _add(self, side: int, term: int, name: str, averaged: bool, curves: Affine) -> None:
        delay = self._steps.delays[side]
        offset, basis = (self._steps.values(curve, averaged, delay) for curve in curves)
        self._varying.append(_Varying(side, term, name, averaged, curves, offset, basis))

    def _delay(self, side: int, theta: Array) -> float:
        return float(self._delays.at(theta)[side]) if self._shifting[side] else self._steps.delays[side]

    def _own(self, varying: _Varying, theta: Array) -> Array:
        return theta[self._inputs.slices.get(varying.name, slice(0))]

    def _on_steps(self, varying: _Varying, theta: Array, clip: Affine | None) -> tuple[Array, Array]:
        """One term's values before any calibration, and their derivative by its own parameters."""
        offset, basis = varying.offset, varying.basis
        if clip is not None or self._shifting[varying.side]:
            delay = self._delay(varying.side, theta)
            offset, basis = (self._steps.values(curve, varying.averaged, delay) for curve in clip or varying.curves)
        return offset + basis.dot(self._own(varying, theta)) if basis.size else offset, basis

    def at(self, theta: Array) -> Array:
        """[side, term, step]. The caller must not change it."""
        faces = self._steps.faces.copy() if self._varying else self._steps.faces
        for varying in self._varying:
            values, _ = self._on_steps(varying, theta, self._inputs.clipped(varying.name, theta))
            if (driver := self._drivers.get(varying.side)) is not None:
                values = lead(self._steps, driver.lag.at(theta)[0], driver.corrected(theta, values))
            faces[varying.side, varying.term] = values
        return faces

    def changes(self, theta: Array, unclipped: bool = False) -> list[FaceChange]:
        """The derivative of `at` by θ; if `unclipped`, as though no limit cut off an unknown."""
        found = []
        for varying in self._varying:
            side, term = varying.side, varying.term
            clip = self._inputs.clipped(varying.name, theta)
            values, basis = self._on_steps(varying, theta, None if unclipped else clip)
            if varying.name in self._inputs.slices:
                own = self._inputs.slices[varying.name]
                found.append(FaceChange(side, term, list(range(own.start, own.stop)), basis))
            if self._shifting[side]:
                offset, curves = clip or varying.curves
                curve = PPoly.construct_fast(offset.c + curves.c @ self._own(varying, theta), offset.x)
                (column,) = np.flatnonzero(self._delays.rate[side])
                by_delay = self._steps.values_by_delay(curve, self._delay(side, theta))
                change = self._delays.rate[side, column] * self._through_driver(side, theta, by_delay)
                found.append(FaceChange(side, term, [int(column)], change[:, None]))
            if side in self._drivers and self._drivers[side].parameters:
                found.append(self._by_calibration(side, theta, values))
        return found

    def _by_calibration(self, side: int, theta: Array, readings: Array) -> FaceChange:
        driver = self._drivers[side]
        columns, lagged = driver.parameters, driver.corrected(theta, readings[:, None])
        change = lead(
            self._steps, driver.lag.at(theta)[0], driver.correction_rate(theta, lagged)[:, 0].take(columns, 1)
        )
        if driver.lags:
            change = change + self._steps.rate(lagged) * driver.lag.rate[0, columns]
        return FaceChange(side, TEMPERATURE, columns, change)

    def _through_driver(self, side: int, theta: Array, change: Array, transposed: bool = False) -> Array:
        if (driver := self._drivers.get(side)) is None:
            return change
        return lead(self._steps, driver.lag.at(theta)[0], change, transposed) / driver.gain.at(theta)[0]

    def _factor(self, history: History, theta: Array) -> float:
        """What a relative deviate multiplies a measured history by."""
        if history.name not in self._inputs.slices:
            return 1.0
        quantity = self._inputs.places[history.name].quantity
        assert isinstance(quantity, Uncertain)
        return 1.0 + quantity.relative * quantity.sd * float(theta[self._inputs.slices[history.name]][0])

    def response(self, history: History, theta: Array, error: PPoly) -> Array:
        """The change [step, column] of a side's value, if its measured history were off by these curves."""
        change = self._steps.values(error, True, self._delay(history.side, theta))
        return self._factor(history, theta) * self._through_driver(history.side, theta, change)

    def by_readings(self, history: History, theta: Array, gradient: Array, time: Array) -> Array:
        """The transpose of `response` to a polyline: from a gradient [step, column] to [reading, column]."""
        gradient = self._factor(history, theta) * self._through_driver(history.side, theta, gradient, transposed=True)
        return self._steps.spread(gradient, time + self._delay(history.side, theta))
