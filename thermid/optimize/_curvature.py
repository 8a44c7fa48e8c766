"""Where the Hessian comes from: the user, or differences of the gradient carried on by BFGS updates."""

from collections import deque

import numpy as np

from thermid.optimize._linalg import Array, LowRank, Matrix
from thermid.optimize._model import Model
from thermid.optimize._problem import Point, Problem
from thermid.optimize._status import Halt, Status

DENSE_LIMIT = 600  # unknowns; beyond it, an estimated Hessian is kept in limited memory
MEMORY = 10  # secant pairs in limited memory
PROBES = 12  # gradients spent on the diagonal in limited memory


class Curvature:
    """Gives the model at each point of the path in turn."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._model: Model | None = None
        self._due = 0  # the count of gradients at which an estimate is next measured afresh
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)

    def model(self, point: Point, measure: bool = False) -> Model:
        """The model at `point`. With `measure`, an estimate is taken afresh instead of being updated."""
        old = self._model
        if old is not None and old.point is point and (old.measured or not measure):
            return old
        if self._problem.has_hessian:
            hessian, measure = self._problem.hessian(point.x), True
            if hessian is None:
                raise Halt(Status.NOT_FINITE)
        # Renewing by age spends at most about as much on differences as on steps.
        elif old is None or measure or self._problem.njev >= self._due:
            dense = self._problem.size <= DENSE_LIMIT
            hessian = self._by_columns(point) if dense else self._by_probes(point)
            measure, self._due = True, self._problem.njev + max(8, min(self._problem.size, DENSE_LIMIT))
        else:
            hessian = self._updated(old, point)
        self._model = Model(self._problem, point, hessian, measure)
        return self._model

    def _difference(self, point: Point, group: slice) -> tuple[Array, Array]:
        """Nudge a group of unknowns into the box: their steps, and the change in the gradient."""
        problem, x = self._problem, point.x[group]
        above, below = problem.upper[group] - x, x - problem.lower[group]
        size = np.maximum(np.abs(x), np.where(x == 0, 1.0, 1e-3) * problem.typical()[group])
        nudge = np.where(above >= below, 1e-5, -1e-5) * size
        for _ in range(4):
            moved = point.x.copy()
            moved[group] += nudge
            near = problem.at(moved)
            if not near.finite:
                nudge = -nudge
                continue
            change = near.jac - point.jac
            lost = np.abs(change[group]) < 1e-9 * np.abs(point.jac[group])
            if not lost.all() or (np.abs(nudge) > 1e-3 * np.maximum(size, 1.0)).any():
                return near.x[group] - x, change
            nudge = 1e3 * nudge
        return np.zeros_like(x), np.zeros(problem.size)

    def _by_columns(self, point: Point) -> Array:
        size = self._problem.size
        columns, steps = np.zeros((size, size)), np.zeros(size)
        for i in np.flatnonzero(self._problem.lower < self._problem.upper):
            (steps[i],), change = self._difference(point, slice(i, i + 1))
            if steps[i]:
                columns[:, i] = change / steps[i]
        # Each entry is measured twice. Trust each measurement by the size of its step, in units of curvature.
        weight = steps**2 * np.abs(columns.diagonal()) + 1e-300
        share = weight / (weight + weight[:, None])
        hessian = share * columns + (share * columns).T
        return _absolute(Model(self._problem, point, hessian, True))

    def _by_probes(self, point: Point) -> LowRank:
        """A diagonal from a few gradients, exact for a narrow band, under the latest secant pairs."""
        diagonal = np.zeros(self._problem.size)
        for first in range(PROBES):
            group = slice(first, None, PROBES)
            steps, change = self._difference(point, group)
            diagonal[group] = np.divide(change[group], steps, out=np.zeros_like(steps), where=steps != 0)
        bare = LowRank(diagonal, np.zeros((diagonal.size, 0)), np.zeros(0))
        return self._limited(Model(self._problem, point, bare, True).diagonal)

    def _limited(self, base: Array) -> LowRank:
        if self._pairs:
            step, change = self._pairs[-1]
            base = base * ((change @ (change / base)) / (step @ change))
        matrix = LowRank(base, np.zeros((base.size, 0)), np.zeros(0))
        for step, change in self._pairs:
            columns = np.column_stack([matrix.columns, *_bfgs(matrix, step, change)])
            matrix = LowRank(base, columns, np.append(matrix.signs, [1.0, -1.0]))
        return matrix

    def _updated(self, old: Model, point: Point) -> Matrix:
        step, change = point.x - old.point.x, point.jac - old.point.jac
        expected = old.hessian @ step
        assumed, found = step @ expected, step @ change
        if not assumed > 0:
            return old.hessian
        if found < 0.2 * assumed:  # Powell's damping keeps the update positive definite
            blend = 0.8 * assumed / (assumed - found)
            change = blend * change + (1 - blend) * expected
        if isinstance(old.hessian, LowRank):
            self._pairs.append((step, np.where(point.held & old.point.held, 0.0, change)))
            return self._limited(old.hessian.base)
        gained, lost = _bfgs(old.hessian, step, change)
        return old.hessian + np.outer(gained, gained) - np.outer(lost, lost)


def _bfgs(matrix: Matrix, step: Array, change: Array) -> tuple[Array, Array]:
    """The vectors a and b of the update H + aaᵀ − bbᵀ."""
    expected = matrix @ step
    return change / np.sqrt(step @ change), expected / np.sqrt(max(step @ expected, 1e-300))


def _absolute(model: Model) -> Array:
    """The model's Hessian with negative curvature turned positive, as BFGS needs."""
    hessian, held = model.hessian, model.point.held
    root = np.sqrt(model.balanced(model.diagonal))
    unit = hessian / root / root[:, None]
    lowest = np.linalg.eigvalsh(unit)[0]
    if lowest >= -1e-13:
        return hessian
    if lowest < -1e-3:  # more than differencing error: cut held unknowns loose, lest they distort the rest
        unit = np.where(held | held[:, None], np.diag(unit.diagonal()), unit)
    values, vectors = np.linalg.eigh(unit)
    return (vectors * np.abs(values)) @ vectors.T * root * root[:, None]
