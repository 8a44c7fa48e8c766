"""Taking steps with the FiPy model: its coefficients at a field, and the sweeps that settle them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.charring import equations as names
from thermid.forward.charring.equations import BOTTOM, THINNEST, TOP, Equations, Fields, new_fields
from thermid.forward.charring.fipy_coefficients import Material, Solid, ablate, exchange, interpolate
from thermid.forward.charring.fipy_model import Slab, from_the_back, on_planes
from thermid.forward.equations import EMISSIVITY, FLANK, FRONT, RECESSION, TEMPERATURE
from thermid.forward.fipy_import import plain_fipy

_SETTLED = 1e-6  # K: a sweep that changes less ends the step
_ROUND_OFF = 3e-5  # K: so does one that changes less than this and gains nothing, as beside a perfect joint
_SWEEPS = 400
_HALVINGS = 10
_NUDGE = 1e-4  # K, for the slopes that speed the sweeps
_HELD = 1e12  # times a node's own stiffness: the pull that holds a set face


class Step:
    """One BDF2 step: implicit Euler from a blend of two old fields, over a scaled interval."""

    def __init__(self, slab: Slab, step: int) -> None:
        self.slab, self.step, self.terms = slab, step, slab.inputs.histories[step]
        fields, layout, before = slab.fields, slab.layout, max(step - 1, 0)
        self.front = slab.inputs.layers[0, TOP] + self.terms[FRONT, RECESSION]
        self.front += slab.eroded(step, fields.speed[before]) if step else 0.0
        self.shape, self.rate = slab.shape(self.front), layout.bdf[step, 0]
        self.half_step = (layout.times[step] - layout.times[before]) / 2

        self.earlier = dict.fromkeys(("resin", "heated", "sensible", "chemical"), 0.0 * self.shape.volume)
        growth = self.rate * self.shape.volume
        for weight, old in zip(layout.bdf[step, 1:], (before, max(step - 2, 0)) if step else (), strict=False):
            volume = slab.shape(fields.front[old]).volume
            solid = slab.solid(fields.temperature[old], [fields.remaining[old, own.nodes] for own in slab.materials])
            self.earlier = {key: value + weight * volume * getattr(solid, key) for key, value in self.earlier.items()}
            growth = growth + weight * volume
        moving = np.arange(len(growth)) < layout.first_node[1] * layout.recedes
        self.sweep = from_the_back(-growth * moving)

        # Where the material that is now at each node stood a step ago.
        self.starts = []
        for own in slab.materials:
            temperature = fields.temperature[before, own.nodes]
            remaining = fields.remaining[before, own.nodes, : len(own.own_heat)]
            if own is slab.materials[0] and layout.recedes and own.reacts and step:
                share, bottom = layout.share[own.nodes], own.numbers[BOTTOM]
                places = 1 - (1 - share) * (bottom - self.front) / (bottom - fields.front[before])
                temperature, remaining = interpolate(share, temperature, places), interpolate(share, remaining, places)
            self.starts.append((remaining, own.rates(temperature)))

    def solid(self, temperature: Array) -> Solid:
        remaining = [
            own.react(start, self.half_step * (rates + own.rates(temperature[own.nodes])))
            for own, (start, rates) in zip(self.slab.materials, self.starts, strict=True)
        ]
        return self.slab.solid(temperature, remaining)

    def loss(self, solid: Solid, key: str) -> Array:
        """The rate at which each node's material loses something that it holds."""
        held = getattr(solid, key)
        return np.diff(self.sweep * on_planes(held)) - self.rate * self.shape.volume * held - self.earlier[key]

    def conductance(self, temperature: Array, solid: Solid) -> Array:
        conductivity = np.ones(len(temperature) - 1)  # which it stays at a joint
        for own in self.slab.materials:
            planes = slice(own.nodes.start, own.nodes.stop - 1)
            conductivity[planes] = own.conductivity(temperature[own.nodes], solid.virgin[own.nodes])
        return conductivity * self.shape.area[1:-1] / self.shape.width

    def gases(self, solid: Solid) -> list[tuple[Material, Array]]:
        """Each layer that gives off gas, and its flux through the planes."""
        given, nodes = self.loss(solid, "resin"), np.arange(len(solid.resin))
        sources = (own for own in self.slab.materials if own.reacts)
        return [(own, from_the_back(given * np.isin(nodes, nodes[own.nodes]))) for own in sources]

    def gain(self, temperature: Array, solid: Solid, gases: list[tuple[Material, Array]]) -> tuple[Array, float]:
        """The heat that reaches each node from outside, and the speed of ablation."""
        slab, area, sides = self.slab, self.shape.area, self.terms[FLANK]
        gain = slab.inputs.rig[names.FLANK_AREA] * self.shape.volume * exchange(sides, sides[EMISSIVITY], temperature)
        for side, end in enumerate((0, -1)):
            emissivity = self.terms[side, EMISSIVITY]
            if slab.layout.by_material[side]:
                emissivity = slab.materials[end].emissivity(temperature[end], solid.virgin[end])
            gain[end] += area[end] * exchange(self.terms[side], emissivity, temperature[end])
        if not slab.layout.ablates:
            return gain, 0.0
        surface, blowing = temperature[0], slab.inputs.rig[names.BLOWING]
        gas = sum(flux[0] for _, flux in gases) / area[0]
        energy = sum(flux[0] * float(own.gas_enthalpy(surface)) for own, flux in gases) / area[0]
        enthalpy = float(np.dot((solid.virgin[0], 1 - solid.virgin[0]), slab.materials[0].enthalpies(surface)))
        heat, char = ablate(slab.layout.wall, self.terms[FRONT], blowing, surface, gas, energy, enthalpy)
        gain[0] += area[0] * heat
        return gain, char / solid.density[0]

    def sweep_from(self, temperature: Array) -> tuple[Array, float]:
        """Set the coefficients at this field and solve. Returns the new field, and the old one's imbalance."""
        slab, volume, solid = self.slab, self.shape.volume, self.solid(temperature)
        gases, capacity = self.gases(solid), volume * solid.sensible / temperature
        carried = self.sweep * on_planes(solid.sensible)
        reaction_heat = self.loss(solid, "chemical") + self.loss(solid, "heated") * solid.refund
        for own, flux in gases:
            carried += flux * on_planes(own.gas_enthalpy(temperature) - own.gas_enthalpy(0.0))
            reaction_heat += np.diff(flux) * own.gas_enthalpy(0.0)
        gain = self.gain(temperature, solid, gases)[0]
        gain[0] -= carried[0]  # FiPy's faces are closed, so what leaves by the front is a source
        conductance = self.conductance(temperature, solid)

        warmer = self.solid(temperature + _NUDGE)
        stored = warmer.sensible + warmer.chemical - solid.sensible - solid.chemical
        stored += (warmer.heated - solid.heated) * solid.refund
        for own, _ in gases:
            stored[own.nodes] -= (warmer.resin - solid.resin)[own.nodes] * own.gas_enthalpy(temperature[own.nodes])
        gained = self.gain(temperature + _NUDGE, warmer, gases)[0] - self.gain(temperature, solid, gases)[0]
        stiffness = (self.rate * volume * np.abs(stored) + np.abs(gained)) / _NUDGE - self.rate * capacity
        stiffness[0] += carried[0] / temperature[0]
        free = np.ones(len(temperature), bool)
        free[[0, -1]] = ~slab.layout.fixed
        stiffness[~free] = _HELD * (self.rate * capacity.max() + conductance[[0, -1]].max())

        slab.capacity.value, slab.stiffness.value, slab.guess.value = capacity, stiffness, temperature
        slab.reaction_heat.value, slab.gain.value = reaction_heat, gain
        slab.conductance.value = np.pad(conductance, 1)
        slab.flow.value = np.pad((carried / on_planes(temperature))[1:-1], 1)[None]
        slab.temperature.value = -self.earlier["sensible"] / (self.rate * capacity)
        slab.temperature.updateOld()
        slab.temperature.value = temperature
        slab.equation.cacheMatrix()
        slab.equation.cacheRHSvector()
        slab.equation.solve(var=slab.temperature, dt=1 / self.rate, solver=slab.solver)
        imbalance = np.abs(slab.equation.matrix * temperature - slab.equation.RHSvector)[free].sum()
        return np.array(slab.temperature.value), float(imbalance)

    def settle(self, guess: Array) -> Array:
        """The temperatures at the end of the step; NaN if the sweeps fail."""
        temperature = guess.copy()
        for side, end in enumerate((0, -1)):
            if self.slab.layout.fixed[side]:
                temperature[end] = self.terms[side, TEMPERATURE]
        previous, halvings, change = np.inf, 0, np.zeros_like(guess)
        for _ in range(_SWEEPS):
            swept, imbalance = self.sweep_from(temperature)
            largest = np.abs(swept - temperature).max()
            if largest < (_SETTLED if imbalance < previous else _ROUND_OFF):
                return swept
            if not imbalance < previous and halvings < _HALVINGS:
                halvings, change = halvings + 1, change / 2
                temperature = temperature - change
            elif np.isfinite(largest):
                # The mean specific heats need temperatures above absolute zero.
                previous, halvings, change = imbalance, 0, np.maximum(swept - temperature, -temperature / 2)
                temperature = temperature + change
            else:
                break
        return np.full_like(guess, np.nan)

    def record(self, temperature: Array) -> None:
        fields, step, solid = self.slab.fields, self.step, self.solid(temperature)
        gases = self.gases(solid)
        fields.temperature[step], fields.remaining[step], fields.front[step] = temperature, solid.remaining, self.front
        fields.gas_flux[step] = sum(flux[0] for _, flux in gases)
        fields.speed[step] = self.gain(temperature, solid, gases)[1]
        fields.eroded[step] = self.slab.eroded(step, fields.speed[step]) if step else 0.0
        if len(fields.heat_flux):
            conducted = -self.conductance(temperature, solid) * np.diff(temperature)
            fields.heat_flux[step, 1:-1] = conducted / self.shape.area[1:-1]


