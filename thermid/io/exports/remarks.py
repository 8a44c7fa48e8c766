"""What a card says in comments: where it came from, and how far to trust it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator

import numpy as np

from thermid.experiment import Table
from thermid.inference.result import Estimate, Result
from thermid.io.exports.materials import Material, Property
from thermid.io.exports.points import Points

_WIDTH = 79
_ACTIVE = "$&"  # $ begins another APDL command, and & an FDS record
_SPELT = str.maketrans({"°": "deg", "²": "^2", "³": "^3", "θ": "theta", "ρ": "rho", "±": "+-", "–": "-"})


def commented(mark: str, remarks: Iterable[str]) -> list[str]:
    """Short lines of printable ASCII, each behind the comment mark whatever the text holds."""
    lines = []
    for remark in remarks:
        text = "".join(_printable(character) for character in remark.translate(_SPELT))
        lines += textwrap.wrap(
            text, _WIDTH, initial_indent=f"{mark} ", subsequent_indent=f"{mark}   ", break_on_hyphens=False
        )
    return lines


def _printable(character: str) -> str:
    if character in _ACTIVE:
        return f"\\x{ord(character):02x}"
    return character if " " <= character <= "~" else character.encode("unicode_escape").decode()


def about_result(result: Result, curve: str, units: str) -> Iterator[str]:
    number = "" if result.number is None else f", result {result.number}"
    yield f"Identified by thermid {result.versions.get('thermid', '')}{number}, {result.created}."
    for fit in result.fits:
        source = fit.measurement.source
        origin = f", from the log {source.log}" if source.log else ""
        origin += "" if source.seed is None else f", generated with seed {source.seed}"
        yield f"Test: {fit.measurement.name}{origin}."
        if source.checksum:
            yield f"SHA-256: {source.checksum}"
    outcome = "converged" if result.converged else "DID NOT CONVERGE"
    yield f"The fit {outcome}; rms residual {result.rms:.3g} K."
    yield f"Units: {units}."
    yield "Tables are linear between their points and level beyond their ends."
    if curve != "value":
        yield f"Each fitted property is at its {curve.upper()} pointwise 95 % limit, not at its best value."
    for warning in result.warnings:
        yield f"WARNING {warning.code}: {warning.message}"


def about_material(material: Material, tables: dict[str, Points]) -> Iterator[str]:
    yield f"Layer {material.number}: {material.name}"
    for key, quantity in material.properties.items():
        if isinstance(quantity, Estimate):
            yield f"{key}: {_fitted(quantity)}"
        else:
            yield f"{key}: given{', thinned to fit this format within 0.1 %' * tables[key].thinned}."
    for name, contact in material.contacts.items():
        yield f"{name}, to the next layer, is not part of this card: {_contact(contact)}"


def _fitted(estimate: Estimate) -> str:
    x, informed = estimate.x, estimate.informed
    if x is None:
        found = f"fitted constant, {_with_limits(estimate)}."
    else:
        found = f"fitted ({estimate.curve.fit}, {estimate.curve.size} nodes) from {x[0]:.5g} to {x[-1]:.5g} K."
    if informed.all():
        return found
    if x is None or not informed.any():
        return f"{found} NOT INFORMED by the data."
    edges = np.flatnonzero(np.diff(~informed, prepend=False, append=False)).reshape(-1, 2)
    ranges = ", ".join(f"from {x[first]:.5g} to {x[after - 1]:.5g} K" for first, after in edges)
    return f"{found} NOT INFORMED by the data {ranges}."


def _with_limits(estimate: Estimate) -> str:
    value, lower, upper = estimate.value[0], estimate.lower[0], estimate.upper[0]
    limits = f"95 % limits {lower:.6g} to {upper:.6g}" if np.isfinite(upper) else "no limits"
    return f"{value:.6g} {estimate.unit} ({limits})"


def _contact(contact: Property) -> str:
    assert not isinstance(contact, Table)
    return _fitted(contact) if isinstance(contact, Estimate) else f"given, {contact:.6g} m^2*K/W."
