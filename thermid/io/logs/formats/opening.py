"""Telling the formats apart by content, and choosing among a file's sheets or groups."""

from collections.abc import Sequence
from pathlib import Path

from thermid.errors import InputError
from thermid.io.logs.formats.delimited import count_lines, open_delimited
from thermid.io.logs.formats.lvm import SIGNATURE, open_lvm
from thermid.io.logs.formats.tdms import open_tdms
from thermid.io.logs.formats.workbook import open_workbook
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.names import matches, pick
from thermid.io.logs.table.table import Table
from thermid.io.logs.values.units import stated_units
from thermid.io.text import detect_encoding, open_bytes, open_text
from thermid.io.units import temperature_scale

_NOT_LOGS = {
    b"\x89HDF": "an HDF5 file, not a log. Give the logger's own file",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export the readings as CSV",
    b"TDSh": "the index of a TDMS file. Give the .tdms file beside it",
}


def open_table(path: Path, options: LogOptions, keys: Sequence[str | int] = ()) -> Table:
    """The file's table. Of several, it is the only one that has the columns named in `keys`."""
    with open_bytes(path) as stream:
        magic = stream.read(4)
    for start, what in _NOT_LOGS.items():
        if magic.startswith(start):
            raise InputError(f"{path}: this is {what}.")
    if magic == b"TDSm":
        return _choose(path, open_tdms(path, options), keys, "group")
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _choose(path, open_workbook(path, options), keys, "sheet")
    encoding = options.encoding or detect_encoding(path)
    count_lines(path, encoding)
    with open_text(path, encoding) as text:
        labview = text.read(40).lstrip("\ufeff \n").startswith(SIGNATURE)
    return open_lvm(path, encoding, options) if labview else open_delimited(path, encoding, options)


def find_column(table: Table, key: str | int, setting: str = "") -> int:
    """The index of a column. A name that the header lacks may be in another row of the header."""
    if isinstance(key, str) and not matches(key, table.headers):
        for row in table.header_rows:
            if len(found := matches(key, row[: len(table.headers)])) == 1:
                return found[0]
        if not any(table.headers):
            raise table.error(
                None,
                f'found no header that names each column, so none is "{key}". Give the column by its '
                "position from 1, or point to the names with [data] header_line.",
            )
    line = f", {table.row_word} {table.header_line}" if table.header_line else ""
    return pick(key, table.headers, f"{table.place}{line}: {setting}".rstrip(": "))


def _choose(path: Path, tables: list[Table], keys: Sequence[str | int], word: str) -> Table:
    if len(tables) == 1:
        return tables[0]
    fitting = [table for table in tables if len(table.sample) > 1] or tables
    if keys:
        found = [sum(_has(table, key) for key in keys) for table in fitting]
        fitting = [table for table, count in zip(fitting, found, strict=True) if count == max(found)]
    else:
        fitting = [table for table in fitting if _has_temperatures(table)] or fitting
    if len(fitting) > 1:
        titles = ", ".join(f'"{table.title}"' for table in fitting)
        raise InputError(f"{path}: the readings may be in any {word} of {titles}. Choose one with [data] {word}.")
    fitting[0].notes.insert(0, f'Read the {word} "{fitting[0].title}", of {len(tables)} that hold numbers.')
    return fitting[0]


def _has(table: Table, key: str | int) -> bool:
    return bool(matches(key, table.headers)) if isinstance(key, str) else key <= len(table.headers)


def _has_temperatures(table: Table) -> bool:
    return any(temperature_scale(unit) for i in range(len(table.headers)) for unit in stated_units(table, i))
