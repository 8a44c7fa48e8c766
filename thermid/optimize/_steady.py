"""Take the flow to rest in a few linearly implicit Euler steps that grow while the objective falls.

A step of length h solves (K⁻¹/h + H) p = −g. With the limiter, or Eq. (16), applied at the end of the step,
that becomes the minimum of gᵀp + ½ pᵀ(K⁻¹/h + H)p over the box, for either dynamic method.
"""

import numpy as np

from thermid.optimize._box_qp import solve_box_qp
from thermid.optimize._linalg import Array, shifted
from thermid.optimize._model import Model
from thermid.optimize._problem import Point
from thermid.optimize._run import Run, Steps
from thermid.optimize._status import Status
from thermid.optimize._stop import NOISE, at_noise_floor

LONGEST_STEP = 1e14  # in time constants of the slowest unknown
RETRIES = 14  # ever shorter steps from one point
PATIENCE = 20  # steps taken without progress


def steady(run: Run, first_step: float | None = None) -> Steps:
    """Steps for the driver. A horizon limits them only when they are the whole run."""
    flow = run.flow
    horizon = run.options.horizon if run.options.integrator == "steady" else np.inf
    model = run.curvature.model(run.point)
    metric = model.stiffness if flow.automatic else flow.inverse_gain
    first_step = min(first_step or run.options.first_step, LONGEST_STEP)
    length = first_step * float(_time_constants(metric, model).min())
    progress = _Progress(model)
    failures = 0
    while run.tau < horizon:
        length = min(length, horizon - run.tau)
        trial, quality = _attempt(model, metric / length)
        if quality > 1e-4:
            run.point, run.tau, failures = trial, min(run.tau + length, horizon), 0
            yield
            model = run.curvature.model(trial)
            if not progress.goes_on(model):
                return progress.verdict(run.curvature.model(trial, measure=True))
            if flow.automatic:
                # A gain that rises only gradually keeps an unknown from running off across a plateau.
                metric = np.maximum(model.stiffness, 0.25 * metric)
            length *= 30.0 if quality > 0.75 else 3.0 if quality > 0.5 else 1.0 if quality > 0.25 else 0.5
            length = min(length, LONGEST_STEP * float(_time_constants(metric, model).max()))
            continue

        failures += 1
        progress.note_failure(trial)
        # Where noise is the likely cause, two drastic cuts rule out curvature at little cost.
        noisy = failures > 1 and trial.finite and at_noise_floor(model)
        if trial is not run.point and failures <= (3 if noisy else RETRIES):
            cut = 100.0 if noisy else 2.0 ** (failures - 1)
            length = 1 / (1 / length + cut / _crossing_time(metric, run.point, trial))
        elif model.measured:
            return progress.verdict(model)
        else:
            model, failures = run.curvature.model(run.point, measure=True), 0
            length = float(_time_constants(metric, model).min())
    return Status.HORIZON


def _attempt(model: Model, damping: Array) -> tuple[Point, float]:
    """One implicit step with K⁻¹/h = `damping`, and its quality. If nothing moves, the old point."""
    point, problem = model.point, model.problem
    step = solve_box_qp(shifted(model.convex[0], damping), point.jac, model.lower, model.upper)
    x = np.where(step == model.lower, problem.lower, point.x + step)  # the sum can miss a bound by round-off
    x = problem.clip(np.where(step == model.upper, problem.upper, x))
    promised = model.decrease(x - point.x)
    if not promised > 0:
        return point, 0.0
    trial = problem.at(x)
    return trial, _quality(model, trial, promised) if trial.finite else 0.0


def _crossing_time(metric: Array, point: Point, trial: Point) -> float:
    """How long the flow would take over this step at its present speed. A step that long goes half as far."""
    step = trial.x - point.x
    weighted = metric * step if metric.ndim == 1 else metric @ step
    return max(float(step @ weighted) / -float(point.jac @ step), 1e-290)


def _time_constants(metric: Array, model: Model) -> Array:
    return (metric if metric.ndim == 1 else metric.diagonal()) / model.stiffness


def _quality(model: Model, trial: Point, promised: float) -> float:
    """The share of the promised decrease that a trial point delivers."""
    point = model.point
    fall = point.fun - trial.fun
    if max(promised, abs(fall)) > NOISE * abs(point.fun) or 0.25 * promised < fall < 2 * promised:
        return fall / promised
    # Round-off may hide the fall. The gradient still shows it, provided that it changed as the model said.
    step = trial.x - point.x
    surprise = np.where(trial.held, 0.0, trial.jac - point.jac - model.hessian @ step)
    if surprise @ (surprise / model.diagonal) > 0.25 * point.projected @ (point.projected / model.diagonal):
        return 0.0
    return -0.5 * float((point.jac + trial.jac) @ step) / promised


class _Progress:
    """Notices when steps succeed but lead nowhere, and remembers what was in their way."""

    def __init__(self, model: Model) -> None:
        self._lowest, self._promise = model.point.fun, model.least_decrement
        self._idle = 0
        self._obstacle: Status | None = None

    def goes_on(self, model: Model) -> bool:
        """Whether the objective, or the decrease still promised, has fallen of late."""
        point = model.point
        resolution = 1e-13 * abs(point.fun) + 1e-30 * (model.diagonal * model.problem.extent**2) @ ~point.held
        self._idle += 1
        if point.fun < self._lowest - NOISE * abs(point.fun):
            self._obstacle = None
        if point.fun < self._lowest - resolution:
            self._lowest, self._promise, self._idle = point.fun, model.least_decrement, 0
        elif model.least_decrement < 0.5 * self._promise:
            self._promise, self._idle = model.least_decrement, 0
        return self._idle < PATIENCE

    def note_failure(self, trial: Point) -> None:
        self._obstacle = trial.defect or self._obstacle

    def verdict(self, model: Model) -> Status:
        """Why the steps have ended."""
        return self._obstacle or (Status.CONVERGED if at_noise_floor(model) else Status.STALLED)
