"""Tangents: the discrete equations, differentiated and marched forward in many directions at once.

With dE = C dT + ∂E, where ∂ is the change at fixed temperatures, step n solves

    Jacobian dT = -(a[n,0] ∂E + a[n,1] dE(n-1) + a[n,2] dE(n-2) + ∂outflow).
"""

from __future__ import annotations

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import AMBIENT, EMISSIVITY, TEMPERATURE, Directions, Equations, H, Indices
from thermid.forward.jit import compiled, helper, unsigned
from thermid.forward.kernel import Balance, assemble, evaluate, face_terms, locate, new_balance


@helper
def cell_terms(equations: Equations, zone: int, cell: int, field: Array) -> tuple[float, float, float]:
    """The derivatives by a cell's width of its two nodes' energy, and of its flux."""
    polynomials, ahead, behind = equations.polynomials, field[cell], field[cell + 1]
    k, c = 2 * zone, 2 * zone + 1
    k_piece = locate(polynomials, k, polynomials.first[k], ahead)
    c_piece = locate(polynomials, c, polynomials.first[c], ahead)
    drop = evaluate(polynomials, k, k_piece, ahead)[0]
    drop -= evaluate(polynomials, k, locate(polynomials, k, k_piece, behind), behind)[0]
    held_ahead = evaluate(polynomials, c, c_piece, ahead)[0]
    held_behind = evaluate(polynomials, c, locate(polynomials, c, c_piece, behind), behind)[0]
    return 0.5 * held_ahead, 0.5 * held_behind, -drop / equations.width[cell] ** 2


@helper
def face_gain(faces: Array, side: int, term: int, step: int, surface: float) -> float:
    """The derivative of the flux into a face by one of its terms."""
    _, _, by_h, by_emissivity, by_ambient = face_terms(faces, side, step, surface)
    return by_h if term == H else by_emissivity if term == EMISSIVITY else by_ambient if term == AMBIENT else 1.0


@helper
def _change_curves(equations: Equations, directions: Directions, field: Array, work: Array) -> None:
    """Add what changes of Φ and H do to work[0] = ∂E and work[1] = ∂outflow, both [node, column]."""
    polynomials, width = directions.polynomials, equations.width
    coefficients, values = polynomials.coefficients, work[2]
    for curve in range(len(polynomials.order)):
        low, high = unsigned(directions.columns[curve, 0]), unsigned(directions.columns[curve, 1])
        if low == high:
            continue
        first, last = unsigned(equations.zones[curve // 2]), unsigned(equations.zones[curve // 2 + 1])
        piece, order = polynomials.first[curve], unsigned(polynomials.order[curve])
        for node in range(first, last + unsigned(1)):
            piece = locate(polynomials, curve, piece, field[node])
            row, offset = unsigned(piece), field[node] - polynomials.origin[piece]
            for column in range(low, high):
                total, power = 0.0, order
                while power > 0:
                    power -= unsigned(1)
                    total = total * offset + coefficients[row, power, column]
                values[node, column] = total
        for cell in range(first, last):
            behind, half, inverse = cell + unsigned(1), 0.5 * width[cell], 1.0 / width[cell]
            if curve % 2:
                for column in range(low, high):
                    work[0, cell, column] += half * values[cell, column]
                    work[0, behind, column] += half * values[behind, column]
            else:
                for column in range(low, high):
                    flux = (values[cell, column] - values[behind, column]) * inverse
                    work[1, cell, column] += flux
                    work[1, behind, column] -= flux


@helper
def _change_widths(equations: Equations, directions: Directions, field: Array, work: Array) -> None:
    for zone in range(len(equations.zones) - 1):
        for cell in range(equations.zones[zone], equations.zones[zone + 1]):
            ahead, behind, flux = cell_terms(equations, zone, cell, field)
            for column in range(directions.width.shape[1]):
                change = directions.width[cell, column]
                work[0, cell, column] += ahead * change
                work[0, cell + 1, column] += behind * change
                work[1, cell, column] += flux * change
                work[1, cell + 1, column] -= flux * change


@helper
def _change_faces(equations: Equations, directions: Directions, step: int, field: Array, right: Array) -> None:
    last = len(field) - 1
    for side in range(2):
        if equations.fixed[side]:
            for column in range(right.shape[1]):
                right[side * last, column] = 0.0
    for column in range(right.shape[1]):
        if directions.slot[column] >= 0:
            side, term = directions.slot[column] // 5, directions.slot[column] % 5
            gain = 1.0 if term == TEMPERATURE else face_gain(equations.faces, side, term, step, field[side * last])
            right[side * last, column] += gain * directions.history[step, column]


@helper
def _solve_columns(balance: Balance, right: Array) -> None:
    """Thomas's algorithm with one factorisation for all the columns of `right`."""
    lower, diagonal, upper, one = balance.lower, balance.diagonal, balance.upper, unsigned(1)
    nodes, columns = unsigned(right.shape[0]), unsigned(right.shape[1])
    ratio = 0.0
    for node in range(nodes):
        pivot = 1.0 / (diagonal[node] - lower[node] * ratio)
        upper[node] = ratio = upper[node] * pivot
        before, coupling = max(node, one) - one, lower[node]
        for column in range(columns):
            right[node, column] = (right[node, column] - coupling * right[before, column]) * pivot
    for behind in range(right.shape[0] - 1, 0, -1):
        node = unsigned(behind) - one
        ratio = upper[node]
        for column in range(columns):
            right[node, column] -= ratio * right[node + one, column]


@compiled
def _march(equations: Equations, directions: Directions, field: Array, nodes: Indices, out: Array) -> None:
    count, columns = directions.initial.shape
    balance, work = new_balance(count), np.zeros((5, count, columns))
    explicit, right = work[0].reshape(-1), work[1].reshape(-1)
    old, older = work[3].reshape(-1), work[4].reshape(-1)
    for step in range(len(field)):
        assemble(equations, step, field[step], balance)
        _change_curves(equations, directions, field[step], work)
        if directions.width.shape[1]:
            _change_widths(equations, directions, field[step], work)
        if step == 0:
            for node in range(count):
                for column in range(columns):
                    work[1, node, column] = directions.initial[node, column]
        else:
            now, first, second = equations.bdf[step, 0], equations.bdf[step, 1], equations.bdf[step, 2]
            for i in range(len(right)):
                right[i] = -(now * explicit[i] + first * old[i] + second * older[i] + right[i])
            _change_faces(equations, directions, step, field[step], work[1])
            _solve_columns(balance, work[1])
        for sensor in range(len(nodes)):
            for column in range(columns):
                out[sensor, step, column] = work[1, nodes[sensor], column]
        for node in range(count):
            capacity = balance.capacity[node]
            for column in range(columns):
                work[0, node, column] += capacity * work[1, node, column]
        for i in range(len(right)):
            older[i], old[i], explicit[i], right[i] = old[i], explicit[i], 0.0, 0.0


def tangents(equations: Equations, directions: Directions, field: Array, nodes: Indices) -> Array:
    """The change of temperature at `nodes` in each direction, [node, step, column]."""
    out = np.empty((len(nodes), len(field), len(directions.slot)))
    _march(equations, directions, field, nodes, out)
    return out
