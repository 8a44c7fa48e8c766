"""The covariance of θ, source by source.

An error e in the data or in the model's inputs moves the estimate by -A⁻¹JᵀW e, with A = JᵀWJ. Each
source's covariance is therefore A⁻¹BA⁻¹, where B is the covariance that it gives the gradient JᵀW e.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices
from thermid.gradient import nuisance
from thermid.gradient.misfit import misfit
from thermid.gradient.tangent import tangents
from thermid.inference.linear import inverse, vague_prior
from thermid.inference.noise import Spectrum, fit_spectrum
from thermid.inference.problem import Stage

CORRELATION = "correlation of the residuals"
UNINFORMED = "lack of information"

_SLOW_MODES = 256  # derivatives of a diffusing field have next to nothing in the faster ones


class Trace(NamedTuple):
    """One sensor's residuals, after all that θ and the declared uncertainties could explain."""

    test: int
    sensor: int  # among the fitted
    rows: Indices
    residual: Array
    modes: Array  # its cosine transform
    driven: Array  # the variance in the slowest modes that noise in a measured face accounts for
    derivatives: Array  # [slow mode, parameter]
    spectrum: Spectrum

    @property
    def correlation(self) -> float:
        return float(self.residual[1:] @ self.residual[:-1] / (self.residual @ self.residual or 1.0))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    sources: dict[str, Array]
    push: Array  # the step that θ would take without its bounds
    traces: list[Trace]
    inflation: float  # the variance of the noise as θ feels it, over what the weights assume

    @property
    def covariance(self) -> Array:
        return np.sum(list(self.sources.values()), axis=0)


class Linearisation:
    """Derivatives of every test's traces by θ, followed by those by the uncertain inputs."""

    def __init__(self, stage: Stage, theta: Array) -> None:
        objective, campaign = stage.objective, stage.problem.campaign
        self.stage, self.theta, self.size = stage, theta, len(theta)
        self.states, self.inputs = objective.states(theta), list[str]()
        self.columns: list[Array] = []
        self.indices: list[Indices] = []
        for test, (term, (solution, _)) in enumerate(zip(objective.terms, self.states, strict=True)):
            own = objective.tangents(theta)[test]
            if solution.directions is not term.model.unclipped[1]:
                # A curve cut off at a limit is no better known for that.
                own = tangents(solution.equations, term.model.unclipped[1], solution.field, term.model.grid.sensors)
            names, other = nuisance.declared(term.model, solution)
            names = [campaign.name(test, name) for name in names]
            self.inputs += [name for name in names if name not in self.inputs]
            self.columns.append(np.concatenate([own, other], axis=2) if names else own)
            self.indices.append(
                np.array([*term.parameters, *(self.size + self.inputs.index(n) for n in names)], np.int64)
            )
        total = self.size + len(self.inputs)
        self.gram, self.gradient = np.zeros((total, total)), np.zeros(total)
        self.weighted = [fit.weigh(columns) for (_, fit), columns in zip(self.states, self.columns, strict=True)]
        for (_, fit), columns, weighted, index in zip(
            self.states, self.columns, self.weighted, self.indices, strict=True
        ):
            self.gram[index[:, None], index] += np.tensordot(columns, weighted, ((0, 1), (0, 1)))
            self.gradient[index] += fit.gradient(columns)

        fitted = slice(self.size)
        self.penalty = objective.penalty
        self.vague = np.diag(vague_prior(self.gram[fitted, fitted], np.maximum(objective.scale, np.abs(theta))))
        self.gradient[fitted] += objective.bends @ theta @ objective.bends
        precision = self.gram + np.diag(np.arange(total) >= self.size)
        precision[fitted, fitted] += self.penalty + self.vague
        self.inverse = inverse(precision[fitted, fitted])
        self.joint_inverse = inverse(precision) if self.inputs else self.inverse

    def best_step(self) -> Array:
        """The change of θ and of the inputs that explains most, the inputs kept within 3 sd."""
        step, size = -self.joint_inverse @ self.gradient, self.size
        if np.abs(step[size:]).max(initial=0.0) > 3:
            step[size:] = np.clip(step[size:], -3, 3)
            step[:size] = -self.inverse @ (self.gradient[:size] + self.gram[:size, size:] @ step[size:])
        return step

    def embedded(self, test: int, block: Array) -> Array:
        """One test's matrix over its own parameters, within that over θ."""
        index, whole = self.stage.problem.indices[test], np.zeros((self.size,) * 2)
        whole[index[:, None], index] = block[: len(index), : len(index)]
        return whole

    def traces(self) -> list[Trace]:
        step, found = self.best_step(), []
        for test, (term, (solution, _)) in enumerate(zip(self.stage.objective.terms, self.states, strict=True)):
            columns, index, steps = self.columns[test], self.indices[test], term.model.steps
            local_inverse = self.joint_inverse[index[:, None], index]
            residuals = steps.sample(solution.traces + (columns @ step[index]).T) - term.readings.temperature
            probes = nuisance.probes(term.model, solution)
            if probes.size:  # the fit takes its share of them too
                probes = probes - columns @ (
                    local_inverse @ np.tensordot(self.weighted[test], probes, ((0, 1), (0, 1)))
                )
            for sensor in np.flatnonzero(term.readings.weight):
                rows = np.flatnonzero(~np.isnan(residuals[:, sensor]))
                if len(rows) == 0:
                    continue
                slow = min(len(rows), max(_SLOW_MODES, 2 * len(index)))
                picked = rows[((np.arange(slow) + 0.5) * len(rows) / slow).astype(int)]
                sampled = steps.sample(np.concatenate([columns[sensor], probes[sensor]], axis=1), picked)
                slow_modes = dct(sampled, axis=0, norm="ortho") * np.sqrt(len(rows) / slow)
                own, driven = slow_modes[:, : len(index)], (slow_modes[:, len(index) :] ** 2).sum(axis=1)
                leverage = term.readings.weight[sensor] * ((own @ local_inverse) * own).sum(axis=1)
                residual = _influence(residuals[rows, sensor], term.readings.threshold[sensor])
                modes = dct(residual, norm="ortho")
                spectrum = fit_spectrum(modes, leverage, driven)
                found.append(
                    Trace(test, int(sensor), rows, residual, modes, driven, own[:, : len(term.parameters)], spectrum)
                )
        return found


