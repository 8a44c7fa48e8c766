"""Follow the flow with one of SciPy's ODE solvers, one accepted step at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from thermid.optimize._linalg import Array
from thermid.optimize._model import Model
from thermid.optimize._options import positive_vector
from thermid.optimize._problem import Point
from thermid.optimize._run import Run, Steps
from thermid.optimize._status import Status
from thermid.optimize._steady import steady
from thermid.optimize._stop import within

# Builds a SciPy OdeSolver from the arguments that they all take.
MakeSolver = Callable[..., Any]

SETTLE_GRADIENTS = 36  # spent on the flow before steady steps close it, settled or not
SETTLED_STEP = 100.0  # time constants: where the model has proved right, the first steady step is long
PATIENCE = 50  # steps without a new lowest value, after which the flow is taken to be at rest
GAIN_DRIFT = 100.0  # the factor by which the automatic gain may go out of date


def follow(run: Run, make_solver: MakeSolver) -> Steps:
    """Integrate until the horizon or rest or, with `settle`, until steady steps can close the flow."""
    options = run.options
    integration = _Integration(run, make_solver)
    start = lowest = run.point
    idle, settled = 0, False
    while run.tau < options.horizon and (idle < PATIENCE or not options.stop_early):
        before = run.point
        if not integration.step():
            break
        yield
        lowest, idle = (run.point, 0) if run.point.fun < lowest.fun else (lowest, idle + 1)
        if options.settle and options.stop_early:
            model = run.curvature.model(run.point)
            settled = _settled(model, start, before)
            if settled or integration.gradients >= SETTLE_GRADIENTS:
                break
    if options.settle:
        return (yield from steady(run, SETTLED_STEP if settled else None))
    # A plain integration comes no nearer to rest than its own tolerances.
    if options.tol is None and options.decrement is None:
        model = run.curvature.model(run.point, measure=True)
        if within(model, integration.tolerance(run.point.x)):
            return Status.CONVERGED
    return Status.HORIZON if run.tau >= options.horizon else integration.obstacle


def _settled(model: Model, start: Point, before: Point) -> bool:
    """Whether the model accounts for the last step, and promises little beside what the flow has gained."""
    point = model.point
    step, change = point.x - before.x, point.jac - before.jac
    surprise = change - model.hessian @ step
    weight = ~point.held / model.diagonal
    if surprise**2 @ weight > 0.25**2 * (change**2 @ weight):
        return False
    rest = 0.25 * (start.fun - point.fun)
    return model.least_decrement <= rest and model.decrement <= rest


class _Integration:
    """A solver on the flow, restarted when the automatic gain goes out of date or a bound defeats it."""

    def __init__(self, run: Run, make_solver: MakeSolver) -> None:
        self._run, self._make_solver = run, make_solver
        options = run.options
        self._rtol = options.rtol or (1e-2 if options.settle else 1e-3)
        self.gradients = 0
        self.obstacle = Status.STALLED
        self._start(run.point.x)

    def tolerance(self, y: Array) -> Array:
        return self._atol + self._rtol * np.abs(y)

    def step(self) -> bool:
        """Advance the run by one step, if that is possible."""
        run, problem = self._run, self._run.problem
        if run.flow.automatic and not run.options.settle:
            drift = run.curvature.model(run.point).stiffness * run.flow.gain
            if (np.abs(np.log(drift[run.point.projected != 0])) > np.log(GAIN_DRIFT)).any():
                self._start(run.point.x)
        try:
            if not self._advance():
                # The rate jumps at a bound, and an implicit step across the jump may have no solution.
                y, near = run.point.x, self.tolerance(run.point.x)
                y = np.where((y - problem.lower < near) & (run.point.jac > 0), problem.lower, y)
                y = np.where((problem.upper - y < near) & (run.point.jac < 0), problem.upper, y)
                if (y == run.point.x).all() or not problem.at(y).finite:
                    return False
                self._start(y)
                if not self._advance():
                    return False
        except _Spent:
            return False
        x, point = problem.clip(self._solver.y), problem.last
        # BDF does not evaluate its last correction. When that is within tolerance, save the evaluation.
        if point is None or not run.options.settle or (np.abs(point.x - x) > self.tolerance(x)).any():
            point = problem.at(x)
        if point.defect is not None:
            self.obstacle = point.defect
            return False
        run.point, run.tau, self.obstacle = point, float(self._solver.t), Status.STALLED
        return True

    def _advance(self) -> bool:
        self._solver.step()
        return self._solver.status != "failed"

    def _start(self, y: Array) -> None:
        run, options = self._run, self._run.options
        if run.flow.automatic:
            run.flow.set_gain(1 / run.curvature.model(run.point).stiffness)
        if options.atol is not None:
            self._atol = positive_vector("atol", options.atol, y.size)
        else:
            model = run.curvature.model(run.point)
            size = np.maximum(np.abs(y), np.abs(run.point.projected) / model.stiffness)
            size = np.where(size > 0, size, run.problem.typical())
            self._atol = self._rtol * (1.0 if options.settle else 1e-3) * size
        end = min(options.horizon, 1e100)
        self._solver = self._make_solver(self._rate, run.tau, y, end, rtol=self._rtol, atol=self._atol)

    def _rate(self, tau: float, y: Array) -> Array:
        run = self._run
        self.gradients += 1
        if run.options.settle and run.options.stop_early and self.gradients > SETTLE_GRADIENTS + 10:
            raise _Spent
        point = run.point if (y == run.point.x).all() else run.problem.at(y)
        if point.defect is None:
            return run.flow.rate(y, point.jac)
        self.obstacle = point.defect
        return np.full(y.size, np.nan)  # both solvers answer this with a shorter step


class _Spent(Exception):
    """Breaks off a step that is using up the evaluations meant for the whole first part of the flow."""
