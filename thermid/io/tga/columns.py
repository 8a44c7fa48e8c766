"""Which columns hold the time, the sample's temperature and its mass."""

from __future__ import annotations

import re
from collections.abc import Sequence

from thermid.errors import InputError, within
from thermid.io.logs import match_name
from thermid.io.tga.layouts import Column
from thermid.io.units import converts, temperature_scale

KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "µg": 1e-9, "μg": 1e-9, "ug": 1e-9}

_TIME = re.compile(r"(?i:time|zeit|temps\b|tiempo|elapsed)|^t$")
_TEMPERATURE = re.compile(r"(?i:temp(?!s\b))|^T[sr]?$")
_SAMPLE = re.compile(r"(?i:sample|probe|specimen)|^Ts$")
_FURNACE = re.compile(r"(?i:program|reference|furnace|ofen|set|block|ambient)|^Tr$")
_MASS = re.compile(r"mass|weight|gewicht|masa|poids|^(?:tga?|m|w|wt|m/m_?[0o]|value|residue)(?![a-z])", re.IGNORECASE)
# What is worked out from a signal, or belongs to something else, is not that signal.
_DERIVED = re.compile(
    r"deriv|dtg|dta|rate|diff|flow|baseline|blank|uncert|std|error|step|spec(?!imen)|/d[tT]|crucible|initial",
    re.IGNORECASE,
)


def plainly(column: Column) -> Column:
    """With a unit of mass in lower case. No thermobalance weighs in megagrams."""
    unit = (column.unit or "").lower()
    return column._replace(unit=unit) if unit in KILOGRAMS else column


def chosen(columns: Sequence[Column], key: str | int, option: str) -> Column:
    """The column that the user names, or gives by its position."""
    if isinstance(key, str) and not key.isdecimal():
        with within(option):
            return columns[match_name(key, [column.name for column in columns])]
    for column in columns:
        if column.position == int(key):
            return column
    raise InputError(f"{option}: there is no column {key}. {_listed(columns)}")


def time_column(columns: Sequence[Column]) -> Column | None:
    """None if the log has only temperatures."""
    timed = [own for own in columns if own.unit and converts(own.unit, "s") and not _DERIVED.search(own.name)]
    named = [own for own in columns if _TIME.search(own.name) and own.unit is None]
    return next(iter(timed or named), None)


def temperature_column(columns: Sequence[Column]) -> Column:
    """The sample's own temperature is preferred, since the programme's runs ahead of it."""
    found = [
        own
        for own in columns
        if (temperature_scale(own.unit) if own.unit else _TEMPERATURE.search(own.name))
        and not _DERIVED.search(own.name)
    ]
    own_first = [own for own in found if _SAMPLE.search(own.name)]
    found = own_first or [own for own in found if not _FURNACE.search(own.name)] or found
    if len(found) != 1:
        raise _undecided("temperature", found, columns)
    return found[0]


def mass_column(columns: Sequence[Column]) -> Column:
    """One mass in two units, such as mg and %, is no dilemma. Two in one unit are."""
    measured = [own for own in columns if not _DERIVED.search(own.name)]
    found = [own for own in measured if _MASS.search(own.name) and (is_share(own.unit) or own.unit in KILOGRAMS)]
    found = found or [own for own in measured if own.unit in KILOGRAMS]
    found = [own for own in found if not is_change(own)] or found
    if len({own.unit for own in found}) < max(len(found), 1):
        raise _undecided("mass", found, columns)
    return min(found, key=lambda own: own.unit not in KILOGRAMS)


def baseline_column(columns: Sequence[Column], mass: Column) -> Column | None:
    """The blank run that PerkinElmer's program writes beside an unsubtracted weight."""
    blanks = (own for own in columns if own.name.lower() == "baseline weight")
    return next(blanks, None) if mass.name.lower().startswith("unsubtracted") else None


def is_share(unit: str | None) -> bool:
    return unit is None or bool(re.fullmatch(r"(?i)[-1]?|.{0,5}%|percent|fraction|(m?g)/\1|m/m_?0", unit))


def is_change(column: Column) -> bool:
    return bool(re.search(r"(?i)loss|change|delta|Δ|verlust", column.name))


def _undecided(what: str, found: Sequence[Column], columns: Sequence[Column]) -> InputError:
    if not found:
        return InputError(f"found no column of {what}. Give its name or position with --{what}. {_listed(columns)}")
    rivals = " or ".join(f"{own} (position {own.position})" for own in found[:6])
    return InputError(f"the {what} may be {rivals}. Choose with --{what}, or save each run in a file of its own.")


def _listed(columns: Sequence[Column]) -> str:
    listed = ", ".join(f"{own.position}: {own}" for own in columns[:20])
    return f"Those not yet in use are {listed}." if columns else "The file has no other column."
