"""The exact adjoint of the discrete equations: one sweep back in time, whatever the number of unknowns.

For a function of the field with gradient g(n), and μ(n) = a[n+1,1] λ(n+1) + a[n+2,2] λ(n+2),

    Jacobianᵀ λ(n) = g(n) - C μ(n),

and the function changes by -Σ ((a[n,0] λ + μ) · ∂E + λ · ∂outflow), ∂ being taken at fixed temperatures.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import TEMPERATURE, Directions, Equations, Indices
from thermid.forward.jit import compiled, helper, unsigned
from thermid.forward.kernel import assemble, locate, new_balance, solve_tridiagonal
from thermid.gradient.tangent import cell_terms, face_gain


class Sensitivity(NamedTuple):
    """The gradient by each input of the equations."""

    coefficients: Array  # [piece, power] of the directions' polynomials
    width: Array
    faces: Array
    initial: Array

    def along(self, directions: Directions) -> Array:
        gradient = self.initial @ directions.initial
        polynomials = directions.polynomials.coefficients
        gradient[: polynomials.shape[2]] += np.tensordot(self.coefficients, polynomials, 2)
        gradient[: directions.width.shape[1]] += self.width @ directions.width
        for slot in set(directions.slot[directions.slot >= 0].tolist()):
            gradient += (directions.slot == slot) * (self.faces[divmod(slot, 5)] @ directions.history)
        return gradient


@helper
def _gather(
    equations: Equations,
    directions: Directions,
    field: Array,
    held: Array,
    multiplier: Array,
    out: Sensitivity,
) -> None:
    """Add one step's terms for Φ, H and the widths. `held` multiplies ∂E, and `multiplier` ∂outflow."""
    polynomials, width = directions.polynomials, equations.width
    for curve in range(len(polynomials.order)):
        if directions.columns[curve, 0] == directions.columns[curve, 1]:
            continue
        first, last = equations.zones[curve // 2], equations.zones[curve // 2 + 1]
        piece, carried = polynomials.first[curve], 0.0
        for node in range(first, last + 1):
            if curve % 2:
                half = 0.5 * width[node] if node < last else 0.0
                weight, carried = held[node] * (half + carried), half
            else:
                drop = (multiplier[node] - multiplier[node + 1]) / width[node] if node < last else 0.0
                weight, carried = drop - carried, drop
            piece = locate(polynomials, curve, piece, field[node])
            row, offset = unsigned(piece), field[node] - polynomials.origin[piece]
            for power in range(unsigned(polynomials.order[curve])):
                out.coefficients[row, power] -= weight
                weight *= offset
    if directions.width.shape[1]:
        for zone in range(len(equations.zones) - 1):
            for cell in range(equations.zones[zone], equations.zones[zone + 1]):
                ahead, behind, flux = cell_terms(equations, zone, cell, field)
                out.width[cell] -= held[cell] * ahead + held[cell + 1] * behind
                out.width[cell] -= (multiplier[cell] - multiplier[cell + 1]) * flux


@compiled
def _sweep(
    equations: Equations, directions: Directions, field: Array, nodes: Indices, seeds: Array, out: Sensitivity
) -> None:
    count, bdf = field.shape[1], equations.bdf
    balance, work = new_balance(count), np.zeros((6, count))
    multiplier, held, next_share, later_share, lower, upper = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for step in range(len(field) - 1, -1, -1):
        assemble(equations, step, field[step], balance)
        for node in range(count):
            multiplier[node] = -balance.capacity[node] * next_share[node]
        for sensor in range(len(nodes)):
            multiplier[nodes[sensor]] += seeds[sensor, step]
        if step == 0:
            for node in range(count):
                out.initial[node], multiplier[node] = multiplier[node], 0.0
        else:
            for node in range(count - 1):
                lower[node + 1], upper[node] = balance.upper[node], balance.lower[node + 1]
            solve_tridiagonal(lower, balance.diagonal, upper, multiplier)
            for side in range(2):
                node = side * (count - 1)
                if equations.fixed[side]:
                    # This row sets a temperature; it is no energy balance.
                    out.faces[side, TEMPERATURE, step], multiplier[node] = multiplier[node], 0.0
                else:
                    for term in range(1, 5):
                        gain = face_gain(equations.faces, side, term, step, field[step, node])
                        out.faces[side, term, step] = gain * multiplier[node]
        now, first, second = bdf[step, 0], bdf[step, 1], bdf[step, 2]
        for node in range(count):
            held[node] = now * multiplier[node] + next_share[node]
            next_share[node] = later_share[node] + first * multiplier[node]
            later_share[node] = second * multiplier[node]
        _gather(equations, directions, field[step], held, multiplier, out)


def adjoint(equations: Equations, directions: Directions, field: Array, nodes: Indices, seeds: Array) -> Sensitivity:
    """`seeds` [node, step] is the gradient of a function by the temperatures at `nodes`."""
    out = Sensitivity(
        np.zeros(directions.polynomials.coefficients.shape[:2]),
        np.zeros_like(equations.width),
        np.zeros_like(equations.faces),
        np.zeros_like(equations.initial),
    )
    _sweep(equations, directions, field, nodes, np.ascontiguousarray(seeds), out)
    return out
