"""Packing curves, and changes of any input, into the arrays that the kernels take."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment.inputs import FACE_KEYS
from thermid.experiment.quantities import Array
from thermid.forward.equations import Directions, Polynomials


def integral(curve: PPoly, factor: float = 1.0) -> PPoly:
    """`factor` times the antiderivative: Φ from k, or H from cp."""
    if curve.c.shape[:2] == (1, 1):
        return PPoly.construct_fast(np.concatenate([factor * curve.c, 0 * curve.c]), curve.x)
    return PPoly.construct_fast(factor * curve.antiderivative().c, curve.x)


def pack(curves: Sequence[PPoly | None], columns: Sequence[slice] = (), width: int | None = None) -> Polynomials:
    """One table of all pieces. With `width`, each curve fills its `columns` of that many."""
    shapes = np.array([(0, 1) if curve is None else curve.c.shape[:2] for curve in curves], np.int64)
    first = np.append(0, np.cumsum(shapes[:, 1]))
    origin = np.zeros(first[-1])
    coefficients = np.zeros((first[-1], max(shapes[:, 0].max(), 1), *(() if width is None else (width,))))
    for index, curve in enumerate(curves):
        if curve is not None:
            pieces = slice(first[index], first[index + 1])
            origin[pieces] = curve.x[:-1]
            where = (pieces, slice(len(curve.c)), *columns[index : index + 1])
            coefficients[where] = curve.c[::-1].swapaxes(0, 1)
    return Polynomials(first, shapes[:, 0].copy(), origin, coefficients)


class Changes:
    """Collects changes of the inputs. Each method adds columns, after those already there."""

    def __init__(self, zones: int, nodes: int, steps: int) -> None:
        self.count, self._nodes, self._steps = 0, nodes, steps
        self._curves: list[PPoly | None] = [None] * (2 * zones)
        self._columns = [slice(0, 0)] * (2 * zones)
        self._widths: dict[int, Array] = {}
        self._initial: dict[int, Array] = {}
        self._faces: list[tuple[slice, int, Array]] = []

    def _take(self, count: int) -> slice:
        self.count += count
        return slice(self.count - count, self.count)

    def curve(self, index: int, change: PPoly) -> None:
        """Changes of Φ or H. Those of one curve come in turn, and share their breaks."""
        columns, earlier = self._take(change.c.shape[2]), self._curves[index]
        if earlier is not None:
            change = PPoly.construct_fast(np.concatenate([earlier.c, change.c], axis=2), change.x)
            columns = slice(self._columns[index].start, columns.stop)
        self._curves[index], self._columns[index] = change, columns

    def face(self, side: int, term: int, change: Array) -> None:
        self._faces.append((self._take(change.shape[1]), len(FACE_KEYS) * side + term, change))

    def slab(self, width: Array | None = None, initial: Array | None = None) -> None:
        """One change of the cell widths, the initial temperatures, or both."""
        column = self._take(1).start
        if width is not None:
            self._widths[column] = width
        if initial is not None:
            self._initial[column] = initial

    def directions(self) -> Directions:
        columns = np.array([(span.start, span.stop) for span in self._columns], np.int64)
        width = np.zeros((self._nodes - 1, max(self._widths, default=-1) + 1))
        initial = np.zeros((self._nodes, self.count))
        for target, changes in ((width, self._widths), (initial, self._initial)):
            for column, change in changes.items():
                target[:, column] = change
        slot = np.full(self.count, -1, np.int64)
        history = np.zeros((self._steps if self._faces else 0, self.count))
        for span, index, change in self._faces:
            slot[span], history[:, span] = index, change
        return Directions(pack(self._curves, self._columns, columns.max()), columns, width, slot, history, initial)
