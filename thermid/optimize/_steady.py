"""Take the flow to rest in a few linearly implicit Euler steps that grow while the objective falls.

A step of length h solves (K⁻¹/h + H) p = −g. With the limiter, or Eq. (16), applied at the end of the step,
that becomes the minimum of gᵀp + ½ pᵀ(K⁻¹/h + H)p over the box, for either dynamic method.
"""

import numpy as np

from ._box_qp import solve_box_qp
from ._linalg import Array, shifted
from ._model import Model
from ._problem import Point
from ._run import Run, Steps
from ._status import Status
from ._stop import NOISE, at_noise_floor

FIRST_STEP = 100.0  # in time constants of the fastest unknown
LONGEST_STEP = 1e14  # likewise, of the slowest
RETRIES = 14


def steady(run: Run) -> Steps:
    """Steps for the driver. A horizon limits them only when they are the whole run."""
    flow, problem = run.flow, run.problem
    horizon = run.options.horizon if run.options.integrator == "steady" else np.inf
    model = run.curvature.model(run.point)
    metric = model.stiffness if flow.automatic else flow.inverse_gain
    length = FIRST_STEP * float(_time_constants(metric, model).min())
    failures, obstacle = 0, Status.STALLED
    while run.tau < horizon:
        point = run.point
        length = min(length, horizon - run.tau)
        step = solve_box_qp(shifted(model.convex[0], metric / length), point.jac, model.lower, model.upper)
        # x + (bound − x) can miss the bound by round-off.
        x = np.where(step == model.lower, problem.lower, point.x + step)
        x = problem.clip(np.where(step == model.upper, problem.upper, x))
        step = x - point.x
        promised = model.decrease(step)
        trial = problem.at(x) if promised > 0 else point
        quality = _quality(model, trial, promised)

        if quality > 1e-4:
            run.point, run.tau, failures = trial, min(run.tau + length, horizon), 0
            if trial.fun < point.fun - NOISE * abs(point.fun):
                obstacle = Status.STALLED
            yield
            model = run.curvature.model(trial)
            if flow.automatic:
                # A gain that rises only gradually keeps an unknown from running off across a plateau.
                metric = np.maximum(model.stiffness, 0.25 * metric)
            length *= 30.0 if quality > 0.75 else 3.0 if quality > 0.5 else 1.0 if quality > 0.25 else 0.5
            length = min(length, LONGEST_STEP * float(_time_constants(metric, model).max()))
            continue

        failures += 1
        if not trial.finite:
            obstacle = Status.UNBOUNDED if trial.fun == -np.inf else Status.NOT_FINITE
        spent = trial is point or failures > RETRIES
        if spent or (failures >= 3 and trial.finite and at_noise_floor(model)):
            if model.measured:
                return Status.CONVERGED if obstacle is Status.STALLED and at_noise_floor(model) else obstacle
            model, failures = run.curvature.model(point, measure=True), 0
            length = FIRST_STEP * float(_time_constants(metric, model).min())
            continue
        # The time in which the flow would cover this step at its present speed; as a length, it halves it.
        weighted = metric * step if metric.ndim == 1 else metric @ step
        crossing = float(step @ weighted) / -float(point.jac @ step)
        length = 1 / (1 / length + 2.0 ** (failures - 1) / max(crossing, 1e-290))
    return Status.HORIZON


def _time_constants(metric: Array, model: Model) -> Array:
    return (metric if metric.ndim == 1 else metric.diagonal()) / model.stiffness


def _quality(model: Model, trial: Point, promised: float) -> float:
    """The share of the promised decrease that a trial point delivers."""
    point = model.point
    if trial is point or not trial.finite:
        return 0.0
    fall = point.fun - trial.fun
    if max(promised, abs(fall)) > NOISE * abs(point.fun) or 0.25 * promised < fall < 2 * promised:
        return fall / promised
    # Round-off may hide the fall. The gradient still shows it, provided that it changed as the model said.
    step = trial.x - point.x
    surprise = np.where(trial.held, 0.0, trial.jac - point.jac - model.hessian @ step)
    if surprise @ (surprise / model.diagonal) > 0.25 * point.projected @ (point.projected / model.diagonal):
        return 0.0
    return -0.5 * float((point.jac + trial.jac) @ step) / promised