def _influence(residual: Array, threshold: float) -> Array:
    """Huber's ψ over the root of its mean slope: these act on θ as plain residuals would on least squares."""
    if not np.isfinite(threshold):
        return residual
    size = np.maximum(np.abs(residual), 1e-300)
    # The Gauss-Newton matrix has the weights ψ/r, where the true curvature has ψ′.
    slope, weight = (
        max(float(np.mean(size <= threshold)), 0.25),
        float(np.mean(np.minimum(1, threshold / size))),
    )
    return np.clip(residual, -threshold, threshold) * np.sqrt(weight) / slope


def assess(stage: Stage, theta: Array, grid_errors: Sequence[Array] = ()) -> Uncertainty:
    """`grid_errors` are each test's estimated discretisation errors, [sample, fitted sensor]."""
    linear, campaign = Linearisation(stage, theta), stage.problem.campaign
    size, traces = linear.size, linear.traces()
    scores: dict[str, Array] = {}
    correlated = np.zeros((size, size))
    for test, (term, (solution, _)) in enumerate(zip(stage.objective.terms, linear.states, strict=True)):
        case, own = term.model.case, [trace for trace in traces if trace.test == test]
        variances = []
        for trace in own:
            sensor = case.experiment.sensors[case.fitted[trace.sensor]]
            variances.append(_variance(trace.spectrum, sensor.noise, campaign.noise[test][trace.sensor]))
            gram = linear.columns[test][trace.sensor].T @ linear.weighted[test][trace.sensor]
            score = variances[-1] * term.readings.weight[trace.sensor] * gram
            scores[f"noise of {campaign.name(test, sensor.label)}"] = linear.embedded(test, score)
        correlated += linear.embedded(test, _correlated(own, variances, term.readings.weight))
        weighted = linear.weighted[test][:, :, : len(term.parameters)]
        for source, score in nuisance.measured_faces(term.model, solution, weighted).items():
            scores[f"noise of {campaign.name(test, source)}"] = linear.embedded(test, score)
    if correlated.any():
        scores[CORRELATION] = correlated
    felt = np.sum(linear.inverse * sum(scores.values())) / max(np.sum(linear.inverse * linear.gram[:size, :size]), 1e-9)

    for column, name in enumerate(linear.inputs, start=size):
        source = "first readings" if "first reading of " in name else name
        scores[source] = scores.get(source, 0.0) + np.outer(linear.gram[:size, column], linear.gram[:size, column])
    if len(grid_errors):
        bias = _pull(linear, grid_errors)
        scores["grid"] = np.outer(bias, bias)
    if linear.penalty.any():
        scores["smoothing"] = linear.penalty * max(felt, 1.0)
    scores[UNINFORMED] = linear.vague
    sources = {name: linear.inverse @ score @ linear.inverse for name, score in scores.items()}
    return Uncertainty(sources, -linear.inverse @ linear.gradient[:size], traces, float(felt))


