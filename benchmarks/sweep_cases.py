"""Seeded records: a rig, the errors of its sensors, and one flaw. Each is a log and a config, as a user has them."""

from __future__ import annotations

import json
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.random import Generator
from separate_solver import solve, value_at
from sweep_rigs import FALLING, MATERIALS, RIGS, ROOM, Trial

import thermid
from thermid.experiment import Measurement

K = "specimen.conductivity"
ORDINARY = {"depth": 1e-4, "offset": 1.0, "gain": 0.004, "lag": 0.3}  # standard deviations, for a thermocouple
GAUGE_GAIN = 0.02
USUAL_LAG = 1.0  # s

SOUND = ("none", "declared errors", "rounding")
FAULTS = ("clip", "freeze", "death", "swap", "reversal", "sign", "slow logging", "spikes")
FLAWS = (*SOUND, *(f"undeclared {key}" for key in ORDINARY), *FAULTS, "falling k")
_SHARES = {"none": 3, "declared errors": 4, "rounding": 2}  # against 1 for each of the others
_CURVED = ("sensor-driven", "known flux", "cylinder", "sphere", "layers")
_ONLY_ON = {
    "swap": [rig for rig in RIGS if rig != "back face only"],
    "reversal": [rig for rig in RIGS if rig not in ("back face only", "wall")],
    "sign": ["known flux", "wall"],
    "slow logging": ["sensor-driven", "rod", "cylinder", "sphere", "layers"],
    "undeclared depth": [rig for rig in RIGS if rig not in ("back face only", "wall")],
    "falling k": _CURVED,
}


@dataclass(frozen=True)
class Case:
    """`log` holds the columns by name, and `culprits` names those that a fault has spoilt."""

    seed: int
    rig: str
    flaw: str
    trial: Trial
    time: np.ndarray
    log: dict[str, np.ndarray]
    culprits: tuple[str, ...] = ()

    def truth(self, temperatures: Any) -> np.ndarray:
        return value_at(self.trial.rig.layers[0].conductivity, temperatures)

    def save(self, folder: Path) -> tuple[Path, Path]:
        """Write log.csv and config.toml."""
        folder.mkdir(parents=True, exist_ok=True)
        header = ",".join(["time [s]", *(f"{name} [{'W/m2' if name[0] == 'Q' else 'K'}]" for name in self.log)])
        np.savetxt(
            folder / "log.csv",
            np.column_stack([self.time, *self.log.values()]),
            "%.9g",
            ",",
            header=header,
            comments="",
        )
        (folder / "config.toml").write_text(toml(self.trial.config), encoding="utf-8")
        return folder / "log.csv", folder / "config.toml"

    def measurement(self) -> Measurement:
        with TemporaryDirectory() as folder:
            return thermid.import_log(*self.save(Path(folder)))


def toml(config: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {written(own)}" for key, own in value.items()) + " }"
        return json.dumps(np.asarray(value).tolist())

    lines = []
    for name, section in config.items():
        for part in section if isinstance(section, list) else [section]:
            lines += [f"[[{name}]]" if isinstance(section, list) else f"[{name}]"]
            lines += [*(f"{key} = {written(value)}" for key, value in part.items()), ""]
    return "\n".join(lines)


def with_errors(trial: Trial, random: Generator, keys: tuple[str, ...], declared: bool) -> Trial:
    """Sensors that are off by ordinary errors of these kinds. One on a face or at the centre stays there."""
    config, sensors = deepcopy(trial.config), []
    thickness = sum(layer.thickness for layer in trial.rig.layers)
    for sensor, described in zip(trial.rig.sensors, config["sensor"], strict=True):
        for key in keys:
            value = {"depth": sensor.depth, "offset": 0.0, "gain": 1.0, "lag": USUAL_LAG}[key]
            sd = GAUGE_GAIN * (key == "gain") if sensor.gauge else ORDINARY[key]
            sd *= key != "depth" or 0 < sensor.depth < thickness
            if sd:
                sensor = replace(sensor, **{key: value + sd * float(np.clip(random.normal(), -3, 3))})
            if declared and sd:
                described[key] = {"value": value, "sd": sd}
        sensors.append(sensor)
    return replace(trial, rig=replace(trial.rig, sensors=sensors), config=config)


