"""What every format is opened as: named columns, a sample of their cells, and a way to read the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.table.rows import Row

MAX_SAMPLES = 10_000_000
HEAD_LINES = 1000  # how far into a file the table may start, unless [data] header_line points to it
BLOCK_ROWS = 500  # few enough that a block's cells stay in the processor's cache

Block = tuple[Sequence[int], Sequence[Row]]  # line numbers, and the cells on those lines


@dataclass
class Table:
    """A text file, a sheet or a TDMS group. Text comes through `blocks`, binary data through `channel`."""

    place: str
    headers: list[str]
    labels: list[str]  # units given apart from the headers; empty where there is none
    sample: list[Row]  # the first rows of data, each as long as the headers
    blocks: Callable[[Sequence[int]], Iterator[Block]] | None = None  # given the columns wanted
    channel: Callable[[int], np.ndarray] | None = None
    waveform: Callable[[Sequence[int]], np.ndarray | None] | None = None  # times that no column holds
    title: str = ""
    header_rows: list[Row] = field(default_factory=list)
    header_line: int | None = None
    delimiter: str | None = None  # None where a cell cannot slip into its neighbour's column
    decimal: str | None = None
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)

    def error(self, line: int | None, message: str) -> InputError:
        where = self.place if line is None else f"{self.place}, {self.row_word} {line}"
        return InputError(f"{where}: {message}")

    def call(self, column: int) -> str:
        """A column as messages name it."""
        return f'column "{self.headers[column]}"' if self.headers[column] else f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        """The sample's cells in a column, without the empty ones."""
        return [cell for row in self.sample if (cell := row[column].strip())]

    def lines(self, numbers: Sequence[int] | np.ndarray) -> str:
        """Line numbers as a note lists them: "line 4", or "7 lines (4, 9, 12, ...)"."""
        if len(numbers) == 1:
            return f"{self.row_word} {numbers[0]}"
        listed = ", ".join(str(number) for number in numbers[:3]) + (", ..." if len(numbers) > 3 else "")
        return f"{len(numbers)} {self.row_word}s ({listed})"


def check_size(place: str, rows: int) -> None:
    if rows > MAX_SAMPLES:
        raise InputError(
            f"{place}: the log has more than {MAX_SAMPLES:,} rows, which is the limit. "
            "Export a shorter span or a lower rate."
        )


def quote(text: str | Row) -> str:
    """A cell or a row, short and printable enough for a message."""
    text = text if isinstance(text, str) else " ".join(text)
    text = "".join(letter if letter.isprintable() else "?" for letter in " ".join(text.split())[:61])
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'
