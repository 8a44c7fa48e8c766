"""What an identification found. Plain data: `thermid.report` formats it and `thermid.io` stores it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermid.experiment import Measurement
from thermid.experiment.curves import Curve
from thermid.experiment.inputs import KINDS
from thermid.experiment.quantities import Array

Mask = NDArray[np.bool_]


class Caution(NamedTuple):
    """A warning: its code, and a message that says what was seen and what to try."""

    code: str
    message: str


@dataclass(frozen=True, eq=False)
class Estimate:
    """One unknown with pointwise 95 % limits, which are infinite where the data set none.

    A constant has arrays of one element and no `x`. `budget` is each source's share of the variance.
    """

    name: str
    key: str
    curve: Curve
    theta: Array
    x: Array | None
    value: Array
    lower: Array
    upper: Array
    informed: Mask
    budget: dict[str, float]
    truth: Array | None = None
    bootstrap: Array | None = None  # [2, point]: the 2.5 and 97.5 percentiles of the refits

    @property
    def unit(self) -> str:
        return KINDS[self.key].unit

    @property
    def axis(self) -> str | None:
        return KINDS[self.key].axis

    def __call__(self, x: ArrayLike) -> Array:
        """The fitted curve at any temperatures or times; level beyond its range."""
        return self.curve(np.asarray(x, float), self.theta)

    def to_dict(self) -> dict[str, Any]:
        def listed(values: Array | Mask) -> Any:
            plain = [value if np.isfinite(value) else None for value in values.tolist()]
            return plain[0] if self.x is None else plain

        found: dict[str, Any] = {} if self.x is None else {"x": self.x.tolist()}
        found |= {key: listed(getattr(self, key)) for key in ("value", "lower", "upper", "informed")}
        found |= {"unit": self.unit, "fit": self.curve.fit, "budget": self.budget}
        if self.x is not None:
            found |= {"shape": self.curve.shape, "nodes": self.curve.nodes.tolist()}
        if self.truth is not None:
            found["true"] = listed(self.truth)
        if self.bootstrap is not None:
            found["bootstrap"] = {"lower": listed(self.bootstrap[0]), "upper": listed(self.bootstrap[1])}
        return found


@dataclass(frozen=True, eq=False)
class Fit:
    """How the model meets one test. Arrays follow `measurement.modelled`, with NaN for sensors not fitted."""

    measurement: Measurement
    temperature: Array  # [sample, sensor]
    excluded: Mask  # [sample, sensor] readings that the Huber loss left out
    weight: Array  # [sensor] the paper's w, which add up to 1
    noise: Array  # [sensor] rms residual in kelvin; for a driving sensor, its own noise
    correlation: Array  # [sensor] between one residual and the next
    cells: int
    steps: int
    grid_error: float  # estimated by refinement, in kelvin
    check: float | None  # the largest difference in kelvin when FiPy retook steps

    @property
    def time(self) -> Array:
        return self.measurement.modelled.time

    @property
    def residual(self) -> Array:
        """Measured less fitted."""
        return self.measurement.modelled.temperature - self.temperature

    def to_dict(self) -> dict[str, Any]:
        measurement = self.measurement
        columns = {key: getattr(self, key).tolist() for key in ("weight", "noise", "correlation")}
        sensors = {
            sensor.label: {key: values[i] if np.isfinite(values[i]) else None for key, values in columns.items()}
            | {"excluded": int(self.excluded[:, i].sum())}
            for i, sensor in enumerate(measurement.experiment.sensors)
        }
        source = {
            "file": measurement.name,
            "log": measurement.source.log,
            "checksum": measurement.source.checksum,
        }
        grid = {"cells": self.cells, "steps": self.steps, "grid_error": self.grid_error, "check": self.check}
        finite = {key: value if value is not None and np.isfinite(value) else None for key, value in grid.items()}
        return source | finite | {"sensors": sensors}


@dataclass(frozen=True, eq=False)
class Result:
    """`path` [point, parameter] is θ at the flow's times `tau`. `number` is its place in a store."""

    converged: bool
    theta: Array
    covariance: Array
    unknowns: dict[str, Estimate]
    warnings: tuple[Caution, ...]
    fits: tuple[Fit, ...]
    rms: float
    solves: int
    seconds: float
    tau: Array
    path: Array
    settings: dict[str, Any]
    choices: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    created: str = ""
    number: int | None = None

    @property
    def check(self) -> float | None:
        """The largest difference that FiPy found, in kelvin; None if it was not asked."""
        checks = [fit.check for fit in self.fits if fit.check is not None]
        return float(np.max(checks)) if checks else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: SI, and None for a limit that is infinite."""
        check = self.check
        return {
            "converged": self.converged,
            "theta": self.theta.tolist(),
            "rms": self.rms,
            "solves": self.solves,
            "seconds": self.seconds,
            "unknowns": {name: estimate.to_dict() for name, estimate in self.unknowns.items()},
            "warnings": [warning._asdict() for warning in self.warnings],
            "check": check if check is not None and np.isfinite(check) else None,
            "tests": [fit.to_dict() for fit in self.fits],
            "settings": self.settings,
            "choices": self.choices,
            "versions": self.versions,
            "created": self.created,
            "result": self.number,
        }
