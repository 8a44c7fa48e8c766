"""Users' names in a figure: never mathematics, and never an empty box for want of a glyph."""

from __future__ import annotations

import textwrap
from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

from thermid.experiment.inputs import KINDS
from thermid.report.wording import escaped, plain, unit

_FAMILY = "DejaVu Sans"  # comes with matplotlib
_LINES = 3

AXIS_LABELS = {"temperature": "Temperature, K", "time": "Time, s"}


def quantity_label(key: str) -> str:
    symbol = KINDS[key].symbol.replace("cp", "cₚ")
    return f"{symbol}, {unit(key)}" if unit(key) else symbol


def write(target: Text, text: str, width: int) -> None:
    """Set the text literally, wrapped at `width` characters so that it cannot squeeze the axes away."""
    families = {character: _family_with(character) for character in plain(text)}
    drawn = "".join(c if families[c] else escaped(c) for c in plain(text))
    lines = textwrap.wrap(drawn, width, break_on_hyphens=False)
    if len(lines) > _LINES:
        lines = [*lines[: _LINES - 1], "…" + drawn[-width + 1 :]]
    others = sorted({family for family in families.values() if family} - {_FAMILY})
    target.set(text="\n".join(lines), parse_math=False, usetex=False)
    if not drawn.isascii():
        target.set_fontfamily([_FAMILY, *others])


@cache
def _family_with(character: str) -> str | None:
    if character.isascii():
        return _FAMILY
    regular = {font.name for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400}
    # The Last Resort font answers every character with a box; Computer Modern's codes are not Unicode.
    usable = sorted(name for name in regular if not name.startswith(("Last Resort", "LastResort", "cm", ".")))
    return next((family for family in (_FAMILY, *usable) if _has(family, character)), None)


def _has(family: str, character: str) -> bool:
    try:
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
    except (OSError, RuntimeError, ValueError):
        return False
    return bool(font.get_char_index(ord(character)))
