"""The material and the wall in NumPy and SciPy, for the FiPy model. It shares no code with the kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq
from scipy.special import exprel

from thermid.experiment.quantities import Array
from thermid.forward.charring import equations as names
from thermid.forward.charring.equations import CURVES, LEAST_FILM, ONSET_WIDTH, Equations, WallTable
from thermid.forward.equations import AMBIENT, FILM, HEAT_FLUX, RECOVERY_ENTHALPY, STEFAN_BOLTZMANN, H

_LEAST_DROP = 1e-3  # K: over less, the mean conductivity is that at the middle


class Solid(NamedTuple):
    """A layer's material at its nodes, per volume."""

    remaining: Array  # [node, reaction]
    virgin: Array  # share by mass
    density: Array
    resin: Array  # the density that can still be lost
    heated: Array  # the part of that whose reactions have a heat of their own
    sensible: Array  # the heat that warmed it from absolute zero
    chemical: Array  # its enthalpy at absolute zero
    refund: Array  # hg - h̄, per mass


class Material:
    def __init__(self, equations: Equations, layer: int) -> None:
        layout = equations.layout
        self.nodes = slice(*layout.first_node[layer : layer + 2])
        own = slice(*layout.first_reaction[layer : layer + 2])
        self.numbers, self.kinetics = equations.inputs.layers[layer], equations.inputs.reactions[own].T
        self.own_heat = layout.own_heat[own]
        self.curves = [equations.curves.curve(CURVES * layer + kind) for kind in range(CURVES)]
        self.reacts = len(self.own_heat) > 0

    def gas_enthalpy(self, temperature: Array | float) -> Array:
        return self.curves[names.GAS_ENTHALPY](temperature) + self.numbers[names.GAS_DATUM]

    def enthalpies(self, temperature: Array | float) -> tuple[Array, Array]:
        """Of the virgin material and of its char, per mass."""
        virgin = self.curves[names.VIRGIN_ENTHALPY](temperature) + self.numbers[names.VIRGIN_DATUM]
        char = self.curves[names.CHAR_ENTHALPY](temperature) + self.numbers[names.CHAR_DATUM]
        return virgin, char if self.reacts else virgin

    def rates(self, temperature: Array) -> Array:
        hot = np.maximum(temperature, 1e-9)[:, None]
        above = np.clip((hot - self.kinetics[names.ONSET] + ONSET_WIDTH) / (2 * ONSET_WIDTH), 0, 1)
        return self.kinetics[names.RATE] * np.exp(-self.kinetics[names.ACTIVATION] / hot) * above**2 * (3 - 2 * above)

    def react(self, start: Array, exposure: Array) -> Array:
        """The solution of dy/du = -y^n."""
        excess = self.kinetics[names.ORDER] - 1
        scaled = exposure * np.maximum(np.abs(start), 1e-100) ** excess
        with np.errstate(divide="ignore", invalid="ignore"):
            decay = np.where(excess == 0, scaled, np.log1p(np.maximum(excess * scaled, -1)) / excess)
        return start * np.exp(-decay)

    def solid(self, temperature: Array, remaining: Array) -> Solid:
        lost, density = self.kinetics[names.LOST], self.numbers[names.DENSITY]
        remaining = remaining[:, : len(lost)]
        resin, char_density = remaining @ lost, density - lost.sum()
        unreacted = resin / lost.sum() if self.reacts else np.ones_like(resin)
        (virgin, char), (cold_virgin, cold_char) = self.enthalpies(temperature), self.enthalpies(0.0)
        virgin_mass, char_mass = unreacted * density, (1 - unreacted) * char_density
        latent = remaining @ (lost * self.kinetics[names.HEAT] * self.own_heat)
        return Solid(
            remaining,
            virgin_mass / (virgin_mass + char_mass),
            virgin_mass + char_mass,
            resin,
            remaining @ (lost * self.own_heat),
            virgin_mass * (virgin - cold_virgin) + char_mass * (char - cold_char),
            virgin_mass * cold_virgin + char_mass * cold_char - latent,
            self.gas_enthalpy(temperature) - (density * virgin - char_density * char) / (lost.sum() or np.inf),
        )

    def conductivity(self, temperature: Array, virgin: Array) -> Array:
        """The mean between each pair of nodes, over their temperatures."""
        drop, middle, share = np.diff(temperature), between(temperature), between(virgin)
        wide = np.abs(drop) > _LEAST_DROP
        virgin_mean, char_mean = (
            np.where(wide, np.diff(potential(temperature)) / np.where(wide, drop, 1.0), potential(middle, 1))
            for potential in (self.curves[names.VIRGIN_POTENTIAL], self.curves[names.CHAR_POTENTIAL])
        )
        return share * virgin_mean + (1 - share) * char_mean

    def emissivity(self, temperature: float, virgin: float) -> float:
        char = self.curves[names.CHAR_EMISSIVITY](temperature)
        return float(virgin * self.curves[names.VIRGIN_EMISSIVITY](temperature) + (1 - virgin) * char)


def between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def interpolate(points: Array, values: Array, places: Array) -> Array:
    """Cubics with the slopes of the local parabolas. Ahead of the first point they level off within a cell."""
    slopes = np.gradient(values, points, axis=0, edge_order=2)
    beyond = points[1] * np.tanh(np.minimum(places, 0.0) / points[1])
    return CubicHermiteSpline(points, values, slopes)(np.maximum(places, 0.0)) + np.multiply.outer(beyond, slopes[0])


def exchange(terms: Array, emissivity: float, temperature: Array | float) -> Array:
    heat_flux, h, ambient = terms[[HEAT_FLUX, H, AMBIENT]]
    radiated = emissivity * STEFAN_BOLTZMANN * (ambient**4 - temperature * np.abs(temperature) ** 3)
    return heat_flux + h * (ambient - temperature) + radiated


def ablate(
    table: WallTable, terms: Array, blowing: float, temperature: float, gas: float, energy: float, solid_enthalpy: float
) -> tuple[float, float]:
    """The heat that an ablating wall gains, and the char that it loses. `energy` is the flux that the `gas` carries."""
    unblown, gas = max(terms[FILM], LEAST_FILM), max(gas, 0.0)
    char_rates, enthalpies = ([np.interp(temperature, table.temperature, row) for row in rows] for rows in table[2:])

    def char_flux(film: float) -> float:
        return float(film * np.interp(gas / film, table.gas_rate, char_rates))

    def excess(share: float) -> float:
        return float(share - 1 / exprel(2 * blowing * (gas + char_flux(share * unblown)) / unblown))

    least = 1e-200  # of the film: with no more than this left, it is blown off
    film = unblown * (brentq(excess, least, 1.0, xtol=1e-15) if excess(least) < 0 else least)
    wall = np.interp(gas / film, table.gas_rate, enthalpies)
    from_gas = min(gas, table.gas_rate[-1] * film) * (energy / gas - wall) if gas > 0 else 0.0
    return film * (terms[RECOVERY_ENTHALPY] - wall) + char_flux(film) * (solid_enthalpy - wall) + from_gas, char_flux(
        film
    )
