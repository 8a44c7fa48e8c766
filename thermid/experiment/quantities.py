"""The forms that a physical quantity can take, and what each kind of quantity allows."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FITS = ("constant", "lagrange", "linear", "spline")
SHAPES = ("increasing", "decreasing", "free")


@dataclass(frozen=True)
class Table:
    """Points joined by lines, or by one polynomial if `lagrange`, and level beyond the ends."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    lagrange: bool = False

    def __post_init__(self) -> None:
        # Tuples of floats let two set-ups be compared, whatever sequences they were built from.
        object.__setattr__(self, "x", tuple(map(float, self.x)))
        object.__setattr__(self, "y", tuple(map(float, self.y)))


@dataclass(frozen=True)
class Column:
    """A history read from the log, by name or by position counted from 1."""

    column: str | int

    @property
    def label(self) -> str:
        return self.column if isinstance(self.column, str) else f"column {self.column}"


@dataclass(frozen=True)
class Uncertain:
    """A known quantity with a standard deviation: one common offset, or one factor if `relative`."""

    value: float | Table | Column
    sd: float
    relative: bool = False


@dataclass(frozen=True)
class Unknown:
    """A quantity to identify. `start` is a level, a table, or the parameters θ themselves."""

    fit: str = "lagrange"
    nodes: int | tuple[float, ...] | str = 5
    shape: str | None = None
    range: tuple[float, float] | None = None
    start: float | Table | tuple[float, ...] | None = None
    min: float | None = None
    max: float | None = None
    smoothing: float | str | None = None
    true: float | Table | None = None


Quantity = float | Table | Column | Uncertain | Unknown


def nominal(quantity: Quantity) -> float | Table | Column | Unknown:
    """The quantity without its standard deviation."""
    return quantity.value if isinstance(quantity, Uncertain) else quantity


class Kind(NamedTuple):
    """What a config key means: its SI unit, what it may vary with, and its physical limits."""

    unit: str
    symbol: str
    axis: str | None = None
    least: float = 0.0
    most: float = inf
    may_be_least: bool = False

    @property
    def positive(self) -> bool:
        return self.least == 0 and not self.may_be_least

    @property
    def written(self) -> str:
        """The unit for a reader, where `unit` is for a parser."""
        return self.unit.replace("*", " ").replace("^2", "²").replace("^3", "³")


MATERIAL_KEYS = ("conductivity", "specific_heat", "density", "contact_resistance")  # what several tests share
AXIS_UNITS = {"temperature": "K", "time": "s", "depth": "m"}

KINDS = {
    "thickness": Kind("m", "L"),
    "density": Kind("kg/m^3", "ρ"),
    "specific_heat": Kind("J/(kg*K)", "cp", "temperature"),
    "conductivity": Kind("W/(m*K)", "k", "temperature"),
    "contact_resistance": Kind("m^2*K/W", "R", may_be_least=True),
    "initial": Kind("K", "T₀", "depth"),
    "temperature": Kind("K", "T", "time"),
    "heat_flux": Kind("W/m^2", "q", "time", least=-inf),
    "h": Kind("W/(m^2*K)", "h", "time", may_be_least=True),
    "emissivity": Kind("", "ε", "time", most=1.0, may_be_least=True),
    "ambient": Kind("K", "T∞", "time", may_be_least=True),
    "depth": Kind("m", "x", may_be_least=True),
}

LAYER_KEYS = ("conductivity", "specific_heat", "density", "contact_resistance", "thickness")
FACE_KEYS = ("temperature", "heat_flux", "h", "emissivity", "ambient")
SIDES = ("front", "back")


class Place(NamedTuple):
    """A quantity and where it sits: `owner` counts the layer, the side or the sensor from 0."""

    name: str
    key: str
    owner: int
    quantity: Quantity

    @property
    def kind(self) -> Kind:
        return KINDS[self.key]
