"""The band that a test would give, before it is made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermid.experiment import Experiment, Measurement, Record, Unknown
from thermid.experiment.curves import Curve, abscissae, polynomial
from thermid.experiment.quantities import Array
from thermid.inference.fit.campaign import Campaign
from thermid.inference.fit.parameters import Parameters, make_curve
from thermid.inference.fit.problem import Problem
from thermid.inference.fit.ranges import follows_the_test, widened
from thermid.inference.fit.smoothing import first_smoothing
from thermid.inference.planning.synthetic import resolve, sampling_times
from thermid.inference.result import Estimate
from thermid.inference.uncertainty.bands import band
from thermid.inference.uncertainty.covariance import assess

_TOLERANCE = 1e-3  # of the rise: a band needs no finer grid


@dataclass(frozen=True, eq=False)
class Scenario:
    """A test and its predicted bands. `width` is their rms half-width, as a share of the values."""

    depths: tuple[float, ...]
    duration: float
    width: float
    unknowns: dict[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        unknowns = {name: estimate.to_dict() for name, estimate in self.unknowns.items()}
        width = self.width if np.isfinite(self.width) else None
        return {"depths": list(self.depths), "duration": self.duration, "width": width, "unknowns": unknowns}


def planned_problem(experiment: Experiment, curves: dict[str, Curve] | None = None) -> tuple[Problem, Array]:
    """The problem at the θ nearest the truth, on a record that it fits exactly."""
    times = sampling_times(experiment)
    model = resolve(experiment, times, _TOLERANCE).model
    campaign = Campaign([Measurement(experiment, Record(times, model.readings(np.zeros(0))))])
    field, chosen, typical, theta = model.solve(np.zeros(0)).field, {}, {}, []
    for place in experiment.unknowns:
        unknown = place.quantity
        assert isinstance(unknown, Unknown) and unknown.true is not None
        span = unknown.range or (float(times[0]), float(times[-1]))
        if follows_the_test(campaign, place.name):
            inside = (model.grid.nodes >= experiment.edges[place.owner]) & (
                model.grid.nodes <= experiment.edges[place.owner + 1]
            )
            span = (
                model.case.span
                if model.case.prescribed and len(experiment.layers) == 1
                else (field[:, inside].min(), field[:, inside].max())
            )
        truth = polynomial(unknown.true)
        typical[place.name] = float(np.abs(truth(np.linspace(*span, 11))).mean()) or 1e-3
        curve = curves[place.name] if curves else make_curve(campaign, place.name, widened(*span), typical[place.name])
        x = abscissae(curve)
        chosen[place.name] = curve
        theta.append(np.clip(np.linalg.lstsq(curve.basis(x), truth(x))[0], *curve.bounds))
    problem, start = (
        Problem(Parameters(campaign, chosen, typical), [model.level], campaign.readings),
        np.concatenate(theta),
    )
    exact = replace(campaign.readings[0], temperature=campaign.readings[0].temperature + problem.residuals(start)[0])
    return first_smoothing(replace(problem, readings=[exact]), start), start


def reference_size(problem: Problem, name: str, value: Array) -> Array:
    """What a band's width is a share of: a property's own value, and a history's largest."""
    if problem.parameters.campaign.place(name).kind.axis == "temperature":
        return value
    return np.full(len(value), np.abs(value).max() or problem.parameters.typical[name])


def expected_bands(problem: Problem, theta: Array) -> Scenario:
    uncertainty = assess(problem, theta)
    unknowns, squares = {}, []
    for name in problem.parameters.curves:
        found = band(problem, theta, replace(uncertainty, push=0 * theta), name)
        unknowns[name] = estimate = found.estimate
        half = (estimate.upper - estimate.lower) / 2 / reference_size(problem, name, estimate.value)
        squares.append(np.mean(half[~found.unreached] ** 2))
    experiment = problem.parameters.campaign.cases[0].experiment
    assert experiment.synthetic is not None
    return Scenario(experiment.depths, experiment.synthetic.duration, float(np.sqrt(np.mean(squares))), unknowns)