def logged(trial: Trial, time: np.ndarray, noise: float, random: Generator) -> dict[str, np.ndarray]:
    """The log's columns. `noise` is in kelvin; a flux has 0.3 % of its greatest value."""
    log = dict(zip(trial.names, solve(trial.rig, time).T, strict=True))
    log |= {name: value_at(curve, time) for name, curve in trial.columns.items()}
    sds = {name: 0.003 * np.abs(values).max() if name[0] == "Q" else noise for name, values in log.items()}
    return {name: values + random.normal(0, sds[name], len(time)) for name, values in log.items()}


def draw(seed: int, rig: str | None = None, flaw: str | None = None) -> Case:
    """The case of this seed. Naming its rig or its flaw gives another one."""
    random = np.random.default_rng(seed)
    flaws = [own for own in FLAWS if rig is None or rig in _ONLY_ON.get(own, RIGS)]
    shares = np.array([_SHARES.get(own, 1) for own in flaws])
    flaw = flaw or str(random.choice(flaws, p=shares / shares.sum()))
    rig = rig or str(random.choice(list(_ONLY_ON.get(flaw, RIGS))))
    trial = RIGS[rig](random, FALLING if flaw == "falling k" else MATERIALS | FALLING)
    if flaw == "falling k":
        del trial.config["layer"][0]["conductivity"]["shape"]  # the user leaves the default, that k rises
    if flaw.startswith("undeclared"):
        trial = with_errors(trial, random, (flaw.split()[1],), declared=False)
    elif flaw == "declared errors" or (flaw not in SOUND and random.random() < 0.5):
        keys = ("depth", "offset", "gain", "lag")[: 3 + (random.random() < 0.3)]
        trial = with_errors(trial, random, keys, declared=True)
    rows = random.integers(12, 40) if flaw == "slow logging" else random.integers(250, 600)
    time = float(f"{trial.duration / rows:.2g}") * np.arange(rows + 1)
    noise = float(random.choice([0.02, 0.05, 0.1] if rig in ("rod", "wall") else [0.05, 0.1, 0.2, 0.5]))
    case = Case(seed, rig, flaw, trial, time, logged(trial, time, noise, random))
    if flaw == "rounding" or (flaw in FAULTS and random.random() < 0.3):
        step = 0.1 if rig in ("rod", "wall") else float(random.choice([0.1, 0.25, 1.0]))
        case.log.update({name: rounded(values, step) for name, values in case.log.items() if name[0] == "T"})
    return spoilt(case, flaw, random) if flaw in FAULTS else case


def rounded(kelvins: np.ndarray, step: float) -> np.ndarray:
    return 273.15 + step * np.round((kelvins - 273.15) / step)


def spoilt(case: Case, fault: str, random: Generator) -> Case:
    log = {name: values.copy() for name, values in case.log.items()}
    names = [name for name in log if name[0] == "T"]
    name, row = str(random.choice(names)), int(random.uniform(0.25, 0.8) * len(case.time))
    culprits, own = [name], log[name]
    if fault == "clip":
        culprits, own = names[:1], log[names[0]]
        limit = np.round(own.max() - random.uniform(0.05, 0.25) * np.ptp(own), 1)
        for values in (log[name] for name in names):
            np.minimum(values, limit, out=values)
    elif fault == "freeze":
        own[row:] = own[row]
    elif fault == "death":
        shorted = ROOM + 2 + random.normal(0, 0.1, len(own) - row)
        own[row:] = [shorted, 273.15, 1645.15][random.integers(3)]
    elif fault == "swap":
        culprits = sorted(map(str, random.choice(names, 2, replace=False)))
        log[culprits[0]], log[culprits[1]] = log[culprits[1]], log[culprits[0]]
    elif fault == "reversal":
        log[name] = np.maximum(2 * own[0] - own, 3.15)  # where a type K table ends
    elif fault == "sign":
        culprits = [str(random.choice([name for name in log if name[0] == "Q"]))]
        log[culprits[0]] *= -1
    elif fault == "spikes":
        rows = random.choice(np.arange(1, len(own)), random.integers(2, 10), replace=False)
        own[rows] += random.choice([-1, 1], len(rows)) * random.uniform(0.05, 0.25, len(rows)) * np.ptp(own)
    else:
        culprits = names[:1]
    return replace(case, log=log, culprits=tuple(culprits))
