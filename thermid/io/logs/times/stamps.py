"""Clock times and dates, from text to their numeric fields.

A column's stamps come in a few shapes, such as "00/00/0000 00:00:00". Each shape meets the pattern once,
and NumPy then reads the digits of all its stamps together.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from thermid.io.logs.table.headers import fold

DAY = 86400.0
ZEROS = str.maketrans("123456789", "0" * 9)
# The fields of a stamp: the date's three numbers as written, what is known of their order, the time of day
# in seconds and its form, and the offset from UTC in seconds.
FIELDS = 7
FIRST, SECOND, THIRD, DATE_FORM, SECONDS, CLOCK_FORM, ZONE = range(FIELDS)
NO_DATE, YEAR_FIRST, YEAR_LAST, ANY_ORDER = range(4)
NO_CLOCK, FULL_CLOCK, TWO_FIELDS, MINUTES_SECONDS = range(4)

_MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|mrz|mrt", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|aou", "se[pt]", "o[ckut]t", "nov", "de[cz]|dic",
)  # fmt: skip
_LONGEST = 64  # characters: a longer cell is text, and is spared the pattern
_CELLS_JUDGED = 20  # of a column, to tell whether it holds stamps
_YEARS = ("y1", "y2", "y3", "y4", "y5")
_STAMP = re.compile(
    r"""['\[]?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ +)?
    (?: (?P<a>0{4}|00?)(?P<mark>[-/.])\ ?(?P<b>00?)(?P=mark)\ ?(?P<c>0{4}|00?)\.?(?![0:])
      | (?P<y1>0{4})[年/-](?:(?P<m1>00?)月|(?P<name1>[^\W\d]{3,9})[/-])(?P<d1>00?)日?
      | (?P<d2>00?)\.?[-/\ ]?(?P<name2>[^\W\d]{3,9})\.?[-/\ ,]*(?P<y2>0{4}|00)(?![0:])
      | (?P<name3>[^\W\d]{3,9})\.?[-/\ ]+(?P<d3>00?)(?:st|nd|rd|th)?[-/\ ,]+(?P<y3>0{4}|00)(?![0:])
      | (?P<name4>[^\W\d]{3})\ +(?P<d5>00?)(?=\ [0:]+\ (?:\w+\ )?(?P<y5>0{4})$)
      | (?P<y4>0{4})(?P<m4>00)(?P<d4>00)(?=[T_\ ]0)
      | (?P<days>0+)(?:\ ?d(?:ays?)?,?\ *|[.\ ](?=00:00:00))
    )?
    (?: (?:[T_,@\s-]|at)* (?P<early>[ap]m|上午|下午|午前|午後|오전|오후)?\ ?
      (?: (?P<h>0{1,5}):(?P<m>00?)(?::(?P<s>00?))?
        | (?<=[T_\ ])(?P<h2>00?)(?P<dot>[-.]?)(?P<m2>00)(?P=dot)(?P<s2>00) )
      (?:[.,](?P<fraction>0+)|[:\ ](?P<milli>000))?
      \s*(?P<half>[ap]\.?\ ?m\.?)?
      \s*(?:Z|UTC|GMT|(?P<zone>[A-Z]{1,3}[SDE]?T))?\ ?(?:(?P<sign>[+-])(?P<zh>00?):?(?P<zm>00)?)?
      (?(a)|(?:,?\ *(?<=\ )(?P<a2>0{4}|00?)[-/.](?P<b2>00?)[-/.](?P<c2>0{4}|00?))?)
    )?(?(y5)\ ?0{4})\]?""",
    re.VERBOSE | re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def match_stamp(shape: str) -> re.Match[str] | None:
    """The match of a stamp whose digits have all been turned to zeros."""
    match = _STAMP.fullmatch(shape) if len(shape) < _LONGEST else None
    if not match:
        return None
    name = match["name1"] or match["name2"] or match["name3"] or match["name4"]
    dated = name or match["a"] or match["y1"] or match["y4"]
    if (name and not _month(name)) or not (dated or match["h"]):
        return None
    return match


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Whether a cell holds a date, and whether it holds a clock time."""
    match = match_stamp(cell.strip().translate(ZEROS))
    if not match:
        return False, False
    return any(match[key] for key in ("a", "a2", *_YEARS)), bool(match["h"] or match["h2"])


def column_parts(cells: Sequence[str]) -> tuple[bool, bool]:
    """Whether a column holds dates, and whether it holds clock times."""
    parts = [stamp_parts(cell) for cell in cells[:_CELLS_JUDGED]]
    if 2 * sum(map(any, parts)) <= len(parts):
        return False, False
    return any(date for date, _ in parts), any(clock for _, clock in parts)


