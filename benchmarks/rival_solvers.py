"""The rivals at their best: `odeint`, CasADi and FiPy models of one slab, each under `least_squares`.

All fit the paper's curve, Lagrange interpolation of running sums of θ ≥ 0, with equal weights.
Nothing here uses thermid. CasADi and FiPy are imported where used, so that each rival's memory is its own.
"""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag
from scipy.linalg.lapack import dgtsv
from scipy.optimize import least_squares, lsq_linear

Array = np.ndarray
Model = Callable[[Array], tuple[Array, Array]]  # from θ to the readings, flattened, and their Jacobian

DIFFERENCE = 1e-4  # a step in θ; a shorter one magnifies the integrator's noise
STOP = {"xtol": 1e-2, "ftol": 1e-3}  # the last step is far longer than the error that it leaves


@dataclass(frozen=True, eq=False)
class Slab:
    """One layer, in SI. Its front follows a table; its back is held at `back`, or is adiabatic if None."""

    thickness: float
    capacity: tuple[Array, Array]  # ρ cp against temperature
    initial: float
    front: tuple[Array, Array]  # temperature against time
    back: float | None
    depths: Array
    times: Array
    readings: Array  # [time, sensor]
    nodes: Array  # of the curve; they span every temperature that the slab reaches
    start: Array
    grading: float  # the logarithm of the last cell's width over the first's

    def depth(self, share: Array) -> Array:
        """The graded grid, as a smooth map from [0, 1]."""
        return self.thickness * np.expm1(self.grading * share) / np.expm1(self.grading)

    def share(self, depth: Array) -> Array:
        return np.log1p(depth / self.thickness * np.expm1(self.grading)) / self.grading

    def scaled(self, temperature: Array) -> Array:
        return (temperature - self.nodes[0]) / (self.nodes[-1] - self.nodes[0])

    @cached_property
    def powers(self) -> Array:
        """The matrix from θ to the rising coefficients of k in the scaled temperature."""
        return np.linalg.solve(np.vander(self.scaled(self.nodes), increasing=True), np.tri(len(self.nodes)))

    def conductivity(self, temperature: Array, theta: Array) -> Array:
        return polynomial.polyval(np.clip(self.scaled(temperature), 0, 1), self.powers @ theta)

    def spans(self) -> Iterator[tuple[float, float, Array]]:
        """The times between which the front is linear, and the samples that fall to each such span."""
        corners, last = self.front[0], self.times[-1]
        kinks = corners[(corners > 0) & (corners < last)]
        shares = np.split(self.times, np.searchsorted(self.times, kinks, "right"))
        for (begin, end), samples in zip(pairwise([0.0, *kinks, last]), shares, strict=True):
            yield begin, end, samples


class Fitted(NamedTuple):
    theta: Array
    solves: int


def fit(slab: Slab, model: Model) -> Fitted:
    """Fit a model whose every solve brings its Jacobian along."""
    solved: dict[bytes, tuple[Array, Array]] = {}

    def solve(theta: Array) -> tuple[Array, Array]:
        if (key := theta.tobytes()) not in solved:
            solved[key] = model(theta)
        return solved[key]

    found = least_squares(
        lambda theta: solve(theta)[0] - slab.readings.ravel(),
        slab.start,
        lambda theta: solve(theta)[1],
        bounds=(0, np.inf),
        **STOP,
    )
    return Fitted(found.x, len(solved))


def converge(slab: Slab, model: Model, theta: Array) -> Array:
    """Gauss-Newton steps to rest, with central differences.

    `least_squares` stops too soon for a reference: once the integrator's noise hides the descent.
    """
    size = 1e-2 * theta[0]
    for _ in range(12):
        columns = [model(theta + shift)[0] - model(theta - shift)[0] for shift in size * np.eye(len(theta))]
        jacobian, residual = np.transpose(columns) / (2 * size), slab.readings.ravel() - model(theta)[0]
        step = lsq_linear(jacobian, residual, (-theta, np.inf), "bvls").x
        theta = theta + step
        if np.abs(step).max() < 3e-6 * theta.sum():
            return theta
    raise RuntimeError("the reference fit did not converge")


