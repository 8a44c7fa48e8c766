"""Commented configs to start from, and filling in their sensors from a log."""

from __future__ import annotations

import json
import re
from importlib import resources

from thermid.errors import InputError
from thermid.io.files import PathLike

TEMPLATES = ("paper", "sensors", "radiant", "layers")


def template(name: str = "paper", log: PathLike | None = None) -> str:
    if name not in TEMPLATES:
        raise InputError(f"there is no template {name!r}. Use one of: {', '.join(TEMPLATES)}.")
    text = resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
    return text if log is None else _filled(text, log)


def _filled(text: str, log: PathLike) -> str:
    """One sensor per thermocouple. Depths are left to be written, since a made-up one would fit silently."""
    from thermid.io.logs import list_columns

    columns = [column for column in list_columns(log) if column.kind != "time"]
    chosen = [column for column in columns if column.kind == "temperature"] or columns
    if not chosen:
        raise InputError(f"{log}: it has no column of readings. Check that this is the logger's file.")
    names = [column.name for column in columns]
    keys = [
        json.dumps(c.name if c.name and names.count(c.name) == 1 else c.position, ensure_ascii=False) for c in chosen
    ]
    sensors = "".join(f'[[sensor]]\ncolumn = {key}\ndepth = "? mm"{"":18}# from the front face\n\n' for key in keys)
    head = text[: text.index("[[sensor]]")]
    head = re.sub(r"(?m)^(# (`true`|What generate).*|true = .*)\n|, true = (\{.*?\}|\[\[.*?\]\]|[\d.]+)", "", head)
    head = re.sub(r'(?m)^sensor = "TC([13])"', lambda found: f"sensor = {keys[0 if found[1] == '1' else -1]}", head)
    unit = "" if all(column.unit for column in chosen) else 'temperature_unit = "?"          # "K", "degC" or "degF"\n'
    return f"{head}{sensors}[data]{'':26}# only what the log does not say itself\n{unit}# window = [0, 600]\n"
