"""Graded points along one axis, in space or time, at any level of refinement."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices

# Where, within each interval, the wanted size is sampled: densely towards both ends.
_TOWARDS = np.geomspace(1e-7, 0.5, 48)
_FRACTIONS = np.concatenate([[0.0], _TOWARDS, 1 - _TOWARDS[-2::-1], [1.0]])


class Spacing:
    """Points that include all `anchors` and between them follow a wanted size.

    `size` maps positions [interval, sample] to the size of a cell there at level 1. Level n cuts
    each such cell into n, so that errors fall with the order of the scheme.
    """

    def __init__(self, anchors: Array, size: Callable[[Array], Array]) -> None:
        self.anchors = anchors
        positions = anchors[:-1, None] + np.diff(anchors)[:, None] * _FRACTIONS
        cells = np.cumsum(np.diff(positions) / size((positions[:, 1:] + positions[:, :-1]) / 2), axis=1)
        self.counts = np.maximum(1, np.ceil(cells[:, -1] - 0.2)).astype(np.int64)
        self._at_anchors = np.append(0, self.counts.cumsum())  # at level 1
        self.total = int(self._at_anchors[-1])
        # A coordinate that runs from i to i + 1 over interval i, and in which the points are even.
        self._even = np.append(0.0, cells / cells[:, -1:] + np.arange(len(cells))[:, None])
        self._positions = np.append(anchors[0], positions[:, 1:])

    def points(self, level: float) -> tuple[Array, Indices]:
        """The points, and the index of each anchor among them."""
        at_anchors = np.rint(level * self._at_anchors).astype(np.int64)
        at_anchors[1:] = np.maximum(1, at_anchors[1:] - at_anchors[:-1]).cumsum()
        even = np.interp(np.arange(at_anchors[-1] + 1), at_anchors, np.arange(len(at_anchors)))
        points = np.interp(even, self._even, self._positions)
        points[at_anchors] = self.anchors
        return points, at_anchors


def distinct(points: Array, first: float, last: float, closeness: float) -> Array:
    """`first`, `last` and the points between, keeping the earliest of any that all but coincide."""
    near = closeness * (last - first)
    inner = np.sort(points[(points > first + near) & (points < last - near)])
    return np.concatenate([[first], inner[np.diff(inner, prepend=-np.inf) > near], [last]])
