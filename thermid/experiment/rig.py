"""The specimen's shape, and what its faces and its flank meet."""

from __future__ import annotations

from dataclasses import dataclass
from math import isfinite

from thermid.errors import InputError
from thermid.experiment.inputs import places_in
from thermid.experiment.quantities import Column, Quantity, Table, Unknown, nominal, single

GEOMETRIES = ("slab", "cylinder", "sphere")


@dataclass(frozen=True)
class Specimen:
    """Tests of one `name` share its lengths and its sensors' calibration.

    `radius` is that of the front face; without it, the layers of a cylinder or a sphere reach the centre.
    """

    name: str | None = None
    geometry: str = "slab"
    radius: Quantity | None = None
    heated: str = "outside"


@dataclass(frozen=True)
class Sides:
    """Loss from the flank of a rod or a disc: per volume, 4/diameter times what a face would lose."""

    diameter: Quantity
    h: Quantity | None = None
    emissivity: Quantity | None = None
    ambient: Quantity | None = None


@dataclass(frozen=True)
class Ablation:
    """The balance at an ablating surface. `film` is unblown, and `table` has rows of B′g, T, B′c and h_wall."""

    film: Quantity
    recovery_enthalpy: Quantity
    table: tuple[tuple[float, ...], ...]
    blowing: Quantity = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", tuple(tuple(map(float, row)) for row in self.table))


@dataclass(frozen=True)
class Face:
    """A set temperature, a driving sensor, or a sum of fluxes. With nothing set it is adiabatic.

    Its histories happen `delay` later than they are given. `emissivity` may be "material", that of the layer.
    """

    temperature: Quantity | None = None
    sensor: str | None = None
    heat_flux: Quantity | None = None
    h: Quantity | None = None
    emissivity: Quantity | str | None = None
    ambient: Quantity | None = None
    delay: Quantity | None = None
    recession: Quantity | None = None
    ablation: Ablation | None = None

    @property
    def fixed(self) -> bool:
        return self.temperature is not None or self.sensor is not None

    @property
    def exchanges(self) -> bool:
        return any(term is not None for term in (self.heat_flux, self.h, self.emissivity, self.ablation))

    @property
    def recedes(self) -> bool:
        return self.recession is not None or self.ablation is not None


def check_face(side: str, face: Face) -> None:
    if (face.temperature is not None) + (face.sensor is not None) + face.exchanges > 1:
        fluxes = "a sum of heat_flux, h and emissivity" if face.ablation is None else "ablation"
        raise InputError(f"{side}: keep one of temperature, sensor, or {fluxes}.")
    if isinstance(face.emissivity, str) and face.emissivity != "material":
        raise InputError(f'{side}.emissivity: {face.emissivity!r} is neither a number nor "material".')
    _check_ambient(side, face)
    if face.delay is not None and face.sensor is None and not _has_history(face):
        raise InputError(
            f"{side}.delay: nothing on this face changes with time, so there is nothing to delay. "
            'Write a heater that comes on as a table, as in heat_flux = [[0, 0], [0, "50 kW/m^2"]].'
        )
    if not face.recedes:
        return
    if side != "front":
        raise InputError("back: only the front can recede. List the layers from the heated face.")
    if face.sensor is not None:
        raise InputError("front.recession: the model begins at the driving sensor, which does not move. Remove it.")
    if face.ablation is not None:
        if face.recession is not None:
            raise InputError("front: the ablation balance finds the recession itself. Keep one of the two.")
        table = face.ablation.table
        if len(table) < 2 or not all(len(row) == 4 and all(map(isfinite, row)) for row in table):
            raise InputError("front.ablation.table: give at least two rows of four numbers: Bg, T, Bc and h_wall.")


def _has_history(face: Face) -> bool:
    places = places_in(face, "face", "", 0) + places_in(face.ablation, "ablation", "", 0)
    values = (nominal(place.quantity) for place in places)
    return any(
        isinstance(own, Table | Column) or (isinstance(own, Unknown) and own.fit != "constant") for own in values
    )


def _check_ambient(where: str, part: Face | Sides) -> None:
    needs_ambient = part.h is not None or part.emissivity is not None
    if needs_ambient and part.ambient is None:
        raise InputError(f"{where}: h and emissivity exchange heat with `ambient`. Add that temperature.")
    if part.ambient is not None and not needs_ambient:
        raise InputError(f"{where}: ambient has no effect without h or emissivity. Add one, or remove it.")


def check_sides(sides: Sides, specimen: Specimen) -> None:
    if sides.h is None and sides.emissivity is None:
        raise InputError('sides: nothing carries heat away. Add h or emissivity, as in h = { fit = "constant" }.')
    _check_ambient("sides", sides)
    if specimen.geometry != "slab":
        raise InputError(
            f"sides: a {specimen.geometry} is heated all round, and has no flank. "
            'For a rod that is heated at one end, use geometry = "slab".'
        )


def check_specimen(specimen: Specimen, thickness: float, back: Face) -> None:
    if specimen.geometry not in GEOMETRIES:
        raise InputError(f"specimen.geometry: {specimen.geometry!r} is not known. Use one of: {', '.join(GEOMETRIES)}.")
    if specimen.heated not in ("outside", "inside"):
        raise InputError(f'specimen.heated: {specimen.heated!r} is not known. Use "outside" or "inside".')
    if specimen.geometry == "slab":
        if specimen.radius is not None or specimen.heated == "inside":
            raise InputError('specimen: a slab has no radius and no inside. Add geometry = "cylinder" or "sphere".')
        return
    if specimen.heated == "inside":
        if specimen.radius is None:
            raise InputError("specimen.radius: it is missing. Give the radius of the heated inner face.")
        return
    bore = 0.0 if specimen.radius is None else single(specimen.radius) - thickness
    if bore < -1e-9 * thickness:
        raise InputError(
            f"specimen.radius: the layers are {thickness * 1e3:g} mm thick, which is more than the radius. "
            "Give the radius of the front face, and layers that reach no further than the centre."
        )
    if bore <= 1e-9 * thickness and (back.temperature is not None or back.exchanges):
        raise InputError(
            f"back: the layers reach the centre of the {specimen.geometry}, where there is no face. "
            "Remove [back], or give the specimen.radius of a hollow one."
        )