def _variance(spectrum: Spectrum, declared: float | None, fallback: float) -> float:
    """The larger of what was declared and what the residuals show."""
    if spectrum.freedom < 1:
        return max(fallback**2, spectrum.variance)
    if declared:
        return max(declared**2, spectrum.variance)
    return spectrum.variance * (spectrum.widening if spectrum.density is None else 1.0)


def _correlated(traces: list[Trace], variances: list[float], weight: Array) -> Array:
    """What correlation in time, and between one test's sensors, adds to the gradient's covariance."""
    if not traces:
        return np.zeros((0, 0))
    slow, size = max(len(trace.derivatives) for trace in traces), traces[0].derivatives.shape[1]
    plain, coloured = np.zeros((2, len(traces), slow, size))
    whitened = np.zeros((len(traces), slow))
    for i, (trace, variance) in enumerate(zip(traces, variances, strict=True)):
        spectrum, count = trace.spectrum, len(trace.derivatives)
        density = np.full(count, variance) if spectrum.density is None else spectrum.density * spectrum.widening
        plain[i, :count] = weight[trace.sensor] * np.sqrt(variance) * trace.derivatives
        coloured[i, :count] = weight[trace.sensor] * np.sqrt(density)[:, None] * trace.derivatives
        whitened[i, :count] = trace.modes[:count] / np.sqrt(density + trace.driven + 1e-300)
    between = _between(whitened)
    if between is None and all(trace.spectrum.density is None for trace in traces):
        return np.zeros((size, size))
    mixed = coloured if between is None else np.tensordot(between, coloured, 1)
    return np.tensordot(coloured, mixed, ((0, 1), (0, 1))) - np.tensordot(plain, plain, ((0, 1), (0, 1)))


def _between(whitened: Array) -> Array | None:
    """The correlation between sensors, from the fewest slow modes that show it beyond doubt."""
    for count in sorted({min(64, whitened.shape[1]), whitened.shape[1]}):
        modes = whitened[:, :count] / (np.linalg.norm(whitened[:, :count], axis=1, keepdims=True) + 1e-300)
        correlation = modes @ modes.T
        np.fill_diagonal(correlation, 0.0)
        if np.abs(correlation).max() * np.sqrt(count) > 4:
            return correlation + np.eye(len(modes))
    return None


def _pull(linear: Linearisation, errors: Sequence[Array]) -> Array:
    """JᵀW e for errors in the readings."""
    total = np.zeros(linear.size)
    for test, (term, error) in enumerate(zip(linear.stage.objective.terms, errors, strict=True)):
        readings = replace(term.readings, temperature=np.nan_to_num(error) + 0 * term.readings.temperature)
        fit = misfit(readings, term.model.steps, np.zeros_like(linear.states[test][0].traces))
        total[term.parameters] += fit.gradient(linear.columns[test])[: len(term.parameters)]
    return total
