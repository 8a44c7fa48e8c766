"""What a fit found for one unknown, and for one declared input."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermid.experiment.curves import Curve
from thermid.experiment.inputs import KINDS
from thermid.experiment.quantities import Array

Mask = NDArray[np.bool_]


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

    def without_limits(self) -> Estimate:
        unbounded = np.full_like(self.value, np.inf)
        return replace(self, lower=-unbounded, upper=unbounded, informed=np.zeros_like(self.informed))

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


@dataclass(frozen=True)
class Input:
    """A declared input before and after the fit, with 95 % limits.

    For a single number, `form` is "value". A table or a column is changed as a whole, by a "factor" that was
    declared as 1, or by an "offset" that was declared as 0.
    """

    name: str
    key: str
    form: str
    declared: float
    sd: float
    value: float
    lower: float
    upper: float

    @property
    def deviate(self) -> float:
        """How many of its declared standard deviations it has moved."""
        return (self.value - self.declared) / self.sd

    @property
    def unit(self) -> str:
        return "" if self.form == "factor" else KINDS[self.key].unit

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("declared", "sd", "value", "lower", "upper", "unit", "form")}


class Effect(NamedTuple):
    """The rms relative change of an unknown for an ordinary `error`, in `unit`, of an input that has no sd."""

    name: str
    error: float
    effect: float
    unit: str
