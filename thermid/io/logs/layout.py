"""Where the table lies among a file's first rows: preamble, names, units, and the first readings."""

from collections import Counter
from collections.abc import Sequence

from thermid.errors import InputError
from thermid.io.logs.cells import COMMENT, is_comment, row_kinds
from thermid.io.logs.headers import bare_label, is_time_name, split_header, unit_kind
from thermid.io.logs.table import Row, Table

Pattern = dict[int, str]  # the columns that hold values in a usual row, and their kinds
_HEADER_DEPTH = 30  # how many rows may lie between the names and the readings


def usual_pattern(kinds: Sequence[str]) -> tuple[Pattern, int]:
    """The pattern that accounts for most values, and how many those are."""
    counts = Counter(tuple((i, kind) for i, kind in enumerate(row) if kind in "ns") for row in kinds)
    # Squared, so that a long list of settings does not outweigh a short table.
    best = max(counts, key=lambda pattern: counts[pattern] * len(pattern) ** 2, default=())
    return dict(best), counts[best] * len(best)


def find_table(
    place: str, lines: Sequence[int], rows: list[Row], header_line: int | None, row_word: str = "line"
) -> tuple[Table, int]:
    """The table that the rows begin, still without its blocks, and the line of its first readings."""
    kinds = ["" if is_comment(row) else row_kinds(row) for row in rows]
    named = None
    if header_line:
        named = next((i for i, line in enumerate(lines) if line >= header_line), len(rows))
        kinds[: named + 1] = [""] * min(named + 1, len(rows))
    pattern, _ = usual_pattern(kinds)
    if not pattern:
        raise InputError(
            f"{place}: found no rows of readings. If the file has some, point to their header with "
            "[data] header_line, and check [data] delimiter and encoding."
        )
    start = _first_readings(rows, kinds, pattern)
    above = {i: _uncomment(rows[i]) for i in range(max(start - _HEADER_DEPTH, 0), start)}
    above = {i: row for i, row in above.items() if _spans(row, pattern)}
    data = [row for row, kind in zip(rows[start:], kinds[start:], strict=True) if _is_data(kind, pattern)]
    width = Counter(len(row) for row in data).most_common(1)[0][0]
    if header_line is None and above:
        named = max(above, key=lambda i: (_merit(above[i], pattern, width, is_comment(rows[i])), i))
        named = None if _is_unit_row(above[named], pattern) and len(above) > 1 else named
    headers = [] if named is None else [" ".join(cell.split()) for cell in _uncomment(rows[named])]
    near = [
        row
        for i, row in above.items()
        if named is None or i > named or (i < named and _joined(i, named, above))
    ]
    labels = _labels(
        [row for i, row in above.items() if named is None or i >= named - 1 and i != named], pattern
    )
    if not headers:
        headers = [""] * max(width, max(pattern) + 1)
    table = Table(place, headers, [], [], row_word=row_word)
    table.labels = _fit(labels, len(headers))
    table.sample = [_fit(row, len(headers)) for row in data[:200]]
    table.header_rows = [[cell.strip() for cell in row] for row in near if len(row) >= max(pattern) + 1]
    table.header_line = None if named is None else lines[named]
    skipped = [lines[i] for i in range(start) if i != named and any(cell.strip() for cell in rows[i])]
    skipped = [line for line in skipped if not _is_unit_row(_uncomment(rows[lines.index(line)]), pattern)]
    if skipped:
        table.notes.append(f"Skipped {table.lines(skipped)} above the readings.")
    return table, lines[start]


def _first_readings(rows: list[Row], kinds: list[str], pattern: Pattern) -> int:
    full = [i for i, row in enumerate(kinds) if all(row[j : j + 1] == kind for j, kind in pattern.items())]
    start = full[0]
    # A few numbers in a preamble may look like readings, until the real header follows them.
    for count, (before, after) in enumerate(zip(full[:8], full[1:9], strict=False), 1):
        timed = [i for i in range(after) if _names_time(rows[i], pattern) and not _is_data(kinds[i], pattern)]
        if timed and timed[0] > before and len(full) > 2 * count:
            start = after
            break
    for i in range(start - 1, -1, -1):
        if _is_data(kinds[i], pattern):
            start = i
        elif _spans(_uncomment(rows[i]), pattern) and (kinds[i] or _names_time(rows[i], pattern)):
            break
    return start


def _is_data(kinds: str, pattern: Pattern) -> bool:
    found = [kinds[i : i + 1] or " " for i in pattern]
    if found[0] == next(iter(pattern.values())):
        return 2 * found.count("t") <= len(found)
    return (
        found[0] == "m"
        and "t" not in found
        and (len(found) == 1 or "n" in found)
        or (found[0] == " " and "t" not in found and "n" in found and "s" not in pattern.values())
    )


def _spans(row: Row, pattern: Pattern) -> bool:
    """Whether a row has cells over enough of the columns to be a header."""
    filled = [cell for i in pattern if i < len(row) and (cell := row[i].strip()) and cell.strip("-=_*+ ")]
    needed = max(len(pattern) / 2, min(2, len(pattern)))
    return len(filled) >= needed or (len(filled) == 1 == len(pattern) - 1 and not row[0].strip())


def _names_time(row: Row, pattern: Pattern) -> bool:
    row = _uncomment(row)
    return _spans(row, pattern) and any(is_time_name(split_header(cell).name) for cell in row)


def _is_unit_row(row: Row, pattern: Pattern) -> bool:
    kinds = [unit_kind(bare_label(row[i])) for i in pattern if i < len(row) and row[i].strip()]
    if "temperature" in kinds:
        # Columns called A, B and C are not in degrees Celsius.
        letters = {cell.strip().upper() for cell in row if len(cell.strip()) == 1}
        return not letters & set("BDE")
    return bool(kinds) and 2 * kinds.count(None) < len(kinds)


def _merit(row: Row, pattern: Pattern, width: int, commented: bool) -> float:
    """How much a row looks like the one with the names."""
    cells = [row[i].strip() if i < len(row) else "" for i in pattern]
    kinds = row_kinds(cells)
    merit = 4 * len(set(cells) - {""}) / len(cells) - 3 * (kinds.count("n") + kinds.count("s")) / len(cells)
    merit += 2 * _names_time(row, pattern) + any(split_header(cell).unit for cell in cells)
    merit += (len(row) == width) / 2 - 2 * (len(row) <= max(pattern)) - commented / 2
    return merit - 8 * _is_unit_row(row, pattern) - 2 * cells[0].endswith((":", "="))


def _joined(row: int, named: int, above: dict[int, Row]) -> bool:
    """Whether a row above the names is part of the same header."""
    return all(i in above and len(above[i]) == len(above.get(named, ())) for i in range(row, named))


def _labels(rows: list[Row], pattern: Pattern) -> Row:
    units = [row for row in rows if _is_unit_row(row, pattern)]
    # Beside a row of units, a row of K is the type of the thermocouples.
    units = [row for row in units if "type" not in row[0].lower()]
    units.sort(key=lambda row: "K" in map(bare_label, row))
    return [bare_label(cell) for cell in units[0]] if units else []


def _uncomment(row: Row) -> Row:
    if not is_comment(row) or row[0].strip() == "#":  # alone, "#" heads a column of row numbers
        return row
    return [COMMENT.sub("", row[0], count=1), *row[1:]]


def _fit(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]
