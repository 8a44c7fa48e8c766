"""What a serial monitor shows: a time stamp before each line, or a label before each value.

    09:41:07.000 -> 21.5,20.75
    09:41:07.000 -> TC1:21.5 TC2:20.75

Each such line is rewritten as a row of a table.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from thermid.io.logs.formats.dialect import find_delimiter, split_lines
from thermid.io.logs.table.headers import unit_kind
from thermid.io.logs.times.stamps import stamp_parts
from thermid.io.logs.values.cells import cell_kind, is_comment, row_kinds

_STAMPED = re.compile(r"(?:\[([^\]]{8,32})\]:? +|([\d:.,/ T-]{8,32}?) -?> ?)(.*)")
_LABELLED = re.compile(
    r"(?P<label>[^\W\d][^:=,;\t|]{0,39}?) *[:=] *(?P<value>[+-]?\d[^\s;|,]*(?:,\d+)?|[^\s,;|]+)"
    r"(?: (?P<unit>[^\s,;|:=]+)(?![^\s,;|]| *[:=]))?"
)
_LINES_JUDGED = 40  # the last of the head, where a preamble is over
_MOST = 0.7  # the share of those that must have the form: a program also prints messages


@dataclass(frozen=True)
class Monitor:
    """The form of a monitor's lines. `labels` are empty if the values have none."""

    stamped: bool
    labels: tuple[str, ...]
    delimiter: str
    width: int  # the values on a line

    @property
    def headers(self) -> list[str]:
        return [*["Time"] * self.stamped, *self.labels]

    def rewrite(self, line: str) -> str:
        stamp, text = _unstamp(line)
        if self.labels:
            values = _labelled(text)
            cells = [values.get(label, "") for label in self.labels]
            if not any(cells):
                return f"# {text}\n" if text.strip() else "\n"
            text = self.delimiter.join(cells)
        elif not text.strip():
            return "\n"
        elif not stamp and is_comment([text]):
            return line
        elif "t" in (kinds := row_kinds(next(split_lines([text], self.delimiter)))) and "n" not in kinds:
            if not stamp and len(kinds) == self.width + 1:  # a header that names the stamps itself
                return line
            if len(kinds) != self.width:
                return f"# {text}\n"
            stamp = "Time"  # so that a row of names has one for the stamps too
        if self.stamped:
            stamp = f'"{stamp}"' if self.delimiter in stamp else stamp
            text = f"{stamp}{self.delimiter}{text}"
        return text + "\n" * line.endswith("\n")


def find_monitor(head: Sequence[str], delimiter: str | None) -> Monitor | None:
    """The form of the lines, or None if they are an ordinary table."""
    lines = [_unstamp(line) for line in [line for line in head if line.strip()][-_LINES_JUDGED:]]
    lines = [(stamp, text) for stamp, text in lines if re.search(r"\d", text)]
    stamped = sum(bool(stamp) for stamp, _ in lines) > _MOST * len(lines)
    forms = Counter(tuple(_labelled(text)) for _, text in lines if _starts_with_label(text))
    for labels, count in forms.most_common(1):
        if labels and count > max(_MOST * len(lines), 1):
            return Monitor(stamped, labels, "\t", len(labels))
    if not stamped:
        return None
    texts = [f"{text}\n" for _, text in lines]
    delimiter = delimiter or find_delimiter(texts)
    widths = Counter(len(next(split_lines([text], delimiter))) for text in texts)
    return Monitor(True, (), delimiter, widths.most_common(1)[0][0])


def _unstamp(line: str) -> tuple[str, str]:
    # A spreadsheet may have put quotes around the stamp and the first value.
    match = _STAMPED.match(line.replace('"', "", 2) if line.startswith('"') else line)
    if match and stamp_parts(stamp := match[1] or match[2])[1]:
        return stamp, match[3]
    return "", line.rstrip("\n")


def _starts_with_label(text: str) -> bool:
    return bool(_LABELLED.match(text.lstrip(" >"))) and "s" not in row_kinds(re.split(r"[\s,;|]+", text))


def _labelled(text: str) -> dict[str, str]:
    """Each label's value, with the unit that follows it."""
    values, position = {}, 0
    while match := _LABELLED.search(text, position):
        unit = match["unit"] if match["unit"] and unit_kind(match["unit"]) else None
        position = match.end() if unit else match.end("value")
        label, value = match["label"].strip(), match["value"]
        if label in values:  # one name for two values, so neither is sure
            return {}
        values[label] = f"{value} {unit}" if unit and cell_kind(value) == "n" else value
    return values
