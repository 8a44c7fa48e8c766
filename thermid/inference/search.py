"""Running the optimizer on one objective after another, as one path θ(τ)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from thermid.experiment.quantities import Array
from thermid.inference.problem import Problem, Stage
from thermid.inference.settings import Settings
from thermid.optimize import Status, minimize

Progress = Callable[[str], None]

# The decrease of χ²/2 that may be left: √(2 × this) standard deviations of θ.
ROUGH, FINAL = 5e-2, 1e-5
_ENOUGH = 1e-2
_SHARE = 1e-6  # of the χ² that noise does not explain
_PATIENCE = 20  # steps
_NEAR = 1e6  # a leg that starts near its minimum begins with a step this long


class Search:
    """Counts solves and keeps the path. Only the first leg is integrated by `settings.method`."""

    def __init__(self, settings: Settings, progress: Progress | None = None) -> None:
        self.settings, self._progress = settings, progress
        self.solves = 0
        self.converged, self.message = False, ""
        self._legs: list[tuple[Problem, Array, Array]] = []

    def say(self, activity: str) -> None:
        if self._progress is not None:
            self._progress(activity)

    def run(self, stage: Stage, theta: Array, decrement: float = FINAL) -> Array:
        """Continue the flow on this objective, and record where it goes."""
        options: dict[str, Any] = {"maxiter": _PATIENCE, "first_step": _NEAR}
        if not self._legs:
            method = "steady" if self.settings.plain else self.settings.method
            options = {"integrator": method, "maxiter": 3 * _PATIENCE}
        while True:
            # Where the misfit is far above the noise, θ is that much less certain.
            allowed = max(decrement, _SHARE * stage.unexplained(theta)) if decrement == FINAL else decrement
            theta = self._record(stage, found := self._minimize(stage, theta, allowed, options))
            if not found.success or allowed <= 10 * max(decrement, _SHARE * stage.unexplained(theta)):
                break
        if found.status is Status.BUDGET and allowed < _ENOUGH:
            # Along a valley that the data hardly inform, the last digits come slowly and mean nothing.
            theta = self._record(stage, self._minimize(stage, theta, _ENOUGH, {}))
        return theta

    def trial(self, stage: Stage, theta: Array) -> Array:
        """A rough fit on the side, which leaves no trace in the path."""
        options = {"maxiter": 2 * _PATIENCE, "first_step": 1e3}
        return np.asarray(self._minimize(stage, theta, ROUGH, options).x)

    def count(self, solves: int, engine: str = "compiled") -> None:
        """Only the solves of the engine that was asked for are counted."""
        self.solves += solves * (engine == self.settings.engine)

    def integrate(self, stage: Stage, theta: Array) -> Array:
        """The paper's run in place of the path so far: its gain acts on J = ∫Σw r² dt with Σw = 1."""
        settings, campaign = self.settings, stage.problem.campaign
        interval = np.mean([np.mean(np.diff(case.times)) for case in campaign.cases])
        scale = 2 * interval / sum(readings.weight.sum() for readings in stage.readings)
        options = {
            "integrator": "bdf",
            "settle": False,
            "gain": settings.gain and settings.gain * scale,
            "horizon": settings.horizon,
            "stop_early": settings.horizon is None,
            "rtol": settings.rtol,
            "atol": settings.atol,
        }
        self.forget()
        return self._record(stage, self._minimize(stage, theta, _ENOUGH, options))

    def forget(self) -> None:
        self._legs = []

    def _minimize(self, stage: Stage, theta: Array, decrement: float, options: dict[str, Any]) -> OptimizeResult:
        objective = stage.objective
        # Where nothing responds, derivatives are round-off, and this keeps them from promising a gain.
        least = np.diag(1e-12 / objective.scale**2)

        def report(intermediate_result: OptimizeResult) -> None:
            misfit = 2 * intermediate_result.fun / stage.count
            self.say(f"fitting: {self.solves + objective.solves} solves, χ²/n = {misfit:.4g}")

        found = minimize(
            objective.value,
            theta,
            jac=objective.gradient,
            hess=lambda theta: objective.hessian(theta) + least,
            bounds=Bounds(*objective.bounds),
            callback=report if self._progress else None,
            options={"integrator": "steady", "maxfev": max(self.settings.max_solves - self.solves, 1)} | options,
            decrement=decrement,
        )
        self.count(objective.solves, stage.engine)
        objective.solves = 0
        return found

    def _record(self, stage: Stage, found: OptimizeResult) -> Array:
        self.converged, self.message = bool(found.success), found.status.name.lower().replace("_", " ")
        self._legs.append((stage.problem, found.tau, found.path))
        return np.asarray(found.x)

    def path(self, problem: Problem) -> tuple[Array, Array]:
        """τ and θ over all legs. Those on other nodes are shown as the same curves on the final ones."""
        times, points, elapsed = list[Array](), list[Array](), 0.0
        for own, tau, path in self._legs:
            first = 1 if times else 0
            if own is not problem:
                path = np.array([problem.transfer(own, theta) for theta in path])
            times.append(elapsed + tau[first:])
            points.append(path[first:])
            elapsed += tau[-1]
        points[-1] = points[-1] if len(points[-1]) else self._legs[-1][2][-1:]
        times[-1] = times[-1] if len(times[-1]) else np.array([np.nextafter(elapsed, np.inf)])
        return np.concatenate(times), np.concatenate(points)
