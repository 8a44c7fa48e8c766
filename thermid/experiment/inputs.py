"""Every physical input, described once: its unit, its limits, what a table of it is over, and where it is given."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from thermid.experiment.quantities import Quantity

AXIS_UNITS = {"temperature": "K", "time": "s", "depth": "m"}
SIDES = ("front", "back")


class Kind(NamedTuple):
    """One kind of input. `axis` is what it may vary with, and `least` and `most` are its physical limits."""

    unit: str
    symbol: str
    axis: str | None = None
    least: float = 0.0
    most: float = inf
    may_be_least: bool = False
    difference: bool = False  # in kelvin, but no temperature: "1 degC" is 1 K
    usual: float | None = None  # where a search starts, if the test itself does not suggest a size
    size: float | None = None  # how far from `usual` it tends to be, if that is not `usual` itself
    needs_start: bool = False  # as an unknown

    @property
    def positive(self) -> bool:
        return self.least == 0 and not self.may_be_least

    @property
    def temperature(self) -> bool:
        return self.unit == "K" and not self.difference

    @property
    def written(self) -> str:
        """The unit for a reader, where `unit` is for a parser."""
        return self.unit.replace("*", " ").replace("^2", "²").replace("^3", "³")


KINDS = {
    # Materials
    "thickness": Kind("m", "L", needs_start=True),
    "density": Kind("kg/m^3", "ρ", usual=1000.0),
    "specific_heat": Kind("J/(kg*K)", "cp", "temperature", usual=1000.0),
    "conductivity": Kind("W/(m*K)", "k", "temperature"),
    "contact_resistance": Kind("m^2*K/W", "R", may_be_least=True),
    "enthalpy": Kind("J/kg", "h₀", least=-inf, usual=0.0, size=1e6),
    "material_emissivity": Kind("", "ε", "temperature", most=1.0, may_be_least=True, usual=0.8),
    "gas_enthalpy": Kind("J/kg", "hg", "temperature", least=-inf, usual=0.0, size=1e6),
    # Reactions
    "density_lost": Kind("kg/m^3", "Δρ", needs_start=True),
    "rate": Kind("1/s", "A", needs_start=True),
    "activation_temperature": Kind("K", "E/R", difference=True, may_be_least=True, needs_start=True),
    "order": Kind("", "n", usual=1.0),
    "onset": Kind("K", "T", may_be_least=True, needs_start=True),
    "heat": Kind("J/kg", "Δh", least=-inf, usual=0.0, size=1e6),
    # The start and the faces
    "initial": Kind("K", "T₀", "depth"),
    "temperature": Kind("K", "T", "time"),
    "heat_flux": Kind("W/m^2", "q", "time", least=-inf),
    "h": Kind("W/(m^2*K)", "h", "time", may_be_least=True, usual=10.0),
    "emissivity": Kind("", "ε", "time", most=1.0, may_be_least=True, usual=0.7),
    "ambient": Kind("K", "T∞", "time", may_be_least=True),
    "delay": Kind("s", "Δt", least=-inf, usual=0.0, size=1.0),
    "recession": Kind("m", "s", "time", may_be_least=True, usual=0.0, size=1e-3),
    "film": Kind("kg/(m^2*s)", "C", "time", may_be_least=True, usual=0.1),
    "recovery_enthalpy": Kind("J/kg", "hr", "time", least=-inf, usual=2e6),
    "blowing": Kind("", "λ", may_be_least=True, usual=0.5),
    # The specimen's shape
    "radius": Kind("m", "r", needs_start=True),
    "diameter": Kind("m", "D", needs_start=True),
    # Sensors
    "depth": Kind("m", "x", may_be_least=True, needs_start=True),
    "offset": Kind("K", "ΔT", least=-inf, difference=True, usual=0.0, size=1.0),
    "flux_offset": Kind("W/m^2", "Δq", least=-inf, usual=0.0, size=10.0),
    "gain": Kind("", "g", least=-inf, usual=1.0),
    "lag": Kind("s", "τ", may_be_least=True, usual=1.0),
}

LAYER_KEYS = ("conductivity", "specific_heat", "density", "contact_resistance", "thickness")
FACE_KEYS = ("temperature", "heat_flux", "h", "emissivity", "ambient")


def _keys(*same: str, **other: str) -> dict[str, str]:
    return {key: key for key in same} | other


# For each section of a config, its keys and the kind of each. The dataclasses' fields have the same names.
SECTIONS = {
    "layer": _keys(*LAYER_KEYS, "enthalpy", emissivity="material_emissivity"),
    "char": _keys("conductivity", "specific_heat", "enthalpy", emissivity="material_emissivity"),
    "gas": _keys("specific_heat", enthalpy="gas_enthalpy"),
    "reaction": _keys("rate", "activation_temperature", "order", "onset", "heat", density="density_lost"),
    "face": _keys(*FACE_KEYS, "delay", "recession"),
    "ablation": _keys("film", "recovery_enthalpy", "blowing"),
    "sides": _keys("diameter", "h", "emissivity", "ambient"),
    "specimen": _keys("radius"),
    "sensor": _keys("depth", "offset", "gain", "lag"),
    "gauge": _keys("depth", "gain", "lag", offset="flux_offset"),
}

_OF_THE_SPECIMEN = ("thickness", "radius", "diameter", "depth", "offset", "flux_offset", "gain", "lag")
# Programs rely on the layout of θ, so these kinds of unknown come before all others.
_LEADING = {"layer": LAYER_KEYS[:4], "initial": ("initial",), "face": FACE_KEYS}


class Place(NamedTuple):
    """A quantity and where it sits. `key` is its kind, and `owner` counts the layer, side or sensor from 0.

    `path` leads to it from the Experiment, by attribute and index.
    """

    name: str
    key: str
    owner: int
    quantity: Quantity
    section: str
    path: tuple[str | int, ...]

    @property
    def kind(self) -> Kind:
        return KINDS[self.key]

    @property
    def scope(self) -> str:
        """What it belongs to, and so which tests share it: the "material", the "specimen" or the "test"."""
        if self.key in _OF_THE_SPECIMEN:
            return "specimen"
        return "material" if self.section in ("layer", "char", "gas", "reaction") else "test"

    @property
    def leading(self) -> bool:
        return self.key in _LEADING.get(self.section, ())


def places_in(part: object, section: str, name: str, owner: int, *path: str | int) -> list[Place]:
    """The inputs that one part of a set-up gives. A word in place of a value, such as "material", is none."""
    found = []
    for field, key in SECTIONS[section].items():
        quantity = None if part is None else getattr(part, field)
        if quantity is not None and not isinstance(quantity, str):
            found.append(Place(f"{name}.{field}", key, owner, quantity, section, (*path, field)))
    return found
