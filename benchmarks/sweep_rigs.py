"""Seeded specimens and rigs: what is true, for the separate solver, and the config that their user would write."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from separate_solver import SIGMA, Face, Layer, Rig, Sensor, Sides, value_at

ROOM = 293.15


class Material(NamedTuple):
    """Each property is given at room temperature and at `hottest`. `thickness` is that of a usual specimen."""

    density: float
    specific_heat: tuple[float, float]
    conductivity: tuple[float, float]
    hottest: float
    thickness: float


MATERIALS = {
    "tile": Material(150, (700, 1250), (0.05, 0.16), 1200, 0.025),
    "board": Material(260, (770, 1200), (0.04, 0.09), 900, 0.03),
    "cork": Material(480, (1700, 2200), (0.07, 0.09), 450, 0.015),
    "composite": Material(1550, (880, 1500), (0.6, 0.85), 560, 0.012),
    "polymer": Material(1180, (1400, 1750), (0.18, 0.2), 380, 0.012),
    "brick": Material(1700, (850, 1100), (0.7, 0.95), 900, 0.06),
    "stainless": Material(7900, (470, 620), (14.5, 26), 1050, 0.04),
}
FALLING = {
    "steel": Material(7850, (440, 740), (53, 35), 850, 0.05),
    "alumina": Material(3900, (780, 1180), (33, 11), 850, 0.04),
}
METALS = {
    "brass": Material(8500, (380, 385), (115, 115), 370, 0.12),
    "aluminium": Material(2700, (900, 920), (170, 170), 370, 0.2),
    "iron": Material(7850, (450, 470), (55, 55), 370, 0.1),
}
WALLS = {
    "masonry": Material(1600, (950, 950), (0.8, 0.8), 320, 0.22),
    "aerated concrete": Material(550, (1000, 1000), (0.15, 0.15), 320, 0.2),
}


@dataclass(frozen=True)
class Trial:
    """A test as it truly is, and as it is described. The first layer, "specimen", has the unknown conductivity.

    `names` are the log's columns for the rig's sensors; `columns` are further ones, in W/m².
    """

    material: str
    rig: Rig
    duration: float
    names: list[str]
    config: dict[str, Any]
    columns: dict[str, Any] = field(default_factory=dict)


def layer_of(material: Material, random: Generator, constant: bool = False) -> Layer:
    """A specimen of the material, which differs from the next in size and in properties."""
    temperatures = np.linspace(ROOM - 40, material.hottest + 200, 40)
    share = (temperatures - ROOM) / (material.hottest - ROOM)
    bow = random.uniform(0, 0.6) * (1 if material.conductivity[1] > material.conductivity[0] else -0.6)
    cold, hot = np.array(material.conductivity) * random.uniform(0.75, 1.3)
    conductivity = np.column_stack([temperatures, cold + (hot - cold) * share * (1 - bow + bow * share)])
    specific_heat = [[ROOM, material.specific_heat[0]], [material.hottest, material.specific_heat[1]]]
    thickness = round(material.thickness * random.uniform(0.7, 1.4), 3)
    return Layer(thickness, material.density, specific_heat, cold if constant else conductivity)


def diffusion_time(layer: Layer, temperature: float) -> float:
    diffusivity = value_at(layer.conductivity, temperature) / value_at(layer.specific_heat, temperature) / layer.density
    return float(layer.thickness**2 / diffusivity)


def _heating(layer: Layer, hottest: float, random: Generator, fourier: float = 1.0) -> tuple[Face, float]:
    """A lamp that is lit and put out, or a hot plate that is ramped and held; and how long the test lasts."""
    hot = ROOM + (hottest - ROOM) * random.uniform(0.5, 1.0)
    duration = float(f"{fourier * random.uniform(0.4, 1.2) * diffusion_time(layer, (ROOM + hot) / 2):.2g}")
    lit, off = duration * random.uniform(0.01, 0.05), duration * random.uniform(0.6, 1.3)
    if random.random() < 0.4:
        return Face([[lit, ROOM], [lit + duration * random.uniform(0.15, 0.6), hot]]), duration
    heated = min(off, duration) / diffusion_time(layer, (ROOM + hot) / 2)
    conducted = (
        value_at(layer.conductivity, hot) * (hot - ROOM) / layer.thickness / (1.13 * np.sqrt(heated) + heated / 3)
    )
    flux = float(f"{0.8 * conducted + 10 * (hot - ROOM) + 0.85 * SIGMA * (hot**4 - ROOM**4):.3g}")
    rise = duration / 50
    return Face(None, [[lit, 0], [lit + rise, flux], [off, flux], [off + rise, 0]], 10, 0.85, ROOM), duration


def _depths(layer: Layer, count: int, random: Generator, first: float = 0.08, last: float = 0.8) -> list[float]:
    even = np.linspace(first, last, count)
    shares = even + random.uniform(-0.2, 0.2, count) * (last - first) / count
    return np.round(layer.thickness * shares, 4).tolist()


def described(material: str, rig: Rig, duration: float, **config: Any) -> Trial:
    """The config names the materials, the shape and the sensors; `config` gives or replaces the rest."""
    names = [f"{'Q' if sensor.gauge else 'TC'}{i + 1}" for i, sensor in enumerate(rig.sensors)]
    layers = [
        {"name": name, "thickness": own.thickness, "density": own.density, "specific_heat": own.specific_heat}
        | {"conductivity": own.conductivity}
        | ({"contact_resistance": own.contact} if own.contact else {})
        for name, own in zip(("specimen", "backing"), rig.layers, strict=False)
    ]
    varies = np.ndim(rig.layers[0].conductivity) > 0
    shape = {"shape": "free"} if material in FALLING else {}
    layers[0]["conductivity"] = {"fit": "spline", "nodes": 4} | shape if varies else {"fit": "constant"}
    sensors = [
        {"column": name, "depth": sensor.depth} | ({"quantity": "heat_flux"} if sensor.gauge else {})
        for name, sensor in zip(names, rig.sensors, strict=True)
    ]
    parts = {"layer": layers, "initial": {"temperature": "sensors"}, "sensor": sensors}
    return Trial(material, rig, duration, names, parts | config)


def _pick(materials: dict[str, Material], random: Generator) -> tuple[str, Material]:
    name = str(random.choice(list(materials)))
    return name, materials[name]


def _known(face: Face) -> dict[str, Any]:
    if face.temperature is not None:
        return {"temperature": face.temperature}
    terms = {key: getattr(face, key) for key in ("heat_flux", "h", "emissivity", "ambient")}
    return {key: value for key, value in terms.items() if np.any(value)}


def sensor_driven(random: Generator, materials: dict[str, Material]) -> Trial:
    """The outer thermocouples drive the model, so the faces need not be known."""
    name, material = _pick(materials, random)
    layer, count = layer_of(material, random), int(random.integers(3, 6))
    front, duration = _heating(layer, material.hottest, random)
    back = [Face(), Face(h=8), Face(ROOM)][random.integers(3)]
    rig = Rig([layer], [Sensor(depth) for depth in _depths(layer, count, random)], front, back)
    return described(name, rig, duration, front={"sensor": "TC1"}, back={"sensor": f"TC{count}"})


def _lamp(layer: Layer, material: Material, random: Generator) -> tuple[Face, float]:
    while True:
        front, duration = _heating(layer, material.hottest, random)
        if front.temperature is None:
            return front, duration


def known_flux(random: Generator, materials: dict[str, Material]) -> Trial:
    """A lamp whose flux is logged."""
    name, material = _pick(materials, random)
    layer = layer_of(material, random)
    (front, duration), back = _lamp(layer, material, random), Face(h=8)
    rig = Rig([layer], [Sensor(depth) for depth in _depths(layer, int(random.integers(2, 5)), random)], front, back)
    faces = {"front": _known(front) | {"heat_flux": {"column": "Q"}}, "back": _known(back)}
    return replace(described(name, rig, duration, **faces), columns={"Q": front.heat_flux})


def back_face_only(random: Generator, materials: dict[str, Material]) -> Trial:
    """The fire laboratory's test: a known flux, and one thermocouple on the back."""
    name, material = _pick(materials, random)
    layer = layer_of(material._replace(thickness=material.thickness / 2), random, constant=True)
    (front, duration), back = _lamp(layer, material, random), Face(h=5, emissivity=0.9)
    rig = Rig([layer], [Sensor(layer.thickness)], front, back)
    return described(name, rig, duration, front=_known(front), back=_known(back), initial={"temperature": ROOM})


