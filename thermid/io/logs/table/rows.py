"""A block of rows, and its columns. Most blocks are even, and need no list for each row."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat, zip_longest
from typing import Any

import numpy as np

Row = list[str]
Block = tuple[Sequence[int], Sequence[Row]]  # line numbers, and the cells on those lines


@dataclass(frozen=True)
class Passage:
    """Many lines of a large text file, not yet split. If they cannot be read at once, they `divide`."""

    lines: range
    text: str
    delimiter: str
    width: int  # the cells in a usual row
    divide: Callable[[], Iterator["Block | Passage"]]


class EvenRows(Sequence[Row]):
    """Rows of one length, kept as one list of cells."""

    def __init__(self, cells: list[str], width: int) -> None:
        self.cells, self.width = cells, width

    def __len__(self) -> int:
        return len(self.cells) // self.width

    def __getitem__(self, index: Any) -> Any:
        start = range(0, len(self.cells), self.width)[index]
        if isinstance(start, range):
            return [self.cells[own : own + self.width] for own in start]
        return self.cells[start : start + self.width]


def split_evenly(lines: Sequence[str], delimiter: str) -> EvenRows | None:
    """The rows as `csv` reads them, if nothing is quoted and all have the same number of cells."""
    if delimiter == " " or '"' in (text := "".join(lines)):
        return None
    counts = set(map(str.count, lines, repeat(delimiter)))
    if len(counts) != 1 or 0 in counts:
        return None
    text = text.removesuffix("\n").replace("\n", delimiter).lstrip(" ")
    cells = re.split(re.escape(delimiter) + " *", text) if f"{delimiter} " in text else text.split(delimiter)
    return EvenRows(cells, counts.pop() + 1)


def columns_of(rows: Sequence[Row]) -> list[Sequence[str]]:
    """Short rows are filled with empty cells."""
    if isinstance(rows, EvenRows):
        return [rows.cells[column :: rows.width] for column in range(rows.width)]
    return list(zip_longest(*rows, fillvalue=""))


def lengths_of(rows: Sequence[Row]) -> np.ndarray:
    if isinstance(rows, EvenRows):
        return np.full(len(rows), rows.width)
    return np.fromiter(map(len, rows), int, len(rows))
