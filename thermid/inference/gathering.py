"""Gathering what a fit found into a Result."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

import numpy as np

from thermid._version import __version__
from thermid.experiment import Measurement
from thermid.inference import progress
from thermid.inference.fit.optimum import Optimum
from thermid.inference.result import Caution, Estimate, Fit, Result
from thermid.inference.uncertainty.covariance import Uncertainty

_CHECKED_STEPS = 6


def check_with_fipy(optimum: Optimum) -> list[float | None]:
    """For each test, the largest difference when FiPy retakes some of the answer's steps; None if not asked."""
    objective, settings = optimum.problem.objective, optimum.settings
    if not settings.check:
        return [None] * len(objective.terms)
    progress.report("checking with FiPy")
    from thermid.forward.conduction.fipy_model import retake

    found: list[float | None] = []
    for term in objective.terms:
        # After a fit in FiPy, the same comparison checks the kernel that chose its grid.
        solution = term.model.solve(optimum.theta[term.parameters])
        steps = np.unique(np.linspace(1, len(solution.field) - 1, _CHECKED_STEPS).astype(int))
        found.append(retake(solution.equations, solution.field, steps))
    return found


def gather(
    optimum: Optimum,
    uncertainty: Uncertainty,
    estimates: dict[str, Estimate],
    warnings: Sequence[Caution],
    measurements: Sequence[Measurement],
    checks: Sequence[float | None],
    seconds: float,
) -> Result:
    problem, settings = optimum.problem, optimum.settings
    choices = dict(optimum.choices)
    for name, weight in problem.smoothing.items():
        choices[name] = choices.get(name, {}) | {"smoothing": weight}
    pairs = zip(problem.residuals(optimum.theta), problem.readings, strict=True)
    squares = sum(float(np.nansum(residuals[:, readings.weight > 0] ** 2)) for residuals, readings in pairs)
    used = {"start": settings.start and list(settings.start), "gradient": problem.objective.method}
    tau, path = optimum.path()
    return Result(
        converged=optimum.converged,
        theta=optimum.theta,
        covariance=uncertainty.covariance,
        unknowns=estimates,
        warnings=tuple(warnings),
        fits=tuple(_fit(optimum, uncertainty, test, own, checks[test]) for test, own in enumerate(measurements)),
        rms=float(np.sqrt(squares / problem.count)),
        solves=optimum.solves,
        seconds=seconds,
        tau=tau,
        path=path,
        settings=asdict(settings) | used,
        choices=choices,
        versions=dict(_versions()),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def _fit(optimum: Optimum, uncertainty: Uncertainty, test: int, measurement: Measurement, check: float | None) -> Fit:
    objective = optimum.problem.objective
    term, (solution, _) = objective.terms[test], objective.states(optimum.theta)[test]
    model, case, measured = term.model, term.model.case, measurement.modelled
    rows = np.searchsorted(measured.time, case.times[0]) + np.arange(len(case.times))
    temperature, excluded = np.full(measured.temperature.shape, np.nan), np.zeros(measured.temperature.shape, bool)
    temperature[rows[:, None], case.fitted] = model.steps.sample(solution.traces)
    excluded[rows[:, None], case.fitted] = np.isnan(term.readings.temperature)
    weight, noise, correlation = np.full((3, len(case.noise)), np.nan)
    weight[case.fitted] = term.readings.weight / term.readings.weight.sum()
    for index in case.experiment.drivers:
        if index is not None:
            noise[index] = case.noise[index]
    for trace in uncertainty.traces:
        if trace.test == test:
            index = case.fitted[trace.sensor]
            residual = (temperature - measured.temperature)[rows[trace.rows], index]
            noise[index], correlation[index] = np.sqrt(np.mean(residual**2)), trace.correlation
    excluded &= ~np.isnan(measured.temperature)
    grid = len(model.grid.width), len(model.steps.lengths), float(np.abs(optimum.refinements[test].error).max())
    return Fit(measurement, temperature, excluded, weight, noise, correlation, *grid, check)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "fipy", "h5py")}
    return {"thermid": __version__, "python": platform.python_version()} | libraries