@plain_fipy()
def solve(equations: Equations, with_flux: bool = False) -> Fields:
    """The temperatures are all NaN if the sweeps fail, or if the surface burns through the first layer."""
    fields, times = new_fields(equations.layout, with_flux), equations.layout.times
    slab, field, (top, bottom) = Slab(equations, fields), fields.temperature, equations.inputs.layers[0, [TOP, BOTTOM]]
    field[0] = equations.inputs.initial
    Step(slab, 0).record(field[0])
    for number in range(1, len(times)):
        step, old, older = Step(slab, number), field[number - 1], field[max(number - 2, 0)]
        ratio = (times[number] - times[number - 1]) / (times[number - 1] - times[number - 2]) if number > 2 else 0.0
        found = np.full_like(old, np.nan)
        for guess in (np.maximum(old + ratio * (old - older), old / 2), old):
            if np.isnan(found[0]) and bottom - step.front > THINNEST * (bottom - top):
                found = step.settle(guess)
        if np.isnan(found[0]):
            field[:] = np.nan
            break
        step.record(found)
    return fields


@plain_fipy()
def retake(equations: Equations, fields: Fields, steps: Iterable[int]) -> float:
    """The largest difference in kelvin when FiPy takes these steps again from the fields before them.

    Its sweeps start from the field that is checked. They end on FiPy's own solution from any start, but sooner.
    """
    slab, field = Slab(equations, fields), fields.temperature
    return float(np.max([np.abs(Step(slab, step).settle(field[step]) - field[step]).max() for step in steps]))
