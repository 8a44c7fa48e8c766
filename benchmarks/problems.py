"""Examples 1 to 3 of the paper, each with its exact derivatives and the paper's settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult

from thermid.optimize import minimize

PAPER_TOLERANCES = {"rtol": 1e-3, "atol": 1e-6, "settle": False, "stop_early": False}


@dataclass(frozen=True)
class Example:
    fun: Callable
    jac: Callable
    hess: Callable
    start: np.ndarray
    bounds: Bounds
    optimum: np.ndarray
    settings: dict[str, Any]

    def starting_at(self, start: Any) -> "Example":
        return replace(self, start=np.asarray(start, dtype=float))

    def solve(self, **options: Any) -> OptimizeResult:
        """Run with thermid's defaults."""
        return minimize(self.fun, self.start, jac=self.jac, bounds=self.bounds, **options)

    def solve_as_paper(self, **changes: Any) -> OptimizeResult:
        """Integrate to the horizon with the paper's gain, integrator and tolerances."""
        return self.solve(**{**PAPER_TOLERANCES, **self.settings, **changes})


def example_1() -> Example:
    """A bowl whose centre lies outside the box."""
    centre = np.array([-1.0, 2.0])
    return Example(
        fun=lambda x: (x - centre) @ (x - centre),
        jac=lambda x: 2 * (x - centre),
        hess=lambda x: 2 * np.eye(2),
        start=np.array([5.0, 5.0]),
        bounds=Bounds([0, 0], [10, 10]),
        optimum=np.array([0.0, 2.0]),
        settings={"integrator": "rk45", "gain": [0.5, 1.0], "horizon": 100.0},
    )


def example_2(lower: float = 0.0) -> Example:
    """On the box [0, 1], the minimum lies on a bound whose multiplier is zero."""
    return Example(
        fun=lambda x: -0.5 * (x[0] ** 2 - x[1] ** 2) - x[0] ** 2 * x[1] + x[0],
        jac=lambda x: np.array([1 - x[0] - 2 * x[0] * x[1], x[1] - x[0] ** 2]),
        hess=lambda x: np.array([[-1 - 2 * x[1], -2 * x[0]], [-2 * x[0], 1.0]]),
        start=np.array([0.5, 0.5]),
        bounds=Bounds([lower, lower], [1, 1]),
        optimum=np.array([lower, lower]),
        settings={"integrator": "rk45", "gain": [0.5, 1.0], "horizon": 50.0},
    )


def example_3(size: int = 100) -> Example:
    """The generalized Wood function, for a size that is a multiple of 4."""
    return Example(
        fun=_wood,
        jac=_wood_gradient,
        hess=_wood_hessian,
        start=np.full(size, 1.1),
        bounds=Bounds(np.full(size, 1.1), np.full(size, 2.1)),
        optimum=np.tile(_wood_optimum(), size // 4),
        settings={"integrator": "bdf", "gain": 1.0, "horizon": 10.0},
    )


def _wood(x: np.ndarray) -> float:
    a, b, c, d = x.reshape(-1, 4).T
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return 1 + np.sum(valleys + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2)


def _wood_gradient(x: np.ndarray) -> np.ndarray:
    a, b, c, d = x.reshape(-1, 4).T
    columns = [
        -400 * (b - a**2) * a - 2 * (1 - a),
        200 * (b - a**2) + 20 * (b + d - 2) + 0.2 * (b - d),
        -360 * (d - c**2) * c - 2 * (1 - c),
        180 * (d - c**2) + 20 * (b + d - 2) - 0.2 * (b - d),
    ]
    return np.column_stack(columns).ravel()


def _wood_hessian(x: np.ndarray) -> sparse.csc_array:
    a, b, c, d = x.reshape(-1, 4).T
    main, first, second = np.zeros((3, x.size))
    main[0::4], main[1::4] = 1200 * a**2 - 400 * b + 2, 220.2
    main[2::4], main[3::4] = 1080 * c**2 - 360 * d + 2, 200.2
    first[0::4], first[2::4], second[1::4] = -400 * a, -360 * c, 19.8
    bands = [second[:-2], first[:-1], main, first[:-1], second[:-2]]
    return sparse.diags_array(bands, offsets=[-2, -1, 0, 1, 2], format="csc")


def _wood_optimum() -> np.ndarray:
    """With the first and third unknowns on their bound, the gradient is linear in the other two."""
    b, d = np.linalg.solve([[220.2, 19.8], [19.8, 200.2]], [200 * 1.1**2 + 40, 180 * 1.1**2 + 40])
    return np.array([1.1, b, 1.1, d])
