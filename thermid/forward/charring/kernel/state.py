"""The kernel's working values within one step. A name that ends in `_slope` is a derivative by the temperature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from thermid.forward.charring.equations import CURVES, Layout
from thermid.forward.equations import Indices

Records = Any  # an array of one of the types below; numba reads their fields as attributes


def record(*numbers: str, integers: str = "") -> np.dtype:
    """A type with the fields that these strings name."""
    names = " ".join(numbers).split()
    return np.dtype([(name, float) for name in names] + [(name, np.int64) for name in integers.split()])


NODE = record(
    "volume density char_density",
    "resin resin_slope",  # r, the density that can still be lost
    "heated heated_slope",  # the part of it whose reactions have a heat of their own
    "per_lost unreacted",  # 1 / ΣΔρ, and τ
    "virgin virgin_slope",  # w
    "energy energy_slope",  # e
    "virgin_potential virgin_conductivity virgin_enthalpy virgin_heat_capacity",
    "char_potential char_conductivity char_enthalpy char_heat_capacity",
    "released refund refund_slope",  # the rate at which `heated` is lost, and the hg - h̄ that this earns
    "earlier_resin earlier_heated earlier_energy",  # the earlier steps' part of the BDF2 formula
    "start_temperature start_gradient",  # of this piece of material, a step ago
    "upper inverse_pivot follows",  # of its row in the Jacobian; δT = follows δT(ahead) + ...
    integers="layer gas stencil",  # `gas` is -1 in an inert layer; `stencil` is the first node of State.weights
)
CONTENT = record("volume resin heated energy")  # all that a node holds
REACTION = record(
    "start start_gradient start_power start_rate",  # y, its gradient, y^(n-1) and the rate constant a step ago
    "rate rate_slope remaining remaining_slope",
    "by_exposure",  # dy / d∫rate dt
)
PLANE = record(
    "area conductance sweep",  # area / Δx, and U
    "conducted conducted_by_ahead conducted_by_behind",  # with its derivatives by the temperature on either side
    "flux by_ahead by_behind",  # J
)
GAS = record(
    "enthalpy enthalpy_slope",  # at a node
    "mass total flux_by_total",  # through the plane ahead: m, the same with the swept resin, and dJ/dtotal
    "carried response",  # of the node's row: its entry for the total behind, and dtotal/dT once that is eliminated
)
SURFACE = record("speed speed_slope speed_by_mass")  # of ablation


class State(NamedTuple):
    nodes: Records  # [node]
    reactions: Records  # [node, reaction of its layer]
    planes: Records  # [plane]
    gases: Records  # [plane, gas]
    surface: Records  # [1]
    contents: Records  # [step modulo 3, node]
    weights: Records  # [node, value or gradient, 4] that interpolate the last step to where the material stood
    pieces: Indices  # [node, curve or gas] the piece of each polynomial that was last used there
    gas_change: Records  # [gas] of the total through the front, in the last solution of the linear system


def new_state(layout: Layout) -> State:
    count, gases = len(layout.share), len(layout.sources)
    nodes = np.zeros(count, NODE)
    nodes["layer"] = np.repeat(np.arange(len(layout.first_node) - 1), np.diff(layout.first_node))
    nodes["gas"] = -1
    for gas, layer in enumerate(layout.sources):
        nodes["gas"][layout.first_node[layer] : layout.first_node[layer + 1]] = gas
    return State(
        nodes,
        np.zeros((count, np.diff(layout.first_reaction).max()), REACTION),
        np.zeros(count + 1, PLANE),
        np.zeros((count + 1, gases), GAS),
        np.zeros(1, SURFACE),
        np.zeros((3, count), CONTENT),
        np.zeros((count, 2, 4)),
        np.zeros((count, CURVES + gases), np.int64),
        np.zeros(gases),
    )
