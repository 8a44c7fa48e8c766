"""A fit linearised in θ and in every uncertain input."""

from __future__ import annotations

import numpy as np

from thermid.experiment.quantities import Array
from thermid.forward.equations import Indices
from thermid.gradient import nuisance
from thermid.gradient.conduction.tangent import tangents
from thermid.inference.fit.problem import Problem
from thermid.inference.matrices import inverse, vague_prior


class Linearisation:
    """Derivatives of every test's traces by θ, followed by those by the uncertain inputs."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        objective, campaign = problem.objective, problem.parameters.campaign
        self.problem, self.theta, self.size = problem, theta, len(theta)
        self.states, self.inputs = objective.states(theta), list[tuple[str, int]]()
        self.columns: list[Array] = []
        self.indices: list[Indices] = []
        for test, (term, (solution, _)) in enumerate(zip(objective.terms, self.states, strict=True)):
            own = objective.tangents(theta)[test]
            if solution.directions is not term.model.unclipped[1]:
                # A curve cut off at a limit is no better known for that.
                own = tangents(solution.equations, term.model.unclipped[1], solution.field, term.model.grid.sensors)
            names, other = nuisance.declared(term.model, solution)
            # A source may have several columns, and several tests may share one.
            keys = [(campaign.name(test, name), names[:i].count(name)) for i, name in enumerate(names)]
            self.inputs += [key for key in keys if key not in self.inputs]
            self.columns.append(np.concatenate([own, other], axis=2) if names else own)
            self.indices.append(
                np.array([*term.parameters, *(self.size + self.inputs.index(k) for k in keys)], np.int64)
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
        self.penalty, self.shrinking = _penalty_on_shape(problem, theta)
        self.vague = np.diag(vague_prior(self.gram[fitted, fitted], np.maximum(objective.scale, np.abs(theta))))
        self.gradient[fitted] += objective.bends @ theta @ objective.bends - self.shrinking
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
        index, whole = self.problem.parameters.indices[test], np.zeros((self.size,) * 2)
        whole[index[:, None], index] = block[: len(index), : len(index)]
        return whole


def _penalty_on_shape(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """The penalty without what it says of each curve's size, and its pull on those sizes.

    A smaller curve bends less. That must not pass for a measurement where the data leave the size open.
    """
    bends, shrinking = problem.objective.bends, np.zeros(len(theta))
    for name in problem.smoothing:
        own, summation = problem.parameters.slices[name], problem.parameters.curves[name].summation
        values, size = summation @ theta[own], np.zeros(len(theta))
        size[own] = values @ summation / (values @ values or 1.0)
        bent = bends[:, own] @ theta[own]
        bends, shrinking = bends - np.outer(bent, size), shrinking + bent @ bent * size
    return bends.T @ bends, shrinking
