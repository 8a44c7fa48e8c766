"""The discrete equations that both engines solve, as plain arrays.

Nodes lie on the faces, the joints and the sensors, and each owns half of the cell on either side.
With the enthalpy H = ∫ρ cp dT and the Kirchhoff potential Φ = ∫k dT of each cell's material,

    E[i] = (w[i-1] H(T[i]) + w[i] H(T[i])) / 2          energy held by node i
    F[i] = (Φ(T[i]) - Φ(T[i+1])) / w[i]                 flux through cell i, of width w[i]

and step n of the variable-step BDF2 formula is

    a[n,0] E[i](n) + a[n,1] E[i](n-1) + a[n,2] E[i](n-2) + F[i] - F[i-1] = 0.

At a face, the missing F is q + h (T∞ - T) + εσ (T∞⁴ - T⁴) inwards, or T is set. A contact resistance R
is one cell of width R with Φ = T and H = 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from thermid.experiment.quantities import Array

Indices = NDArray[np.int64]

STEFAN_BOLTZMANN = 5.670374419e-8
TEMPERATURE, HEAT_FLUX, H, EMISSIVITY, AMBIENT = range(5)  # the order of FACE_KEYS

# Newton's method converges quadratically, so the error left is near the square of this step, in kelvin.
NEWTON_TOLERANCE = 1e-3
NEWTON_LIMIT = 60


class Polynomials(NamedTuple):
    """Φ of zone z is curve 2z and H is curve 2z + 1. Curve c has the pieces first[c]:first[c+1]."""

    first: Indices
    order: Indices  # [curve] coefficients in use
    origin: Array  # [piece] the temperature at which it begins
    coefficients: Array  # [piece, power] of T - origin, lowest first

    def curve(self, index: int) -> PPoly:
        pieces = slice(self.first[index], self.first[index + 1])
        coefficients, origin = self.coefficients[pieces, : self.order[index]], self.origin[pieces]
        return PPoly(coefficients.T[::-1], np.append(origin, origin[-1] + 1))


class Equations(NamedTuple):
    polynomials: Polynomials
    zones: Indices  # zone z, a layer or a contact, has the cells zones[z]:zones[z+1]
    width: Array  # [cell]
    bdf: Array  # [step, 3] in 1/s; row 0 is the initial state and unused
    fixed: NDArray[np.bool_]  # [side] whether its temperature is set
    faces: Array  # [side, term, step]
    initial: Array  # [node]


class Directions(NamedTuple):
    """Changes of the equations' inputs, one per column."""

    polynomials: Polynomials  # with coefficients [piece, power, column]
    columns: Indices  # [curve, 2] the range of columns that change that curve
    width: Array  # [cell, column] for as many leading columns as change any
    slot: Indices  # [column] 5 side + term of the face value that changes, or -1
    history: Array  # [step, column] the change of that value
    initial: Array  # [node, column]
