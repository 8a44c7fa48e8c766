"""The areas and volumes of a slab, a cylinder or a sphere on a grid, at θ."""

from __future__ import annotations

import numpy as np

from thermid.experiment import Unknown
from thermid.experiment.quantities import Array
from thermid.experiment.rig import GEOMETRIES
from thermid.forward.conduction.equations import FORE, REAR, SHAPE_FACTOR
from thermid.forward.conduction.grid import Grid
from thermid.forward.equations import BACK, FLANK, FRONT
from thermid.forward.inputs import Inputs, Linear
from thermid.forward.lengths import Lengths, joined

LEAST_CONTACT = 1e-10  # m² K/W: the cell of a perfect joint keeps a width
_IMAGINARY = 1e-30  # a complex step gives a derivative with no difference taken, so it may be this small


class Geometry:
    """Each layer's nodes stretch evenly between its edges. `parameters` are the entries of θ that reshape it."""

    def __init__(self, inputs: Inputs, lengths: Lengths, grid: Grid) -> None:
        case, experiment = inputs.case, inputs.case.experiment
        self._curvature = GEOMETRIES.index(experiment.specimen.geometry)  # the area goes as the radius to this power
        self._outwards = 1.0 if experiment.specimen.heated == "inside" else -1.0
        self._hollow = self._curvature > 0 and not case.solid

        layers = [zone for zone in case.zones if not zone.contact]
        inner = lengths.edges.rows([zone.layer for zone in layers[1:]])
        self.planned_edges = np.array([layers[0].top, *(zone.bottom for zone in layers)])
        self.edges = joined(lengths.extent.rows([FRONT]), inner, lengths.extent.rows([BACK]))
        shares = np.column_stack([np.interp(grid.nodes, self.planned_edges, row) for row in np.eye(len(layers) + 1)])
        self.nodes = Linear(grid.nodes + shares @ (self.edges.base - self.planned_edges), shares @ self.edges.rate)
        self.stretches = bool(self.edges.rate.any())

        joints = [experiment.layers[zone.layer] for zone in case.zones if zone.contact]
        self._joints = grid.zones[:-1][[zone.contact for zone in case.zones]]
        contacts = inputs.numbers(f"{layer.name}.contact_resistance" for layer in joints)
        contacts.base[[isinstance(layer.contact_resistance, Unknown) for layer in joints]] = LEAST_CONTACT
        diameter = inputs.numbers(["sides.diameter"], default=np.inf)
        self._has_flank = experiment.sides is not None
        self._lengths = joined(self.nodes, contacts, lengths.radius, diameter, lengths.edges.rows([-1]))
        self.parameters = np.flatnonzero(self._lengths.rate.any(axis=0))
        self._rigid = None if len(self.parameters) else self._table(self._lengths.base)

    def at(self, theta: Array) -> Array | None:
        """[row, node], or None if the lengths are impossible."""
        if self._rigid is not None:
            return self._rigid
        lengths, edges = self._lengths.at(theta), self.edges.at(theta)
        radius, _, thickness = lengths[-3:]
        if (edges[1:] <= edges[:-1]).any() or (self._hollow and radius + self._outwards * thickness <= 0):
            return None
        return self._table(lengths)

    def changes(self, theta: Array) -> Array:
        """The derivative of `at` by each of `parameters`, [parameter, row, node]."""
        if self._rigid is not None:
            return np.zeros((0, *self._rigid.shape))
        lengths = self._lengths.at(theta) + 1j * _IMAGINARY * self._lengths.rate[:, self.parameters].T
        return self._table(lengths).imag / _IMAGINARY

    def _table(self, lengths: Array) -> Array:
        count = len(self.nodes.base)
        nodes, contacts = lengths[..., :count], lengths[..., count:-3]
        radius, diameter = lengths[..., -3:-2], lengths[..., -2:-1]
        table = np.zeros((*lengths.shape[:-1], REAR + 1, count), lengths.dtype)
        width = nodes[..., 1:] - nodes[..., :-1]
        if self._curvature == 0:
            middle = np.ones(count - 1)
            table[..., FRONT, 0] = table[..., BACK, -1] = 1.0
            table[..., FORE, :-1] = table[..., REAR, :-1] = width / 2
        else:
            radii = 1 + self._outwards * nodes / radius
            ahead, behind = radii[..., :-1], radii[..., 1:]
            # Simpson's rule is exact for these areas: at each end of a cell, and at every quarter between.
            start, first, middle, last, end = ((ahead + (behind - ahead) * n / 4) ** self._curvature for n in range(5))
            table[..., FRONT, 0], table[..., BACK, -1] = start[..., 0], end[..., -1]
            table[..., FORE, :-1] = width * (start + 4 * first + middle) / 12
            table[..., REAR, :-1] = width * (middle + 4 * last + end) / 12
        width[..., self._joints] = contacts + np.maximum(LEAST_CONTACT - contacts.real, 0.0)
        table[..., SHAPE_FACTOR, :-1] = middle / width
        if self._has_flank:
            table[..., FLANK, :] = 4 / diameter * table[..., FORE, :]
            table[..., FLANK, 1:] += 4 / diameter * table[..., REAR, :-1]
        return table
