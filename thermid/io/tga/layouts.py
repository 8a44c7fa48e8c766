"""Where the makers' programs put the names and the readings, and what they state above them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from thermid.errors import InputError
from thermid.io.logs import LogOptions, list_columns
from thermid.io.text import read_text

_NUMBER = r"\d+(?:[.,]\d+)?"
_READINGS = re.compile(r"[\s,;]*[-+]?[\d.,]+(?:[eE][-+]?\d+)?[\s,;]+[-+]?[\d.][-+\d.,;eE\s]*")
_RATE = re.compile(rf"({_NUMBER})\s*\(?\s*(?:K|\S?\s?C|℃)\s*/\s*min")
_SAMPLE_MASS = re.compile(
    rf"(?im)^\W*(?:(?:sample|initial) ?(?:mass|weight|size)|size)\W*(?:mg\W+({_NUMBER})|({_NUMBER})\W*mg)"
)
_UNIT = re.compile(r"[\[(]\s*([^\[\]]*?)\s*[\])]\s*$|(?:/|,|\bin |_|\s)\s*(%|[mµμuk]?g)\s*$")
_HEAD = 300  # lines in which a maker's marks are sought


class Column(NamedTuple):
    position: int  # from 1
    name: str
    unit: str | None

    def __str__(self) -> str:
        return f'"{self.name}"' + (f" in {self.unit}" if self.unit else "")


@dataclass(frozen=True)
class Layout:
    """`options` lead the log reader to the rows. `preamble` is the text above them."""

    columns: list[Column]
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    preamble: str = ""

    @property
    def rates(self) -> list[float]:
        """The heating rates that the file states, in K/min."""
        return sorted({float(text.replace(",", ".")) for text in _RATE.findall(self.preamble)} - {0.0})

    @property
    def sample_mass(self) -> float | None:
        """In kg, if the file states it."""
        found = _SAMPLE_MASS.search(self.preamble)
        return (float((found[1] or found[2]).replace(",", ".")) * 1e-6 or None) if found else None


def find_layout(path: Path, options: LogOptions) -> Layout:
    """A maker's own layout, unless the options point to the header; else the table that the log reader finds."""
    lines = _lines(path, options)
    makers: list[Callable[[list[str]], Layout | None]] = [_universal_analysis, _pyris, _stare]
    layout = next(filter(None, (maker(lines) for maker in makers)), None) if options.header_line is None else None
    if layout is None:
        columns = [_column(own.position, own.header, own.name, own.unit) for own in list_columns(path, options)]
        layout = Layout(columns, _hints(lines))
    first = next((i for i, line in enumerate(lines) if _READINGS.fullmatch(line)), 0)
    return replace(layout, preamble="\n".join(lines[:first]))


def _hints(lines: list[str]) -> dict[str, Any]:
    """Netzsch's program states its decimal mark, and TA's TRIOS puts "[step]" between the steps of a run."""
    hints: dict[str, Any] = {"skip_lines": [n for n, line in enumerate(lines, 1) if line.lower().startswith("[step]")]}
    if (stated := _find(lines, r"#DECIMAL:")) is not None:
        hints["decimal"] = "," if "COMMA" in lines[stated] else "."
    return hints


def _lines(path: Path, options: LogOptions) -> list[str]:
    try:
        return read_text(path, options.encoding).split("\n")
    except InputError:
        return []  # a workbook, or a fault that the log reader will name


def _column(position: int, header: str, name: str | None = None, unit: str | None = None) -> Column:
    """The log reader knows the units of time and temperature. Those of mass are found here."""
    if unit is None and (found := _UNIT.search(header)) and found.start():
        return Column(position, header[: found.start()].strip(" /"), found[1] or found[2])
    return Column(position, name or header, unit)


def _find(lines: list[str], pattern: str) -> int | None:
    return next((i for i, line in enumerate(lines[:_HEAD]) if re.match(pattern, line)), None)


def _rows(lines: list[str], start: int, stop: int | None = None, marks: str = "(?!)") -> dict[str, Any]:
    """Options for the rows from index `start` to the last with readings, without those that `marks` matches."""
    body = range(start, stop or len(lines))
    last = next((i for i in reversed(body) if _READINGS.fullmatch(lines[i])), start)
    skipped = [i + 1 for i in range(last + 1) if i < start or re.match(marks, lines[i])]
    return {"header_line": 0, "skip_lines": skipped, "last_line": last + 1}


def _universal_analysis(lines: list[str]) -> Layout | None:
    """TA Instruments: "Sig2  Temperature (°C)" names a column, and a negative time marks an event."""
    start = _find(lines, r"StartOfData")
    signals = filter(None, (re.match(r"Sig(\d+)[\t ,;]+(.*?)[\s,;]*$", line) for line in lines[: start or 0]))
    columns = [_column(int(signal[1]), signal[2]) for signal in signals]
    if start is None or not columns:
        return None
    events = r"\s*-" if columns[0].name.lower() == "time" else "(?!)"
    return Layout(columns, _rows(lines, start + 1, marks=events))


def _pyris(lines: list[str]) -> Layout | None:
    """PerkinElmer: names on one line or two, no units, and a numbered title before each step."""
    start = _find(lines, r"\s*Time\s*[\t,;]\s*Unsubtracted")
    if start is None or start + 1 == len(lines) or re.search(r"[\[(]", lines[start]):
        return None
    header = [line for line in lines[start : start + 2] if not _READINGS.fullmatch(line)]
    cells = [re.split(r"[\t,;]", line) for line in header]
    names = [" ".join(" ".join(parts).split()) for parts in zip(*cells, strict=False)]
    units = {"Time": "min", "Weight": "mg", "Temperature": "degC"}
    columns = [Column(i, name, units.get(name.split()[-1])) for i, name in enumerate(names, 1) if name]
    titles = "|".join([r"\s*\d+\)", *map(re.escape, header)])
    note = "The file states no units. Took those of PerkinElmer's Pyris: min, mg and degC."
    return Layout(columns, _rows(lines, start + len(header), marks=titles), (note,))


def _stare(lines: list[str]) -> Layout | None:
    """Mettler Toledo: one table for each curve, whose first column has no unit and whose last is "Value"."""
    starts = [i for i, line in enumerate(lines[:-1]) if line.split()[:1] == ["Index"] and "[" in lines[i + 1]]
    tables = []
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        names = re.sub(r"[xy] value", "Value", lines[start]).split()[1:]
        units = re.findall(r"\[([^\]]*)\]", lines[start + 1])[-len(names) :]
        if names and len(names) == len(units) and {"mg", "%"} & set(units):
            columns = [Column(i, *pair) for i, pair in enumerate(zip(names, units, strict=True), 2)]
            tables.append((start, Layout(columns, _rows(lines, start + 2, stop) | {"delimiter": " "})))
    if not tables:
        return None
    start, layout = tables[0]
    if start > _HEAD:  # the log reader looks for a table only near the top, unless it is told of the header
        layout = replace(layout, options=layout.options | {"header_line": start + 1, "skip_lines": [start + 2]})
    note = f"The file has {len(tables)} curves of mass. Read the first, from line {start + 1}."
    return replace(layout, notes=(note,) * (len(tables) > 1))
