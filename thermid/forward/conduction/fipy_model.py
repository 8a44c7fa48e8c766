"""The heat equation in FiPy, for the temperature T:

    ρ cp ∂T/∂t = (1/A) ∂/∂x (A k ∂T/∂x) + gain - loss T

A is the area at each depth, and the last two terms are what the faces and the flank exchange. Each step is
swept until its coefficients are those of its own answer. equations.py states the discrete form.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.conduction.equations import FORE, REAR, SHAPE_FACTOR, Equations
from thermid.forward.equations import AMBIENT, HEAT_FLUX, MOST_HALVINGS, NEWTON_LIMIT, STEFAN_BOLTZMANN, TEMPERATURE
from thermid.forward.fipy_import import fipy, plain_fipy

_SETTLED = 1e-7  # K left for further sweeps: a hundredth of what the engines may differ by
_ROUNDING = 1e-5  # K: sweeps that stop shrinking below this have met round-off
_TIGHT = 1e7  # W/(m² K): times a temperature in kelvin, a joint's conductance above this loses digits that matter
_ALIKE = 1e-3  # K: between nodes as close as this, the mean of k is its value midway
_HOLD = 1e14  # a set face exchanges heat with its set temperature this many times more readily than with all else
_NUDGE = 0.01  # K: the check starts this far from the kernel's answer, so that an idle solver cannot pass


class Slab:
    """One FiPy cell per node. The mesh's coordinate is the volume, so that FiPy's divergence takes in the areas."""

    def __init__(self, equations: Equations) -> None:
        self.equations, geometry = equations, equations.geometry
        self.volume = geometry[FORE] + np.roll(geometry[REAR], 1)
        self.zones = []
        for zone, (first, last) in enumerate(pairwise(equations.zones)):
            cells, nodes = slice(first, last), slice(first, last + 1)
            share = (np.append(geometry[FORE, cells], 0) + np.append(0, geometry[REAR, cells])) / self.volume[nodes]
            potential, enthalpy = (equations.polynomials.curve(2 * zone + curve) for curve in (0, 1))
            self.zones.append((nodes, share, potential, enthalpy))
        self.held = [face * (len(self.volume) - 1) for face in (0, 1) if equations.fixed[face]]
        self.free = np.delete(np.arange(len(self.volume)), self.held)

        # With a nearly perfect joint, FiPy's thermometer has its zero at that joint's temperature.
        joints = np.where(geometry[FORE] == 0, geometry[SHAPE_FACTOR], 0.0)
        self.tight, self.zero = int(joints.argmax()) if joints.max() > _TIGHT else None, 0.0

        mesh = fipy.Grid1D(dx=self.volume)
        # FiPy divides by the distance between its cells' centres, where the area over the nodes' distance belongs.
        self.shape_factor = np.append(0.0, geometry[SHAPE_FACTOR])
        self.distance = np.pad(np.diff(mesh.cellCenters.value[0]), 1)
        self.temperature = fipy.CellVariable(mesh=mesh, value=equations.initial, hasOld=True)
        self.capacity, self.uptake, self.gain, self.loss = (fipy.CellVariable(mesh=mesh, value=0.0) for _ in range(4))
        self.conductivity = fipy.FaceVariable(mesh=mesh, value=0.0)
        self.drift, self.drifted = (fipy.FaceVariable(mesh=mesh, rank=1, value=0.0) for _ in range(2))

        # `uptake` is the heat that a changing cp stores, beyond what its latest value accounts for.
        storage = fipy.TransientTerm(coeff=self.capacity) + self.uptake
        conduction = fipy.DiffusionTerm(coeff=self.conductivity)
        exchange = self.gain - fipy.ImplicitSourceTerm(coeff=self.loss)
        # This anticipates how k changes from one sweep to the next, as Newton's method does. It is zero at the end.
        anticipation = fipy.CentralDifferenceConvectionTerm(coeff=self.drift) - self.drifted.divergence
        self.equation = storage == conduction + exchange + anticipation
        # The default solver tests a loose tolerance before solving, and may leave a small flux unspent.
        self.solver = fipy.LinearLUSolver(tolerance=1e-10, criterion="initial", iterations=2)

    def enthalpy(self, temperature: Array, derivative: int = 0) -> Array:
        """Mean enthalpy of each FiPy cell in J/m³, or its derivative, ρ cp."""
        total = np.zeros_like(temperature)
        for nodes, share, _, enthalpy in self.zones:
            total[nodes] += share * enthalpy(temperature[nodes], derivative)
        return total

    def _set_conduction(self, temperature: Array) -> None:
        """Between two nodes, the conductivity is the mean of k over their temperatures."""
        mean, change, midway = np.zeros((3, len(temperature) + 1))
        for nodes, _, potential, _ in self.zones:
            nodal, between = temperature[nodes], slice(nodes.start + 1, nodes.stop)
            rise, midway[between] = np.diff(nodal), (nodal[1:] + nodal[:-1]) / 2
            mean[between] = potential(midway[between], 1)
            np.divide(np.diff(potential(nodal)), rise, out=mean[between], where=np.abs(rise) > _ALIKE)
            change[between] = np.diff(potential(nodal, 1))
        self.conductivity.value = mean * self.shape_factor * self.distance
        self.drift.value = (change * self.shape_factor)[None]
        self.drifted.value = (change * self.shape_factor * (midway - self.zero))[None]

    def _set_exchange(self, step: int, temperature: Array, interval: float) -> None:
        """The law of each side, as a line that touches it at this temperature."""
        gain, loss = np.zeros((2, len(temperature)))
        for side, (first, last) in enumerate(self.equations.exposed):
            heat_flux, h, emissivity, ambient = self.equations.faces[side, HEAT_FLUX : AMBIENT + 1, step]
            area, surface = self.equations.geometry[side, first:last], temperature[first:last]
            emission, cubed = emissivity * STEFAN_BOLTZMANN, np.abs(surface) ** 3
            gain[first:last] += area * (heat_flux + h * ambient + emission * (ambient**4 + 3 * surface * cubed))
            loss[first:last] += area * (h + 4 * emission * cubed)
        for node in self.held:
            conductance = (self.conductivity.value[1:-1] / self.distance[1:-1]).max()
            loss[node] = _HOLD * (conductance + self.capacity.value[node] * self.volume[node] / interval)
            gain[node] = loss[node] * self.equations.faces[int(node > 0), TEMPERATURE, step]
        self.gain.value, self.loss.value = (gain - loss * self.zero) / self.volume, loss / self.volume

    def _sweep(self, step: int, temperature: Array, stored: Array, interval: float) -> tuple[Array, float]:
        """Solve with the coefficients of this field. Returns the next field, and this one's imbalance of heat."""
        capacity = self.enthalpy(temperature, derivative=1)
        accounted = capacity * (temperature - self.zero - self.temperature.old.value)
        self.capacity.value, self.uptake.value = capacity, (self.enthalpy(temperature) - stored - accounted) / interval
        self._set_conduction(temperature)
        self._set_exchange(step, temperature, interval)
        self.temperature.value = temperature - self.zero
        imbalance = self.equation.sweep(self.temperature, self.solver, dt=interval, residualFn=self._imbalance)
        return self.temperature.value + self.zero, imbalance

    def _imbalance(self, variable: object, matrix: object, right: Array) -> float:
        residual = matrix * np.array(variable) - right  # type: ignore[operator]
        return float(np.abs(residual[self.free]).sum())

    def advance(self, step: int, old: Array, older: Array, guess: Array) -> Array:
        """Take one BDF2 step: implicit Euler from a blend of two old enthalpies, over a scaled interval."""
        now, first, second = self.equations.bdf[step]
        stored = -(first * self.enthalpy(old) + second * self.enthalpy(older)) / now
        self.zero = 0.0 if self.tight is None else guess[self.tight]
        self.temperature.value = old - self.zero
        self.temperature.updateOld()
        temperature = guess.copy()
        for node in self.held:
            temperature[node] = self.equations.faces[int(node > 0), TEMPERATURE, step]
        least, halvings, change, moved = np.inf, 0, np.zeros_like(temperature), 0.0
        for _ in range(NEWTON_LIMIT):
            solved, imbalance = self._sweep(step, temperature, stored, 1 / now)
            before, moved = moved, float(np.abs(solved - temperature).max())
            # Each sweep shrinks the change by at least as much as the last did.
            if (
                moved < _SETTLED
                or (moved * moved < _SETTLED * before and moved < _ALIKE)
                or before <= moved < _ROUNDING
            ):
                return solved
            if imbalance < least or halvings == MOST_HALVINGS or moved < _ALIKE:
                least, halvings, change, temperature = imbalance, 0, solved - temperature, solved
            else:
                # A sharp peak in cp can throw the sweeps into a cycle: go back half way.
                halvings, change, moved = halvings + 1, change / 2, 0.0
                temperature = temperature - change
            if not np.isfinite(temperature).all():
                break
        return np.full_like(temperature, np.nan)


@plain_fipy()
def solve(equations: Equations, times: Array) -> Array:
    """The temperature [step, node]; all NaN if the sweeps fail."""
    slab = Slab(equations)
    field = np.empty((len(times), len(equations.initial)))
    field[0] = equations.initial
    for step in range(1, len(times)):
        old, older = field[step - 1], field[max(step - 2, 0)]
        ratio = (times[step] - times[step - 1]) / (times[step - 1] - times[step - 2]) if step > 2 else 0.0
        field[step] = slab.advance(step, old, older, old + ratio * (old - older))
        if np.isnan(field[step, 0]):
            field[step] = slab.advance(step, old, older, old)
        if np.isnan(field[step, 0]):
            return np.full_like(field, np.nan)
    return field


@plain_fipy()
def retake(equations: Equations, field: Array, steps: Iterable[int]) -> float:
    """The largest difference in kelvin when FiPy takes these steps again from the fields before them."""
    slab = Slab(equations)
    taken = (slab.advance(n, field[n - 1], field[max(n - 2, 0)], field[n] + _NUDGE) - field[n] for n in steps)
    return float(np.max([np.abs(difference).max() for difference in taken]))
