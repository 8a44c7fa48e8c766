"""Planning a test: the band that it would give, and the sensor depths that would narrow it most."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from thermid.errors import InputError
from thermid.experiment import Experiment, Measurement, Record, Synthetic, Uncertain, Unknown
from thermid.experiment.curves import Curve, polynomial
from thermid.experiment.quantities import Array
from thermid.inference.bands import abscissae, band
from thermid.inference.campaign import Campaign
from thermid.inference.flexibility import first_smoothing
from thermid.inference.linear import regular_inverse
from thermid.inference.noise import Z95
from thermid.inference.parallel import one_thread
from thermid.inference.problem import Problem, Stage
from thermid.inference.result import Estimate
from thermid.inference.search import Progress
from thermid.inference.start import follows_the_test, make_curve, widened
from thermid.inference.synthetic import resolve, sampling_times
from thermid.inference.uncertainty import Linearisation, assess

_CANDIDATES = 100  # depths tried, evenly over the slab
_TOLERANCE = 1e-3
_LONGER = 2.0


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


@dataclass(frozen=True, eq=False)
class Design:
    """The test as planned; with its sensors moved; and that with one more sensor, or twice as long."""

    sensors: tuple[str, ...]
    min_spacing: float
    min_depth: float
    plan: Scenario
    proposal: Scenario
    extra_sensor: Scenario | None
    longer: Scenario

    @property
    def scenarios(self) -> dict[str, Scenario]:
        named = {name: getattr(self, name) for name in ("plan", "proposal", "extra_sensor", "longer")}
        return {name: scenario for name, scenario in named.items() if scenario is not None}

    def to_dict(self) -> dict[str, Any]:
        limits = {"sensors": list(self.sensors), "min_spacing": self.min_spacing, "min_depth": self.min_depth}
        return limits | {"extra_sensor": None} | {name: own.to_dict() for name, own in self.scenarios.items()}


def design(
    experiment: Experiment,
    min_spacing: float | None = None,
    min_depth: float | None = None,
    progress: Progress | None = None,
) -> Design:
    thickness = experiment.edges[-1]
    spacing, least = (
        min(1e-3, thickness / 10) if given is None else given for given in (min_spacing, min_depth)
    )
    if not (spacing >= 0 and 0 <= least <= thickness - spacing * (len(experiment.sensors) - 1) + 1e-12):
        raise InputError(
            f"{len(experiment.sensors)} sensors do not fit into {thickness * 1e3:g} mm at a spacing of {spacing * 1e3:g} mm "
            f"from a depth of {least * 1e3:g} mm. Lower --min-spacing or --min-depth; a bare number is in metres."
        )
    for sensor in experiment.sensors:
        if not sensor.noise:
            raise InputError(
                f"{sensor.label}.noise: a band cannot be predicted without it. Give the expected sd."
            )
    say = progress or (lambda activity: None)
    with one_thread():
        say("predicting the planned test")
        planned = _stage(experiment)
        curves = planned[0].problem.curves
        say("searching for better depths")
        survey = _Survey(experiment, curves, spacing, least)
        depths = survey.best(len(experiment.sensors))
        plan, moved = _scenario(*planned), _placed(experiment, depths)
        proposal = _scenario(*_stage(moved, curves))
        if survey.allows(np.array(experiment.depths)) and plan.width <= proposal.width:
            proposal, moved = plan, experiment
        say("trying one more sensor and a longer test")
        added = survey.added(np.array(moved.depths))
        extra = None if added is None else _scenario(*_stage(_placed(experiment, added), curves))
        assert experiment.synthetic is not None
        longer = Synthetic(_LONGER * experiment.synthetic.duration, experiment.synthetic.rate)
        extended = _scenario(*_stage(replace(moved, synthetic=longer, window=None), curves))
    return Design(
        tuple(sensor.label for sensor in experiment.sensors), spacing, least, plan, proposal, extra, extended
    )


def _placed(experiment: Experiment, depths: Array) -> Experiment:
    """Sensors at these depths, each with its noise and depth error; any more are like the last."""
    sensors = []
    for index, depth in enumerate(depths.tolist()):
        sensor = experiment.sensors[min(index, len(experiment.sensors) - 1)]
        if index >= len(experiment.sensors):
            sensor = replace(sensor, name=f"added sensor {index + 1}")
        sensors.append(
            replace(
                sensor,
                depth=replace(sensor.depth, value=depth) if isinstance(sensor.depth, Uncertain) else depth,
            )
        )
    return replace(experiment, sensors=tuple(sensors))


def _stage(experiment: Experiment, curves: dict[str, Curve] | None = None) -> tuple[Stage, Array]:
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
        curve = (
            curves[place.name]
            if curves
            else make_curve(campaign, place.name, widened(*span), typical[place.name])
        )
        x = abscissae(curve)
        chosen[place.name] = curve
        theta.append(np.clip(np.linalg.lstsq(curve.basis(x), truth(x))[0], *curve.bounds))
    stage, start = (
        Stage(Problem(campaign, chosen, typical), [model.level], campaign.readings),
        np.concatenate(theta),
    )
    exact = replace(
        campaign.readings[0], temperature=campaign.readings[0].temperature + stage.residuals(start)[0]
    )
    return first_smoothing(replace(stage, readings=[exact]), start), start


def _size(stage: Stage, name: str, value: Array) -> Array:
    """What a band's width is a share of: a property's own value, and a history's largest."""
    if stage.problem.campaign.place(name).kind.axis == "temperature":
        return value
    return np.full(len(value), np.abs(value).max() or stage.problem.typical[name])