def rod(random: Generator, materials: dict[str, Material]) -> Trial:
    """A metal bar, heated at one end steadily or in cycles, that loses heat from its flank."""
    name, material = _pick(METALS, random)
    layer, count = layer_of(material, random, constant=True), int(random.integers(3, 6))
    duration = float(f"{random.uniform(1, 3) * diffusion_time(layer, ROOM):.2g}")
    time = np.linspace(0, duration, 400)
    cycles = 1 - np.cos(2 * np.pi * random.integers(3, 8) * time / duration)
    power = cycles if random.random() < 0.5 else 1 - np.exp(-30 * time / duration)
    flux = random.uniform(15, 30) * layer.conductivity / layer.thickness * power
    sides = Sides(float(random.choice([0.008, 0.012, 0.02])), h=random.uniform(6, 20))
    sensors = [Sensor(depth) for depth in _depths(layer, count, random)]
    rig = Rig([layer], sensors, Face(heat_flux=np.column_stack([time, flux])), Face(h=sides.h), sides=sides)
    flank = {"diameter": sides.diameter, "h": {"fit": "constant"}, "ambient": ROOM}
    return described(name, rig, duration, front={"sensor": "TC1"}, back={"sensor": f"TC{count}"}, sides=flank)


def wall(random: Generator, materials: dict[str, Material]) -> Trial:
    """Three days of weather, with a thermocouple and a flux plate on each face."""
    name, material = _pick(WALLS, random)
    layer, day = layer_of(material, random, constant=True), 86400.0
    time = np.arange(660) * 3 * day / 599  # past the end, which a rounded logging interval may overrun
    means = ROOM, ROOM - random.uniform(8, 20)
    swings = random.uniform(0.5, 2), random.uniform(2, 6)
    waves = np.sin(2 * np.pi * time / day) ** 3, np.sin(2 * np.pi * time / day) * np.tanh(8 * time / day)
    faces = [
        Face(np.column_stack([time, mean + swing * wave]))
        for mean, swing, wave in zip(means, swings, waves, strict=True)
    ]
    sensors = [Sensor(depth, gauge=gauge) for gauge in (False, True) for depth in (0.0, layer.thickness)]
    rig = Rig([layer], sensors, *faces, initial=[[0, means[0]], [layer.thickness, means[1]]])
    return described(name, rig, 3 * day, front={"sensor": "TC1"}, back={"sensor": "TC2"})


