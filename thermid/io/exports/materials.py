"""A result's layers as materials, under names that every solver accepts."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from thermid.errors import InputError
from thermid.experiment import Table, Unknown
from thermid.experiment.quantities import Quantity, nominal
from thermid.inference.result import Estimate, Result

Property = float | Table | Estimate

PROPERTIES = ("conductivity", "specific_heat", "density")

_NAME_LENGTH = 32  # with a suffix, within Abaqus/CAE's 38 characters and FDS's 60
_RESERVED = re.compile(r"[^a-z]|abq_|abaqus|null$", re.IGNORECASE)


@dataclass(frozen=True)
class Material:
    """`number` and `identifier` do not depend on which layers are exported. `contacts` are by name."""

    name: str
    number: int
    identifier: str
    properties: dict[str, Property]
    contacts: dict[str, Property]

    @property
    def fitted(self) -> list[Estimate]:
        return [own for own in self.properties.values() if isinstance(own, Estimate)]

    @property
    def unknowns(self) -> list[Estimate]:
        return self.fitted + [own for own in self.contacts.values() if isinstance(own, Estimate)]


def materials(result: Result, only: str | None = None) -> list[Material]:
    """In a joint fit, layers of one name are one material."""
    found: dict[str, Material] = {}
    for test, fit in enumerate(result.fits):
        for layer in fit.measurement.experiment.layers:
            if layer.name not in found:
                taken = {material.identifier.upper() for material in found.values()}
                own = {key: _property(result, f"{layer.name}.{key}", getattr(layer, key)) for key in PROPERTIES}
                found[layer.name] = Material(layer.name, len(found) + 1, _identifier(layer.name, taken), own, {})
            if layer.contact_resistance is not None:
                name = _contact_name(result, test, layer.name)
                found[layer.name].contacts[name] = _property(result, name, layer.contact_resistance)
    if only is not None and only not in found:
        raise InputError(f"there is no layer {only!r}. Use one of: {', '.join(map(repr, found))}.")
    return list(found.values()) if only is None else [found[only]]


def _contact_name(result: Result, test: int, layer: str) -> str:
    local = f"{layer}.contact_resistance"
    if len(result.fits) == 1:
        return local
    from thermid.experiment.joint import joint_name

    return joint_name([fit.measurement for fit in result.fits], test, local)


def _property(result: Result, name: str, quantity: Quantity) -> Property:
    value = nominal(quantity)
    if isinstance(value, Unknown):
        return result.unknowns[name]
    assert isinstance(value, int | float | Table)
    return value


def _identifier(name: str, taken: set[str]) -> str:
    """Letters, digits and underscores, from a letter on; unique even where case is ignored."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters)) or "layer"
    stem = (f"layer_{stem}" if _RESERVED.match(stem) else stem)[:_NAME_LENGTH]
    identifier, count = stem, 1
    while identifier.upper() in taken:
        count += 1
        identifier = f"{stem}_{count}"
    return identifier
