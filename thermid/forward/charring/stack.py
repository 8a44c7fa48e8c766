"""The modelled layers of one case: their numbers at θ, and what no resolution changes."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from thermid.experiment import Layer
from thermid.experiment.quantities import Array
from thermid.experiment.rig import GEOMETRIES
from thermid.forward.charring import equations as names
from thermid.forward.charring.equations import BOTTOM, NO_ONSET, RESISTANCE, TOP, WallTable
from thermid.forward.charring.properties import Properties, gas_has_datum
from thermid.forward.inputs import Inputs, Linear
from thermid.forward.lengths import Lengths, joined

# m² K/W. Every joint has a node on either side, and this much between them if it is perfect: at 100 kW/m², 0.1 mK.
PERFECT_JOINT = 1e-9

_REACTION_KEYS = ("density", "rate", "activation_temperature", "order", "onset", "heat")


class Stack:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.lengths, experiment = inputs, Lengths(inputs), inputs.case.experiment
        self.zones = [zone for zone in inputs.case.zones if not zone.contact]
        self.layers = [experiment.layers[zone.layer] for zone in self.zones]
        self.properties = Properties(inputs, self.layers)

        inner = self.lengths.edges.rows([zone.layer for zone in self.zones[1:]])
        self.edges = joined(self.lengths.extent.rows([0]), inner, self.lengths.extent.rows([1]))
        self._layers = joined(*(self._numbers_of(index, layer) for index, layer in enumerate(self.layers)))
        reactions = [(layer, reaction) for layer in self.layers for reaction in layer.reactions]
        self._reactions = inputs.numbers(
            f"{layer.name}.{reaction.name}.{key}" for layer, reaction in reactions for key in _REACTION_KEYS
        )
        without_onset = [reaction.onset is None for _, reaction in reactions]
        self._reactions.base.reshape(-1, len(_REACTION_KEYS))[without_onset, names.ONSET] = NO_ONSET
        self.own_heat = np.array([reaction.heat is not None for _, reaction in reactions], bool)
        self.first_reaction = np.cumsum([0, *(len(layer.reactions) for layer in self.layers)], dtype=np.int64)

        specimen = experiment.specimen
        self.exponent = GEOMETRIES.index(specimen.geometry)
        self._rig = joined(self.lengths.radius, inputs.numbers(["sides.diameter", "front.ablation.blowing"]))
        # The curvature and the flank's area are these over the radius and the diameter.
        turning = 0.0 if self.exponent == 0 else 1.0 if specimen.heated == "inside" else -1.0
        self._over = np.array([turning, 0.0 if experiment.sides is None else 4.0])
        ablation = experiment.front.ablation
        self.wall = wall_table(((0.0, 0.0, 0.0, 0.0),) if ablation is None else ablation.table)

    def _numbers_of(self, index: int, layer: Layer) -> Linear:
        gas = "gas.enthalpy" if gas_has_datum(layer) else "none"
        keys = ("density", "enthalpy", "char.enthalpy", gas, "contact_resistance")
        return joined(self.edges.rows([index, index + 1]), self.inputs.numbers(f"{layer.name}.{key}" for key in keys))

    def numbers(self, theta: Array) -> tuple[Array, Array, Array]:
        """Those of the layers, of the reactions and of the rig."""
        layers, rig = self._layers.at(theta).reshape(len(self.layers), -1), self._rig.at(theta)
        layers[:, RESISTANCE] = np.maximum(layers[:, RESISTANCE], 0.0) + PERFECT_JOINT
        rig[:2] = self._over / np.where(self._over, rig[:2], 1.0)
        return layers, self._reactions.at(theta).reshape(-1, len(_REACTION_KEYS)), rig

    def changes(self, theta: Array) -> tuple[Array, Array, Array]:
        """The derivatives of `numbers`, with the parameter as a first axis."""
        rig = self._rig.rate.T.copy()
        rig[:, :2] *= -self._over / np.where(self._over, self._rig.at(theta)[:2], 1.0) ** 2
        layers = self._layers.rate.T.reshape(len(theta), len(self.layers), RESISTANCE + 1).copy()
        reactions = self._reactions.rate.T.reshape(len(theta), len(self.own_heat), len(_REACTION_KEYS)).copy()
        return layers, reactions, rig

    def possible(self, layers: Array, reactions: Array) -> bool:
        """Whether every layer has a thickness, and leaves some char."""
        lost = np.diff(np.append(0.0, np.cumsum(reactions[:, names.LOST]))[self.first_reaction])
        return bool((layers[:, BOTTOM] > layers[:, TOP]).all() and (lost < layers[:, names.DENSITY]).all())


@lru_cache(maxsize=4)
def wall_table(rows: tuple[tuple[float, ...], ...]) -> WallTable:
    """Rows of B′g, T, B′c and h_wall in any order. Each B′g may have temperatures of its own."""
    table = np.array(rows)
    table = table[np.argsort(table[:, 1], kind="stable")]
    gas_rates, temperatures = np.unique(table[:, 0]), np.unique(table[:, 1])
    parts = [table[table[:, 0] == gas_rate] for gas_rate in gas_rates]
    char_rate, enthalpy = (np.array([np.interp(temperatures, own[:, 1], own[:, i]) for own in parts]) for i in (2, 3))
    return WallTable(gas_rates, temperatures, char_rate, enthalpy)
