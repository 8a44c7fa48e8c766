"""Reading the wanted columns of a log, and listing those that it has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from thermid.io.logs.formats.opening import find_column, open_table
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.body import BodyReader, holds_units
from thermid.io.logs.table.channels import read_channels
from thermid.io.logs.table.headers import fold, is_time_name, split_header, unit_kind
from thermid.io.logs.table.names import bare_name, matches
from thermid.io.logs.table.table import Table
from thermid.io.logs.times.columns import NAME_ONLY, TimeColumn, find_clocks, time_rank
from thermid.io.logs.times.seconds import find_times
from thermid.io.logs.values.cells import cell_kind, split_number
from thermid.io.logs.values.readings import to_readings
from thermid.io.logs.values.units import choose_unit, stated_units
from thermid.io.units import temperature_scale

_DETECT = LogOptions()
_THERMOCOUPLE = re.compile(r"temp|therm|probe|sensor|(?<![a-z])(?:tc|t[\W_]?\d)")


@dataclass(frozen=True, eq=False)
class Log:
    """A record in SI. Each tuple but `notes` has an entry for each column that was asked for."""

    time: np.ndarray  # [n] s, strictly increasing
    values: np.ndarray  # [n, columns], NaN in gaps
    names: tuple[str, ...]
    headers: tuple[str, ...]
    units: tuple[str, ...]
    time_source: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class ColumnInfo:
    """A column of a log. Its `name` finds it, and no other, unless two headers are the same or empty."""

    position: int  # from 1
    header: str
    name: str
    unit: str | None
    kind: str  # "time", "temperature" or "other"


def read_log(path: str | PathLike[str], columns: Sequence[tuple[str | int, str]], options: LogOptions = _DETECT) -> Log:
    """Read columns, each given by its name or its position from 1, and by the SI unit to convert it to."""
    table = open_table(Path(path), options, [key for key, _ in columns])
    indices = [find_column(table, key) for key, _ in columns]
    targets = _targets(table, columns, indices)
    clocks = _clocks(table, list(targets), options)
    if table.channel:
        body = read_channels(table, list(targets), clocks, options)
    else:
        body = BodyReader(table, targets, clocks, options).read()
    if len(body.lines) < 2:
        raise table.error(None, "found fewer than two rows of readings, and a record needs more.")
    time, source = find_times(table, body, clocks, list(targets), options)
    overrides = {_unit_column(table, key): unit for key, unit in (options.units or {}).items()}
    codes = [code for code in options.missing or () if not isinstance(code, str)]
    units = {}
    for j, (i, target) in enumerate(targets.items()):
        default = options.temperature_unit if target == "K" else None
        units[i], scale = choose_unit(table, i, target, body.units.get(i, {}), default, overrides.get(i))
        raw, markers = body.values[:, j].copy(), body.markers.get(i, [])
        body.values[:, j] = to_readings(table, i, raw, body.lines, scale, target == "K", codes, markers)
    order = [list(targets).index(i) for i in indices]
    return Log(
        time=time,
        values=body.values if len(order) == len(targets) else body.values[:, order],
        names=tuple(_name(table, i) for i in indices),
        headers=tuple(table.headers[i] for i in indices),
        units=tuple(units[i] for i in indices),
        time_source=source,
        notes=tuple(dict.fromkeys(table.notes)),
    )


def list_columns(path: str | PathLike[str], options: LogOptions = _DETECT) -> list[ColumnInfo]:
    """What each column of a log seems to hold, judged from the header and the first rows."""
    table = open_table(Path(path), options)
    named = find_column(table, options.time, "[data] time") if options.time else None
    columns = []
    for i, header in enumerate(table.headers):
        cells = table.cells(i)
        in_cells = [parts[1] for cell in cells[:1] if (parts := split_number(cell))]
        in_cells += table.cells(i + 1)[:1] if holds_units(table, i + 1) else []
        unit = next((unit for unit in stated_units(table, i, in_cells) if unit_kind(unit)), None)
        scale = temperature_scale(unit or "")
        hinted = not unit and (_THERMOCOUPLE.search(fold(header)) or options.temperature_unit and not header)
        kind = "other"
        if i == named or time_rank(table, i):
            kind = "time"
        elif (scale or hinted) and "n" in map(cell_kind, cells):
            kind = "temperature"
        columns.append(ColumnInfo(i + 1, header, _name(table, i), scale or unit, kind))
    return columns


def _name(table: Table, column: int) -> str:
    """The shortest form of a header that still finds its column."""
    header = table.headers[column]
    parts = split_header(header)
    forms = [parts.name] if is_time_name(parts.name) else [bare_name(header), parts.name]
    if parts.doubtful and parts.unit not in stated_units(table, column):
        forms = []
    unique = (form for form in forms if form and matches(form, table.headers) == [column])
    return next(unique, header or f"column {column + 1}")


def _unit_column(table: Table, key: str) -> int:
    """A key of [data] units. TOML has no integer keys, so digits that name no column are a position."""
    position = key.isdecimal() and not matches(key, table.headers)
    return find_column(table, int(key) if position else key, "[data] units")


def _targets(table: Table, columns: Sequence[tuple[str | int, str]], indices: Sequence[int]) -> dict[int, str]:
    first: dict[int, tuple[str | int, str]] = {}
    for request, i in zip(columns, indices, strict=True):
        other = first.setdefault(i, request)
        if tuple(other) != tuple(request):
            cause = f"{other[0]!r} and {request[0]!r} both mean {table.call(i)}"
            cause = cause if other[0] != request[0] else f"{table.call(i)} is used for two kinds of quantity"
            raise table.error(table.header_line, f"{cause}. Give each its own column.")
    return {i: unit for i, (_, unit) in first.items()}


def _clocks(table: Table, wanted: list[int], options: LogOptions) -> list[TimeColumn]:
    named = find_column(table, options.time, "[data] time") if options.time else None
    for i in wanted:
        if i == named or (named is None and options.time != 0 and time_rank(table, i) >= NAME_ONLY):
            raise table.error(
                table.header_line,
                f"{table.call(i)} holds the time, not readings. Positions count from 1 and include the "
                "time. If another column has the time, name it in [data] time.",
            )
    return [] if options.time == 0 else find_clocks(table, named, wanted)
