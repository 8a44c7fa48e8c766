"""The discrete equations of conduction that both engines solve, as plain arrays.

Nodes lie on the faces, the joints and the sensors, and each owns half of the cell on either side. Cell i lies
between nodes i and i + 1. With the enthalpy H = ∫ρ cp dT and the Kirchhoff potential Φ = ∫k dT of its material,

    E[i] = rear[i-1] H(T[i]) + fore[i] H(T[i])          energy held by node i, in two half cells of these volumes
    F[i] = shape_factor[i] (Φ(T[i]) - Φ(T[i+1]))        heat flow through cell i; the factor is area over width
    G[i] = Σ area[side, i] (q + h (T∞ - T) + εσ (T∞⁴ - T⁴))     heat gained through the faces and the flank

and step n of the variable-step BDF2 formula is

    a[n,0] E[i](n) + a[n,1] E[i](n-1) + a[n,2] E[i](n-2) + F[i] - F[i-1] - G[i] = 0,

except at a face whose temperature is set. All is per square metre of the front face. A contact resistance R is
one cell of width R and no volume, with Φ = T.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices, Polynomials

# The rows of `geometry` that follow the three sides' areas. They are by cell, and their last entry is zero.
SHAPE_FACTOR, FORE, REAR = 3, 4, 5


class Equations(NamedTuple):
    polynomials: Polynomials  # Φ of zone z is curve 2z, and H is curve 2z + 1
    zones: Indices  # zone z, a layer or a contact, has the cells zones[z]:zones[z+1]
    geometry: Array  # [row, node]
    exposed: Indices  # [side, 2] the range of nodes that gain heat through it
    bdf: Array  # [step, 3] in 1/s; row 0 is the initial state and unused
    fixed: NDArray[np.bool_]  # [face] whether its temperature is set
    faces: Array  # [side, term, step]
    initial: Array  # [node]


class Directions(NamedTuple):
    """Changes of the equations' inputs, one per column. Each lists only the entries that change."""

    curves: Indices  # [entry, 3] a curve, and a range of columns that change it
    coefficients: Array  # [piece, power, column] for as many leading columns as change any curve
    reshaping: Indices  # [entry] a column that changes the geometry
    geometry: Array  # [entry, row, node]
    terms: Indices  # [entry, 3] a side, a term and a column that changes it
    faces: Array  # [step, entry]
    initial: Array  # [node, column]