def stencils(grid: Array, points: Array, width: int, derivative: int = 0) -> Array:
    """Rows that give a derivative at each point from the `width` values of the grid around it."""
    first = np.clip(np.searchsorted(grid, points) - width // 2, 0, len(grid) - width)
    columns = first[:, None] + np.arange(width)
    offsets = grid[columns] - points[:, None]
    scale = np.abs(offsets).max(axis=1, keepdims=True)
    unit = np.eye(width)[derivative] * max(derivative, 1)
    weights = np.linalg.solve((offsets / scale)[:, None] ** np.arange(width)[:, None], unit)
    rows = np.zeros((len(points), len(grid)))
    np.put_along_axis(rows, columns, weights / scale**derivative, axis=1)
    return rows


class Lines(NamedTuple):
    """The settings of a method of lines."""

    cells: int
    order: int
    rtol: float
    outputs: int = 32  # between two kinks; samples that far outnumber them are interpolated

    def __str__(self) -> str:
        return f"{self.cells} cells of order {self.order}, rtol {self.rtol:.0e}"


class Span(NamedTuple):
    """From one kink to the next, in its own time."""

    times: Array  # at which the integrator reports, from 0
    sampling: Array  # the matrix from those reports to the samples
    front: float
    slope: float


class Discretised:
    """ρ cp ∂T/∂t = ∂²U/∂x² on the inner nodes, in scaled temperatures.

    Kirchhoff's U = ∫k dT is a polynomial, and leaves a constant matrix as the only coupling of the nodes.
    The columns of `laplacian` and `sensors` are the front, the inner nodes and the back.
    """

    def __init__(self, slab: Slab, lines: Lines) -> None:
        self.slab, self.size, self.outputs = slab, lines.cells - 1, lines.outputs
        shares, width = np.linspace(0, 1, lines.cells + 1), lines.order + 1
        slope, bend = (stencils(shares, shares, width, derivative) for derivative in (1, 2))
        stretch = slab.grading * (slab.depth(shares) + slab.thickness / np.expm1(slab.grading))
        self.laplacian = ((bend - slab.grading * slope) / stretch[:, None] ** 2)[1:-1]
        self.sensors = stencils(shares, slab.share(slab.depths), width + 1)
        if slab.back is None:
            for rows in (self.laplacian, self.sensors):
                rows -= np.outer(rows[:, -1], slope[-1] / slope[-1, -1])  # no slope fixes the back's value
        self.back = slab.scaled(slab.back or slab.initial)
        self.capacity = slab.scaled(slab.capacity[0]), slab.capacity[1]
        self.kirchhoff = slab.powers / np.arange(1, len(slab.nodes) + 1)[:, None]  # of the powers from 1
        rise = slab.nodes[-1] - slab.nodes[0]
        faces = np.outer(self.front(slab.times), self.sensors[:, 0]) + self.back * self.sensors[:, -1]
        self.offset = (slab.nodes[0] + rise * faces).ravel()  # the readings less the inner nodes' part
        self.probe = rise * self.sensors[:, 1:-1]
        self.initial = np.full(self.size, slab.scaled(slab.initial))

    def front(self, times: Array) -> Array:
        return self.slab.scaled(np.interp(times, *self.slab.front))

    def spans(self) -> Iterator[Span]:
        for begin, end, samples in self.slab.spans():
            length, times = end - begin, np.union1d(samples, [begin, end]) - begin
            if len(samples) > 3 * self.outputs:
                times = length * np.linspace(0, 1, self.outputs) ** 2
                sampling = CubicSpline(times, np.eye(len(times)))(samples - begin)
            else:
                sampling = np.equal.outer(samples - begin, times).astype(float)
            first, last = self.front(np.array([begin, end]))
            yield Span(times, sampling, first, (last - first) / length)


def odeint_model(slab: Slab, lines: Lines) -> Model:
    """LSODA with an exact banded Jacobian, restarted at each kink.

    θ and its five neighbours are integrated as one block-diagonal system. That costs little more than one
    of them in NumPy, and their shared steps keep the differences smooth at a loose tolerance.
    """
    grid, copies = Discretised(slab, lines), len(slab.start) + 1
    size, spans, inner = grid.size, list(grid.spans()), grid.laplacian[:, 1:-1]
    rows, columns = np.nonzero(inner)
    band = int(np.abs(rows - columns).max())
    packed = np.zeros((2 * band + 1, size))
    packed[band + rows - columns, columns] = inner[rows, columns]
    row_of = np.clip(np.arange(-band, band + 1)[:, None] + np.arange(size), 0, size - 1)
    constant = np.ptp(grid.capacity[1]) == 0
    laplacian = np.ascontiguousarray(grid.laplacian.T / (grid.capacity[1][0] if constant else 1))
    field = np.full((copies, size + 2), grid.back)
    options = {"ml": band, "mu": band, "rtol": lines.rtol, "atol": lines.rtol / 10, "mxstep": 100_000}

    def rate(state: Array, time: float, terms: list[Array], front: float, slope: float) -> Array:
        field[:, 0], field[:, 1:-1] = front + slope * time, state.reshape(copies, size)
        potential = terms[-1] * field
        for term in terms[-2::-1]:
            potential += term
            potential *= field
        heating = potential.dot(laplacian).ravel()
        return heating if constant else heating / np.interp(state, *grid.capacity)

    def jacobian(state: Array, time: float, terms: list[Array], front: float, slope: float) -> Array:
        # The copies are so close that the first one's block serves for all. The slope of cp is left out.
        own = state[:size]
        conductivity = polynomial.polyval(own, [n * term[0, 0] for n, term in enumerate(terms, 1)])
        return np.tile(packed * conductivity / np.interp(own, *grid.capacity)[row_of], copies)

    def model(theta: Array) -> tuple[Array, Array]:
        thetas = theta + DIFFERENCE * np.eye(copies, copies - 1, -1)
        terms = [np.repeat(term[:, None], size + 2, axis=1) for term in grid.kirchhoff @ thetas.T]
        state, history = np.tile(grid.initial, copies), []
        for times, sampling, front, slope in spans:
            states = odeint(rate, state, times, (terms, front, slope), jacobian, **options)
            state = states[-1]
            sensed = grid.probe @ states.reshape(-1, copies, size).mT
            history.append(sampling @ sensed.reshape(len(times), -1))
        sensed = np.concatenate(history).reshape(-1, copies)
        return grid.offset + sensed[:, 0], (sensed[:, 1:] - sensed[:, :1]) / DIFFERENCE

    return model


def casadi_model(slab: Slab, lines: Lines) -> Model:
    """CVODES with exact forward sensitivities and a sparse factorisation, restarted at each kink."""
    import casadi

    grid, count = Discretised(slab, lines), len(slab.start)
    state, theta = casadi.SX.sym("T", grid.size), casadi.SX.sym("theta", count)
    time, ramp = casadi.SX.sym("t"), casadi.SX.sym("ramp", 2)
    field, potential = casadi.vertcat(ramp[0] + ramp[1] * time, state, grid.back), 0
    for term in reversed(casadi.vertsplit(casadi.DM(grid.kirchhoff) @ theta)):
        potential = (potential + term) * field
    corners, values = grid.capacity
    bends = np.diff(np.diff(values) / np.diff(corners), prepend=0, append=0)
    capacity = values[0] + sum(
        bend * casadi.fmax(state - corner, 0)
        for corner, bend in zip(corners, bends, strict=True)
        if corner < 1  # the slab gets no hotter
    )
    rate = casadi.sparsify(casadi.DM(grid.laplacian)) @ potential / capacity
    equations = {"t": time, "x": state, "p": casadi.vertcat(theta, ramp), "ode": rate}
    # The last three made it about three times as fast as the defaults on a slab whose cp varies.
    options = {
        "reltol": lines.rtol,
        "abstol": lines.rtol / 10,
        "second_order_correction": False,
        "fsens_err_con": False,
        "max_order": 3,
    }

    unknown, probe = casadi.MX.sym("theta", count), casadi.sparsify(casadi.DM(grid.probe))
    spans, last, reports = list(grid.spans()), casadi.DM(grid.initial), []
    for times, _, front, slope in spans:
        integrator = casadi.integrator("span", "cvodes", equations, 0, times, options)
        states = integrator(x0=last, p=casadi.vertcat(unknown, front, slope))["xf"]
        last = states[:, -1]
        reports.append(casadi.vec(probe @ states))
    reported = casadi.vertcat(*reports)
    solve = casadi.Function("solve", [unknown], [casadi.horzcat(reported, casadi.jacobian(reported, unknown))])
    sampling = block_diag(*(span.sampling for span in spans))

    def model(theta: Array) -> tuple[Array, Array]:
        sensed = (sampling @ solve(theta).full().reshape(sampling.shape[1], -1)).reshape(-1, count + 1)
        return grid.offset + sensed[:, 0], sensed[:, 1:]

    return model


class Volumes(NamedTuple):
    """The settings of a finite-volume loop."""

    cells: int
    steps: int  # between two kinks

    def __str__(self) -> str:
        return f"{self.cells} cells, {self.steps} steps a span"


# One implicit Euler step: from the old field, ρ cp over the step, k at the faces and the front's temperature.
Step = Callable[[Array, Array, Array, float], Array]
Stepper = Callable[[Slab, Array], Step]  # from the slab and the depths of its cells' faces


def import_fipy() -> ModuleType:
    """FiPy parses the command line when imported, and would prefer PETSc."""
    os.environ.setdefault("FIPY_SOLVERS", "scipy")
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        import fipy
    finally:
        sys.argv = arguments
    return fipy


def fipy_stepper(slab: Slab, faces: Array) -> Step:
    fipy = import_fipy()
    mesh = fipy.Grid1D(dx=np.diff(faces))
    field, inertia = (fipy.CellVariable(mesh=mesh, value=slab.initial) for _ in range(2))
    conductivity, front = fipy.FaceVariable(mesh=mesh, value=1.0), fipy.Variable(slab.initial)
    field.constrain(front, mesh.facesLeft)
    if slab.back is not None:
        field.constrain(slab.back, mesh.facesRight)
    # The coefficient keeps no old value, so the term is ρ cp ∂T/∂t and not ∂(ρ cp T)/∂t.
    equation = fipy.TransientTerm(inertia) == fipy.DiffusionTerm(conductivity)
    # The default tolerance can leave the field unchanged.
    solver = fipy.LinearLUSolver(tolerance=1e-10, criterion="initial")

    def step(old: Array, storage: Array, k: Array, temperature: float) -> Array:
        field.value, inertia.value, conductivity.value, front.value = old, storage, k, temperature
        equation.solve(field, dt=1.0, solver=solver)
        return field.value.copy()

    return step


def twin_stepper(slab: Slab, faces: Array) -> Step:
    """FiPy's equations by LAPACK, to find in seconds the settings and the solves that FiPy would need."""
    width = np.diff(faces)
    reach = 1 / np.convolve(width, [0.5, 0.5])
    reach[-1] *= slab.back is not None

    def step(old: Array, storage: Array, k: Array, temperature: float) -> Array:
        link, mass = k * reach, storage * width
        load = mass * old
        load[0] += link[0] * temperature
        load[-1] += link[-1] * (slab.back or 0.0)
        return dgtsv(-link[1:-1], mass + link[:-1] + link[1:], -link[1:-1], load)[3]

    return step


def march(slab: Slab, volumes: Volumes, stepper: Stepper, theta: Array) -> Array:
    """The readings by BDF2, on steps graded after each kink.

    Properties at the extrapolated field keep the second order with a single sweep a step.
    """
    faces = slab.depth(np.linspace(0, 1, volumes.cells + 1))
    step, probe = stepper(slab, faces), stencils((faces[1:] + faces[:-1]) / 2, slab.depths, 4)
    field, history = np.full(volumes.cells, slab.initial), []
    for begin, end, samples in slab.spans():
        brief = end - begin < 0.01 * slab.times[-1]
        shares = np.linspace(0, 1, volumes.steps // 4 + 1) if brief else np.linspace(0, 1, volumes.steps + 1) ** 2
        times = begin + (end - begin) * shares
        change, previous, sensed = 0.0, np.inf, [probe @ field]
        for length, front in zip(np.diff(times), np.interp(times[1:], *slab.front), strict=True):
            ratio = length / previous
            guess = field + ratio * change
            padded = np.concatenate([[front], guess, [slab.back or guess[-1]]])
            new = step(
                field + ratio**2 / (1 + 2 * ratio) * change,
                np.interp(guess, *slab.capacity) * ((1 + 2 * ratio) / (1 + ratio) / length),
                slab.conductivity((padded[1:] + padded[:-1]) / 2, theta),
                front,
            )
            field, change, previous = new, new - field, length
            sensed.append(probe @ field)
        history.append(CubicSpline(times, sensed)(samples))
    return np.concatenate(history)


def fit_by_differences(slab: Slab, volumes: Volumes, stepper: Stepper) -> Fitted:
    found = least_squares(
        lambda theta: (march(slab, volumes, stepper, theta) - slab.readings).ravel(),
        slab.start,
        bounds=(0, np.inf),
        **STOP,
    )
    return Fitted(found.x, found.nfev + found.njev * len(slab.start))
