"""The compiled twin of the FiPy model: Newton's method on the tridiagonal system of equations.py."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import (
    AMBIENT,
    EMISSIVITY,
    HEAT_FLUX,
    NEWTON_LIMIT,
    NEWTON_TOLERANCE,
    STEFAN_BOLTZMANN,
    TEMPERATURE,
    Equations,
    H,
    Polynomials,
)
from thermid.forward.jit import compiled, helper, unsigned


class Balance(NamedTuple):
    """One step's equations at a given field, with their Jacobian. Every array is [node]."""

    energy: Array
    capacity: Array  # dE/dT
    outflow: Array  # net heat flux out of the node
    lower: Array
    diagonal: Array
    upper: Array


@compiled
def new_balance(nodes: int) -> Balance:
    work = np.zeros((6, nodes))
    return Balance(work[0], work[1], work[2], work[3], work[4], work[5])


@helper
def locate(polynomials: Polynomials, curve: int, piece: int, temperature: float) -> int:
    """The piece that holds this temperature, walking from a neighbour's."""
    while piece > polynomials.first[curve] and temperature < polynomials.origin[piece]:
        piece -= 1
    while piece < polynomials.first[curve + 1] - 1 and temperature >= polynomials.origin[piece + 1]:
        piece += 1
    return piece


@helper
def evaluate(polynomials: Polynomials, curve: int, piece: int, temperature: float) -> tuple[float, float]:
    """Value and slope by Horner's rule."""
    row, offset = unsigned(piece), temperature - polynomials.origin[piece]
    value, slope = 0.0, 0.0
    for power in range(polynomials.order[curve] - 1, -1, -1):
        slope = slope * offset + value
        value = value * offset + polynomials.coefficients[row, unsigned(power)]
    return value, slope


@helper
def face_terms(faces: Array, side: int, step: int, surface: float) -> tuple[float, float, float, float, float]:
    """The flux into a face, and its derivatives by T, h, emissivity and ambient."""
    h, ambient = faces[side, H, step], faces[side, AMBIENT, step]
    emission = faces[side, EMISSIVITY, step] * STEFAN_BOLTZMANN
    # T |T|³ keeps the loss monotone if a trial step overshoots absolute zero.
    surface_cubed, ambient_cubed = abs(surface) * surface * surface, ambient * ambient * ambient
    fourth = ambient * ambient_cubed - surface * surface_cubed
    flux = faces[side, HEAT_FLUX, step] + h * (ambient - surface) + emission * fourth
    by_surface, by_ambient = -h - 4 * emission * surface_cubed, h + 4 * emission * ambient_cubed
    return flux, by_surface, ambient - surface, STEFAN_BOLTZMANN * fourth, by_ambient


@helper
def assemble(equations: Equations, step: int, field: Array, balance: Balance) -> None:
    """Fill `balance` at the temperatures `field`. A set face gets the row of the identity."""
    polynomials, width, rate = equations.polynomials, equations.width, equations.bdf[step, 0]
    energy, capacity, outflow, lower, diagonal, upper = balance
    held = holding = leaving = conducting = 0.0  # what the cell ahead contributes to the node
    for zone in range(len(equations.zones) - 1):
        first = equations.zones[zone]
        k_piece = locate(polynomials, 2 * zone, polynomials.first[2 * zone], field[first])
        c_piece = locate(polynomials, 2 * zone + 1, polynomials.first[2 * zone + 1], field[first])
        potential, conductivity = evaluate(polynomials, 2 * zone, k_piece, field[first])
        enthalpy, heat_capacity = evaluate(polynomials, 2 * zone + 1, c_piece, field[first])
        for cell in range(unsigned(first), unsigned(equations.zones[zone + 1])):
            behind = cell + unsigned(1)
            half, inverse = 0.5 * width[cell], 1.0 / width[cell]
            energy[cell], capacity[cell] = held + half * enthalpy, holding + half * heat_capacity
            diagonal[cell] = rate * capacity[cell] + conducting + conductivity * inverse
            lower[behind] = -conductivity * inverse
            k_piece = locate(polynomials, 2 * zone, k_piece, field[behind])
            c_piece = locate(polynomials, 2 * zone + 1, c_piece, field[behind])
            next_potential, conductivity = evaluate(polynomials, 2 * zone, k_piece, field[behind])
            enthalpy, heat_capacity = evaluate(polynomials, 2 * zone + 1, c_piece, field[behind])
            flux = (potential - next_potential) * inverse
            outflow[cell], upper[cell] = leaving + flux, -conductivity * inverse
            held, holding, leaving, conducting = (
                half * enthalpy,
                half * heat_capacity,
                -flux,
                conductivity * inverse,
            )
            potential = next_potential
    last = len(width)
    energy[last], capacity[last], outflow[last], diagonal[last] = (
        held,
        holding,
        leaving,
        rate * holding + conducting,
    )
    lower[0] = upper[last] = 0.0
    for side in range(2):
        node = side * last
        if equations.fixed[side]:
            lower[node], diagonal[node], upper[node] = 0.0, 1.0, 0.0
        else:
            flux, by_surface, _, _, _ = face_terms(equations.faces, side, step, field[node])
            outflow[node] -= flux
            diagonal[node] -= by_surface


