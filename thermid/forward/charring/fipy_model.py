"""The energy equation of a charring slab in FiPy. equations.py states the discrete form.

    ∂(ρ c T)/∂t = ∂/∂x (k ∂T/∂x) + ∂/∂x ((m cg + ρ c ds/dt) T) + the heat of the reactions + what the faces bring

c and cg are the mean specific heats of the solid and the gas from absolute zero. FiPy's mesh counts the nodes, one
cell each, so that it stays as it is while the slab recedes. Volumes, areas and widths go into the coefficients.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.charring import equations as names
from thermid.forward.charring.equations import BOTTOM, TOP, Equations, Fields
from thermid.forward.charring.fipy_coefficients import Material, Solid, between
from thermid.forward.fipy_import import fipy


class Shape(NamedTuple):
    volume: Array  # [node]
    area: Array  # [plane]
    width: Array  # [inner plane]; a joint's is its resistance


def on_planes(values: Array) -> Array:
    return np.concatenate([values[:1], between(values), values[-1:]])


def from_the_back(sources: Array) -> Array:
    """What crosses each plane towards the front, if the nodes give off this much."""
    return np.append(np.cumsum(sources[::-1])[::-1], 0.0)


class Slab:
    def __init__(self, equations: Equations, fields: Fields) -> None:
        self.layout, self.inputs, self.fields = equations.layout, equations.inputs, fields
        self.materials = [Material(equations, layer) for layer in range(len(self.inputs.layers))]
        mesh = fipy.Grid1D(nx=len(self.layout.share), dx=1.0)
        self.temperature = fipy.CellVariable(mesh=mesh, value=0.0, hasOld=True)
        self.capacity, self.reaction_heat, self.gain, self.stiffness, self.guess = (
            fipy.CellVariable(mesh=mesh, value=1.0) for _ in range(5)
        )
        self.conductance = fipy.FaceVariable(mesh=mesh, value=0.0)
        self.flow = fipy.FaceVariable(mesh=mesh, rank=1, value=0.0)
        # The two terms in `stiffness` cancel once the sweeps have settled. They hold a set face, and speed the sweeps.
        self.equation = fipy.TransientTerm(coeff=self.capacity) == (
            fipy.DiffusionTerm(coeff=self.conductance)
            + fipy.CentralDifferenceConvectionTerm(coeff=self.flow)
            + (self.reaction_heat + self.gain + self.stiffness * self.guess)
            - fipy.ImplicitSourceTerm(coeff=self.stiffness)
        )
        # The default solver tests a loose tolerance before solving, and may leave the field unchanged.
        self.solver = fipy.LinearLUSolver(tolerance=1e-10, criterion="initial", iterations=2)

    def shape(self, front: float) -> Shape:
        layers, share = self.inputs.layers, self.layout.share
        tops = np.append(front, layers[1:, TOP])
        depth = np.concatenate(
            [
                top + (own.numbers[BOTTOM] - top) * share[own.nodes]
                for top, own in zip(tops, self.materials, strict=True)
            ]
        )
        area = (1 + self.inputs.rig[names.CURVATURE] * on_planes(depth)) ** self.layout.exponent
        width, joints = np.diff(depth), self.layout.first_node[1:-1] - 1
        width[joints] = 0.0
        volume = np.convolve(area[1:-1] * width, [0.5, 0.5])
        width[joints] = layers[:-1, names.RESISTANCE]
        return Shape(volume, area, width)

    def solid(self, temperature: Array, remaining: list[Array]) -> Solid:
        parts = [own.solid(temperature[own.nodes], left) for own, left in zip(self.materials, remaining, strict=True)]
        padded = np.ones(self.fields.remaining.shape[1:])
        for own, part in zip(self.materials, parts, strict=True):
            padded[own.nodes, : part.remaining.shape[1]] = part.remaining
        return Solid(padded, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))

    def eroded(self, step: int, speed: float) -> float:
        now, first, second = self.layout.bdf[step]
        return float(
            (speed - first * self.fields.eroded[step - 1] - second * self.fields.eroded[max(step - 2, 0)]) / now
        )
