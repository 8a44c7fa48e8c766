"""The specimen, its faces and its sensors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from thermid.errors import InputError
from thermid.experiment.checks import check_experiment
from thermid.experiment.quantities import (
    FACE_KEYS,
    LAYER_KEYS,
    SIDES,
    Column,
    Place,
    Quantity,
    Uncertain,
    Unknown,
    nominal,
)


@dataclass(frozen=True)
class Layer:
    """One material. `contact_resistance` is that of the joint with the next layer."""

    name: str
    thickness: float | Uncertain
    density: Quantity
    specific_heat: Quantity
    conductivity: Quantity
    contact_resistance: Quantity | None = None


@dataclass(frozen=True)
class Face:
    """A set temperature, a driving sensor, or a sum of fluxes. With nothing set it is adiabatic."""

    temperature: Quantity | None = None
    sensor: str | None = None
    heat_flux: Quantity | None = None
    h: Quantity | None = None
    emissivity: Quantity | None = None
    ambient: Quantity | None = None

    @property
    def fixed(self) -> bool:
        return self.temperature is not None or self.sensor is not None

    @property
    def exchanges(self) -> bool:
        return any(term is not None for term in (self.heat_flux, self.h, self.emissivity))


@dataclass(frozen=True)
class Sensor:
    """A thermocouple at `depth` from the front face. `noise` is a standard deviation in kelvin."""

    column: str | int
    depth: float | Uncertain
    noise: float | None = None
    weight: float | None = None
    name: str | None = None

    @property
    def label(self) -> str:
        return self.name or Column(self.column).label


@dataclass(frozen=True)
class Synthetic:
    """Length in seconds and sampling rate in hertz of a simulated test."""

    duration: float
    rate: float = 1.0


@dataclass(frozen=True)
class Resolution:
    """Overrides of the automatic grid. `tolerance` is a fraction of the temperature rise."""

    cells: int | None = None
    steps: int | None = None
    tolerance: float | None = None


@dataclass(frozen=True)
class Experiment:
    """A whole set-up. `initial` is a temperature, a table over depth, or "sensors"."""

    layers: tuple[Layer, ...]
    initial: Quantity | str
    sensors: tuple[Sensor, ...]
    front: Face = Face()
    back: Face = Face()
    start_time: float | None = None
    window: tuple[float, float] | None = None
    synthetic: Synthetic | None = None
    resolution: Resolution = Resolution()
    log_options: dict[str, Any] = field(default_factory=dict, hash=False)
    text: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        object.__setattr__(self, "sensors", tuple(self.sensors))
        check_experiment(self)

    @property
    def faces(self) -> tuple[Face, Face]:
        return self.front, self.back

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """Every physical quantity, in the order that θ follows: layers, start, faces, sensors."""
        found = [
            Place(f"{layer.name}.{key}", key, index, getattr(layer, key))
            for index, layer in enumerate(self.layers)
            for key in LAYER_KEYS
        ]
        if not isinstance(self.initial, str):
            found.append(Place("initial.temperature", "initial", 0, self.initial))
        found += [
            Place(f"{SIDES[side]}.{key}", key, side, getattr(face, key))
            for side, face in enumerate(self.faces)
            for key in FACE_KEYS
        ]
        found += [Place(f"{s.label}.depth", "depth", index, s.depth) for index, s in enumerate(self.sensors)]
        return tuple(place for place in found if place.quantity is not None)

    @property
    def unknowns(self) -> tuple[Place, ...]:
        return tuple(place for place in self.places if isinstance(place.quantity, Unknown))

    @property
    def columns(self) -> dict[str, Place]:
        """The face histories that come from the log, by column label."""
        values = ((nominal(place.quantity), place) for place in self.places)
        return {value.label: place for value, place in values if isinstance(value, Column)}

    @cached_property
    def edges(self) -> tuple[float, ...]:
        """Depths of the front face, the joints and the back face."""
        return (0.0, *accumulate(_length(layer.thickness) for layer in self.layers))

    @cached_property
    def depths(self) -> tuple[float, ...]:
        """Sensor depths; one within rounding of an edge is exactly on it."""
        depths = (_length(sensor.depth) for sensor in self.sensors)
        near = 1e-7 * self.edges[-1]
        return tuple(next((e for e in self.edges if abs(e - d) <= near), d) for d in depths)

    @cached_property
    def drivers(self) -> tuple[int | None, ...]:
        """For each side, the index of the sensor that drives it."""
        labels = [sensor.label for sensor in self.sensors]
        return tuple(None if face.sensor is None else labels.index(face.sensor) for face in self.faces)

    @property
    def extent(self) -> tuple[float, float]:
        """The depths between which the slab is modelled."""
        front, back = self.drivers
        return (
            0.0 if front is None else self.depths[front],
            self.edges[-1] if back is None else self.depths[back],
        )

    @property
    def fitted(self) -> tuple[int, ...]:
        """Indices of the sensors that are compared with the model."""
        first, last = self.extent
        return tuple(i for i, depth in enumerate(self.depths) if first <= depth <= last and i not in self.drivers)

    def with_quantities(self, new: dict[str, Quantity]) -> Experiment:
        """A copy with other quantities at the named places, such as `{"shield.density": 950.0}`."""
        by_name = {place.name: place for place in self.places}
        layers, faces, sensors, initial = (
            list(self.layers),
            list(self.faces),
            list(self.sensors),
            self.initial,
        )
        for name, quantity in new.items():
            if name not in by_name:
                raise InputError(f"the set-up has no {name}. Use one of: {', '.join(by_name)}.")
            key, owner = by_name[name].key, by_name[name].owner
            if key == "initial":
                initial = quantity
            else:
                group: list[Any] = layers if key in LAYER_KEYS else faces if key in FACE_KEYS else sensors
                group[owner] = replace(group[owner], **{key: quantity})
        return replace(
            self,
            layers=tuple(layers),
            initial=initial,
            sensors=tuple(sensors),
            front=faces[0],
            back=faces[1],
            text="",
        )


def _length(quantity: float | Uncertain) -> float:
    value = nominal(quantity)
    assert isinstance(value, int | float)
    return float(value)
