"""A small fit in the manner of the paper's Example 4, with nothing of thermid's physics in it."""

import numpy as np


class SlabFit:
    """χ²/2 for responses that saturate in log k, where k is a running sum of the unknowns.

    Each reading sees a weighted mean of the nodal values of k, as a thermocouple sees a range of temperature.
    """

    def __init__(self, truth=(0.86, 0.21, 0.22, 0.36, 0.45), readings=400, noise=0.01, units=1.0, jitter=0.0):
        rng = np.random.default_rng(0)
        nodes = np.linspace(0, 1, len(truth))
        weights = np.exp(-(((rng.uniform(0, 1, (readings, 1)) - nodes) / 0.4) ** 2))
        self.design = (weights / weights.sum(axis=1, keepdims=True)) @ np.tri(len(truth)) / units
        self.scale = rng.uniform(0.3, 5, readings)
        self.noise, self.jitter, self.rng = noise, jitter, rng
        self.data = self._response(np.asarray(truth) * units)[0] + noise * rng.standard_normal(readings)
        self.solves, self._last = 0, None

    def _response(self, theta):
        k = self.design @ theta + 1e-3
        return k / (k + self.scale), self.scale / (k + self.scale) ** 2

    def _solve(self, theta):
        if self._last is None or not np.array_equal(theta, self._last[0]):
            self.solves += 1
            value, slope = self._response(theta)
            value = value * (1 + self.jitter * self.rng.standard_normal(value.size))
            self._last = (
                theta.copy(),
                (value - self.data) / self.noise,
                slope[:, None] * self.design / self.noise,
            )
        return self._last[1:]

    def residual(self, theta):
        return self._solve(theta)[0]

    def tangent(self, theta):
        return self._solve(theta)[1]

    def fun(self, theta):
        return 0.5 * self.residual(theta) @ self.residual(theta)

    def jac(self, theta):
        return self.residual(theta) @ self.tangent(theta)

    def hess(self, theta):
        return self.tangent(theta).T @ self.tangent(theta)


class FitWithInputs(SlabFit):
    """The same fit with 20 more unknowns, each with a unit normal prior, that can mimic a change of k.

    The data fix a few combinations tightly and leave the rest to the priors: long, narrow, curved valleys.
    """

    INPUTS = 20

    def __init__(self, seed):
        super().__init__(readings=1000, noise=2e-4)
        rng = np.random.default_rng(seed)
        self.effects = 0.01 * np.cos(0.15 * np.outer(np.log(self.scale), np.arange(self.INPUTS)))
        truth = np.r_[0.86, 0.21, 0.0, 0.36, 0.45, rng.standard_normal(self.INPUTS)]
        self.data = self._model(truth)[0] + self.noise * rng.standard_normal(self.scale.size)

    def _model(self, theta):
        k, scale = self.design @ theta[:5] + 1e-3, self.scale * np.exp(self.effects @ theta[5:])
        slope = (scale / (k + scale) ** 2)[:, None]
        return k / (k + scale), np.hstack([slope * self.design, -slope * k[:, None] * self.effects])

    def _solve(self, theta):
        if self._last is None or not np.array_equal(theta, self._last[0]):
            self.solves += 1
            value, slopes = self._model(theta)
            residual = np.r_[(value - self.data) / self.noise, theta[5:]]
            self._last = theta.copy(), residual, np.vstack([slopes / self.noise, np.eye(theta.size)[5:]])
        return self._last[1:]
