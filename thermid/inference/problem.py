"""A campaign with a curve for each unknown: the layout of θ, its box, and objectives on any grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from thermid.experiment import Unknown
from thermid.experiment.curves import Curve, layout
from thermid.experiment.quantities import Array
from thermid.forward.case import Case
from thermid.forward.equations import Indices
from thermid.forward.model import Family, Level, known
from thermid.gradient import Objective
from thermid.gradient.misfit import Readings
from thermid.gradient.objective import Term
from thermid.inference.campaign import Campaign

COARSE: Level = (1.0, 1.0)
_WORTH_HALVING = 20_000  # cells times steps: below this, a search spends its time outside the kernels


def layer_values(case: Case, key: str, typical: dict[str, float]) -> list[float]:
    """A representative value of one property for each layer."""
    values = []
    for layer in case.experiment.layers:
        quantity = getattr(layer, key)
        if isinstance(quantity, Unknown):
            values.append(typical[f"{layer.name}.{key}"])
        else:
            curve = known(quantity)
            values.append(float(curve.c[0, 0] if curve.c.size == 1 else np.median(curve(np.linspace(*case.span, 5)))))
    return values


def diffusivities(case: Case, typical: dict[str, float]) -> list[float]:
    values = (layer_values(case, key, typical) for key in ("conductivity", "density", "specific_heat"))
    return [k / (density * heat) for k, density, heat in zip(*values, strict=True)]


@dataclass(frozen=True, eq=False)
class Problem:
    """`typical` is each unknown's size, which scales it and grades the grid."""

    campaign: Campaign
    curves: dict[str, Curve]
    typical: dict[str, float]

    @cached_property
    def slices(self) -> dict[str, slice]:
        return layout(self.curves)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        lower, upper = zip(*(curve.bounds for curve in self.curves.values()), strict=True)
        return np.concatenate(lower), np.concatenate(upper)

    @cached_property
    def scale(self) -> Array:
        return np.repeat([abs(self.typical[name]) for name in self.curves], [c.size for c in self.curves.values()])

    @cached_property
    def families(self) -> list[Family]:
        found = []
        for test, case in enumerate(self.campaign.cases):
            curves = {
                place.name: self.curves[self.campaign.name(test, place.name)] for place in case.experiment.unknowns
            }
            found.append(Family(case, curves, diffusivities(case, self.typical), self.campaign.schedules[test]))
        return found

    @cached_property
    def indices(self) -> list[Indices]:
        """Where in θ each test's own parameters are."""
        every = np.arange(len(self.scale))
        return [
            np.concatenate([every[:0], *(every[self.slices[self.campaign.name(test, name)]] for name in family.curves)])
            for test, family in enumerate(self.families)
        ]

    def bends(self, smoothing: dict[str, float]) -> Array:
        """The matrix B for which |Bθ|² is the penalty Σ λ ∫(f″/typical)², which is added to χ²."""
        every = np.eye(len(self.scale))
        rows = [
            np.sqrt(w) / self.typical[n] * self.curves[n].bends @ every[self.slices[n]] for n, w in smoothing.items()
        ]
        return np.concatenate([every[:0], *rows])

    def transfer(self, other: Problem, theta: Array) -> Array:
        """The θ that gives nearly the curves which `theta` gives in another problem."""
        parts = [
            theta[other.slices[name]]
            if curve is other.curves[name]
            else curve.through(other.curves[name](curve.sites, theta[other.slices[name]]))
            for name, curve in self.curves.items()
        ]
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Stage:
    """All that defines one objective: a problem, each test's level and readings, and the smoothing."""

    problem: Problem
    levels: Sequence[Level]
    readings: Sequence[Readings]
    smoothing: dict[str, float] = field(default_factory=dict)
    engine: str = "compiled"
    gradient: str = "auto"

    @cached_property
    def objective(self) -> Objective:
        problem = self.problem
        parts = zip(problem.families, self.levels, self.readings, problem.indices, strict=True)
        terms = [Term(family.model(level), readings, index) for family, level, readings, index in parts]
        bends = problem.bends(self.smoothing)
        return Objective(terms, problem.scale, problem.bounds, engine=self.engine, gradient=self.gradient, bends=bends)

    @cached_property
    def count(self) -> int:
        """The number of readings that have a weight."""
        return sum(int(np.count_nonzero(~np.isnan(r.temperature) & (r.weight > 0))) for r in self.readings)

    def coarsened(self, theta: Array) -> Stage | None:
        """A stand-in near θ at a quarter of the cost, if that is worth making.

        Its grids are half as fine, and its readings are shifted so that at θ it has the same residuals.
        """
        work = sum(len(term.model.grid.width) * len(term.model.steps.lengths) for term in self.objective.terms)
        if work < _WORTH_HALVING or self.engine != "compiled" or np.any(np.mod(self.levels, 2)):
            return None
        half = replace(self, levels=[(space / 2, time / 2) for space, time in self.levels])
        shifts = zip(self.readings, half.residuals(theta), self.residuals(theta), strict=True)
        return replace(half, readings=[replace(r, temperature=r.temperature + a - b) for r, a, b in shifts])

    def unexplained(self, theta: Array) -> float:
        """The part of χ² that is well beyond what noise gives."""
        excess = 2 * self.objective.value(theta) - 1.5 * self.count
        return excess if excess > 0 else 0.0

    def residuals(self, theta: Array) -> list[Array]:
        """Model less data for each test, [sample, fitted sensor]."""
        states = zip(self.objective.terms, self.objective.states(theta), strict=True)
        return [term.model.steps.sample(solution.traces) - term.readings.temperature for term, (solution, _) in states]

    def reached(self, name: str, theta: Array) -> list[tuple[float, float]]:
        """The spans of temperature that the layer of this unknown passes through in any test, rising."""
        spans = []
        for test, place in self.problem.campaign.users[name]:
            model, field = self.objective.terms[test].model, self.objective.states(theta)[test][0].field
            zone = next(i for i, zone in enumerate(model.case.zones) if zone.layer == place.owner)
            own = field[:, model.grid.zones[zone] : model.grid.zones[zone + 1] + 1]
            # Between set temperatures, only noise and BDF2's slight overshoot leave their span.
            limits = model.case.span if model.case.prescribed else (0, None)
            spans.append(np.clip([own.min(), own.max()], *limits).tolist())
        joined: list[tuple[float, float]] = []
        for low, high in sorted(spans):
            first, last = joined.pop() if joined and low <= joined[-1][1] else (low, high)
            joined.append((first, max(last, high)))
        return joined
