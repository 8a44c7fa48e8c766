"""Identification from end to end, in the order of docs/method.md: screen, fit, assess, diagnose."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from thermid.experiment import Measurement
from thermid.experiment.quantities import Array
from thermid.gradient import Objective
from thermid.inference.diagnostics.identifiability import about_unknown
from thermid.inference.diagnostics.inputs import input_conflict, sensitive
from thermid.inference.diagnostics.misfit import mismatches, model_mismatch, too_stiff
from thermid.inference.diagnostics.outliers import about_outliers, find_outliers
from thermid.inference.diagnostics.resolution import not_converged, unresolved
from thermid.inference.diagnostics.spikes import without_input_spikes
from thermid.inference.fit.campaign import Campaign
from thermid.inference.fit.huber import first_readings, refit_at_residual_scale
from thermid.inference.fit.legs import find_optimum
from thermid.inference.fit.optimum import Optimum
from thermid.inference.fit.search import trial
from thermid.inference.gathering import check_with_fipy, gather
from thermid.inference.parallel import one_thread
from thermid.inference.progress import Progress, report, reporting_to
from thermid.inference.result import Caution, Result
from thermid.inference.settings import Settings
from thermid.inference.uncertainty.bands import Band, band
from thermid.inference.uncertainty.bootstrap import bootstrap
from thermid.inference.uncertainty.covariance import Uncertainty, assess, noise_factor
from thermid.inference.uncertainty.inputs import input_estimates
from thermid.inference.uncertainty.richer_curves import try_richer_curves
from thermid.inference.uncertainty.undeclared import undeclared_errors


def identify(measurements: Sequence[Measurement], settings: Settings, progress: Progress | None = None) -> Result:
    with one_thread(), reporting_to(progress):
        return _identify(measurements, settings)


def _identify(measurements: Sequence[Measurement], settings: Settings) -> Result:
    began, robust = time.perf_counter(), settings.loss == "huber"

    # Screen the record.
    campaign = Campaign([without_input_spikes(own) for own in measurements] if robust else measurements)

    # Fit.
    optimum, _ = find_optimum(campaign, first_readings(campaign, settings.loss), settings, noise_factor)

    # Assess the fit. Under Huber's loss, fit again without the readings that do not belong.
    report("estimating the uncertainty")
    uncertainty = _assess(optimum)
    outliers = find_outliers(optimum, uncertainty, refit=trial)
    optimum = replace(optimum, solves=outliers.without.solves)
    if robust:
        optimum = refit_at_residual_scale(outliers.without)
        uncertainty = _assess(optimum)
    optimum = try_richer_curves(optimum, uncertainty)
    bands = {
        name: band(optimum.problem, optimum.theta, uncertainty, name, optimum.form_errors.get(name))
        for name in optimum.parameters.unknowns
    }
    estimates = {name: own.estimate for name, own in bands.items()}
    inputs = input_estimates(optimum, uncertainty)
    undeclared = undeclared_errors(optimum, estimates)
    if settings.bootstrap:
        optimum, estimates = bootstrap(optimum, uncertainty.traces, estimates)
    checks = check_with_fipy(optimum)

    # Diagnose.
    warnings = [] if optimum.converged else [not_converged(optimum.status, optimum.solves)]
    warnings += about_outliers(campaign, outliers, measurements, left_out=robust)
    warnings += _about_the_fit(optimum, uncertainty, list(bands.values()))
    warnings += input_conflict(inputs)
    if any(own.source.seed is None for own in measurements):  # synthetic sensors are perfect
        warnings += [warning for name, own in undeclared.items() for warning in sensitive(estimates[name], own)]
    for measurement, refinement, check in zip(measurements, optimum.refinements, checks, strict=True):
        warnings += unresolved(measurement.name, refinement, check)

    seconds = time.perf_counter() - began
    return gather(optimum, uncertainty, estimates, inputs, undeclared, warnings, measurements, checks, seconds)


def _assess(optimum: Optimum) -> Uncertainty:
    return assess(optimum.problem, optimum.theta, [refinement.error for refinement in optimum.refinements])


def _about_the_fit(optimum: Optimum, uncertainty: Uncertainty, bands: list[Band]) -> Iterator[Caution]:
    found = mismatches(optimum.problem, optimum.theta, uncertainty.traces)
    yield from model_mismatch(optimum.campaign, found) if found else too_stiff(optimum.form_errors)
    for own in bands:
        yield from about_unknown(optimum.campaign, own)


def objective(measurements: Sequence[Measurement], settings: Settings) -> tuple[Objective, Array]:
    """The objective that a fit would end on, and the θ that it would start from."""
    campaign = Campaign(measurements)
    readings = first_readings(campaign, settings.loss)
    optimum, start = find_optimum(
        campaign, readings, Settings(method="steady", declared=settings.declared), noise_factor
    )
    return replace(optimum.problem, engine=settings.engine, gradient=settings.gradient).objective, start