def _round(geometry: str, random: Generator, materials: dict[str, Material]) -> Trial:
    name, material = _pick(materials, random)
    layer = layer_of(material, random)
    front, duration = _heating(layer, material.hottest, random, fourier=0.5)
    depths = [*_depths(layer, int(random.integers(2, 4)), random, last=0.55), layer.thickness]
    rig = Rig([layer], [Sensor(depth) for depth in depths], front, geometry=geometry)
    return described(name, rig, duration, front={"sensor": "TC1"}, specimen={"geometry": geometry})


def cylinder(random: Generator, materials: dict[str, Material]) -> Trial:
    """Solid, and heated all round, with its last thermocouple on the axis."""
    return _round("cylinder", random, materials)


def sphere(random: Generator, materials: dict[str, Material]) -> Trial:
    return _round("sphere", random, materials)


def layers(random: Generator, materials: dict[str, Material]) -> Trial:
    """The specimen is bonded to a metal plate or laid on insulation, with a thermocouple on the back of all."""
    name, material = _pick(materials, random)
    layer = replace(layer_of(material, random), contact=float(random.choice([0, 2e-4, 1e-3])))
    backing = [Layer(0.003, 2700, 900.0, 170.0), Layer(0.006, 260, 900.0, 0.06)][random.integers(2)]
    (front, duration), back = _heating(layer, material.hottest, random), Face(h=8)
    depths = [*_depths(layer, 3, random), layer.thickness + backing.thickness]
    rig = Rig([layer, backing], [Sensor(depth) for depth in depths], front, back)
    return described(name, rig, duration, front={"sensor": "TC1"}, back=_known(back))


RIGS: dict[str, Callable[[Generator, dict[str, Material]], Trial]] = {
    "sensor-driven": sensor_driven,
    "known flux": known_flux,
    "back face only": back_face_only,
    "rod": rod,
    "wall": wall,
    "cylinder": cylinder,
    "sphere": sphere,
    "layers": layers,
}
