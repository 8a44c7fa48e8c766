"""The TOML config, to and from an Experiment."""

from __future__ import annotations

import logging
import re
import tomllib
from dataclasses import fields
from os import PathLike
from typing import Any

from thermid.errors import InputError, within
from thermid.experiment import Experiment, Face, Layer, Resolution, Sensor, Synthetic
from thermid.experiment.quantities import FACE_KEYS, KINDS, LAYER_KEYS, SIDES
from thermid.io import values
from thermid.io.text import detect_encoding, read_text
from thermid.io.values import number, quantity, section, written

_SECTIONS = ("layer", "initial", "front", "back", "sensor", "data", "synthetic", "resolution")
# What word processors and web pages put in place of quotes, blanks and minus signs.
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u2009−–", '"""\'\'   --', "\u200b\ufeff\x1a")


def read_config(path: str | PathLike[str]) -> Experiment:
    encoding = detect_encoding(path)
    text = read_text(path, encoding)
    with within(path):
        experiment = parse_config(text)
    # A code page is a guess. A wrong one makes a unit fail, but would spoil a name in silence.
    names = [*(layer.name for layer in experiment.layers), *(sensor.label for sensor in experiment.sensors)]
    if not encoding.startswith("utf") and (doubtful := [name for name in names if not name.isascii()]):
        logging.getLogger("thermid").warning(
            "%s is not UTF-8, and was read as %s. If %r is not what you wrote, save it as UTF-8.",
            path, encoding, doubtful[0],
        )  # fmt: skip
    return experiment


def parse_config(text: str) -> Experiment:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        try:
            document = tomllib.loads(text.translate(_TYPOGRAPHY))
        except tomllib.TOMLDecodeError:
            raise InputError(_syntax_message(error, text)) from None
    return from_document(document, text)


