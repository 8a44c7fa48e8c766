"""LabVIEW measurement files: a file header, then segments that may each have a header of their own."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.rows import Row
from thermid.io.logs.table.table import BLOCK_ROWS, Block, Table, quote
from thermid.io.logs.values.cells import cell_kind, is_cut
from thermid.io.text import open_text

SIGNATURE = "LabVIEW Measurement"


@dataclass
class _Segment:
    """A segment's header. Its tags have a cell over each channel's column."""

    line: int = 0
    names: Row = field(default_factory=list)
    tags: dict[str, Row] = field(default_factory=dict)

    def tag(self, name: str, column: int) -> str:
        row = self.tags.get(name, [])
        return row[column].strip() if column < len(row) else ""

    def number(self, name: str, column: int) -> float:
        text = self.tag(name, column).replace(",", ".")
        return float(text) if re.fullmatch(r"[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?", text) else np.nan

    def start(self, column: int) -> np.datetime64:
        text = f"{self.tag('Date', column).replace('/', '-')}T{self.tag('Time', column).replace(',', '.')[:15]}"
        try:
            return np.datetime64(text, "us")
        except ValueError:
            return np.datetime64("NaT", "us")


def open_lvm(path: Path, encoding: str, options: LogOptions) -> Table:
    head = list(islice(_rows(path, encoding, []), 200))
    if not head:
        raise InputError(f"{path}: the LabVIEW file has no readings below its header.")
    first = head[0][0]
    width = max(len(first.names), 1) if first.names else max(len(row) for _, _, row in head)
    headers = [re.sub(r"\\([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), name) for name in first.names]
    headers = headers or ["X_Value"] + [""] * (width - 1)
    labels = [first.tag("Y_Unit_Label", i) for i in range(width)]
    for i in (i for i, name in enumerate(headers) if name == "X_Value"):
        dimension = first.tag("X_Dimension", i + 1)
        if dimension not in ("", "Time"):
            raise InputError(f"{path}: the X values are of {quote(dimension)}, not of time. Give a record over time.")
        labels[i] = first.tag("X_Unit_Label", i + 1) or "s"
    table = Table(str(path), headers, labels, [], header_line=first.line or None)
    implied = not head[0][2][0].strip()
    # LabVIEW writes a step of 1 s for single readings that came with no timing at all.
    single = head[-1][0] is first and first.number("Samples", 1) == first.number("Delta_X", 1) == 1
    implied = implied and not single and first.number("Delta_X", 1) > 0
    table.sample = [(row + [""] * width)[:width] for _, _, row in head]
    if implied:
        for i, row in enumerate(table.sample):
            row[0] = str(i)
    mark = "," if any("," in cell for row in table.sample for cell in row if cell_kind(cell) == "n") else "."
    table.decimal = mark

    def blocks(wanted: Sequence[int]) -> Iterator[Block]:
        rest = _timed_rows(table, _rows(path, encoding, table.notes), wanted, options.decimal or mark, implied)
        while block := list(islice(rest, BLOCK_ROWS)):
            yield [line for line, _ in block], [row for _, row in block]

    table.blocks = blocks
    return table


def _rows(path: Path, encoding: str, notes: list[str]) -> Iterator[tuple[_Segment, int, Row]]:
    """Each row of readings, with its segment and its line."""
    with open_text(path, encoding) as stream:
        head = "".join(islice(stream, 20))
    separator = "," if re.search(r"^Separator.Comma|\A.?LabVIEW Measurement,", head, re.MULTILINE) else "\t"
    segment, in_header, special = _Segment(), True, False
    recent: deque[Row] = deque(maxlen=20)
    with open_text(path, encoding) as stream:
        for line, text in enumerate(stream, 1):
            row = text.rstrip("\n").split(separator)
            tag = row[0].lstrip("\ufeff")
            if tag in ("***Start_Special***", "***End_Special***"):
                special = tag == "***Start_Special***"
            elif special or not text.strip(f"{separator} \n\0"):
                continue
            elif tag.startswith("***End_of_Header***"):
                in_header = False
            elif tag == "X_Value":
                segment.line, segment.names, in_header = line, row, False
            elif tag in ("Channels", SIGNATURE):
                segment, in_header = _Segment(names=segment.names, line=line), True
            elif in_header:
                segment.tags[tag] = row
            elif not text.endswith("\n") and is_cut([["0", *cells[1:]] for cells in (*recent, row)]):
                notes.append(f"Skipped line {line}, {quote(text)}: the file ends within it.")
            elif not tag[:1].isalpha() or cell_kind(tag) != "t":
                recent.append(row)
                yield segment, line, row


def _timed_rows(
    table: Table, rows: Iterator[tuple[_Segment, int, Row]], wanted: Sequence[int], mark: str, implied: bool
) -> Iterator[tuple[int, Row]]:
    """The rows, with X values that run on from one segment to the next."""
    columns = [i for i, name in enumerate(table.headers) if name == "X_Value"]
    channel = wanted[0] if wanted else 1
    first, current, last = None, None, [""]
    count, origin, step, shift = 0, 0.0, 0.0, 0.0
    for segment, line, row in rows:
        if segment is not current:
            first = first or segment
            _check_segment(table, first, segment, wanted, implied)
            origin, step = np.nan_to_num(segment.number("X0", channel)), segment.number("Delta_X", channel)
            begins = origin if implied else _float(row[0])
            # X values that start again count from their own segment's time stamp.
            if current is not None and begins + shift <= _float(last[0]):
                shift = float((segment.start(channel) - first.start(channel)) / np.timedelta64(1, "s"))
                shift = 0.0 if np.isnan(shift) else shift
            current, count = segment, 0
        if implied:
            row[0] = repr(round(float(shift + origin + count * step), 12)).replace(".", mark)
        elif shift:
            for i in (i for i in columns if i < len(row) and row[i]):
                row[i] = repr(round(shift + _float(row[i]), 12)).replace(".", mark)
        count, last = count + 1, row
        yield line, row


def _check_segment(table: Table, first: _Segment, segment: _Segment, wanted: Sequence[int], implied: bool) -> None:
    for i in wanted:
        if segment.names[i : i + 1] != first.names[i : i + 1] or segment.tag("Y_Unit_Label", i) != table.labels[i]:
            raise table.error(
                segment.line,
                f"this segment has other channels or units than the first. Stop before it with "
                f"[data] last_line = {segment.line - 1}, or save it to a file of its own.",
            )
    if implied and len({(segment.tag("X0", i), segment.tag("Delta_X", i)) for i in wanted}) > 1:
        raise table.error(
            segment.line, "the channels differ in X0 or Delta_X. Choose channels that were sampled together."
        )


def _float(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
