"""Identification from end to end: fit, screen for outliers, assess, check, and gather the Result."""

from __future__ import annotations

import platform
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

import numpy as np

from thermid._version import __version__
from thermid.experiment import Measurement
from thermid.experiment.quantities import Array
from thermid.gradient import Objective
from thermid.inference import diagnostics, form, outliers
from thermid.inference.bands import band
from thermid.inference.bootstrap import bootstrap
from thermid.inference.campaign import Campaign
from thermid.inference.fitting import Solved, fit
from thermid.inference.parallel import one_thread
from thermid.inference.result import Caution, Estimate, Fit, Result
from thermid.inference.search import Progress, Search
from thermid.inference.settings import Settings
from thermid.inference.uncertainty import Uncertainty, assess

_CHECKED_STEPS = 6


def identify(measurements: Sequence[Measurement], settings: Settings, progress: Progress | None = None) -> Result:
    with one_thread():
        return _identify(measurements, Search(settings, progress))


def objective(measurements: Sequence[Measurement], settings: Settings) -> tuple[Objective, Array]:
    """The objective that a fit would end on, and the θ that it would start from."""
    campaign = Campaign(measurements)
    readings = outliers.lenient(campaign) if settings.loss == "huber" else campaign.readings
    solved = fit(campaign, readings, Search(Settings(method="steady")))
    return replace(solved.stage, engine=settings.engine, gradient=settings.gradient).objective, solved.start


def _identify(measurements: Sequence[Measurement], search: Search) -> Result:
    began, settings = time.perf_counter(), search.settings
    robust = settings.loss == "huber"
    campaign = Campaign([outliers.without_input_spikes(m) for m in measurements] if robust else measurements)
    solved = fit(campaign, outliers.lenient(campaign) if robust else campaign.readings, search)
    search.say("estimating the uncertainty")
    uncertainty, warnings = _screen(solved, measurements, search)
    stage, theta = solved.stage, solved.theta

    doubts = solved.doubts | form.doubts(stage, theta, uncertainty, search)
    if not any(warning.code == "model-mismatch" for warning in warnings):
        warnings += diagnostics.too_stiff(doubts)
    bands = [band(stage, theta, uncertainty, name, doubts.get(name)) for name in stage.problem.curves]
    unknowns = {found.estimate.name: found.estimate for found in bands}
    warnings += [warning for found in bands for warning in diagnostics.about_unknown(campaign, found)]
    if not search.converged:
        warnings.insert(0, diagnostics.not_converged(search.message, search.solves))
    choices = solved.choices
    for name, weight in stage.smoothing.items():
        choices[name] = choices.get(name, {}) | {"smoothing": weight}
    if settings.bootstrap:
        refits = bootstrap(stage, theta, uncertainty.traces, search)
        unknowns = {
            name: _with_percentiles(unknowns[name], refits[:, own]) for name, own in stage.problem.slices.items()
        }
        choices["bootstrap"] = {"refits": settings.bootstrap, "converged": len(refits)}

    fits = tuple(_fit(solved, uncertainty, test, m, search) for test, m in enumerate(measurements))
    for own, refinement in zip(fits, solved.refinements, strict=True):
        warnings += diagnostics.unresolved(own.measurement.name, refinement, own.check)
    squares = sum(
        float(np.nansum(r[:, own.weight > 0] ** 2))
        for r, own in zip(stage.residuals(theta), stage.readings, strict=True)
    )
    return Result(
        search.converged,
        theta,
        uncertainty.covariance,
        unknowns,
        tuple(warnings),
        fits,
        float(np.sqrt(squares / stage.count)),
        search.solves,
        time.perf_counter() - began,
        *search.path(stage.problem),
        settings=asdict(settings)
        | {"start": settings.start and list(settings.start), "gradient": stage.objective.method},
        choices=choices,
        versions=dict(_versions()),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def _screen(solved: Solved, measurements: Sequence[Measurement], search: Search) -> tuple[Uncertainty, list[Caution]]:
    """Assess the fit and look for readings that do not belong; under Huber's loss, refit without them."""
    campaign, robust = solved.stage.problem.campaign, search.settings.loss == "huber"
    errors = [refinement.error for refinement in solved.refinements]
    spikes = outliers.spikes(solved.stage, solved.theta)
    clean = solved.stage
    if any(mask.any() for mask in spikes):
        clean = replace(clean, readings=outliers.without(clean.readings, spikes))
    uncertainty = assess(clean if robust else solved.stage, solved.theta, errors)
    mismatches = diagnostics.mismatches(solved.stage, solved.theta, uncertainty.traces)
    loose, sound = (mismatches and outliers.find_loose(clean, solved.theta, search)) or (None, solved.theta)
    if robust:
        if loose is not None:
            clean = replace(clean, readings=outliers.without(clean.readings, outliers.tail(clean.readings, loose)))
        solved.stage = replace(clean, readings=outliers.strict(clean, sound))
        solved.theta = search.run(solved.stage, sound)
        uncertainty = assess(solved.stage, solved.theta, errors)
        mismatches = diagnostics.mismatches(solved.stage, solved.theta, uncertainty.traces)
    inputs = {
        campaign.name(test, measurement.experiment.sensors[index].label): int(mask.sum())
        for test, measurement in enumerate(measurements)
        for index, mask in outliers.input_spikes(measurement).items()
    }
    found = [
        *outliers.warnings(campaign, spikes, loose, inputs, robust),
        *diagnostics.model_mismatch(campaign, mismatches),
    ]
    return uncertainty, found


def _fit(solved: Solved, uncertainty: Uncertainty, test: int, measurement: Measurement, search: Search) -> Fit:
    term, (solution, _) = (
        solved.stage.objective.terms[test],
        solved.stage.objective.states(solved.theta)[test],
    )
    model, measured = term.model, measurement.modelled
    case = model.case
    rows = np.searchsorted(measured.time, case.times[0]) + np.arange(len(case.times))
    temperature, excluded = (
        np.full(measured.temperature.shape, np.nan),
        np.zeros(measured.temperature.shape, bool),
    )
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
    check = None
    if search.settings.check:
        search.say("checking with FiPy")
        from thermid.forward.fipy_model import retake

        # After a fit in FiPy, the same comparison checks the kernel that chose its grid.
        field = (
            solution.field if search.settings.engine == "compiled" else model.solve(solved.theta[term.parameters]).field
        )
        check = retake(solution.equations, field, np.unique(np.linspace(1, len(field) - 1, _CHECKED_STEPS).astype(int)))
    sizes = (
        len(model.grid.width),
        len(model.steps.lengths),
        float(np.abs(solved.refinements[test].error).max()),
    )
    return Fit(
        measurement,
        temperature,
        excluded & ~np.isnan(measured.temperature),
        weight,
        noise,
        correlation,
        *sizes,
        check,
    )


def _with_percentiles(estimate: Estimate, refits: Array) -> Estimate:
    if len(refits) < 2:
        return estimate
    x = estimate.curve.sites if estimate.x is None else estimate.x
    limits = np.percentile([estimate.curve(x, theta) for theta in refits], [2.5, 97.5], axis=0, method="weibull")
    # Refits do not move along what the data do not inform, which is no sign of knowledge.
    return replace(estimate, bootstrap=np.where(np.isfinite(estimate.upper), limits, [[-np.inf], [np.inf]]))


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "fipy", "h5py")}
    return {"thermid": __version__, "python": platform.python_version()} | libraries
