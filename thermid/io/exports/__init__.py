"""A result as a CSV table or as a solver's material cards."""

from __future__ import annotations

from thermid.errors import InputError
from thermid.inference.result import Result
from thermid.io.exports import cards
from thermid.io.exports.materials import materials
from thermid.io.exports.unknowns import unknowns_csv

__all__ = ["CURVES", "FORMATS", "export_text"]

FORMATS = ("csv", "abaqus", "apdl", "fds")
CURVES = ("value", "lower", "upper")

_WRITERS = {"abaqus": cards.abaqus, "calculix": cards.abaqus, "apdl": cards.apdl, "fds": cards.fds}


def export_text(result: Result, format: str, *, layer: str | None = None, curve: str = "value") -> str:
    """Every layer, or the one named. With `curve`, a card holds a 95 % limit of each fitted property."""
    form = format.lower()
    if form != "csv" and form not in _WRITERS:
        raise InputError(f"format {format!r} is not known. Use one of: {', '.join(FORMATS)}.")
    if curve not in CURVES:
        raise InputError(f"curve {curve!r} is not known. Use one of: {', '.join(CURVES)}.")
    chosen = materials(result, layer)
    if form == "csv":
        if curve != "value":
            raise InputError("the CSV always holds the value and both limits. Leave out --curve.")
        own = chosen[0].unknowns if layer is not None else list(result.unknowns.values())
        if not own:
            raise InputError(f"nothing of layer {layer!r} was fitted. Name another, or leave out --layer.")
        return unknowns_csv(own)
    if curve != "value" and not any(material.fitted for material in chosen):
        raise InputError(f"no property in this card was fitted, so none has a {curve} limit. Leave out --curve.")
    return "\n".join(_WRITERS[form](result, chosen, curve)) + "\n"
