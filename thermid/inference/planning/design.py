"""Planning a test: the band that it would give, and the sensor depths that would narrow it most."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermid.errors import InputError
from thermid.experiment import Experiment, Synthetic, Table, Uncertain
from thermid.experiment.quantities import Array
from thermid.inference.parallel import one_thread
from thermid.inference.planning.placement import Survey
from thermid.inference.planning.scenario import Scenario, expected_bands, planned_problem
from thermid.inference.progress import Progress

_LONGER = 2.0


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
    idle: tuple[str, ...]  # sensors proposed on a face whose temperature is set

    @property
    def scenarios(self) -> dict[str, Scenario]:
        named = {name: getattr(self, name) for name in ("plan", "proposal", "extra_sensor", "longer")}
        return {name: scenario for name, scenario in named.items() if scenario is not None}

    def to_dict(self) -> dict[str, Any]:
        limits = {"sensors": list(self.sensors), "min_spacing": self.min_spacing, "min_depth": self.min_depth}
        scenarios = {name: own.to_dict() for name, own in self.scenarios.items()}
        return limits | {"idle": list(self.idle), "extra_sensor": None} | scenarios


def design(
    experiment: Experiment,
    min_spacing: float | None = None,
    min_depth: float | None = None,
    progress: Progress | None = None,
) -> Design:
    thickness = experiment.edges[-1]
    spacing, least = (min(1e-3, thickness / 10) if given is None else given for given in (min_spacing, min_depth))
    if not (spacing >= 0 and 0 <= least <= thickness - spacing * (len(experiment.sensors) - 1) + 1e-12):
        raise InputError(
            f"{len(experiment.sensors)} sensors do not fit into {thickness * 1e3:g} mm at a spacing of "
            f"{spacing * 1e3:g} mm from a depth of {least * 1e3:g} mm. "
            "Lower --min-spacing or --min-depth; a bare number is in metres."
        )
    for sensor in experiment.sensors:
        if not sensor.noise:
            raise InputError(f"{sensor.label}.noise: a band cannot be predicted without it. Give the expected sd.")
    say = progress or (lambda activity: None)
    with one_thread():
        say("predicting the planned test")
        planned = planned_problem(experiment)
        curves = planned[0].parameters.curves
        say("searching for better depths")
        survey = Survey(experiment, curves, spacing, least)
        depths = survey.best(len(experiment.sensors))
        plan, moved = expected_bands(*planned), _placed(experiment, depths)
        proposal = expected_bands(*planned_problem(moved, curves))
        if survey.allows(np.array(experiment.depths)) and plan.width <= proposal.width:
            proposal, moved = plan, experiment
        say("trying one more sensor and a longer test")
        added = survey.added(np.array(moved.depths))
        extra = None if added is None else expected_bands(*planned_problem(_placed(experiment, added), curves))
        assert experiment.synthetic is not None
        longer = Synthetic(_LONGER * experiment.synthetic.duration, experiment.synthetic.rate)
        extended = expected_bands(*planned_problem(replace(moved, synthetic=longer, window=None), curves))
    labels = tuple(sensor.label for sensor in experiment.sensors)
    return Design(labels, spacing, least, plan, proposal, extra, extended, _idle(moved))


def _idle(experiment: Experiment) -> tuple[str, ...]:
    faces = zip(experiment.faces, (0.0, experiment.edges[-1]), strict=True)
    known = [edge for face, edge in faces if isinstance(face.temperature, float | int | Table)]
    placed = zip(experiment.sensors, experiment.depths, strict=True)
    return tuple(sensor.label for sensor, depth in placed if np.isclose(depth, known, 0.0, 1e-9).any())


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
