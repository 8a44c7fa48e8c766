"""Exact sensitivities to what is not fitted: declared uncertainties, first readings, and measured faces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import PPoly

from thermid.experiment import Uncertain
from thermid.experiment.curves import polyline
from thermid.experiment.inputs import FACE_KEYS, Place
from thermid.experiment.quantities import Array
from thermid.forward.case import History
from thermid.forward.directions import Changes, integral
from thermid.forward.model import Model, Solution, as_column, known
from thermid.gradient.adjoint import adjoint
from thermid.gradient.tangent import tangents

FIRST_READINGS = "first readings"

_GAPS = 8  # the worst of each history are counted
_PROBES = 16
_PROBE_POINTS = 4096


def declared(model: Model, solution: Solution) -> tuple[list[str], Array]:
    """Names of the uncertain inputs, and the traces' change with one sd of each, [sensor, step, input]."""
    case, changes = model.case, model.changes()
    names: list[str] = []
    moved: dict[int, Array] = {}
    for place in case.experiment.places:
        quantity, column = place.quantity, changes.count
        if not isinstance(quantity, Uncertain) or quantity.sd == 0:
            continue
        if place.key in ("thickness", "depth"):
            moved[column] = _move(model, place, _absolute(quantity), changes)
        else:
            _change(model, solution, place, quantity, changes)
        names += [place.name] * (changes.count - column)
    if case.experiment.initial == "sensors":
        for readings in np.diag(case.noise):
            changes.slab(initial=case.starting_profile(model.grid.nodes, readings))
            names.append(FIRST_READINGS)
    for history in case.histories:
        for bulge in _bulges(history):
            changes.face(history.side, history.term, model.steps.values(bulge, averaged=True))
            names += [f"gaps in {history.source}"] * 2
    if not names:
        return names, np.zeros((*solution.traces.shape[::-1], 0))
    found = tangents(solution.equations, changes.directions(), solution.field, model.grid.sensors)
    for column, offsets in moved.items():
        for index in np.flatnonzero(offsets).tolist():
            found[index, :, column] += offsets[index] * model.grid.slope(solution.field, model.grid.sensors[index])
        if case.experiment.initial == "sensors":
            found[:, 0, column] = 0.0  # the profile has a corner at each sensor, and moves with it
    return names, found


def _bulges(history: History) -> Iterator[PPoly]:
    """How far a measured face may stray from the line that bridges a gap: as if it kept each end's slope awhile."""
    if not history.source:
        return
    lengths = np.diff(history.time)
    gaps = np.flatnonzero(lengths > 3 * np.median(lengths))
    first, last, reach = history.time[gaps], history.time[gaps + 1], lengths[gaps] / 4
    before, begin, end, after = history.curve([first - reach, first, last, last + reach])
    turns = np.abs(4 * np.array([begin - before, after - end]) - (end - begin)).T
    share = np.linspace(0, 1, 17)[:, None]
    shapes = share * (1 - share) * np.hstack([1 - share, share])
    for gap in np.argsort(-turns.max(axis=1))[:_GAPS]:
        if turns[gap].max() * shapes.max() > 3 * history.noise:
            yield polyline(first[gap] + share[:, 0] * (last - first)[gap], turns[gap] * shapes)


def _absolute(quantity: Uncertain) -> float:
    """The sd of a single number."""
    return quantity.sd * (float(known(quantity).c[0, 0]) if quantity.relative else 1.0)


def _one_sd(curve: PPoly, quantity: Uncertain) -> PPoly:
    """One common factor or offset, on the breaks of the curve."""
    change = quantity.sd * curve.c if quantity.relative else np.zeros_like(curve.c)
    change[-1] += 0.0 if quantity.relative else quantity.sd
    return as_column(PPoly.construct_fast(change, curve.x))


