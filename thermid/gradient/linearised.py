"""What every physics offers of its derivatives, and finite differences, which serve any."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from thermid.experiment import Uncertain
from thermid.experiment.quantities import Array
from thermid.forward.faces import FaceChange
from thermid.forward.physics import Model, Solution

_DIFFERENCE_STEP = 1e-5  # of a parameter's size; the formula is second order
_DEVIATE_STEP = 1e-3  # of a standard deviation, which is itself small beside the value


class Linearised(ABC):
    """A model near one solution. Changes of the traces are [sensor, step, column]."""

    offered: tuple[str, ...] = ("tangent", "fd")

    def __init__(self, model: Model, solution: Solution) -> None:
        self.model, self.solution = model, solution

    @abstractmethod
    def tangents(self, unclipped: bool = False) -> Array:
        """By each parameter; if `unclipped`, as though no limit cut off an unknown curve."""

    @abstractmethod
    def response(self, faces: Sequence[FaceChange], first_readings: Array, columns: int) -> Array:
        """By changes of the sides' values, and of the first readings [sensor, column] of a start from "sensors"."""

    def adjoint(self, seeds: Array) -> Array:
        """The gradient by θ of a function whose gradient by the traces is `seeds` [sensor, step]."""
        return np.tensordot(seeds, self.tangents(), 2)

    def by_faces(self, seeds: Array) -> Array:
        """Its gradient by the sides' values, [side, term, step]. Only a physics with an adjoint has this."""
        raise NotImplementedError


def differences(model: Model, solution: Solution, scale: Array, upper: Array, engine: str = "compiled") -> Array:
    """The traces' derivatives by one-sided differences, so that no trial passes the `upper` bounds."""
    theta = solution.theta
    steps = _DIFFERENCE_STEP * np.maximum(np.abs(theta), scale)
    for name, own in model.slices.items():
        if isinstance(model.inputs.places[name].quantity, Uncertain):
            steps[own] = _DEVIATE_STEP
    found = np.empty((*solution.traces.shape[::-1], len(theta)))
    for column, step in enumerate(steps):
        shift = np.zeros_like(theta)
        shift[column] = step if theta[column] + 2 * step <= upper[column] else -step
        near, far = (model.solve(theta + n * shift, engine).traces for n in (1, 2))
        found[:, :, column] = ((4 * near - far - 3 * solution.traces) / (2 * shift[column])).T
    return found
