"""Workbooks (xlsx, xlsm, xlsb, xls, ods), each sheet read by the rules of a text file."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from thermid.errors import InputError
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.layout import find_table
from thermid.io.logs.table.names import pick
from thermid.io.logs.table.rows import Row
from thermid.io.logs.table.table import BLOCK_ROWS, HEAD_LINES, Block, Table, check_size
from thermid.io.text import open_bytes


def open_workbook(path: Path, options: LogOptions) -> list[Table]:
    """The sheet that the options name, or else every sheet that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    tables, refusals = [], []
    try:
        with open_bytes(path) as stream:  # by content, since the extension may be wrong
            book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is not None:
            names = [names[pick(options.sheet, names, f"{path}: [data] sheet")]]
        sheets = [book.get_sheet_by_name(name) for name in names]
    except CalamineError as error:
        raise InputError(
            f"{path}: this is not a workbook that can be read ({error}). "
            "Save it again without a password, or export it as CSV."
        ) from None
    for sheet in sheets:
        try:
            tables += [_open_sheet(path, sheet, options)] if sheet.height else []
        except InputError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0] if refusals else InputError(f"{path}: found only empty sheets. Check [data] sheet.")
    return tables


def _open_sheet(path: Path, sheet: Any, options: LogOptions) -> Table:
    place = f'{path}, sheet "{sheet.name}"'
    check_size(place, sheet.height - HEAD_LINES)

    def rows(start: int) -> Iterator[Row]:
        # Rows come from the sheet's first, but cells only from the first column in use.
        margin = [""] * sheet.start[1]
        for row in islice(sheet.iter_rows(), start - 1, None):
            yield margin + [_text(cell, options.decimal) for cell in row]

    first = max((options.header_line or 0) - 1, 1)
    head = list(islice(rows(first), HEAD_LINES))
    unwanted = set(options.skip_lines or ())
    head = [[] if n in unwanted or n > (options.last_line or n) else row for n, row in enumerate(head, first)]
    table, start = find_table(place, range(first, first + len(head)), head, options.header_line, "row")

    def blocks(_: Sequence[int]) -> Iterator[Block]:
        line, rest = start, rows(start)
        while block := list(islice(rest, BLOCK_ROWS)):
            yield range(line, line + len(block)), block
            line += len(block)

    table.title, table.blocks = sheet.name, blocks
    return table


def _text(cell: Any, decimal: str | None) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal tells 1.234 from a thousand and more.
        text += "0" if text[-4:-3] == "." and "e" not in text else ""
        return text.replace(".", ",") if decimal == "," else text
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
