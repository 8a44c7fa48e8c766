"""Where the material is virgin and where it is char, and the temperatures that each state has seen."""

from __future__ import annotations

import numpy as np

from thermid.experiment import Layer
from thermid.experiment.inputs import Place
from thermid.experiment.quantities import Array
from thermid.forward.charring.equations import DENSITY, LOST, Equations, Fields

# A state has seen a temperature if it makes up this share of the material that conducted there. The last of the
# virgin material lingers within the char, whose curve can stand in for it. Cool char has nothing to stand in for it.
_SEEN = {"virgin": 0.5, "char": 0.1}
_MOST = 0.75  # of its greatest share: all that is asked of a state that hardly occurs
_NARROWEST = 0.3  # of the layer's span: the slope of a narrower curve would swing its tails about
_TEMPERATURES = 65  # at which that share is found
# The usual edges of the zone that decomposes: where 2 % and 98 % of what can be lost is still there.
FRONTS = {"char front": 0.02, "pyrolysis front": 0.98}


def state_of(layer: Layer, place: Place) -> str:
    """Whether a property is that of the "virgin" material, of the "char" or of "both"."""
    if not layer.reactions:
        return "both"
    if place.section != "layer":
        return "char"  # the gas is given off where the char forms, and leaves through it
    return "both" if getattr(layer.char, str(place.path[-1]), None) is None else "virgin"


def _lost(equations: Equations, layer: int) -> Array:
    return equations.inputs.reactions[slice(*equations.layout.first_reaction[layer : layer + 2]), LOST]


def _nodes(equations: Equations, layer: int) -> slice:
    return slice(*equations.layout.first_node[layer : layer + 2])


def unreacted(equations: Equations, fields: Fields, layer: int) -> Array:
    """The share that is left of what a layer can lose, [step, node of the layer]."""
    lost, remaining = _lost(equations, layer), fields.remaining[:, _nodes(equations, layer)]
    return remaining[:, :, : len(lost)] @ (lost / lost.sum()) if len(lost) else np.ones(remaining.shape[:2])


def density(equations: Equations, fields: Fields, layer: int) -> Array:
    """[step, node of the layer]"""
    return equations.inputs.layers[layer, DENSITY] - _lost(equations, layer).sum() * (
        1 - unreacted(equations, fields, layer)
    )


def _conducted(equations: Equations, fields: Fields, layer: int, state: str, levels: Array) -> tuple[Array, Array]:
    """In proportion, the heat that a state has conducted through each of these even temperatures; and that of both.

    A cell passes its heat through every temperature between those of its two nodes, and shares it out by mass.
    """
    temperature, count = fields.temperature[:, _nodes(equations, layer)], len(levels)
    share = equations.inputs.layers[layer, DENSITY] * unreacted(equations, fields, layer)
    share /= density(equations, fields, layer)
    share = share if state == "virgin" else 1 - share
    share = (share[1:, 1:] + share[1:, :-1]) / 2
    heat = np.abs(np.diff(temperature[1:])) * np.diff(equations.layout.times)[:, None]
    heat /= np.diff(equations.layout.share[_nodes(equations, layer)])
    level = np.rint((temperature[1:] - levels[0]) / (levels[1] - levels[0])).astype(int)
    first = np.minimum(level[:, :-1], level[:, 1:]).clip(0, count).ravel()
    beyond = (np.maximum(level[:, :-1], level[:, 1:]) + 1).clip(0, count).ravel()
    own, total = (
        np.cumsum(np.bincount(first, part, count + 1) - np.bincount(beyond, part, count + 1))[:-1].clip(0.0)
        for part in ((heat * share).ravel(), heat.ravel())
    )
    return own, total


def reached(equations: Equations, fields: Fields, layer: int, state: str) -> tuple[float, float]:
    """The temperatures at which a state has carried its share of the heat.

    The surface is still virgin for an instant after a jump to any temperature, which tells nothing.
    """
    temperature = fields.temperature[:, _nodes(equations, layer)]
    low, high = float(temperature.min()), float(temperature.max())
    if state == "both" or not low < high:
        return low, high
    levels = np.linspace(low, high, _TEMPERATURES)
    own, total = _conducted(equations, fields, layer, state, levels)
    shares = own / np.maximum(total, 1e-12 * total.max())
    excess = shares - min(_SEEN[state], _MOST * shares.max())
    seen = np.flatnonzero(excess >= 0)
    # Every piece starts virgin, however much more heat the char carries there as it cools.
    start = float(temperature[0].min()) if state == "virgin" else high
    coldest = min(start, _crossing(levels, excess, seen[0], seen[0] - 1))
    hottest, least = _crossing(levels, excess, seen[-1], seen[-1] + 1), _NARROWEST * (high - low)
    coldest = max(min(coldest, hottest - least), low)
    return coldest, min(max(hottest, coldest + least), high)


def _crossing(levels: Array, excess: Array, inside: int, outside: int) -> float:
    if not 0 <= outside < len(levels):
        return float(levels[inside])
    return float(np.interp(0.0, excess[[outside, inside]], levels[[outside, inside]]))


def fronts(equations: Equations, fields: Fields, depths: Array) -> dict[str, Array]:
    """The surface, and the greatest depth at which each share of `FRONTS` is reached. `depths` is [step, node]."""
    found = {"surface": fields.front} if equations.layout.recedes or len(equations.layout.sources) else {}
    steps = np.arange(len(depths))
    for layer in equations.layout.sources:
        left, own = unreacted(equations, fields, layer), depths[:, _nodes(equations, layer)]
        for name, level in FRONTS.items():
            past = left <= level
            ahead = left.shape[1] - 1 - past[:, ::-1].argmax(axis=1)
            behind = np.minimum(ahead + 1, left.shape[1] - 1)
            rise = np.where(behind > ahead, left[steps, behind] - left[steps, ahead], np.inf)
            depth = own[steps, ahead] + (level - left[steps, ahead]) / rise * (own[steps, behind] - own[steps, ahead])
            found[name] = np.where(past.any(axis=1), depth, found.get(name, fields.front))
    return found
