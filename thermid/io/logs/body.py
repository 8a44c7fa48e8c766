"""The rows below the header: which of them are readings, and what those readings are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from thermid.io.logs.cells import COMMENT, cell_kind, is_comment, row_kinds
from thermid.io.logs.headers import bare_label, is_time_name, split_header, unit_kind
from thermid.io.logs.numbers import NumberColumn
from thermid.io.logs.options import LogOptions
from thermid.io.logs.stamps import parse_stamps
from thermid.io.logs.table import Row, Table, check_size, quote
from thermid.io.logs.timing import TimeColumn

_LONGEST_FOOTER = 12  # rows with numbers: more than a summary would have


@dataclass
class Body:
    lines: np.ndarray
    values: np.ndarray  # [n, columns], as written
    times: list[np.ndarray]  # for each time column, numbers [n] or the fields of stamps [n, 7]
    units: dict[int, dict[str, int]] = field(default_factory=dict)  # units in a column's cells, and where
    markers: dict[int, list[str]] = field(default_factory=dict)


class BodyReader:
    """Converts whole blocks at once, and looks singly only at the rows that are out of the ordinary."""

    def __init__(
        self, table: Table, columns: dict[int, str], clocks: Sequence[TimeColumn], options: LogOptions
    ) -> None:
        self.table, self.options, self.clocks = table, options, clocks
        self.readers = [NumberColumn(table, i, options, unit == "K") for i, unit in columns.items()]
        self.timers = {clock.column: NumberColumn(table, clock.column, options) for clock in clocks}
        self.beside = {i: i + 1 for i in columns if _holds_units(table, i + 1)}
        kinds = [row_kinds(row) for row in table.sample]
        valued = [
            i for i in range(len(table.headers)) if 2 * sum(row[i] in "nsm" for row in kinds) > len(kinds)
        ]
        self.valued = valued or [0]
        self.skipped: dict[str, list[int]] = {}
        self.first_text: dict[str, str] = {}
        self.pending: list[tuple[int, Row]] = []  # numbers that are a footer unless readings follow
        self.empty: list[int] = []

    def read(self) -> Body:
        assert self.table.blocks is not None
        parts, count = [], 0
        unwanted, last = set(self.options.skip_lines or ()), self.options.last_line
        for lines, rows in self.table.blocks([reader.column for reader in self.readers]):
            ended = bool(last and lines and lines[-1] >= last)
            if ended or not unwanted.isdisjoint(lines if unwanted else ()):
                kept = [i for i, line in enumerate(lines) if line not in unwanted and line <= (last or line)]
                lines, rows = [lines[i] for i in kept], [rows[i] for i in kept]
            if rows:
                parts.append(self._read_block(lines, rows))
                check_size(self.table.place, count := count + len(parts[-1][0]))
            if ended:
                break
        if not count:
            raise self.table.error(None, "found no rows with both a time and readings. Check [data] time.")
        self._finish()
        numbers, values, *times = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        readers = [*self.readers, *self.timers.values()]
        units = {reader.column: reader.units for reader in readers}
        return Body(numbers, values, times, units, {r.column: list(r.markers) for r in self.readers})

    def _read_block(self, lines: Sequence[int], rows: list[Row]) -> list[np.ndarray]:
        width, lengths = len(self.table.headers), np.fromiter(map(len, rows), int, len(rows))
        even = lengths.min() == lengths.max()
        cells = list(zip(*rows, strict=True) if even else zip_longest(*rows, fillvalue=""))
        cells += [("",) * len(rows)] * (width - len(cells))
        values = np.empty((len(rows), len(self.readers)))
        unreadable: dict[int, int] = {}
        for j, reader in enumerate(self.readers):
            values[:, j], bad = reader.read(cells[reader.column], lines)
            unreadable = dict.fromkeys(bad, reader.column) | unreadable
        times = [self._read_time(clock, cells, lines) for clock in self.clocks]
        timed = np.isfinite(times[0].reshape(len(rows), -1)[:, 0]) if times else np.ones(len(rows), bool)
        odd = ~timed | (lengths <= self.valued[-1]) | np.isnan(values).all(axis=1)
        odd[list(unreadable)] = True
        for column in cells[width:]:
            odd |= np.array([bool(cell) for cell in column])
        if not self.clocks or self.clocks[0].column or self.clocks[0].date is not None:
            odd |= self._odd_starts(cells[0])
        keep = np.ones(len(rows), bool)
        for i in (
            range(len(rows)) if self.pending or self.empty else range(np.argmax(odd), len(rows) * odd.any())
        ):
            if odd[i]:
                keep[i] = self._judge(lines[i], rows[i], timed[i], values[i], unreadable.get(i))
            if keep[i] and (self.pending or self.empty):
                self._refuse_pending()
        for reader in self.readers:
            if reader.column in self.beside:
                for i in np.flatnonzero(keep)[::-1]:
                    if unit_kind(unit := cells[reader.column + 1][i].strip()):
                        reader.units[unit] = lines[i]
        return [array[keep] for array in (np.asarray(lines), values, *times)]

    def _read_time(self, clock: TimeColumn, cells: list[tuple[str, ...]], lines: Sequence[int]) -> np.ndarray:
        if not clock.stamped:
            return self.timers[clock.column].read(cells[clock.column], lines)[0]
        texts: Sequence[str] = cells[clock.column]
        if clock.date is not None:
            texts = [
                f"{d.strip()} {t}" if t.strip() else "" for d, t in zip(cells[clock.date], texts, strict=True)
            ]
        if clock.milliseconds is not None:
            extra = cells[clock.milliseconds]
            texts = [f"{t.strip()}.{ms.strip():0>3}" for t, ms in zip(texts, extra, strict=True)]
        return parse_stamps(texts)

    def _odd_starts(self, cells: Sequence[str]) -> np.ndarray:
        """Rows that begin with something other than a digit, as comments and summaries do."""
        return np.array([not cell.lstrip()[:1].isdigit() for cell in cells]) & (
            self.valued[0] == 0 or np.array([bool(COMMENT.match(cell)) for cell in cells])
        )

    def _judge(self, line: int, row: Row, timed: bool, values: np.ndarray, unreadable: int | None) -> bool:
        """Whether an unusual row is one of readings. Raises if it can be neither read nor safely skipped."""
        kinds, has_readings = row_kinds(row), not np.isnan(values).all()
        if not kinds.strip():
            # Without times, a row that is left out moves all later readings.
            if not self.clocks and (len(row) > 1 or len(self.table.headers) == 1):
                self.empty.append(line)
            return False
        worded = self.valued[0] == 0 and kinds[0] == "t"
        if "t" in kinds and not has_readings and not (timed and self.clocks and not worded):
            self._check_header(line, row)
        if is_comment(row):
            return self._skip("of comment", line, row)
        if (
            not timed
            or (worded and unreadable != 0)
            or (not self.clocks and not {"n", "s", "m"} & set(kinds))
        ):
            if has_readings and timed and self.clocks and not self._is_summary(row):
                return True
            if not has_readings:
                return (
                    self._skip("without readings", line, row)
                    if self._is_text(row, unreadable)
                    else self._refuse_cell(line, row, unreadable)
                )
            self.pending.append((line, row))
            return False
        if unreadable is not None:
            if (
                not has_readings
                and len(kinds.rstrip()) <= self.valued[-1]
                and not any(map(str.isdigit, row[unreadable][:1]))
            ):
                return self._skip("without readings", line, row)
            if unreadable == 0 and self._is_summary(row):
                self.pending.append((line, row))
                return False
            self._refuse_cell(line, row, unreadable)
        self._check_length(line, row, kinds)
        return True

    def _is_text(self, row: Row, unreadable: int | None) -> bool:
        """Without times, a word that stands where a reading should may be a sample, and cannot be skipped."""
        return bool(self.clocks) or unreadable is None or len(self.table.headers) > 1 or " " in row[0].strip()

    @staticmethod
    def _is_summary(row: Row) -> bool:
        words = ("min", "max", "mean", "av", "sum", "tot", "st", "med", "mit", "count", "moy", "end")
        return row[0].strip().lower().startswith(words) or row[0].strip().endswith(":")

    def _skip(self, reason: str, line: int, row: Row) -> bool:
        self.skipped.setdefault(reason, []).append(line)
        self.first_text.setdefault(reason, quote(row))
        return False

    def _refuse_cell(self, line: int, row: Row, column: int | None) -> bool:
        cell = row[column or 0].strip()
        remedy = "Check [data] decimal, or correct the cell."
        if cell_kind(cell) != "n":
            remedy = f"If it marks a missing reading, set [data] missing = [{quote(cell)}]."
        raise self.table.error(
            line, f"{quote(cell)} in {self.table.call(column or 0)} is not a number. {remedy}"
        )

    def _check_header(self, line: int, row: Row) -> None:
        """A header may be repeated, but one that differs starts another table."""
        cells = [" ".join(cell.split()) for cell in [COMMENT.sub("", row[0], count=1) or row[0], *row[1:]]]
        known = [self.table.headers, *self.table.header_rows]
        used = [reader.column for reader in [*self.readers, *self.timers.values()]]
        if len(cells) <= max(used) or any(
            all(cells[i] == old[i] for i in used if i < len(old)) for old in known
        ):
            return
        names = {split_header(header).name for header in self.table.headers} - {""}
        parsed = [split_header(cells[i]) for i in used]
        if all(cell_kind(cells[i]) == "t" for i in used) and (
            sum(header.name in names or is_time_name(header.name) for header in parsed)
            > (len(used) > 1 and is_comment(row))
            or any(unit_kind(bare_label(cells[i])) == "temperature" for i in used)
        ):
            self.pending.append((line, []))

    def _check_length(self, line: int, row: Row, kinds: str) -> None:
        width, delimiter = len(self.table.headers), self.table.delimiter
        surplus = (
            kinds[width:].strip()[:1] == "n" and delimiter and "t" not in kinds[self.valued[-1] + 1 : width]
        )
        if surplus or (delimiter == " " and len(row) <= self.valued[-1]):
            raise self.table.error(
                line,
                f"the row has {len(row)} cells for {width} columns, so its readings cannot be placed. Leave it "
                f"out with [data] skip_lines = [{line}] or, if all rows are so, check [data] delimiter or set "
                "[data] header_line = 0 and give the columns by position.",
            )
        if len(row) <= max(reader.column for reader in self.readers):
            self.skipped.setdefault("short", []).append(line)

    def _refuse_pending(self) -> None:
        if not self.pending:
            line = self.empty[0]
            raise self.table.error(
                line,
                "the row is empty, and without a time column it may or may not count as a sample. "
                f"Write NaN in it if it does, or set [data] skip_lines = [{line}].",
            )
        line, row = self.pending[0]
        if not row:
            raise self.table.error(
                line,
                "another table starts here, with other names or units. Read the first with "
                f"[data] last_line = {line - 1}, or this one with [data] header_line = {line}.",
            )
        fault = "no time that can be read" if self.clocks else "words where a number belongs"
        raise self.table.error(
            line,
            f"the row {quote(row)} has readings but {fault}. Correct it, leave it out with "
            f"[data] skip_lines = [{line}], or check [data] time.",
        )

    def _finish(self) -> None:
        table, footer = self.table, [(line, row) for line, row in self.pending if row]
        column = self.clocks[0].column if self.clocks else 0
        damaged = [
            line
            for line, row in footer
            if row[column : column + 1] and row[column].strip()[:1].isdigit() and cell_kind(row[0]) != "t"
        ]
        if len(footer) > max(_LONGEST_FOOTER, 2 * len(table.headers)) or len(damaged) > 1:
            self._refuse_pending()
        for line, row in footer:
            self._skip("of footer", line, row)
        if short := self.skipped.pop("short", None):
            table.notes.append(f"The cells that are absent from {table.lines(short)} count as gaps.")
        for reason, lines in self.skipped.items():
            first = "the first being " if len(lines) > 1 else ""
            table.notes.append(f"Skipped {table.lines(lines)} {reason}, {first}{self.first_text[reason]}.")


def _holds_units(table: Table, column: int) -> bool:
    """Hand-held loggers follow each reading with a cell for its unit."""
    if column >= len(table.headers) or not (cells := table.cells(column)):
        return False
    name = table.headers[column].lower()
    named = not name or "unit" in name or "einheit" in name
    return all(unit_kind(cell) == "temperature" and (named or len(cell) > 1) for cell in set(cells))
