"""What one cell of text holds: a number, a time stamp, a marker of a missing reading, or words."""

import re
from functools import lru_cache

from thermid.io.logs.table.headers import PLAIN, unit_kind
from thermid.io.logs.times.stamps import ZEROS, match_stamp

ROWS_COMPARED = 20  # with a last row that may have been cut short
_FIXED_DECIMALS = 5  # more rows than this with as many decimals show that the logger always writes them
_LONGEST_NUMBER, _LONGEST_MARKER = 100, 40  # characters: a longer cell is text, and is spared the patterns
COMMENT = re.compile(r"\s*(?:#+|//+|%+|!+|;+|\*+|')\s*")
_NUMBER = re.compile(
    r"""(?:'|=")?\s*(?P<number>[+-]?\ *(?:\d+(?:[.,'’\ \xa0\u202f\u2009]\d{3}(?!\d))*(?:[.,]\d*)?|[.,]\d+)
    (?:[eEdD][+-]?\d+)?)\s*(?P<unit>[^\d\s"\#].{0,15}?)?"?(?:\s+\#.*)?""",
    re.VERBOSE,
)
_MARKER = re.compile(
    r"""[-+*#?_./\\<>=~!–—x\s]*
    | [-+<>*(\[\s]* (?:
        nan(?:\(\w*\))? | n[./]?\ ?[adv]\.? | nat | null | none | nil | inf(?:inity)? | ∞ | missing | invalid
        | bad | no\ ?(?:data|value|sensor|probe|signal|reading) | n/?c | not\ connected | disconnected
        | (?:t/?c|sensor|input)?[\ _]?(?:open|opn|break|broken|fault|fail(?:ed|ure)?|error)
          (?:[\ _]?(?:t/?c|circuit|sensor|input|thermocouple))?
        | otc | otd | oc | o[./]?l\.? | ovld | ovl | ovr | ovf | o[uv]er | uflo | oflo | oor | out\ of\ range
        | (?:over|under)(?:[\ _-]?(?:range|load|flow))? | burn[\ _-]?(?:out)? | b\.?out | off | skip
        | err(?:or)?[\ :.-]*\d* | e{3,} | l{3,} | h{3,} | (?:f[üu]hler|draht)?bruch | fehler | offen
    ) [-+<>*)\]!\s]*
    | [+-]?1[.,]\#(?:inf|ind|qnan|snan|io|j|qo?)\w*""",
    re.VERBOSE | re.IGNORECASE,
)
# "#" opens both comments and a spreadsheet's error values.
_SPREADSHEET_ERROR = re.compile(r"#(?:N/?[ADV]|NV|[A-ZÀ-Ü¡/0]+[!?])", re.IGNORECASE)


def split_number(cell: str) -> tuple[str, str] | None:
    """The number in a cell and the unit after it, if the cell holds nothing else."""
    match = _NUMBER.fullmatch(cell.strip().translate(PLAIN)) if len(cell) < _LONGEST_NUMBER else None
    if not match or (match["unit"] and match["unit"] != "°" and not unit_kind(match["unit"])):
        return None
    return match["number"], (match["unit"] or "").removesuffix("°")


@lru_cache(maxsize=1024)
def is_marker(cell: str) -> bool:
    """Whether a cell is empty, or holds what loggers and spreadsheets write in place of a reading."""
    cell = cell.strip()
    if re.match(r"#[^\W\d]", cell):
        return bool(_SPREADSHEET_ERROR.fullmatch(cell))
    return len(cell) < _LONGEST_MARKER and bool(_MARKER.fullmatch(cell))


def holds_numbers(cell: str) -> bool:
    """Whether a cell is several numbers with blanks between them, and so stands for several columns."""
    pieces = cell.split()
    return len(pieces) > 1 and cell_kind(cell) == "t" and all(cell_kind(piece) == "n" for piece in pieces)


def is_comment(row: list[str]) -> bool:
    if not row or not COMMENT.match(row[0]) or split_number(row[0]):
        return False
    return row[0].strip() in ("#", "##", "//", "*") or not is_marker(row[0])


def cell_kind(cell: str) -> str:
    """One letter: "n" for a number, "s" for a stamp, "m" for a marker, "t" for text, " " for nothing."""
    if not cell.strip():
        return " "
    return _value_kind(cell.strip().translate(ZEROS)) or ("m" if is_marker(cell) else "t")


@lru_cache(maxsize=4096)
def _value_kind(shape: str) -> str | None:
    if match_stamp(shape):
        return "s"
    return "n" if split_number(shape) else None


def row_kinds(row: list[str]) -> str:
    return "".join(map(cell_kind, row))


def is_cut(rows: list[list[str]]) -> bool:
    """Whether a last row that lacks its line end was cut short, perhaps in the middle of a number."""
    if len(rows) < 3 or not rows[-1] or row_kinds(rows[-1])[0] not in "ns":
        return False
    last, before = rows[-1], [row for row in rows[-ROWS_COMPARED - 1 : -1] if row] or [rows[-1]]
    if len(last) < min(map(len, before)):
        return True
    cell, column = last[-1].strip(), [row[len(last) - 1].strip() for row in before if len(row) >= len(last)]
    if not column or not re.fullmatch(r"[+-]?[\d.,]+(?:[eE][+-]?\d*)?|[+-]", cell):
        return False
    tails = {len(re.sub(r"^[+-]?\d*", "", text)) for text in column}
    if len(tails) == 1 and len(column) > _FIXED_DECIMALS and len(re.sub(r"^[+-]?\d*", "", cell)) < min(tails):
        return True
    whole = re.match(r"\d+", column[-1])
    return bool(whole and cell.isdigit() and len(cell) < len(whole[0]) and 2 * float(cell) < float(whole[0]))
