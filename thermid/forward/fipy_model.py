"""The heat equation ∂H/∂t = ∂/∂x (k ∂T/∂x) in FiPy. equations.py states the discrete form."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from itertools import pairwise
from types import ModuleType

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import NEWTON_LIMIT, NEWTON_TOLERANCE, STEFAN_BOLTZMANN, Equations


def _import_fipy() -> ModuleType:
    """FiPy reads the command line when imported, and prefers PETSc; keep it from both."""
    arguments, chosen = sys.argv, "FIPY_SOLVERS" in os.environ
    sys.argv = sys.argv[:1]
    os.environ.setdefault("FIPY_SOLVERS", "scipy")
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # its use of numpy.core
            import fipy
    finally:
        sys.argv = arguments
        if not chosen:
            del os.environ["FIPY_SOLVERS"]
    return fipy


fipy = _import_fipy()


class Slab:
    """One FiPy cell per node. Each sweep solves for Newton's correction to the temperature."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.zones = [
            (
                slice(first, last),
                equations.polynomials.curve(2 * zone),
                equations.polynomials.curve(2 * zone + 1),
            )
            for zone, (first, last) in enumerate(pairwise(equations.zones))
        ]
        self.volume = np.convolve(equations.width, [0.5, 0.5])
        mesh = fipy.Grid1D(dx=self.volume)
        # FiPy differences between cell centres, which on a graded grid are not quite the nodes.
        self.spacing = np.diff(mesh.cellCenters.value[0])

        self.potential_drop = fipy.FaceVariable(mesh=mesh, rank=1, value=0.0)
        self.conduction = self.potential_drop.divergence
        self.conductivity = fipy.FaceVariable(mesh=mesh, value=0.0)
        self.drift = fipy.FaceVariable(mesh=mesh, rank=1, value=0.0)
        self.capacity = fipy.CellVariable(mesh=mesh, value=1.0)
        self.imbalance = fipy.CellVariable(mesh=mesh, value=0.0)
        self.correction = fipy.CellVariable(mesh=mesh, value=0.0, hasOld=True)
        # The convection term is the change of k with T, which makes the sweeps converge quadratically.
        self.equation = fipy.TransientTerm(coeff=self.capacity) == (
            fipy.DiffusionTerm(coeff=self.conductivity)
            + fipy.CentralDifferenceConvectionTerm(coeff=self.drift)
            + self.imbalance
        )
        # The default solver tests a loose tolerance before solving, and may leave a small flux unspent.
        self.solver = fipy.LinearLUSolver(tolerance=1e-10, criterion="initial")

    def enthalpy(self, temperature: Array, derivative: int = 0) -> Array:
        """Mean enthalpy of each FiPy cell in J/m³, or its derivative, the heat capacity."""
        total = np.zeros_like(temperature)
        for cells, _, enthalpy in self.zones:
            nodes = slice(cells.start, cells.stop + 1)
            share = np.convolve(self.equations.width[cells], [0.5, 0.5])
            total[nodes] += share * enthalpy(temperature[nodes], derivative)
        return total / self.volume

    def _conduct(self, temperature: Array) -> None:
        drop, mean, drift = np.zeros((3, len(temperature) + 1))
        for cells, potential, _ in self.zones:
            nodal, width = temperature[cells.start : cells.stop + 1], self.equations.width[cells]
            conductivity, between = potential(nodal, 1), slice(cells.start + 1, cells.stop + 1)
            drop[between] = np.diff(potential(nodal)) / width
            mean[between] = (conductivity[1:] + conductivity[:-1]) / 2 * self.spacing[cells] / width
            drift[between] = np.diff(conductivity) / width
        self.potential_drop.value, self.conductivity.value, self.drift.value = drop[None], mean, drift[None]

    def _linearise(self, step: int, temperature: Array, blended: Array, interval: float) -> float:
        """Set the equation's coefficients at this field; return its total imbalance in W/m²."""
        self._conduct(temperature)
        capacity = self.enthalpy(temperature, derivative=1)
        imbalance = self.conduction.value - (self.enthalpy(temperature) - blended) / interval
        for side, cell in enumerate((0, -1)):
            _, heat_flux, h, emissivity, ambient = self.equations.faces[side, :, step]
            surface, emission = temperature[cell], emissivity * STEFAN_BOLTZMANN
            if self.equations.fixed[side]:
                # A capacity too great to move holds the cell at the temperature that it was given.
                stiffness = self.conductivity.value.max() * interval / self.spacing.min() ** 2
                capacity[cell], imbalance[cell] = 1e14 * (capacity[cell] + stiffness), 0.0
            else:
                gain = heat_flux + h * (ambient - surface) + emission * (ambient**4 - surface * abs(surface) ** 3)
                imbalance[cell] += gain / self.volume[cell]
                capacity[cell] += (h + 4 * emission * abs(surface) ** 3) * interval / self.volume[cell]
        self.capacity.value, self.imbalance.value = capacity, imbalance
        return float(np.abs(imbalance) @ self.volume)

    def advance(self, step: int, old: Array, older: Array, guess: Array) -> Array:
        """Take one BDF2 step: implicit Euler from a blend of two old fields, over a scaled interval."""
        now, first, second = self.equations.bdf[step]
        blended, interval = -(first * self.enthalpy(old) + second * self.enthalpy(older)) / now, 1 / now
        temperature = guess.copy()
        for side, cell in enumerate((0, -1)):
            if self.equations.fixed[side]:
                temperature[cell] = self.equations.faces[side, 0, step]
        previous, halvings, change = np.inf, 0, np.zeros_like(temperature)
        for _ in range(NEWTON_LIMIT):
            size = self._linearise(step, temperature, blended, interval)
            if size == 0:
                return temperature
            if not size < previous and halvings < 8:
                halvings, change = halvings + 1, change / 2
                temperature -= change
                continue
            previous, halvings = size, 0
            self.correction.value = 0.0
            self.equation.solve(var=self.correction, dt=interval, solver=self.solver)
            change = np.array(self.correction.value)
            temperature += change
            if np.abs(change).max() < NEWTON_TOLERANCE:
                return temperature
        return np.full_like(temperature, np.nan)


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


def retake(equations: Equations, field: Array, steps: Iterable[int]) -> float:
    """The largest difference in kelvin when FiPy takes these steps again from the fields before them."""
    slab = Slab(equations)
    fields = ((step, field[step - 1], field[max(step - 2, 0)]) for step in steps)
    return float(np.max([np.abs(slab.advance(n, old, older, old) - field[n]).max() for n, old, older in fields]))
