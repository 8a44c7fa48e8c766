"""Telling the formats apart by content, and choosing among a file's sheets or groups."""

from collections.abc import Sequence
from pathlib import Path

from thermid.errors import InputError
from thermid.io.logs.formats import hdf5, lvm
from thermid.io.logs.formats.delimited import open_delimited
from thermid.io.logs.formats.lines import count_lines
from thermid.io.logs.formats.matlab import is_matlab, open_matlab
from thermid.io.logs.formats.tdms import open_tdms
from thermid.io.logs.formats.workbook import open_workbook
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.names import find_column, matches
from thermid.io.logs.table.table import Refusal, Table, as_toml
from thermid.io.logs.values.units import stated_units
from thermid.io.text import detect_encoding, open_bytes, open_text
from thermid.io.units import temperature_scale

_HEAD = 4096  # bytes, which hold every signature
_NOT_LOGS = {
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export the readings as CSV",
    b"TDSh": "the index of a TDMS file. Give the .tdms file beside it",
}


def open_table(path: Path, options: LogOptions, keys: Sequence[str | int] = ()) -> Table:
    """The file's table. Of several, it is the only one that has the columns named in `keys`."""
    table = _open(path, options, keys)
    try:
        for key in keys if table.unread else ():
            find_column(table, key)
    except InputError as error:  # the column may be in what was left out
        raise InputError(f"{error} {table.unread[0]}") from None
    table.notes += table.unread
    return table


def _open(path: Path, options: LogOptions, keys: Sequence[str | int]) -> Table:
    with open_bytes(path) as stream:
        head = stream.read(_HEAD)
    for start, what in _NOT_LOGS.items():
        if head.startswith(start):
            raise InputError(f"{path}: this is {what}.")
    if any(head.startswith(hdf5.SIGNATURE, place) for place in hdf5.SIGNATURE_PLACES):
        return hdf5.open_hdf5(path, options)
    if is_matlab(head):
        return open_matlab(path, options)
    if head.startswith(b"TDSm"):
        return _choose(path, open_tdms(path, options, keys), keys, "group")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _choose(path, open_workbook(path, options), keys, "sheet")
    encoding = options.encoding or detect_encoding(path)
    lines = count_lines(path, encoding, len(keys), options.last_line)
    with open_text(path, encoding) as text:
        labview = text.read(2 * len(lvm.SIGNATURE)).lstrip("\ufeff \n").startswith(lvm.SIGNATURE)
    table = lvm.open_lvm(path, encoding, options) if labview else open_delimited(path, encoding, options)
    table.most_rows = lines
    return table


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
        longest = max(fitting, key=lambda table: len(table.sample)).title
        remedy = f"Choose one, as in [data] {word} = {as_toml(longest)}."
        raise Refusal(f"{path}: the readings may be in any {word} of {titles}. {remedy}", **{word: longest})
    fitting[0].notes.insert(0, f'Read the {word} "{fitting[0].title}", of {len(tables)} that hold numbers.')
    return fitting[0]


def _has(table: Table, key: str | int) -> bool:
    return bool(matches(key, table.headers)) if isinstance(key, str) else key <= len(table.headers)


def _has_temperatures(table: Table) -> bool:
    return any(temperature_scale(unit) for i in range(len(table.headers)) for unit in stated_units(table, i))
