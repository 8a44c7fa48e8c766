"""Symmetric matrices that are dense, sparse or of low rank, behind the few operations a step needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse.linalg import splu

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Matrix = Any  # an Array, a sparse CSC array or a LowRank: all have `@` and `diagonal()`
Solve = Callable[[Array], Array]

SMALL = 150  # unknowns; up to here dense algebra is the faster, however sparse the matrix
TINY = 1e-290  # stands for zero in a divisor, with room left for the quotient


@dataclass(frozen=True)
class LowRank:
    """diag(base) + columns diag(signs) columnsᵀ, which is positive definite by construction."""

    base: Array
    columns: Array
    signs: Array

    def __matmul__(self, vector: Array) -> Array:
        return self.base * vector + self.columns @ (self.signs * (vector @ self.columns))

    def diagonal(self) -> Array:
        return self.base + self.columns**2 @ self.signs


def shifted(matrix: Matrix, shift: Array) -> Matrix:
    """The sum of `matrix` and `shift`, which is a dense matrix or the diagonal of one."""
    if shift.ndim == 2:
        return matrix @ np.eye(len(shift)) + shift
    if isinstance(matrix, np.ndarray):
        total = matrix.copy()
        total.flat[:: len(shift) + 1] += shift
        return total
    if isinstance(matrix, LowRank):
        return LowRank(matrix.base + shift, matrix.columns, matrix.signs)
    return matrix + sparse.diags_array(shift, format="csc")


def scaled(rows: Array, matrix: Matrix, columns: Array) -> Matrix:
    """diag(rows) matrix diag(columns), for a dense or sparse matrix."""
    if isinstance(matrix, np.ndarray):
        return rows[:, None] * matrix * columns
    return sparse.csc_array(sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns))


def factor(matrix: Matrix, free: Mask) -> Solve | None:
    """A solver for the `free` rows and columns, or None if that block is not positive definite."""
    if isinstance(matrix, np.ndarray):
        cholesky, failed = dpotrf(matrix if free.all() else matrix[free][:, free], lower=True, clean=False)
        return None if failed else lambda rhs: dpotrs(cholesky, rhs, lower=True)[0]
    if isinstance(matrix, LowRank):
        return _woodbury(matrix.base[free], matrix.columns[free], matrix.signs)
    block = matrix if free.all() else matrix[:, free][free]
    try:
        lu = splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # exactly singular
        return None
    # With pivots taken from the diagonal, their signs are those of the eigenvalues.
    definite = np.array_equal(lu.perm_r, lu.perm_c) and (lu.U.diagonal() > 0).all()
    return lu.solve if definite else None


def _woodbury(base: Array, columns: Array, signs: Array) -> Solve | None:
    reduced = columns / base[:, None]
    try:
        inner = np.linalg.inv(np.diag(signs) + columns.T @ reduced)
    except np.linalg.LinAlgError:
        return None
    return lambda rhs: rhs / base - reduced @ (inner @ (rhs @ reduced))