def join_stamps(columns: Sequence[Sequence[str]]) -> Sequence[str]:
    """A date, a clock and AM or PM as one text. It is empty where one of them is."""
    if len(columns) == 1:
        return columns[0]
    return [" ".join(cells) if all(map(str.strip, cells[1:])) else "" for cells in zip(*columns, strict=False)]


def parse_stamps(cells: Sequence[str]) -> np.ndarray:
    """The fields [n, 7] of each cell, NaN where it is not a stamp."""
    fields = np.full((len(cells), FIELDS), np.nan)
    for shape, rows, text in _by_shape(list(map(str.strip, cells))):
        if match := match_stamp(shape):
            codes = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")
            fields[rows] = _fields(match, codes.reshape(-1, len(shape)) - float(ord("0")))
    return fields


def _by_shape(texts: list[str]) -> list[tuple[str, slice | list[int], str]]:
    """Each shape, the rows that have it, and their texts joined."""
    shapes = "\0".join(texts).translate(ZEROS).split("\0")
    if len(shapes) != len(texts):
        shapes = [text.translate(ZEROS) for text in texts]
    if shapes and shapes.count(shapes[0]) == len(shapes):
        return [(shapes[0], slice(None), "".join(texts))]
    groups: dict[str, list[int]] = {}
    for row, shape in enumerate(shapes):
        groups.setdefault(shape, []).append(row)
    return [(shape, rows, "".join([texts[row] for row in rows])) for shape, rows in groups.items()]


def _fields(match: re.Match[str], digits: np.ndarray) -> np.ndarray:
    def number(*keys: str) -> np.ndarray:
        start, end = next((match.span(key) for key in keys if match[key]), (0, 0))
        return digits[:, start:end] @ 10.0 ** np.arange(end - start - 1, -1, -1)

    fields = np.zeros((len(digits), FIELDS))
    if first := match["a"] or match["a2"]:
        fields[:, :3] = np.column_stack([number("a", "a2"), number("b", "b2"), number("c", "c2")])
        long_first, long_last = len(first) == 4, len(match["c"] or match["c2"]) == 4
        fields[:, DATE_FORM] = YEAR_FIRST if long_first else YEAR_LAST if long_last else ANY_ORDER
    elif any(match[key] for key in _YEARS):
        name = match["name1"] or match["name2"] or match["name3"] or match["name4"]
        fields[:, FIRST] = number(*_YEARS)
        fields[:, SECOND] = _month(name) if name else number("m1", "m4")
        fields[:, THIRD] = number("d1", "d2", "d3", "d4", "d5")
        fields[:, DATE_FORM] = YEAR_FIRST
    if not (match["h"] or match["h2"]):
        return fields
    hours, minutes, seconds = number("h", "h2"), number("m", "m2"), number("s", "s2")
    fraction = number("fraction", "milli") / 10.0 ** len(match["fraction"] or "000")
    valid = (minutes < 60) & (seconds <= 60)
    half, dated = match["half"] or match["early"], fields[0, DATE_FORM] != NO_DATE
    if half:
        afternoon = half[0] in "pP" or half in ("下午", "午後", "오후")
        valid &= (hours <= 12) | (afternoon & (hours < 24))
        hours = hours % 12 + 12 * afternoon
    has_seconds = match["s"] or match["s2"]
    if has_seconds or (not match["fraction"] and not match["milli"] and (half or dated or match["days"])):
        fields[:, SECONDS] = DAY * number("days") + 3600 * hours + 60 * minutes + seconds + fraction
        fields[:, CLOCK_FORM] = FULL_CLOCK
        valid &= (hours <= 24) | (not dated)
    else:
        fields[:, SECONDS] = 60 * hours + minutes + fraction
        fields[:, CLOCK_FORM] = MINUTES_SECONDS if match["fraction"] or match["milli"] else TWO_FIELDS
        valid &= not (dated or half)
    fields[:, ZONE] = (-1 if match["sign"] == "-" else 1) * (3600 * number("zh") + 60 * number("zm"))
    if re.fullmatch(r"[A-Z]{1,2}DT|[CEWM]EST|BST", match["zone"] or "") and not match["sign"]:
        fields[:, ZONE] = 3600  # only differences matter, so summer time is all that a zone's name must tell
    fields[~valid] = np.nan
    return fields


def _month(name: str) -> int:
    return next((i for i, start in enumerate(_MONTHS, 1) if re.match(start, fold(name))), 0)