def _change(model: Model, solution: Solution, place: Place, quantity: Uncertain, changes: Changes) -> None:
    case = model.case
    if place.key in FACE_KEYS:
        term = FACE_KEYS.index(place.key)
        history = next(h for h in case.histories if (h.side, h.term) == (place.owner, term))
        changes.face(place.owner, term, model.steps.values(_one_sd(history.curve, quantity), history.averaged))
    elif place.key == "initial":
        changes.slab(initial=_one_sd(known(quantity), quantity)(model.grid.nodes)[:, 0])
    elif place.key == "contact_resistance":
        changes.slab(width=_absolute(quantity) * model.contact_cells(place.owner))
    for number, zone in enumerate(case.zones):
        if zone.layer != place.owner or zone.contact:
            continue
        enthalpy = solution.equations.polynomials.curve(2 * number + 1)
        if place.key == "conductivity":
            changes.curve(2 * number, integral(_one_sd(known(quantity), quantity)))
        elif place.key == "specific_heat":
            # H = ρ ∫cp gives the density, whether that is known or fitted.
            heat = known(quantity)
            density = float(enthalpy(300.0, 1) / heat(300.0))
            changes.curve(2 * number + 1, integral(_one_sd(heat, quantity), density))
        elif place.key == "density":
            changes.curve(2 * number + 1, as_column(enthalpy, _absolute(quantity) / float(known(quantity).c[0, 0])))


def _move(model: Model, place: Place, distance: float, changes: Changes) -> Array:
    """Stretch the grid for a change of a length. Returns how far each sensor is left from its node."""
    case, nodes = model.case, model.grid.nodes
    experiment = case.experiment
    edges, depths = np.array(experiment.edges), np.array(experiment.depths)
    if place.key == "thickness":
        edge_shift = distance * (np.arange(len(edges)) > place.owner)
        # Depths count from the front, but a sensor on a face or in a joint stays there.
        sensor_shift = (depths[:, None] == edges) @ edge_shift
    else:
        edge_shift, sensor_shift = np.zeros_like(edges), distance * (np.arange(len(depths)) == place.owner)
    first, last = experiment.extent
    ends = [edge_shift[-side] if i is None else sensor_shift[i] for side, i in enumerate(experiment.drivers)]
    inner = (edges > first) & (edges < last)
    shift = np.interp(nodes, [first, *edges[inner], last], [ends[0], *edge_shift[inner], ends[1]])
    along = shift - case.starting_profile(nodes, sensor_shift) if experiment.initial == "sensors" else shift
    small = 1e-4
    initial = (case.starting_profile(nodes + small * along) - case.starting_profile(nodes - small * along)) / (
        2 * small
    )
    changes.slab(width=np.diff(shift), initial=initial)
    return sensor_shift[case.fitted] - shift[model.grid.sensors]


def _noisy(model: Model) -> dict[str, list[History]]:
    sources: dict[str, list[History]] = {}
    for history in model.case.histories:
        if history.noise > 0:
            sources.setdefault(history.source, []).append(history)
    return sources


def measured_faces(model: Model, solution: Solution, weighted: Array) -> dict[str, Array]:
    """For each measured history, the covariance that its noise gives the misfit's gradient.

    `weighted` [sensor, step, parameter] is WJ. One adjoint per parameter gives that component's
    derivative by every reading of every face.
    """
    sources, none = _noisy(model), model.changes().directions()
    if not sources:
        return {}
    faces = np.stack(
        [
            adjoint(solution.equations, none, solution.field, model.grid.sensors, weighted[:, :, column]).faces
            for column in range(weighted.shape[2])
        ],
        axis=-1,
    )
    found = {}
    for source, histories in sources.items():
        time, noise = _thinned(histories[0], 16 * _PROBE_POINTS)
        spread = noise * model.steps.spread(np.sum([faces[h.side, h.term] for h in histories], axis=0), time)
        found[source] = spread.T @ spread
    return found


def probes(model: Model, solution: Solution) -> Array:
    """The traces' response to draws of the measured faces' noise, scaled so that squares add to its variance."""
    total = np.zeros((*solution.traces.shape[::-1], _PROBES if _noisy(model) else 0))
    for number, histories in enumerate(_noisy(model).values()):
        time, noise = _thinned(histories[0], _PROBE_POINTS)
        draws = np.random.default_rng(number).normal(0.0, noise / np.sqrt(_PROBES), (len(time), _PROBES))
        values = model.steps.values(polyline(time, draws), averaged=True)
        for history in histories:
            changes = model.changes()
            changes.face(history.side, history.term, values)
            total += tangents(solution.equations, changes.directions(), solution.field, model.grid.sensors)
    return total


def _thinned(history: History, most: int) -> tuple[Array, float]:
    """Fewer readings with less noise each, which is the same noise at the frequencies that conduct."""
    stride = 1 + len(history.time) // most
    return np.append(history.time[:-1:stride], history.time[-1]), history.noise / np.sqrt(stride)
