"""The forms of a quantity in a config, to and from the dataclasses."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from thermid.errors import InputError
from thermid.experiment import Column, Table, Uncertain, Unknown
from thermid.experiment.quantities import AXIS_UNITS, Kind, Quantity
from thermid.io.units import to_si

_UNKNOWN_KEYS = tuple(field.name for field in fields(Unknown))
_SYNONYMS = {
    "k": "conductivity",
    "lambda": "conductivity",
    "thermal_conductivity": "conductivity",
    "cp": "specific_heat",
    "heat_capacity": "specific_heat",
    "rho": "density",
    "q": "heat_flux",
    "flux": "heat_flux",
    "htc": "h",
    "position": "depth",
    "sigma": "sd",
    "std": "sd",
}


def section(where: str, value: Any, allowed: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """A TOML table that has only the allowed keys, and all the required ones."""
    if not isinstance(value, dict):
        raise InputError(f"{where}: this must be a section with keys from: {', '.join(allowed)}.")
    for key in value:
        if key not in allowed:
            plain = key.strip().lower().replace("-", "_").replace(" ", "_")
            close = get_close_matches(_SYNONYMS.get(plain, plain), allowed, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The keys here are: {', '.join(allowed)}."
            raise InputError(f"{where}: {key!r} is not a key. {hint}")
    for key in required:
        if key not in value:
            raise InputError(f"{where}: {key} is missing. Add it.")
    return value


def number(where: str, value: Any, unit: str, difference: bool = False) -> float:
    if isinstance(value, str):
        try:
            return to_si(value, unit, difference=difference)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e30 or value != value:
        raise InputError(
            f'{where}: {_shown(value)} is not a usable number. Give one, or text such as "{_example(unit)}".'
        )
    return float(value)


def whole(where: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15 or value != int(value):
        raise InputError(f"{where}: {_shown(value)} is not a whole number. Give one, without quotes.")
    return int(value)


def text(where: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{where}: {_shown(value)} is not a name. Give some text in quotes.")
    return value


def column(where: str, value: Any) -> str | int:
    if isinstance(value, int) and not isinstance(value, bool) and value >= 1:
        return value
    if not isinstance(value, str):
        raise InputError(f"{where}: {_shown(value)} is no column. Give its name in quotes, or its position from 1.")
    return text(where, value)


def pair(where: str, value: Any, unit: str) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{where}: give two values, as [low, high].")
    return number(where, value[0], unit), number(where, value[1], unit)


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value!r:.60}"


def _example(unit: str) -> str:
    return f"10 {unit}" if unit else "90 %"


def _known(where: str, value: Any, kind: Kind) -> float | Table:
    if isinstance(value, dict):
        table = _known(where, section(where, value, ("lagrange",), ("lagrange",))["lagrange"], kind)
        return Table(table.x, table.y, lagrange=True) if isinstance(table, Table) else table
    if not isinstance(value, list):
        return number(where, value, kind.unit)
    if kind.axis is None:
        raise InputError(f"{where}: this cannot be a table. Give one value.")
    if not value or not all(isinstance(point, list) and len(point) == 2 for point in value):
        raise InputError(f"{where}: write a table as [[{kind.axis}, value], [{kind.axis}, value], ...].")
    x = tuple(number(where, point[0], AXIS_UNITS[kind.axis]) for point in value)
    return Table(x, tuple(number(where, point[1], kind.unit) for point in value))


def quantity(where: str, value: Any, kind: Kind) -> Quantity:
    if not isinstance(value, dict):
        return _known(where, value, kind)
    section(where, value, ("value", "sd", "column", "lagrange", *_UNKNOWN_KEYS))
    if value.keys() & set(_UNKNOWN_KEYS):
        return _unknown(where, section(where, value, _UNKNOWN_KEYS, ("fit",)), kind)
    if "sd" not in value:
        if "column" in value:
            return Column(column(f"{where}.column", section(where, value, ("column", "sd"))["column"]))
        if "lagrange" in value:
            return _known(where, value, kind)
        return quantity(where, section(where, value, ("value", "sd"), ("value",))["value"], kind)
    inner = quantity(where, {key: entry for key, entry in value.items() if key != "sd"}, kind)
    if isinstance(inner, Unknown | Uncertain):
        raise InputError(f"{where}: sd goes with a known value. Give a number, a table or a column.")
    relative = isinstance(value["sd"], str) and value["sd"].strip().endswith("%")
    return Uncertain(inner, number(f"{where}.sd", value["sd"], "" if relative else kind.unit, True), relative)


def _unknown(where: str, value: dict[str, Any], kind: Kind) -> Unknown:
    axis_unit, found = AXIS_UNITS[kind.axis or "temperature"], dict[str, Any]()
    for key, entry in value.items():
        place = f"{where}.{key}"
        if key in ("fit", "shape") or (key in ("nodes", "smoothing") and isinstance(entry, str)):
            found[key] = text(place, entry).strip().lower()
        elif key == "nodes":
            listed = isinstance(entry, list)
            found[key] = tuple(number(place, node, axis_unit) for node in entry) if listed else whole(place, entry)
        elif key == "range":
            found[key] = pair(place, entry, axis_unit)
        elif key == "start" and isinstance(entry, list) and not any(isinstance(item, list) for item in entry):
            found[key] = tuple(number(place, item, kind.unit) for item in entry)
        elif key in ("start", "true"):
            found[key] = _known(place, entry, kind)
        else:
            found[key] = number(place, entry, "" if key == "smoothing" else kind.unit)
    return Unknown(**found)


def written(value: Any) -> Any:
    """A quantity as a config would give it, in SI."""
    if isinstance(value, Table):
        points = [list(point) for point in zip(value.x, value.y, strict=True)]
        return {"lagrange": points} if value.lagrange else points
    if isinstance(value, Column):
        return {"column": value.column}
    if isinstance(value, Uncertain):
        return {
            "value": written(value.value),
            "sd": f"{100 * value.sd:.15g} %" if value.relative else value.sd,
        }
    if isinstance(value, tuple | list):
        return [written(item) for item in value]
    if hasattr(value, "__dataclass_fields__"):
        entries = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {key: written(entry) for key, entry in entries if entry is not None}
    return value.item() if hasattr(value, "item") else value