def _syntax_message(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
    remedy = 'Write key = value, with text and units in quotes, as in thickness = "10 mm".'
    if re.search(r"=\s*-?\d+,\d", line):
        remedy = "Write a decimal point, not a comma."
    elif "twice" in str(error) or "overwrite" in str(error):
        remedy = "Give each key once, and head each layer and sensor with double brackets, as in [[sensor]]."
    shown = f": {line[:80]}" if line else ""
    return f"this is not valid TOML. {error}{shown}. {remedy}"


def from_document(document: Any, text: str = "") -> Experiment:
    section("top level", document, _SECTIONS, ("layer", "initial", "sensor"))
    sensors = tuple(_sensor(f"sensor {i + 1}", entry) for i, entry in enumerate(_listed(document["sensor"])))
    layers = tuple(_layer(i + 1, entry) for i, entry in enumerate(_listed(document["layer"])))
    initial = section("initial", document["initial"], ("temperature", "time"), ("temperature",))
    start = initial["temperature"]
    by_sensors = isinstance(start, str) and start.strip().lower() == "sensors"
    front, back = (_face(side, document.get(side, {}), sensors) for side in SIDES)
    options = _data(document.get("data", {}))
    window = options.pop("window", None)
    return Experiment(
        layers,
        "sensors" if by_sensors else quantity("initial.temperature", start, KINDS["initial"]),
        sensors,
        front,
        back,
        start_time=number("initial.time", initial["time"], "s") if "time" in initial else None,
        window=None if window is None else values.pair("data.window", window, "s"),
        synthetic=_synthetic(document["synthetic"]) if "synthetic" in document else None,
        resolution=_resolution(document.get("resolution", {})),
        log_options=options,
        text=text,
    )


def _listed(entries: Any) -> list[Any]:
    return entries if isinstance(entries, list) else [entries]


def _layer(position: int, entry: Any) -> Layer:
    section(
        f"layer {position}",
        entry,
        ("name", *LAYER_KEYS),
        [k for k in LAYER_KEYS if k != "contact_resistance"],
    )
    name = values.text(f"layer {position}.name", entry.get("name", f"layer{position}"))
    found: dict[str, Any] = {k: quantity(f"{name}.{k}", entry[k], KINDS[k]) for k in LAYER_KEYS if k in entry}
    return Layer(name, **found)


def _sensor(where: str, entry: Any) -> Sensor:
    section(where, entry, [field.name for field in fields(Sensor)], ("column", "depth"))
    column = values.column(f"{where}.column", entry["column"])
    name = values.text(f"{where}.name", entry["name"]) if "name" in entry else None
    where = name or (column if isinstance(column, str) else where)
    depth: Any = quantity(f"{where}.depth", entry["depth"], KINDS["depth"])
    noise = number(f"{where}.noise", entry["noise"], "K", difference=True) if "noise" in entry else None
    weight = number(f"{where}.weight", entry["weight"], "") if "weight" in entry else None
    return Sensor(column, depth, noise, weight, name)


def _face(side: str, entry: Any, sensors: tuple[Sensor, ...]) -> Face:
    section(side, entry, ("sensor", *FACE_KEYS))
    found: dict[str, Any] = {k: quantity(f"{side}.{k}", entry[k], KINDS[k]) for k in FACE_KEYS if k in entry}
    if "sensor" in entry:
        found["sensor"] = sensors[
            find_sensor(f"{side}.sensor", values.column(f"{side}.sensor", entry["sensor"]), sensors)
        ].label
    return Face(**found)


def find_sensor(where: str, wanted: str | int, sensors: tuple[Sensor, ...]) -> int:
    """The sensor with this name or this column, matched as forgivingly as in a log."""
    labels, columns = [sensor.label for sensor in sensors], [sensor.column for sensor in sensors]
    if wanted in columns:
        return columns.index(wanted)
    if isinstance(wanted, str) and wanted in labels:
        return labels.index(wanted)
    if isinstance(wanted, int):
        raise InputError(f"{where}: no sensor was read from column {wanted}. Use one of: {', '.join(labels)}.")
    from thermid.io.logs import match_name

    with within(where):
        return match_name(wanted, labels)


def _data(entry: Any) -> dict[str, Any]:
    if entry == {}:
        return {}
    from thermid.io.logs import LogOptions

    options = dict(section("data", entry, ("window", *(field.name for field in fields(LogOptions)))))
    if "interval" in options:
        options["interval"] = number("data.interval", options["interval"], "s")
    LogOptions(**{key: value for key, value in options.items() if key != "window"})
    return options


def _synthetic(entry: Any) -> Synthetic:
    section("synthetic", entry, ("duration", "rate"), ("duration",))
    return Synthetic(
        number("synthetic.duration", entry["duration"], "s"),
        number("synthetic.rate", entry.get("rate", 1), "Hz"),
    )


def _resolution(entry: Any) -> Resolution:
    section("resolution", entry, ("cells", "steps", "tolerance"))
    counts = [values.whole(f"resolution.{key}", entry[key]) if key in entry else None for key in ("cells", "steps")]
    return Resolution(
        counts[0],
        counts[1],
        number("resolution.tolerance", entry["tolerance"], "") if "tolerance" in entry else None,
    )


def to_document(experiment: Experiment) -> dict[str, Any]:
    """The set-up as the config that gives it, in SI."""
    document = {
        "layer": written(experiment.layers),
        "initial": {"temperature": written(experiment.initial)},
        "front": written(experiment.front),
        "back": written(experiment.back),
        "sensor": written(experiment.sensors),
        "data": dict(experiment.log_options),
        "synthetic": written(experiment.synthetic),
        "resolution": written(experiment.resolution),
    }
    if experiment.start_time is not None:
        document["initial"]["time"] = written(experiment.start_time)
    if experiment.window is not None:
        document["data"]["window"] = [min(max(float(end), -1e30), 1e30) for end in experiment.window]
    return {key: entry for key, entry in document.items() if entry}
