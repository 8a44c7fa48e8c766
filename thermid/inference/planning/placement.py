"""Searching for the sensor depths that narrow the band most."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np
from scipy.linalg import block_diag

from thermid.experiment import Experiment, Synthetic, Uncertain
from thermid.experiment.curves import Curve, abscissae
from thermid.experiment.quantities import Array
from thermid.inference.matrices import regular_inverse
from thermid.inference.planning.scenario import planned_problem, reference_size
from thermid.inference.uncertainty.linearisation import Linearisation
from thermid.inference.uncertainty.noise import Z95

_CANDIDATES = 100  # depths tried, evenly over the slab


class Survey:
    """One solve with a sensor at every candidate depth, from which any choice of depths is scored."""

    def __init__(self, experiment: Experiment, curves: dict[str, Curve], spacing: float, least: float) -> None:
        self.sensors, self.spacing, self.least = experiment.sensors, spacing, least
        self.planned, thickness = experiment.depths, experiment.edges[-1]
        # Candidates lie a whole fraction of the spacing apart, so that the closest packing is among them.
        step = (thickness - least) / _CANDIDATES or thickness
        step = spacing / ceil(spacing / step) if spacing >= step else step
        depths = np.concatenate(
            [
                least + step * np.arange(int((thickness - least) / step + 1e-9) + 1),
                experiment.edges,
                experiment.depths,
            ]
        )
        self.depths = np.unique(np.minimum(depths.round(9), thickness))
        probe = replace(self.sensors[0], noise=1.0, weight=None, name=None)
        sensors = tuple(replace(probe, column=i + 1, depth=depth) for i, depth in enumerate(self.depths.tolist()))
        plan = experiment.synthetic
        assert plan is not None
        thinned = Synthetic(plan.duration, min(plan.rate, 2000 / plan.duration))
        problem, theta = planned_problem(replace(experiment, sensors=sensors, synthetic=thinned), curves)

        linear, model = Linearisation(problem, theta), problem.objective.terms[0].model
        solution, fit = linear.states[0]
        slopes = np.array([model.grid.slope(solution.field, node) for node in model.grid.sensors])
        columns = np.concatenate([linear.columns[0], slopes[:, :, None]], axis=2)
        # [candidate, θ, θ then the declared inputs then the sensor's own depth], for 1 K of noise
        self.grams = columns[:, :, : len(theta)].transpose(0, 2, 1) @ fit.weigh(columns) * (plan.rate / thinned.rate)
        self.penalty, self.scale = linear.penalty, problem.objective.scale
        blocks = []
        for name, own in problem.parameters.slices.items():
            x = abscissae(curves[name])
            x = x[np.linspace(0, len(x) - 1, 101).astype(int)]
            blocks.append(curves[name].basis(x) / reference_size(problem, name, curves[name](x, theta[own]))[:, None])
        self.rows = block_diag(*blocks)  # from θ to each unknown's relative change at 101 points

    def allows(self, depths: Array) -> bool:
        return bool(depths.min() >= self.least - 1e-9 and (np.diff(np.sort(depths)) >= self.spacing - 1e-9).all())

    def width(self, choice: list[int]) -> float:
        if not self.allows(self.depths[choice]):
            return np.inf
        size, total, score = len(self.scale), np.zeros(self.grams.shape[1:]), self.penalty.copy()
        for index, candidate in enumerate(choice):
            sensor = self.sensors[min(index, len(self.sensors) - 1)]
            variance = (sensor.noise or 1.0) ** 2
            gram = self.grams[candidate] / variance
            total += gram
            score += gram[:, :size]
            if isinstance(sensor.depth, Uncertain):
                error = sensor.depth.sd * (self.depths[candidate] if sensor.depth.relative else 1.0)
                score += error**2 * np.outer(gram[:, -1], gram[:, -1])
        inverse = regular_inverse(total[:, :size] + self.penalty, self.scale)
        inputs = total[:, size:-1]
        excess = score + inputs @ inputs.T - total[:, :size] - self.penalty
        variance = ((self.rows @ (inverse + inverse @ excess @ inverse)) * self.rows).sum(axis=1)
        return Z95 * float(np.sqrt(np.abs(variance).mean()))

    def _best_for(self, choice: list[int], index: int) -> tuple[float, list[int]]:
        trials = ([*choice[:index], candidate, *choice[index + 1 :]] for candidate in range(len(self.depths)))
        return min((self.width(trial), trial) for trial in trials)

    def best(self, count: int) -> Array:
        """Move one sensor at a time to its best depth until none gains, from several spreads."""
        found = []
        room = self.depths[-1] - self.least - self.spacing * (count - 1)
        for lead, spread in ((0, 0), (0, 0.25), (0, 0.5), (0, 1), (0.2, 0.2), (0.2, 0.7), (0.5, 0.2)):
            wanted = self.least + self.spacing * np.arange(count) + room * np.linspace(lead, lead + spread, count)
            choice = np.abs(self.depths - wanted[:, None]).argmin(axis=1).tolist()
            width, before = self.width(choice), np.nan
            while not width >= 0.999 * before:
                before = width
                for index in range(count):
                    width, choice = self._best_for(choice, index)
            found.append((width, choice))
        depths = self.depths[min(found)[1]]
        alike = len({(s.noise, getattr(s.depth, "sd", 0.0)) for s in self.sensors}) == 1
        order = np.argsort(np.argsort(self.planned))
        return np.sort(depths)[order] if alike else depths

    def added(self, depths: Array) -> Array | None:
        choice = np.abs(self.depths - depths[:, None]).argmin(axis=1).tolist()
        width, choice = self._best_for(choice, len(choice))
        return np.append(depths, self.depths[choice[-1]]) if np.isfinite(width) else None