def _scenario(stage: Stage, theta: Array) -> Scenario:
    uncertainty = assess(stage, theta)
    unknowns, squares = {}, []
    for name in stage.problem.curves:
        found = band(stage, theta, replace(uncertainty, push=0 * theta), name)
        unknowns[name] = estimate = found.estimate
        squares.append(
            np.mean(
                ((estimate.upper - estimate.lower) / 2 / _size(stage, name, estimate.value))[~found.unreached]
                ** 2
            )
        )
    experiment = stage.problem.campaign.cases[0].experiment
    assert experiment.synthetic is not None
    return Scenario(
        experiment.depths, experiment.synthetic.duration, float(np.sqrt(np.mean(squares))), unknowns
    )


class _Survey:
    """One solve with a sensor at every candidate depth, from which any choice of depths is scored."""

    def __init__(
        self, experiment: Experiment, curves: dict[str, Curve], spacing: float, least: float
    ) -> None:
        self.sensors, self.spacing, self.least = experiment.sensors, spacing, least
        thickness = experiment.edges[-1]
        # Candidates lie a whole fraction of the spacing apart, so that the closest packing is among them.
        step = (thickness - least) / _CANDIDATES or thickness
        step = spacing / ceil(spacing / step) if spacing >= step else step
        depths = np.concatenate(
            [
                least + step * np.arange(int((thickness - least) / step + 1e-9) + 1),
                experiment.edges,
                experiment.depths,
            ]
        )
        self.depths = np.unique(np.minimum(depths.round(9), thickness))
        probe = replace(self.sensors[0], noise=1.0, weight=None, name=None)
        sensors = tuple(
            replace(probe, column=i + 1, depth=depth) for i, depth in enumerate(self.depths.tolist())
        )
        plan = experiment.synthetic
        assert plan is not None
        thinned = Synthetic(plan.duration, min(plan.rate, 2000 / plan.duration))
        stage, theta = _stage(replace(experiment, sensors=sensors, synthetic=thinned), curves)

        linear, model = Linearisation(stage, theta), stage.objective.terms[0].model
        solution, fit = linear.states[0]
        slopes = np.array([model.grid.slope(solution.field, node) for node in model.grid.sensors])
        columns = np.concatenate([linear.columns[0], slopes[:, :, None]], axis=2)
        # [candidate, θ, θ then the declared inputs then the sensor's own depth], for 1 K of noise
        self.grams = (
            columns[:, :, : len(theta)].transpose(0, 2, 1) @ fit.weigh(columns) * (plan.rate / thinned.rate)
        )
        self.penalty, self.scale = linear.penalty, stage.objective.scale
        self.metric = np.zeros((len(theta),) * 2)
        for name, own in stage.problem.slices.items():
            x = abscissae(curves[name])
            rows = curves[name].basis(x) / _size(stage, name, curves[name](x, theta[own]))[:, None]
            self.metric[own, own] = rows.T @ rows / len(x) / len(curves)

    def allows(self, depths: Array) -> bool:
        return bool(
            depths.min() >= self.least - 1e-9 and (np.diff(np.sort(depths)) >= self.spacing - 1e-9).all()
        )

    def width(self, choice: list[int]) -> float:
        if not self.allows(self.depths[choice]):
            return np.inf
        size, total, score = len(self.scale), np.zeros(self.grams.shape[1:]), self.penalty.copy()
        for index, candidate in enumerate(choice):
            sensor = self.sensors[min(index, len(self.sensors) - 1)]
            variance = (sensor.noise or 1.0) ** 2
            gram = self.grams[candidate] / variance
            total += gram
            score += gram[:, :size]
            if isinstance(sensor.depth, Uncertain):
                error = sensor.depth.sd * (self.depths[candidate] if sensor.depth.relative else 1.0)
                score += error**2 * np.outer(gram[:, -1], gram[:, -1])
        inverse = regular_inverse(total[:, :size] + self.penalty, self.scale)
        inputs = total[:, size:-1]
        excess = score + inputs @ inputs.T - total[:, :size] - self.penalty
        return Z95 * float(np.sqrt(max(np.sum(self.metric * (inverse + inverse @ excess @ inverse)), 0.0)))

    def _best_for(self, choice: list[int], index: int) -> tuple[float, list[int]]:
        trials = ([*choice[:index], candidate, *choice[index + 1 :]] for candidate in range(len(self.depths)))
        return min((self.width(trial), trial) for trial in trials)

    def best(self, count: int) -> Array:
        """Move one sensor at a time to its best depth until none gains, from several spreads."""
        found = []
        for spread in (0.0, 0.25, 0.5, 1.0):
            gap = max(self.spacing, spread * (self.depths[-1] - self.least) / max(count, 1))
            wanted = self.least + gap * np.arange(count)
            choice = np.abs(self.depths - wanted[:, None]).argmin(axis=1).tolist()
            width, before = self.width(choice), np.nan
            while not width >= 0.999 * before:
                before = width
                for index in range(count):
                    width, choice = self._best_for(choice, index)
            found.append((width, choice))
        depths = self.depths[min(found)[1]]
        alike = len({(s.noise, getattr(s.depth, "sd", 0.0)) for s in self.sensors}) == 1
        order = np.argsort(np.argsort([getattr(s.depth, "value", s.depth) for s in self.sensors]))
        return np.sort(depths)[order] if alike else depths

    def added(self, depths: Array) -> Array | None:
        choice = np.abs(self.depths - depths[:, None]).argmin(axis=1).tolist()
        width, choice = self._best_for(choice, len(choice))
        return np.append(depths, self.depths[choice[-1]]) if np.isfinite(width) else None
