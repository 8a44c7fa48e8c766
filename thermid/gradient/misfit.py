"""One test's weighted misfit, gathered from the samples onto the time steps.

Past this module nothing of the search scales with the number of samples.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices
from thermid.forward.jit import compiled, unsigned
from thermid.forward.steps import Steps


@dataclass(frozen=True, eq=False)
class Readings:
    """The fitted sensors' data. Residuals beyond `threshold` count linearly, as Huber's loss has it."""

    temperature: Array  # [sample, sensor], NaN where missing
    weight: Array  # [sensor] in 1/K²
    threshold: Array  # [sensor] in K; infinite for least squares


class Misfit(NamedTuple):
    value: float  # χ²/2
    seeds: Array  # [sensor, step] its gradient by the traces
    band: Array  # [sensor, step, 3] its Gauss-Newton matrix by the traces: the diagonal and the two above

    def weigh(self, tangents: Array) -> Array:
        """The banded matrix times tangents [sensor, step, column]."""
        out = np.zeros(tangents.shape)
        _multiply(self.band, tangents, out)
        return out

    def gram(self, tangents: Array) -> Array:
        """JᵀWJ."""
        columns = tangents.shape[2]
        return tangents.reshape(-1, columns).T @ self.weigh(tangents).reshape(-1, columns)

    def gradient(self, tangents: Array) -> Array:
        return self.seeds.ravel() @ tangents.reshape(-1, tangents.shape[2])


@compiled
def _gather(
    traces: Array,
    first: Indices,
    stencil: Array,
    data: Array,
    weight: Array,
    threshold: Array,
    seeds: Array,
    band: Array,
) -> float:
    value = 0.0
    for sample in range(len(first)):
        step, a, b, c = first[sample], stencil[sample, 0], stencil[sample, 1], stencil[sample, 2]
        for sensor in range(len(weight)):
            if np.isnan(data[sample, sensor]):
                continue
            model = a * traces[step, sensor] + b * traces[step + 1, sensor] + c * traces[step + 2, sensor]
            residual, w, limit = model - data[sample, sensor], weight[sensor], threshold[sensor]
            if abs(residual) > limit:
                value += w * limit * (abs(residual) - 0.5 * limit)
                w *= limit / abs(residual)
            else:
                value += 0.5 * w * residual * residual
            seeds[sensor, step] += w * residual * a
            seeds[sensor, step + 1] += w * residual * b
            seeds[sensor, step + 2] += w * residual * c
            band[sensor, step, 0] += w * a * a
            band[sensor, step, 1] += w * a * b
            band[sensor, step, 2] += w * a * c
            band[sensor, step + 1, 0] += w * b * b
            band[sensor, step + 1, 1] += w * b * c
            band[sensor, step + 2, 0] += w * c * c
    return value


@compiled
def _multiply(band: Array, tangents: Array, out: Array) -> None:
    sensors, steps, columns = tangents.shape
    for sensor in range(sensors):
        for step in range(steps):
            for other in range(step - 2, step + 3):
                if 0 <= other < steps:
                    entry = band[sensor, other, step - other] if other < step else band[sensor, step, other - step]
                    for column in range(unsigned(columns)):
                        out[sensor, step, column] += entry * tangents[sensor, other, column]


def misfit(readings: Readings, steps: Steps, traces: Array) -> Misfit:
    seeds, band = np.zeros(traces.shape[::-1]), np.zeros((*traces.shape[::-1], 3))
    first, stencil = steps.stencil
    data = np.ascontiguousarray(readings.temperature)
    return Misfit(_gather(traces, first, stencil, data, readings.weight, readings.threshold, seeds, band), seeds, band)
