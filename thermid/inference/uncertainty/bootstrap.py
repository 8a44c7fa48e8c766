"""Refitting resampled records: a check of the band that does not assume linearity."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from thermid.errors import InputError
from thermid.experiment import Column, Measurement, Record, Table, Uncertain
from thermid.experiment.curves import Curve
from thermid.experiment.joint import joint_name
from thermid.experiment.quantities import Array, Quantity
from thermid.forward.model import Level
from thermid.inference import progress
from thermid.inference.fit.campaign import Campaign
from thermid.inference.fit.optimum import Optimum
from thermid.inference.fit.parameters import Parameters
from thermid.inference.fit.problem import Problem
from thermid.inference.fit.search import flow
from thermid.inference.parallel import each, one_thread
from thermid.inference.result import Estimate
from thermid.inference.settings import Settings
from thermid.inference.uncertainty.residuals import Trace

_CHUNK = 10  # refits to a task
_DECREMENT = 1e-3  # of χ²/2: a twentieth of a standard deviation is lost in the percentiles


@dataclass(frozen=True, eq=False)
class Resampler:
    """All that a worker needs. Records hold the fitted temperatures; `residuals` are [sample, sensor]."""

    measurements: list[Measurement]
    residuals: list[Array]
    blocks: list[int]
    noise: list[dict[str, float]]  # of the sensors and columns that drive the faces
    curves: dict[str, Curve]
    typical: dict[str, float]
    levels: list[Level]
    weights: list[tuple[Array, Array]]
    smoothing: dict[str, float]
    theta: Array
    seed: int

    def __call__(self, draws: range) -> Array:
        with one_thread():
            return np.array([self._refit(draw) for draw in draws])

    def unconverged(self, draws: range) -> Array:
        return np.full((len(draws), len(self.theta)), np.nan)

    def _refit(self, draw: int) -> Array:
        random = np.random.default_rng([self.seed, draw])
        for _ in range(100):
            try:
                campaign = Campaign(self._draw(random))
                break
            except InputError:  # a depth outside the slab, say: no such specimen exists
                continue
        else:
            return np.full(len(self.theta), np.nan)
        readings = [
            replace(r, weight=w, threshold=t) for r, (w, t) in zip(campaign.readings, self.weights, strict=True)
        ]
        problem = Problem(Parameters(campaign, self.curves, self.typical), self.levels, readings, self.smoothing)
        refit = flow(Optimum(problem, self.theta, Settings(method="steady")), _DECREMENT)
        return refit.theta if refit.converged else np.full(len(self.theta), np.nan)

    def _draw(self, random: np.random.Generator) -> list[Measurement]:
        deviates, drawn = dict[str, float](), []
        for test, measurement in enumerate(self.measurements):
            experiment, record, residuals = measurement.experiment, measurement.record, self.residuals[test]
            # Blocks of whole rows keep the correlation in time and between sensors.
            count, length = len(record.time), self.blocks[test]
            rows = (random.integers(count, size=count // length + 1)[:, None] + np.arange(length)).ravel()[
                :count
            ] % count
            temperature, channels = record.temperature + residuals[rows], dict(record.channels)
            for index in experiment.drivers:
                if index is not None:
                    temperature[:, index] += random.normal(0, self.noise[test][experiment.sensors[index].label], count)
            for label in experiment.columns:
                channels[label] = channels[label] + random.normal(0, self.noise[test][label], count)
            new: dict[str, Quantity] = {}
            for place in experiment.places:
                if isinstance(given := place.quantity, Uncertain):
                    shift = given.sd * deviates.setdefault(
                        joint_name(self.measurements, test, place.name), random.normal()
                    )
                    if isinstance(given.value, Column):
                        channels[given.value.label] = _shifted(channels[given.value.label], shift, given.relative)
                    elif isinstance(given.value, Table):
                        new[place.name] = replace(
                            given.value, y=tuple(_shifted(np.array(given.value.y), shift, given.relative))
                        )
                    else:
                        new[place.name] = float(
                            np.clip(
                                _shifted(np.array(given.value), shift, given.relative),
                                place.kind.least,
                                place.kind.most,
                            )
                        )
            changed = experiment.with_quantities(_attached(measurement, new))
            if changed.fitted != experiment.fitted:
                raise InputError("a sensor has moved past a driving one.")
            drawn.append(replace(measurement, experiment=changed, record=Record(record.time, temperature, channels)))
        return drawn


def _shifted(values: Array, shift: float, relative: bool) -> Array:
    return values * (1 + shift) if relative else values + shift


def _attached(measurement: Measurement, new: dict[str, Quantity]) -> dict[str, Quantity]:
    """Sensors on a face or in a joint move with it when a thickness changes."""
    experiment = measurement.experiment
    thickness = [
        new.get(f"{layer.name}.thickness", old)
        for layer, old in zip(experiment.layers, np.diff(experiment.edges), strict=True)
    ]
    edges = dict(zip(experiment.edges, np.cumsum([0.0, *thickness]), strict=True))
    for sensor, depth in zip(experiment.sensors, experiment.depths, strict=True):
        if depth in edges:
            drawn = new.get(f"{sensor.label}.depth", depth)
            assert isinstance(drawn, float)
            new[f"{sensor.label}.depth"] = float(min(drawn + edges[depth] - depth, max(edges.values())))
    return new


def _block_length(traces: list[Trace], count: int) -> int:
    """Several correlation times of the most correlated sensor."""
    spans = [t.spectrum.density[0] / t.spectrum.variance for t in traces if t.spectrum.density is not None]
    return int(np.clip(5 * max(spans, default=0.0), 1, max(count // 4, 1)))


def _refits(optimum: Optimum, traces: list[Trace]) -> Array:
    """θ of each refit that converged, [refit, parameter]."""
    problem, theta, parameters, settings = optimum.problem, optimum.theta, optimum.parameters, optimum.settings
    measurements, residuals, blocks, noise = [], [], [], []
    for test, (case, misfit) in enumerate(zip(parameters.campaign.cases, problem.residuals(theta), strict=True)):
        assert case.record is not None
        own, temperature = [trace for trace in traces if trace.test == test], case.record.temperature.copy()
        temperature[:, case.fitted] = problem.readings[test].temperature + misfit
        pool = np.zeros_like(temperature)
        for trace in own:
            index = case.fitted[trace.sensor]
            # Gaps borrow residuals from elsewhere; a declared noise above the residuals' is made up.
            pool[:, index] = -np.resize(trace.residual, len(pool))
            pool[trace.rows, index] = -trace.residual
            wanted = max(trace.spectrum.variance, (case.experiment.sensors[index].noise or 0.0) ** 2)
            missing = np.sqrt(max(wanted - np.mean(trace.residual**2), 0.0))
            pool[:, index] += np.random.default_rng([settings.seed, test, index, 1]).normal(0, missing, len(pool))
            pool[:, index] -= pool[:, index].mean()
        record = Record(case.times, temperature, case.record.channels)
        measurements.append(replace(parameters.campaign.measurements[test], record=record))
        residuals.append(pool)
        blocks.append(_block_length(own, len(pool)))
        noise.append({history.source: history.noise for history in case.histories})
    weights = [(readings.weight, readings.threshold) for readings in problem.readings]
    resampler = Resampler(
        measurements, residuals, blocks, noise, parameters.curves, parameters.typical, list(problem.levels), weights,
        problem.smoothing, theta, settings.seed,
    )  # fmt: skip
    chunks = [range(first, min(first + _CHUNK, settings.bootstrap)) for first in range(0, settings.bootstrap, _CHUNK)]
    answers = {}
    for index, answer in each(resampler, chunks, settings.jobs, settings.scheduler, if_killed=resampler.unconverged):
        answers[index] = answer
        progress.report(f"bootstrap: {sum(map(len, answers.values()))} of {settings.bootstrap} refits")
    refits = np.concatenate([answers[index] for index in range(len(chunks))])
    return refits[~np.isnan(refits).any(axis=1)]


def bootstrap(
    optimum: Optimum, traces: list[Trace], estimates: dict[str, Estimate]
) -> tuple[Optimum, dict[str, Estimate]]:
    """The estimates with the percentiles of the refits, and the fit with a note of how many converged."""
    refits, slices = _refits(optimum, traces), optimum.parameters.slices
    found = {name: _with_percentiles(estimate, refits[:, slices[name]]) for name, estimate in estimates.items()}
    return optimum.with_choice("bootstrap", {"refits": optimum.settings.bootstrap, "converged": len(refits)}), found


def _with_percentiles(estimate: Estimate, refits: Array) -> Estimate:
    if len(refits) < 2:
        return estimate
    x = estimate.curve.sites if estimate.x is None else estimate.x
    limits = np.percentile([estimate.curve(x, theta) for theta in refits], [2.5, 97.5], axis=0, method="weibull")
    # Refits do not move along what the data do not inform, which is no sign of knowledge.
    return replace(estimate, bootstrap=np.where(np.isfinite(estimate.upper), limits, [[-np.inf], [np.inf]]))
