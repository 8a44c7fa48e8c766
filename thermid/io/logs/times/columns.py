"""Which column holds the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from thermid.io.logs.table.headers import fold, is_time_name, seconds_per, split_header, unit_kind, words
from thermid.io.logs.table.table import Table
from thermid.io.logs.times.stamps import stamp_parts
from thermid.io.logs.values.cells import cell_kind

# Signs of a time column, from the weakest to the surest.
NOT_TIME, CONSTANT, DATES, UNIT_ONLY, NAME_ONLY, CLOCK, NAME_AND_UNIT = range(7)
_ASIDE = r"\(.*\)|\[.*\]"
_NOT_A_CLOCK = re.compile(r"\b(?:step|delta|interval|constant|remaining|diff)")


@dataclass(frozen=True)
class TimeColumn:
    """A column of times, with the columns that complete a clock time."""

    column: int
    stamped: bool = False
    date: int | None = None
    milliseconds: int | None = None


def time_rank(table: Table, column: int) -> int:
    """How surely a column holds the time."""
    cells, name = table.cells(column), split_header(table.headers[column]).name
    moves = len(set(cells)) > 1
    dated, clocked = _stamp_parts(table, column)
    if clocked:
        return CLOCK if moves else DATES
    if dated:
        return DATES if moves else CONSTANT
    unit = next(iter(time_units(table, column)), "")
    if "n" not in map(cell_kind, cells) or (unit_kind(unit) not in ("time", None) and not is_time_name(name)):
        return NOT_TIME
    if _is_milliseconds(table, column) or _NOT_A_CLOCK.search(words(name)):
        return NOT_TIME
    if fold(unit) == "min" and not is_time_name(name) and any("max" in fold(h) for h in table.headers):
        return NOT_TIME  # a minimum
    if is_time_name(name) or (seconds_per(unit) and (name == "T" or seconds_per(name))):
        return CONSTANT if not moves else NAME_AND_UNIT if seconds_per(unit) else NAME_ONLY
    return UNIT_ONLY if seconds_per(unit) and moves else NOT_TIME


def time_units(table: Table, column: int) -> list[str]:
    """What the header gives as a column's unit, be it in the name: "Seconds", "Minutes elapsed"."""
    header = split_header(table.headers[column])
    units = [table.labels[column], header.unit]
    if is_time_name(header.name) and not header.unit:
        named = words(re.sub(_ASIDE, " ", header.name)).replace("of day", "").split()
        units += [word for word in named if word == "m" or (len(word) > 1 and seconds_per(word))]
    elif seconds_per(header.name) and (len(header.name) > 1 or header.name == "s"):
        units.append(header.name)
    return [unit for unit in units if unit and unit.strip("-")]


def find_clocks(table: Table, named: int | None, wanted: Sequence[int]) -> list[TimeColumn]:
    """The time column. Where the wanted channels come with several, all are read, and must agree."""
    if named is not None:
        return [_complete(table, named)]
    ranks = [NOT_TIME if i in wanted else time_rank(table, i) for i in range(len(table.headers))]
    best = [i for i, rank in enumerate(ranks) if rank == max(ranks) != NOT_TIME]
    if not best:
        return []
    starts = [i for i in best if i - 1 not in best]
    if starts[0] < min(wanted, default=0):
        own = [max(i for i in starts if i < channel) for channel in wanted]
    else:  # some scanners put each time after its reading
        own = [min((i for i in starts if i > channel), default=starts[-1]) for channel in wanted]
    # Only columns with names alike are the clocks of their own channels.
    alike = len({re.sub(r"\d", "", table.headers[i]) for i in starts}) == 1
    chosen = list(dict.fromkeys(own if own and alike else [best[0], *own]))
    if rivals := [table.call(i) for i in best if i not in chosen and not (alike and i in starts)]:
        table.notes.append(
            f"The time is that of {table.call(chosen[0])}. For {' or '.join(rivals[:3])}, set [data] time."
        )
    return [_complete(table, i) for i in chosen]


def _complete(table: Table, column: int) -> TimeColumn:
    """Pair a clock with its date, or a date with its clock."""
    parts = _stamp_parts(table, column)
    if not any(parts):
        return TimeColumn(column)
    date = None
    others = [i for i in range(len(table.headers)) if not all(parts) and _stamp_parts(table, i) == parts[::-1]]
    if others:
        other = min(others, key=lambda i: abs(i - column))
        date, column = (column, other) if parts[0] else (other, column)
        if 2 * len(table.cells(date)) < len(table.cells(column)):  # written only when it changes
            date = None
    return TimeColumn(column, True, date, column + 1 if _is_milliseconds(table, column + 1) else None)


def _stamp_parts(table: Table, column: int) -> tuple[bool, bool]:
    """Whether a column holds dates, and whether it holds clock times."""
    parts = [stamp_parts(cell) for cell in table.cells(column)[:20]]
    if 2 * sum(map(any, parts)) <= len(parts):
        return False, False
    return any(date for date, _ in parts), any(clock for _, clock in parts)


def _is_milliseconds(table: Table, column: int) -> bool:
    """Whether a column holds the milliseconds to the whole seconds of the clock before it."""
    if not 0 < column < len(table.headers) or seconds_per(table.headers[column]) != 1e-3:
        return False
    clocks, parts = table.cells(column - 1), table.cells(column)
    whole = bool(clocks) and all(re.search(r"\d:\d\d:\d\d$", cell) for cell in clocks)
    return whole and all(re.fullmatch(r"\d{1,3}", cell) for cell in parts)
