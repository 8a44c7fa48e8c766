"""Delimited text, read as a stream so that a large file is never held whole."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from thermid.errors import InputError
from thermid.io.logs import table as limits
from thermid.io.logs.cells import is_comment, row_kinds
from thermid.io.logs.dialect import find_delimiter, mend_header, split_lines
from thermid.io.logs.layout import find_table, usual_pattern
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table import BLOCK_ROWS, HEAD_LINES, Block, Row, Table, check_size, quote
from thermid.io.text import open_text


def open_delimited(path: Path, encoding: str, options: LogOptions) -> Table:
    skip = max((options.header_line or 0) - 2, 0)  # the units may be just above the names
    with open_text(path, encoding) as stream:
        head = _clean(list(islice(islice(stream, min(skip, 2**62), None), HEAD_LINES)))
    if not skip and not any(line.strip() for line in head):
        raise InputError(f"{path}: the file is empty.")
    unwanted = set(options.skip_lines or ())
    head = ["\n" if n in unwanted else line for n, line in enumerate(head, skip + 1)]
    head = head[: max(options.last_line - skip, 0)] if options.last_line else head
    delimiter = options.delimiter or find_delimiter(head)
    lines, rows = _split(path, head, skip + 1, delimiter)
    kinds = ["" if is_comment(row) else row_kinds(row) for row in rows]
    pattern, _ = usual_pattern(kinds)
    widths = Counter(
        len(row) for row in kinds if pattern and all(row[i : i + 1] == k for i, k in pattern.items())
    )
    width = widths.most_common(1)[0][0] if widths else 0
    mended = [
        row if kind[:1] in ("n", "s") else mend_header(row, head[line - skip - 1], delimiter, width)
        for line, row, kind in zip(lines, rows, kinds, strict=True)
    ]
    table, start = find_table(str(path), lines, mended, options.header_line)
    table.delimiter = delimiter
    if delimiter == " " and table.header_line and len(table.headers) > max(widths, default=0):
        _check_blank_header(table, max(widths))

    def blocks(_: Sequence[int]) -> Iterator[Block]:
        return read_blocks(path, encoding, delimiter, start, table)

    table.blocks = blocks
    return table


def _check_blank_header(table: Table, width: int) -> None:
    """With more names than cells and only blanks between them, no name is sure of its column."""
    surplus = table.headers[width:]
    if all(
        re.fullmatch(r"(?i)(comment|note|event|remark|status|flag|alarm|marker)s?", name) for name in surplus
    ):
        return
    table.notes.append(
        f"Line {table.header_line} has {len(table.headers)} words for {width} columns, so it gives no names."
    )
    table.headers, table.header_rows, table.header_line = [""] * width, [], None
    table.labels = table.labels[:width]


def count_lines(path: Path, encoding: str) -> None:
    """Refuse a file past the limit before any of it is parsed."""
    if path.stat().st_size > 2 * limits.MAX_SAMPLES:
        with open_text(path, encoding) as stream:
            count = 0
            while text := stream.read(1 << 20):
                count += text.count("\n")
                check_size(str(path), count - HEAD_LINES)


def read_blocks(path: Path, encoding: str, delimiter: str, start: int, table: Table) -> Iterator[Block]:
    """The rows from line `start` on."""
    with open_text(path, encoding) as stream:
        rest = islice(stream, start - 1, None)
        texts = list(islice(rest, BLOCK_ROWS))
        while texts:
            following = list(islice(rest, BLOCK_ROWS))
            # A block must not end inside a quoted cell, and the last line is judged beside those before it.
            if len(following) < BLOCK_ROWS or "".join(texts).count('"') % 2:
                texts, following = list(chain(texts, following)), list(islice(rest, BLOCK_ROWS))
            lines, rows = _split(path, texts := _clean(texts), start, delimiter)
            if not following and not texts[-1].endswith("\n") and _is_cut(rows):
                table.notes.append(f"Skipped line {lines[-1]}, {quote(texts[-1])}: the file ends within it.")
                lines, rows = lines[:-1], rows[:-1]
            yield lines, rows
            start, texts = start + len(texts), following


def _clean(texts: list[str]) -> list[str]:
    """Drop marks left by joining files, the padding of an interrupted write, and DOS's end of file."""
    joined = "".join(texts)
    if any(letter in joined for letter in "\ufeff\0\x1a\u200b"):
        return [re.sub("[\ufeff\x1a\u200b]|^\0+|\0+$", "", text) for text in texts]
    return texts


def _split(path: Path, texts: list[str], start: int, delimiter: str) -> Block:
    try:
        rows = list(split_lines(texts, delimiter))
        if len(rows) == len(texts):
            return range(start, start + len(rows)), rows
        lines, rows, done = [], [], 0
        while done < len(texts):
            row = next(split_lines(islice(texts, done, None), delimiter))
            span = min(1 + sum(cell.count("\n") for cell in row), len(texts) - done)
            if span > 1 and _is_stray_quote(texts[done : done + span], delimiter):
                row, span = [cell.strip('"') for cell in texts[done].rstrip("\n").split(delimiter)], 1
            lines.append(start + done)
            rows.append(row)
            done += span
    except csv.Error:
        raise InputError(
            f"{path}: a cell at or after line {start} is too long for a log. "
            "Look for a quotation mark that is never closed, and check [data] delimiter."
        ) from None
    return lines, rows


def _is_stray_quote(texts: list[str], delimiter: str) -> bool:
    """Whether a cell that seems to run over several lines has swallowed rows of readings."""
    if "".join(texts).count('"') % 2:
        return True
    kinds = [row_kinds(text.replace('"', "").split(delimiter)) for text in texts[1:]]
    return any(row[0] in "ns" and "n" in row[1:] for row in kinds)


def _is_cut(rows: list[Row]) -> bool:
    """Whether a last row that lacks its line end was cut short, perhaps in the middle of a number."""
    if len(rows) < 3 or not rows[-1] or row_kinds(rows[-1])[0] not in "ns":
        return False
    last, before = rows[-1], [row for row in rows[-21:-1] if row] or [rows[-1]]
    if len(last) < min(map(len, before)):
        return True
    cell, column = last[-1].strip(), [row[len(last) - 1].strip() for row in before if len(row) >= len(last)]
    if not column or not re.fullmatch(r"[+-]?[\d.,]+(?:[eE][+-]?\d*)?|[+-]", cell):
        return False
    tails = {len(re.sub(r"^[+-]?\d*", "", text)) for text in column}
    if len(tails) == 1 and len(column) > 5 and len(re.sub(r"^[+-]?\d*", "", cell)) < min(tails):
        return True
    whole = re.match(r"\d+", column[-1])
    return bool(whole and cell.isdigit() and len(cell) < len(whole[0]) and 2 * int(cell) < int(whole[0][:18]))