@helper
def solve_tridiagonal(lower: Array, diagonal: Array, upper: Array, right: Array) -> None:
    """Thomas's algorithm from both ends at once, which halves its chain of divisions.

    Overwrites `right` with the solution and `diagonal` with the inverse pivots.
    """
    one, last = unsigned(1), unsigned(len(right) - 1)
    middle = last >> one
    front_ratio = front_value = back_ratio = back_value = 0.0
    for i in range(last - middle):
        j = last - i
        diagonal[j] = pivot = 1.0 / (diagonal[j] - upper[j] * back_ratio)
        right[j] = back_value = (right[j] - upper[j] * back_value) * pivot
        back_ratio = lower[j] * pivot
        if i < middle:
            diagonal[i] = pivot = 1.0 / (diagonal[i] - lower[i] * front_ratio)
            right[i] = front_value = (right[i] - lower[i] * front_value) * pivot
            front_ratio = upper[i] * pivot
    pivot = diagonal[middle] - lower[middle] * front_ratio - upper[middle] * back_ratio
    right[middle] = (right[middle] - lower[middle] * front_value - upper[middle] * back_value) / pivot
    front_value = back_value = right[middle]
    for distance in range(one, last - middle + one):
        j = middle + distance
        right[j] = back_value = right[j] - lower[j] * diagonal[j] * back_value
        if distance <= middle:
            i = middle - distance
            right[i] = front_value = right[i] - upper[i] * diagonal[i] * front_value


@helper
def _newton(equations: Equations, step: int, field: Array, stored: Array, balance: Balance, work: Array) -> bool:
    """Solve one step in place. `stored` is the BDF sum over the earlier steps' energy."""
    last, rate = len(field) - 1, equations.bdf[step, 0]
    right, change = work[0], work[1]
    previous, halvings = np.inf, 0
    for _ in range(NEWTON_LIMIT):
        assemble(equations, step, field, balance)
        for node in range(last + 1):
            right[node] = -(rate * balance.energy[node] + stored[node] + balance.outflow[node])
        for side in range(2):
            if equations.fixed[side]:
                right[side * last] = 0.0
        size = 0.0
        for node in range(last + 1):
            size += abs(right[node])
        if not size < previous and halvings < 8:
            # A sharp peak in cp can throw Newton's method into a cycle: go back half way.
            halvings += 1
            for node in range(last + 1):
                change[node] *= 0.5
                field[node] -= change[node]
            continue
        previous, halvings = size, 0
        solve_tridiagonal(balance.lower, balance.diagonal, balance.upper, right)
        settled = True
        for node in range(last + 1):
            change[node] = right[node]
            field[node] += right[node]
            balance.energy[node] += balance.capacity[node] * right[node]
            settled &= abs(right[node]) < NEWTON_TOLERANCE
        if settled:
            return True
    return False


@compiled
def _march(equations: Equations, times: Array, field: Array) -> bool:
    nodes, bdf = field.shape[1], equations.bdf
    balance, work = new_balance(nodes), np.zeros((5, nodes))
    stored, older, old = work[2], work[3], work[4]
    assemble(equations, 0, field[0], balance)
    for step in range(1, len(times)):
        for node in range(nodes):
            older[node], old[node] = old[node], balance.energy[node]
            stored[node] = bdf[step, 1] * old[node] + bdf[step, 2] * older[node]
        # Start from the parabola through the last three fields; should that fail, from the last one.
        for attempt in range(2):
            near = far = 0.0
            if step > 3 and attempt == 0:
                now, first, second, third = times[step], times[step - 1], times[step - 2], times[step - 3]
                near = (now - first) * (now - third) / ((second - first) * (second - third))
                far = (now - first) * (now - second) / ((third - first) * (third - second))
            one_back, two_back, three_back = field[step - 1], field[max(step - 2, 0)], field[max(step - 3, 0)]
            for node in range(nodes):
                latest = one_back[node]
                field[step, node] = latest + near * (two_back[node] - latest) + far * (three_back[node] - latest)
            for side in range(2):
                if equations.fixed[side]:
                    field[step, side * (nodes - 1)] = equations.faces[side, TEMPERATURE, step]
            if _newton(equations, step, field[step], stored, balance, work):
                break
            if attempt == 1:
                return False
    return True


def solve(equations: Equations, times: Array) -> Array:
    """The temperature [step, node]; all NaN if Newton's method fails."""
    field = np.empty((len(times), len(equations.initial)))
    field[0] = equations.initial
    if not _march(equations, times, field):
        field[:] = np.nan
    return field
