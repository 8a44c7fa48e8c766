"""θ to discrete equations, and the equations to a temperature field by either engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from thermid.errors import InputError
from thermid.experiment import Column, Unknown
from thermid.experiment.curves import Curve, layout, polynomial
from thermid.experiment.inputs import FACE_KEYS
from thermid.experiment.quantities import Array, Quantity, nominal
from thermid.forward import kernel
from thermid.forward.case import Case
from thermid.forward.directions import Changes, integral, pack
from thermid.forward.equations import HEAT_FLUX, Directions, Equations
from thermid.forward.grid import Grid, plan_grid
from thermid.forward.steps import Schedule, Steps

ENGINES = ("compiled", "fipy")
LEAST_CONTACT = 1e-10  # m² K/W: the cell of a perfect joint keeps a width

Level = tuple[float, float]  # refinement in space and in time
Clips = dict[str, tuple[PPoly, PPoly]]


def solver(engine: str) -> Callable[[Equations, Array], Array]:
    if engine == "compiled":
        return kernel.solve
    if engine == "fipy":
        from thermid.forward import fipy_model

        return fipy_model.solve
    raise InputError(f"engine {engine!r} is not known. Use one of: {', '.join(ENGINES)}.")


def known(quantity: Quantity) -> PPoly:
    value = nominal(quantity)
    assert not isinstance(value, Unknown | Column)
    return polynomial(value)


class Materials:
    """Φ and H of every zone, as an offset and a part that is linear in θ."""

    def __init__(self, case: Case, curves: Mapping[str, Curve], clips: Clips) -> None:
        self.offsets: list[PPoly] = []
        self.changes: dict[str, tuple[int, PPoly]] = {}  # by unknown: the curve that it changes, and how
        for zone in case.zones:
            layer = case.experiment.layers[zone.layer]
            if zone.contact:
                self.offsets += [integral(polynomial(1.0)), polynomial(0.0)]
                continue
            self._add(f"{layer.name}.conductivity", layer.conductivity, 1.0, curves, clips)
            if isinstance(layer.density, Unknown):
                enthalpy = integral(known(layer.specific_heat))
                self.changes[f"{layer.name}.density"] = len(self.offsets), as_column(enthalpy)
                self.offsets.append(PPoly.construct_fast(0 * enthalpy.c, enthalpy.x))
            else:
                density = float(known(layer.density).c[0, 0])
                self._add(f"{layer.name}.specific_heat", layer.specific_heat, density, curves, clips)
        self.polynomials = pack(self.offsets)
        # The same changes as [piece, power, parameter], ready to multiply θ.
        self.rates = {name: own.c[::-1].swapaxes(0, 1).copy() for name, (_, own) in self.changes.items()}

    def _add(self, name: str, quantity: Quantity, factor: float, curves: Mapping[str, Curve], clips: Clips) -> None:
        if not isinstance(quantity, Unknown):
            self.offsets.append(integral(known(quantity), factor))
            return
        change = integral(clips[name][1] if name in clips else curves[name].basis, factor)
        self.changes[name] = len(self.offsets), change
        level = PPoly.construct_fast(np.zeros(change.c.shape[:2]), change.x)
        self.offsets.append(integral(clips[name][0], factor) if name in clips else level)


def as_column(curve: PPoly, factor: float = 1.0) -> PPoly:
    return PPoly.construct_fast(factor * curve.c[:, :, None], curve.x)


class Family:
    """One case with its unknown curves, graded once, from which a model of any level is made.

    Families of one case may share `schedules`, which keeps those already planned.
    """

    def __init__(
        self,
        case: Case,
        curves: Mapping[str, Curve],
        diffusivity: list[float],
        schedules: dict[bytes, Schedule] | None = None,
    ) -> None:
        places, schedules = case.experiment.unknowns, {} if schedules is None else schedules
        self.case, self.curves = case, {place.name: curves[place.name] for place in places}
        self._parts = Parts(case, self.curves, layout(self.curves), Materials(case, self.curves, {}))
        histories = [curves[place.name] for place in places if place.key in FACE_KEYS]
        nodes = np.concatenate([[], *(curve.nodes for curve in histories if curve.size > 1)])
        if nodes.tobytes() not in schedules:
            schedules[nodes.tobytes()] = Schedule(case, nodes)
        self._schedule = schedules[nodes.tobytes()]
        self.time = self._schedule.spacing
        self.space = plan_grid(case, diffusivity, float(self._schedule.steps(1).lengths.min()))
        self._grids: dict[float, Grid] = {}
        self._models: dict[Level, Model] = {}

    def model(self, level: Level) -> Model:
        if level[0] not in self._grids:
            self._grids[level[0]] = Grid(self.case, self.space, level[0])
        if level not in self._models:
            self._models[level] = Model(self._parts, self._grids[level[0]], self._schedule.steps(level[1]), level)
        return self._models[level]


class Parts(NamedTuple):
    """What the models of a family share. They hold this, not the family, so that no cycle delays freeing them."""

    case: Case
    curves: dict[str, Curve]
    slices: dict[str, slice]
    materials: Materials


class Solution(NamedTuple):
    equations: Equations
    directions: Directions  # the derivative of the equations' inputs by θ
    field: Array  # [step, node]
    traces: Array  # [step, fitted sensor]


class Model:
    """A frozen grid and frozen steps, so that the field is a smooth function of θ."""

    def __init__(self, parts: Parts, grid: Grid, steps: Steps, level: Level) -> None:
        self.case, self.curves, self.slices, self._materials = parts
        self.grid, self.steps, self.level = grid, steps, level
        self.places = self.case.experiment.unknowns
        self._last: tuple[tuple[str, bytes], Solution] | None = None

    def changes(self) -> Changes:
        return Changes(len(self.case.zones), len(self.grid.nodes), len(self.steps.times))

    def contact_cells(self, layer: int) -> Array:
        """One in the cell of this layer's contact, zero elsewhere."""
        cells = np.zeros_like(self.grid.width)
        for zone, first in zip(self.case.zones, self.grid.zones, strict=False):
            cells[first] += zone.contact and zone.layer == layer
        return cells

    def _affine(self, materials: Materials, clips: Clips) -> tuple[Equations, Directions]:
        """The equations at θ = 0 and their derivative by θ."""
        changes, faces, width = self.changes(), self.steps.faces.copy(), self.grid.width.copy()
        for place in self.places:
            if place.name in materials.changes:
                changes.curve(*materials.changes[place.name])
            elif place.key == "contact_resistance":
                changes.slab(width=self.contact_cells(place.owner))
            elif place.key == "initial":
                changes.slab(initial=np.ones_like(self.grid.nodes))
            else:
                term = FACE_KEYS.index(place.key)
                offset, basis = clips.get(place.name) or (polynomial(0.0), self.curves[place.name].basis)
                faces[place.owner, term] = self.steps.values(offset, term == HEAT_FLUX)
                changes.face(place.owner, term, self.steps.values(basis, term == HEAT_FLUX))
        for zone, first in zip(self.case.zones, self.grid.zones, strict=False):
            if zone.contact:
                resistance = nominal(self.case.experiment.layers[zone.layer].contact_resistance or 0.0)
                width[first] = max(resistance if isinstance(resistance, int | float) else 0.0, LEAST_CONTACT)
        equations = Equations(
            materials.polynomials,
            self.grid.zones,
            width,
            self.steps.bdf,
            self.case.fixed,
            faces,
            self.grid.initial,
        )
        return equations, changes.directions()

    @cached_property
    def unclipped(self) -> tuple[Equations, Directions]:
        return self._affine(self._materials, {})

    def equations(self, theta: Array) -> tuple[Equations, Directions]:
        clipped = ((name, curve.clipped(theta[self.slices[name]])) for name, curve in self.curves.items())
        clips = {name: clip for name, clip in clipped if clip is not None}
        materials = Materials(self.case, self.curves, clips) if clips else self._materials
        base, directions = self._affine(materials, clips) if clips else self.unclipped
        polynomials, width, faces, initial = base.polynomials, base.width, base.faces, base.initial
        if materials.changes:
            polynomials = polynomials._replace(coefficients=polynomials.coefficients.copy())
        for place in self.places:
            columns = self.slices[place.name]
            if place.name in materials.changes:
                index = materials.changes[place.name][0]
                pieces = slice(polynomials.first[index], polynomials.first[index + 1])
                rates = materials.rates[place.name]
                polynomials.coefficients[pieces, : rates.shape[1]] += rates @ theta[columns]
            elif place.key == "contact_resistance":
                width = width + directions.width[:, columns] @ np.maximum(theta[columns], 0.0)
            elif place.key == "initial":
                initial = initial + theta[columns]
            else:
                faces = faces.copy()
                faces[place.owner, FACE_KEYS.index(place.key)] += directions.history[:, columns] @ theta[columns]
        return Equations(polynomials, base.zones, width, base.bdf, base.fixed, faces, initial), directions

    def solve(self, theta: Array, engine: str = "compiled") -> Solution:
        """The last solution is kept: a search begins where the choice of its grid ended."""
        if self._last is None or self._last[0] != (engine, theta.tobytes()):
            self._last = None  # freed before the next field is made
            equations, directions = self.equations(theta)
            field = solver(engine)(equations, self.steps.times)
            traces = field.take(self.grid.sensors, axis=1)
            self._last = (engine, theta.tobytes()), Solution(equations, directions, field, traces)
        return self._last[1]

    def readings(self, theta: Array, engine: str = "compiled") -> Array:
        """What the fitted sensors would read, [sample, sensor]."""
        return self.steps.sample(self.solve(theta, engine).traces)
