"""Thermocouples and heat-flux gauges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import isfinite
from typing import NamedTuple

from thermid.errors import InputError
from thermid.experiment.inputs import Place, places_in
from thermid.experiment.quantities import Column, Quantity, Uncertain, Unknown, single

ICE_POINT = 273.15  # K: a thermocouple's gain acts on what it reads above this
_SDS_IN_A_TOLERANCE = 2.0  # a maker's tolerance is taken as a 95 % limit


class Thermocouple(NamedTuple):
    """The range of a type's reference table in °C, and its standard tolerance in kelvin and as a share (ASTM E230)."""

    lowest: float
    highest: float
    kelvins: float
    share: float


THERMOCOUPLES = {
    "K": Thermocouple(-270.0, 1372.0, 2.2, 0.0075),
    "N": Thermocouple(-270.0, 1300.0, 2.2, 0.0075),
    "J": Thermocouple(-210.0, 1200.0, 2.2, 0.0075),
    "E": Thermocouple(-270.0, 1000.0, 1.7, 0.005),
    "T": Thermocouple(-270.0, 400.0, 1.0, 0.0075),
    "R": Thermocouple(-50.0, 1768.1, 1.5, 0.0025),
    "S": Thermocouple(-50.0, 1768.1, 1.5, 0.0025),
    "B": Thermocouple(0.0, 1820.0, 0.0, 0.005),
    "C": Thermocouple(0.0, 2315.0, 4.4, 0.01),
}


@dataclass(frozen=True)
class Sensor:
    """A thermocouple at `depth` from the front face, or a gauge of the heat flux towards the back.

    A thermocouple reads 273.15 + gain (S - 273.15) + offset, where lag dS/dt = T - S. A gauge reads
    gain S + offset, where S lags the flux. `noise` is a standard deviation in the unit of the readings.
    """

    column: str | int
    depth: Quantity
    noise: float | None = None
    weight: float | None = None
    name: str | None = None
    offset: Quantity | None = None
    gain: Quantity | None = None
    lag: Quantity | None = None
    type: str | None = None
    quantity: str = "temperature"

    @property
    def label(self) -> str:
        return self.name or Column(self.column).label

    @property
    def gauge(self) -> bool:
        return self.quantity == "heat_flux"

    @property
    def unit(self) -> str:
        return "W/m^2" if self.gauge else "K"

    @property
    def range(self) -> tuple[float, float] | None:
        """The temperatures that its type can read, in kelvin."""
        if self.type not in THERMOCOUPLES:
            return None
        return THERMOCOUPLES[self.type].lowest + ICE_POINT, THERMOCOUPLES[self.type].highest + ICE_POINT

    def places(self, index: int) -> list[Place]:
        """Its inputs. A type stands for the offset and the gain that are not given."""
        sensor = self
        if self.type in THERMOCOUPLES:
            tolerance = THERMOCOUPLES[self.type]
            offset = Uncertain(0.0, tolerance.kelvins / _SDS_IN_A_TOLERANCE) if self.offset is None else self.offset
            gain = Uncertain(1.0, tolerance.share / _SDS_IN_A_TOLERANCE, True) if self.gain is None else self.gain
            sensor = replace(self, offset=offset, gain=gain)
        return places_in(sensor, "gauge" if self.gauge else "sensor", self.label, index, "sensors", index)


def check_sensor(sensor: Sensor) -> None:
    label = sensor.label
    if sensor.quantity not in ("temperature", "heat_flux"):
        raise InputError(f'{label}.quantity: {sensor.quantity!r} is not known. Use "temperature" or "heat_flux".')
    if sensor.type is not None and sensor.gauge:
        raise InputError(f"{label}.type: a flux gauge is no thermocouple. Remove it, and declare the gauge's gain.")
    if sensor.type not in (None, *THERMOCOUPLES):
        raise InputError(
            f"{label}.type: {sensor.type!r} is not known. Use one of {', '.join(THERMOCOUPLES)}, "
            "or declare its offset and gain."
        )
    for key, value in (("noise", sensor.noise), ("weight", sensor.weight)):
        if value is not None and not (isfinite(value) and value >= 0):
            raise InputError(f"{label}.{key}: {value:g} is not possible. Give zero or more.")
    if sensor.gain is not None and not isinstance(sensor.gain, Unknown):
        gain = single(sensor.gain)
        # A thermocouple's gain of 0.004 is its tolerance, written in the wrong place.
        if gain == 0 or (not sensor.gauge and abs(gain) < 0.1):
            raise InputError(
                f"{label}.gain: {gain:g} is not possible. It is the factor on the reading, 1 for a perfect sensor. "
                'For a tolerance, write { value = 1, sd = "0.4 %" }.'
            )
