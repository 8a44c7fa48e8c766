"""The rivals as they are usually written: second-order finite volumes, and each library used as its manual shows.

rival_solvers.py has the same two after an expert's tuning. Nothing here uses thermid.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from rival_solvers import Array, Lines, Model, Slab, stencils
from scipy.integrate import odeint


class Cells:
    """Cell-centred finite volumes on the graded grid, with k at the mean temperature of each face."""

    def __init__(self, slab: Slab, count: int) -> None:
        faces = slab.depth(np.linspace(0, 1, count + 1))
        self.slab, self.width = slab, np.diff(faces)
        self.reach = 1 / np.convolve(self.width, [0.5, 0.5])
        self.reach[-1] *= slab.back is not None
        self.probe = stencils((faces[1:] + faces[:-1]) / 2, slab.depths, 4)
        self.initial = np.full(count, slab.initial)

    def heating(self, padded: Any, coefficients: list[Any]) -> Any:
        """In W/m³, from the cells' temperatures with both faces'. Takes NumPy's arrays or CasADi's."""
        scaled, conductivity = self.slab.scaled((padded[1:] + padded[:-1]) / 2), coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            conductivity = conductivity * scaled + coefficient
        flux = conductivity * (padded[:-1] - padded[1:]) * self.reach
        return (flux[:-1] - flux[1:]) / self.width

    def march(self, integrate: Callable[[Any, Array], Any]) -> list[Any]:
        """The sensors' readings [sensor, sample] for each span between kinks, by `integrate(state, times)`."""
        state, readings = self.initial, []
        for begin, end, samples in self.slab.spans():
            times = np.union1d(samples, [begin, end])
            states = integrate(state, times)
            state = states[:, -1]
            readings.append(self.probe @ states[:, np.searchsorted(times, samples).tolist()])
        return readings


def odeint_model(slab: Slab, lines: Lines) -> Model:
    """LSODA told that its Jacobian is tridiagonal, and one more solve for each derivative."""
    cells = Cells(slab, lines.cells)
    padded = np.full(lines.cells + 2, slab.back or slab.initial)

    def rate(state: Array, time: float, coefficients: list[float]) -> Array:
        padded[0], padded[1:-1] = np.interp(time, *slab.front), state
        return cells.heating(padded, coefficients) / np.interp(state, *slab.capacity)

    def readings(theta: Array) -> Array:
        arguments = ((slab.powers @ theta).tolist(),)
        options = {"ml": 1, "mu": 1, "rtol": lines.rtol, "mxstep": 100_000}
        return np.hstack(cells.march(lambda state, times: odeint(rate, state, times, arguments, **options).T)).T.ravel()

    def model(theta: Array) -> tuple[Array, Array]:
        # The root of the tolerance balances the integrator's noise against the curvature.
        base, step = readings(theta), np.sqrt(lines.rtol) * theta.sum()
        return base, np.transpose([readings(theta + shift) - base for shift in step * np.eye(len(theta))]) / step

    return model


def casadi_model(slab: Slab, lines: Lines) -> Model:
    """CVODES with exact forward sensitivities, at its default options."""
    import casadi

    cells, count = Cells(slab, lines.cells), len(slab.start)
    state, theta, time = casadi.SX.sym("T", lines.cells), casadi.SX.sym("theta", count), casadi.SX.sym("t")
    ramp, unknown = casadi.SX.sym("ramp", 2), casadi.MX.sym("theta", count)
    padded = casadi.vertcat(ramp[0] + ramp[1] * time, state, slab.back or slab.initial)
    corners, values = (casadi.DM(part) for part in slab.capacity)
    capacity = casadi.vertcat(*(casadi.pw_lin(own, corners, values) for own in casadi.vertsplit(state)))
    rate = cells.heating(padded, casadi.vertsplit(casadi.DM(slab.powers) @ theta)) / capacity
    equations = {"t": time, "x": state, "p": casadi.vertcat(theta, ramp), "ode": rate}

    def integrate(first: Any, times: Array) -> Any:
        integrator = casadi.integrator("span", "cvodes", equations, 0, times - times[0], {"reltol": lines.rtol})
        begin, end = np.interp(times[[0, -1]], *slab.front)
        return integrator(x0=first, p=casadi.vertcat(unknown, begin, (end - begin) / np.ptp(times)))["xf"]

    cells.probe = casadi.sparsify(casadi.DM(cells.probe))
    readings = casadi.vec(casadi.horzcat(*cells.march(integrate)))
    solve = casadi.Function("solve", [unknown], [readings, casadi.jacobian(readings, unknown)])

    def model(theta: Array) -> tuple[Array, Array]:
        values, jacobian = solve(theta)
        return values.full().ravel(), jacobian.full()

    return model
