"""The rows below the header, converted a block at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.headers import unit_kind
from thermid.io.logs.table.rows import Row, columns_of, lengths_of
from thermid.io.logs.table.screening import Screen
from thermid.io.logs.table.table import Table, check_size
from thermid.io.logs.times.columns import TimeColumn
from thermid.io.logs.times.stamps import parse_stamps
from thermid.io.logs.values.numbers import NumberColumn


@dataclass
class Body:
    """The rows of readings, still in the file's units. The dictionaries are by column of the table."""

    lines: np.ndarray
    values: np.ndarray  # [n, wanted columns]
    times: list[np.ndarray]  # for each time column, numbers [n] or the fields of stamps [n, 7]
    units: dict[int, dict[str, int]] = field(default_factory=dict)  # units in cells, and their first lines
    markers: dict[int, list[str]] = field(default_factory=dict)


class BodyReader:
    """Converts whole columns at once, and hands only the unusual rows to a `Screen`."""

    def __init__(
        self, table: Table, columns: dict[int, str], clocks: Sequence[TimeColumn], options: LogOptions
    ) -> None:
        self.table, self.options, self.clocks = table, options, clocks
        self.readers = [NumberColumn(table, i, options, unit == "K") for i, unit in columns.items()]
        self.timers = {clock.column: NumberColumn(table, clock.column, options) for clock in clocks}
        self.with_units = [reader for reader in self.readers if holds_units(table, reader.column + 1)]
        self.screen = Screen(table, list(columns), list(self.timers))

    def read(self) -> Body:
        assert self.table.blocks is not None
        parts, count = [], 0
        unwanted, last = set(self.options.skip_lines or ()), self.options.last_line or np.inf
        for lines, rows in self.table.blocks([reader.column for reader in self.readers]):
            ended = bool(rows) and lines[-1] >= last
            if ended or unwanted or not lengths_of(rows).all():
                kept = [i for i, line in enumerate(lines) if line not in unwanted and line <= last]
                kept = [i for i in kept if rows[i] or len(self.table.headers) == 1]
                lines, rows = [lines[i] for i in kept], [rows[i] for i in kept]
            if rows:
                parts.append(self._read_block(lines, rows))
                check_size(self.table.place, count := count + len(parts[-1][0]))
            if ended:
                break
        if not count:
            raise self.table.error(None, "found no rows with both a time and readings. Check [data] time.")
        self.screen.finish()
        numbers, values, *times = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        units = {reader.column: reader.units for reader in [*self.readers, *self.timers.values()]}
        return Body(numbers, values, times, units, {r.column: list(r.markers) for r in self.readers})

    def _read_block(self, lines: Sequence[int], rows: Sequence[Row]) -> list[np.ndarray]:
        cells = columns_of(rows)
        cells += [("",) * len(rows)] * (len(self.table.headers) - len(cells))
        values = np.empty((len(rows), len(self.readers)))
        unreadable: dict[int, int] = {}  # a column that could not be read, by row
        for j, reader in enumerate(self.readers):
            values[:, j], failed = reader.read(cells[reader.column], lines)
            unreadable = dict.fromkeys(failed, reader.column) | unreadable
        times = [self._read_time(clock, cells, lines) for clock in self.clocks]
        timed = np.isfinite(times[0].reshape(len(rows), -1)[:, 0]) if times else np.ones(len(rows), bool)
        filled = np.asarray(~np.isnan(values).all(axis=1))
        unusual = ~timed | ~filled | self.screen.unusual(rows, cells)
        unusual[list(unreadable)] = True
        keep = np.ones(len(rows), bool)
        if unusual.any() or self.screen.doubt:
            for i, odd in enumerate(unusual.tolist()):
                if odd and not self.screen.admits(lines[i], rows[i], timed[i], filled[i], unreadable.get(i)):
                    keep[i] = False
                elif self.screen.doubt:
                    raise self.screen.doubt
        for reader in self.with_units:
            for i in np.flatnonzero(keep).tolist():
                if unit_kind(unit := cells[reader.column + 1][i].strip()):
                    reader.units.setdefault(unit, lines[i])
        return [array[keep] for array in (np.asarray(lines), values, *times)]

    def _read_time(self, clock: TimeColumn, cells: list[Sequence[str]], lines: Sequence[int]) -> np.ndarray:
        texts = cells[clock.column]
        if not clock.stamped:
            return self.timers[clock.column].read(texts, lines)[0]
        if clock.date is not None:
            dates = cells[clock.date]
            texts = [f"{date} {text}" if text.strip() else "" for date, text in zip(dates, texts, strict=True)]
        if clock.milliseconds is not None:
            parts = cells[clock.milliseconds]
            texts = [f"{text.strip()}.{part.strip():0>3}" for text, part in zip(texts, parts, strict=True)]
        return parse_stamps(texts)


def holds_units(table: Table, column: int) -> bool:
    """Hand-held loggers follow each reading with a cell for its unit."""
    if column >= len(table.headers) or not (cells := table.cells(column)):
        return False
    name = table.headers[column].lower()
    named = "unit" in name or "einheit" in name
    return all(unit_kind(cell) == "temperature" and (named or len(cell) > 1) for cell in set(cells))
