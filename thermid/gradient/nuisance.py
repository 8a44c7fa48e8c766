"""Entry points that inference still calls; they go once it fits declared inputs."""

from __future__ import annotations

import numpy as np

from thermid.experiment.curves import Curve
from thermid.experiment.quantities import Array
from thermid.forward.conduction.materials import Materials
from thermid.forward.conduction.model import Conduction
from thermid.forward.inputs import Inputs
from thermid.forward.physics import Model, Solution
from thermid.gradient.derivatives import FIRST_READINGS, measured_faces, probes, record_errors, tangents

__all__ = ["FIRST_READINGS", "declared", "measured_faces", "probes"]


def declared(model: Model, solution: Solution) -> tuple[list[str], Array]:
    assert isinstance(model, Conduction)
    names, (others, errors) = [place.name for place in model.case.experiment.declared], record_errors(model, solution)
    if not names:
        return others, errors
    inputs = Inputs(model.case, model.curves | {name: Curve("constant", np.array([0.0, 1.0])) for name in names})
    wider = Conduction(inputs, model.steps, model.level, model.grid.spacing, Materials(inputs))
    found = tangents(wider, wider.solve(np.append(solution.theta, np.zeros(len(names)))))
    return names + others, np.concatenate([found[:, :, len(solution.theta) :], errors], axis=2)
