"""Which column holds the time, and the times in seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.cells import cell_kind
from thermid.io.logs.clock import elapsed
from thermid.io.logs.headers import CLOCK_FORMS, fold, is_time_name, seconds_per, split_header, unit_kind
from thermid.io.logs.options import LogOptions
from thermid.io.logs.stamps import stamp_parts
from thermid.io.logs.table import Table

_UNIX_TIMES = (9e8, 4.2e9)  # seconds from 1970, or from LabVIEW's 1904, to a day in this century


@dataclass(frozen=True)
class TimeColumn:
    """A column of times, with the columns that complete a clock time."""

    column: int
    stamped: bool = False
    date: int | None = None
    milliseconds: int | None = None


def time_rank(table: Table, column: int) -> int:
    """How surely a column holds the time: 0 not at all, and higher is better."""
    cells, name = table.cells(column), split_header(table.headers[column]).name
    unit = _own_unit(table, column)
    if not cells:
        return 0
    moves = len(set(cells)) > 1
    if any(parts := _stamp_parts(table, column)):
        return (5 if parts[1] else 2) if moves else 1 + parts[1]
    if cell_kind(cells[len(cells) // 2]) != "n" or unit_kind(unit or "") not in ("time", None):
        return 0
    has_unit = bool(seconds_per(unit or ""))
    if has_unit and _is_milliseconds(table, column):
        return 0
    if is_time_name(name) or (has_unit and (name == "T" or seconds_per(name))):
        if re.search(r"\b(?:step|delta|interval|constant|remaining|diff)", fold(name).replace("_", " ")):
            return 0
        return (6 if has_unit else 4) if moves else 1
    return 3 if has_unit and moves else 0


def find_clocks(table: Table, named: int | None, wanted: Sequence[int]) -> list[TimeColumn]:
    """The time column. There are several where each of the wanted channels comes with its own."""
    if named is not None:
        return [_complete(table, named)]
    ranks = [0 if i in wanted else time_rank(table, i) for i in range(len(table.headers))]
    best = [i for i, rank in enumerate(ranks) if rank == max(ranks) > 0]
    if not best:
        return []
    firsts = [i for i in best if i - 1 not in best]
    before = firsts[0] < min(wanted, default=len(ranks))
    own = [
        max(i for i in firsts if i < j) if before else min((i for i in firsts if i > j), default=firsts[-1])
        for j in wanted
    ]
    return [_complete(table, i) for i in dict.fromkeys(own or best[:1])]


def _stamp_parts(table: Table, column: int) -> tuple[bool, bool]:
    parts = [stamp_parts(cell) for cell in table.cells(column)[:20]]
    if 2 * sum(map(any, parts)) <= len(parts):
        return False, False
    return any(date for date, _ in parts), any(clock for _, clock in parts)


def _is_milliseconds(table: Table, column: int) -> bool:
    """Whether a column holds the milliseconds of the whole seconds in the column before it."""
    if not 0 < column < len(table.headers) or seconds_per(table.headers[column]) != 1e-3:
        return False
    whole = all(re.search(r"\d:\d\d:\d\d$", cell) for cell in table.cells(column - 1))
    return (
        whole
        and all(re.fullmatch(r"\d{1,3}", cell) for cell in table.cells(column))
        and _stamp_parts(table, column - 1)[1]
    )


def _complete(table: Table, column: int) -> TimeColumn:
    parts = _stamp_parts(table, column)
    if not any(parts):
        return TimeColumn(column)
    date = None
    if not all(parts):
        beside = [i for i in (column - 1, column + 1) if 0 <= i < len(table.headers)]
        other = next((i for i in beside if _stamp_parts(table, i) == parts[::-1]), None)
        if other is not None:
            date, column = (column, other) if parts[0] else (other, column)
            # A date that is not on every row, or that stays put at midnight, is only the day of the test.
            date = date if len(table.cells(date)) >= len(table.cells(column)) else None
    return TimeColumn(column, True, date, column + 1 if _is_milliseconds(table, column + 1) else None)


def _own_unit(table: Table, column: int) -> str | None:
    header = split_header(table.headers[column])
    alone = header.name if len(header.name) > 1 or header.name == "s" else ""
    return table.labels[column] or header.unit or (alone if seconds_per(alone) else None)


def to_seconds(
    table: Table,
    clock: TimeColumn,
    raw: np.ndarray,
    lines: np.ndarray,
    units: Sequence[str],
    options: LogOptions,
) -> tuple[np.ndarray, str]:
    """The times in seconds, and a phrase on where they came from. `units` are those found in the cells."""
    call = table.call(clock.column)
    if np.isnan(raw).any():
        row = np.argmax(np.isnan(raw.reshape(len(raw), -1)[:, 0]))
        raise table.error(lines[row], f"{call} has no time here. Name the column to use in [data] time.")
    if clock.stamped:
        words = fold(f"{table.headers[clock.column]} {table.labels[clock.column]}")
        hint = re.search(r"(?<![:\w])(?:(m+|min):(?:s+|sec)|(?:h+|hr):(?:m+|min))(?![:\w])", words)
        form = options.time_unit if options.time_unit in CLOCK_FORMS else hint and CLOCK_FORMS[not hint[1]]
        call = call if clock.date is None else f"{table.call(clock.date)} and {call}"
        return elapsed(table, raw, lines, options.date_order, form or None), f"clock times in {call}"
    unit = _time_unit(table, clock.column, raw, lines, units, options)
    size = seconds_per(unit) or 1.0
    start = raw[0] if _UNIX_TIMES[0] < raw[0] * size < _UNIX_TIMES[1] else 0.0
    if start:
        table.notes.append(f"The times in {call} are dates, and are counted from the first row.")
    # Dividing gives 0.3 s for 300 ms, where multiplying can miss by a bit.
    time = (raw - start) * size if size >= 1 else (raw - start) / round(1 / size)
    return np.round(time, 6) if start else time, f"{call}, in {unit}"


def _time_unit(
    table: Table, column: int, raw: np.ndarray, lines: np.ndarray, units: Sequence[str], options: LogOptions
) -> str:
    call, header = table.call(column), table.headers[column]
    stated = [
        unit
        for unit in (table.labels[column], split_header(header).unit, _own_unit(table, column), *units)
        if unit
    ]
    known = [unit for unit in (*stated, options.time_unit) if unit and seconds_per(unit)]
    if options.time_unit in CLOCK_FORMS:
        raise table.error(
            lines[0], f'{call} holds plain numbers, not "{options.time_unit}". Correct [data] time_unit.'
        )
    if other := next((unit for unit in stated if unit_kind(unit) not in ("time", None)), None):
        raise table.error(
            table.header_line, f"{call} is in {other}, so it holds no times. Correct [data] time."
        )
    if len({seconds_per(unit) for unit in known}) > 1:
        raise table.error(
            table.header_line,
            f"{call} is said to be in {' and in '.join(dict.fromkeys(known))}. "
            "Correct [data] time_unit or the file, so that they agree.",
        )
    if known:
        return known[0]
    step = float(np.median(np.diff(raw))) if len(raw) > 1 else 1.0
    in_days = 0 < step < 0.01 and (
        2e4 < raw[0] < 8e4
        or abs(step * 86400 - round(step * 86400)) < 0.01 < step * 86400 < 61
        and step < 1e-3
    )
    if stated or re.search(r"[\[(].+[\])]", header) or step >= 100 or raw[0] > _UNIX_TIMES[1] or in_days:
        raise table.error(
            table.header_line or lines[0],
            f"the unit of {call}, which steps by {step:.6g}, is not known. "
            'Set [data] time_unit = "s", "ms", "min", "h" or "d".',
        )
    table.notes.append(
        f"The times in {call} have no unit and are taken as seconds. If not, set [data] time_unit."
    )
    return "s"


def check_order(table: Table, time: np.ndarray, lines: np.ndarray) -> None:
    """Refuse times that stand still or run backwards, and note a long pause."""
    steps = np.diff(time)
    if (steps <= 0).any():
        raise _disorder(table, time, lines, int(np.argmax(steps < 0 if (steps < 0).any() else steps == 0)))
    if len(steps) > 2 and steps.max() > 20 * np.median(steps):
        row = int(np.argmax(steps))
        table.notes.append(
            f"Time jumps by {steps[row]:.6g} s at {table.lines([lines[row + 1]])}, "
            f"where the usual step is {np.median(steps):.6g} s."
        )


def _disorder(table: Table, time: np.ndarray, lines: np.ndarray, row: int) -> InputError:
    line = lines[row + 1]
    if time[row + 1] == time[row]:
        return table.error(
            line,
            f"the time {time[row]:.10g} s is repeated. If the clock is coarser than the sampling, give "
            f"[data] interval; otherwise leave the row out with [data] skip_lines = [{line}].",
        )
    if (np.diff(time) <= 0).all():
        return table.error(
            line, "time runs backwards throughout. Sort the rows oldest first, or check [data] time."
        )
    return table.error(
        line,
        f"time runs backwards, from {time[row]:.10g} s to {time[row + 1]:.10g} s. Stop before it with "
        f"[data] last_line = {lines[row]}, leave rows out with [data] skip_lines, or name another "
        "column in [data] time.",
    )
