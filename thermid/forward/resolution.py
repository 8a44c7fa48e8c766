"""Choosing the grid and the steps by refinement."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from thermid.experiment import limits
from thermid.experiment.quantities import Array
from thermid.forward.model import Family, Level, Model

RESOLVED = 1e-3  # of the temperature rise; a larger estimated error is reported
_ROUNDS = 5


class Refinement(NamedTuple):
    """A model, and the estimated error of its readings in kelvin, [sample, sensor]."""

    model: Model
    error: Array
    rise: float

    @property
    def relative(self) -> float:
        return float(np.abs(self.error).max() / self.rise)


class Refiner:
    """Solves one family at one θ on as few levels as will meet a tolerance."""

    def __init__(self, family: Family, theta: Array, most_work: float = limits.MAX_FIELD) -> None:
        self.family, self.theta, self.most_work = family, theta, most_work
        self.solves = 0
        self._readings: dict[Level, Array] = {}
        self.rise = 1e-6

    def readings(self, level: Level) -> Array:
        if level not in self._readings:
            model = self.family.model(level)
            solution = model.solve(self.theta)
            self._readings[level] = model.steps.sample(solution.traces)
            self.solves += 1
            # Sensors that hardly warm are held to a share of what the slab does.
            rise = max(np.abs(solution.traces - solution.traces[0]).max(), np.ptp(solution.field) / 100)
            self.rise = max(float(rise), 1e-6) if np.isfinite(rise) else self.rise
        return self._readings[level]

    def error(self, level: Level) -> Array:
        """Richardson's estimate for a second-order scheme."""
        space, time = level
        if space % 2 == 0 and time % 2 == 0:
            return (self.readings((space / 2, time / 2)) - self.readings(level)) / 3
        return (self.readings(level) - self.readings((2 * space, 2 * time))) * (4 / 3)

    def choose(self, excess: Callable[[Array, float], float]) -> Refinement:
        """The first level at which `excess(error, rise)` is at most 1, within the limits on size."""
        wanted, family = self.family.case.experiment.resolution, self.family
        set_space = wanted.cells and wanted.cells / family.space.total
        set_time = wanted.steps and max(wanted.steps, 2) / family.time.total
        space, time = set_space or 1.0, set_time or 1.0
        for _ in range(0 if set_space and set_time else _ROUNDS):
            base, tried = self.readings((space, time)), (space, time)
            parts = [
                0.0 if is_set else excess((base - self.readings(finer)) * (4 / 3), self.rise)
                for is_set, finer in ((set_space, (2 * space, time)), (set_time, (space, 2 * time)))
            ]
            # Each axis gets under half of the tolerance; a failed solve asks for a much finer level.
            factors = [min(sqrt(part / 0.45), 64.0) if np.isfinite(part) else 4.0 for part in parts]
            space, time = self._capped(space * factors[0], time * factors[1])
            space, time = set_space or max(space, 2 * tried[0]), set_time or max(time, 2 * tried[1])
            full = (space, time) != self._capped(space, time) or 4 * self._work(space, time) > self.most_work
            if set_space or set_time or full or excess(self.error((space, time)), self.rise) <= 1:
                break
            if _ < _ROUNDS - 1:
                space, time = space / 2 * 1.0, time / 2 * 1.0
                space, time = (2 * space, 2 * time) if (space, time) == tried else (space, time)
        return Refinement(family.model((space, time)), self.error((space, time)), self.rise)

    def _work(self, space: float, time: float) -> float:
        return space * self.family.space.total * time * self.family.time.total

    def _capped(self, space: float, time: float) -> Level:
        """Even levels, so that half of each is a level too."""
        space = min(space, limits.MAX_CELLS / self.family.space.total)
        time = min(time, limits.MAX_STEPS / self.family.time.total)
        shrink = min(1.0, sqrt(self.most_work / max(self._work(max(space, 2), max(time, 2)), 1.0)))
        return 2.0 * max(1, ceil(space * shrink / 2 - 0.01)), 2.0 * max(1, ceil(time * shrink / 2 - 0.01))


def within(tolerance: float) -> Callable[[Array, float], float]:
    """The test that the largest error is within this fraction of the rise."""
    return lambda error, rise: float(np.abs(error).max()) / (tolerance * rise)
