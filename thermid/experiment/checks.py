"""Physical and structural checks of a set-up, however it was built."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from math import isfinite
from typing import TYPE_CHECKING

from thermid.errors import InputError
from thermid.experiment import limits
from thermid.experiment.quantities import (
    FACE_KEYS,
    FITS,
    LAYER_KEYS,
    SHAPES,
    SIDES,
    Column,
    Place,
    Table,
    Uncertain,
    Unknown,
)

if TYPE_CHECKING:
    from thermid.experiment.setup import Experiment, Face


def check_experiment(experiment: Experiment) -> None:
    _check_names("layer", [layer.name for layer in experiment.layers], limits.MAX_LAYERS)
    _check_names("sensor", [sensor.label for sensor in experiment.sensors], limits.MAX_SENSORS)
    if isinstance(experiment.initial, str) and experiment.initial != "sensors":
        raise InputError(f'initial.temperature: {experiment.initial!r} is neither a temperature nor "sensors".')
    for place in experiment.places:
        _check_quantity(place)
    for side, face in zip(SIDES, experiment.faces, strict=True):
        _check_face(side, face, [sensor.label for sensor in experiment.sensors])
    _check_sensors(experiment)
    _check_layers(experiment)
    _check_sizes(experiment)


def _check_names(what: str, names: list[str], most: int) -> None:
    if not names:
        raise InputError(f"there is no {what}. Add a [[{what}]] section.")
    if len(names) > most:
        raise InputError(f"{len(names)} {what}s are more than the limit of {most}. Use fewer.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {what}s are called {name!r}. Give each its own name.")


def _check_quantity(place: Place) -> None:
    quantity = place.quantity
    if isinstance(quantity, Unknown):
        _check_unknown(place, quantity)
    elif isinstance(quantity, Uncertain):
        if not (isfinite(quantity.sd) and quantity.sd >= 0):
            raise InputError(f"{place.name}: sd is {quantity.sd:g}. Give a standard deviation of zero or more.")
        _check_known(place, place.name, quantity.value)
    else:
        _check_known(place, place.name, quantity)


def _check_known(place: Place, where: str, value: float | Table | Column) -> None:
    kind = place.kind
    if isinstance(value, Column):
        if place.key not in FACE_KEYS:
            raise InputError(f"{where}: only a face can follow a column of the log. Give a value.")
        return
    if isinstance(value, Table):
        _check_table(place, where, value)
    for number in value.y if isinstance(value, Table) else (value,):
        above = number > kind.least or (kind.may_be_least and number == kind.least)
        if not (isfinite(number) and above and number <= kind.most):
            allowed = "zero or more" if kind.may_be_least else "above zero"
            allowed = "from 0 to 1" if kind.most == 1 else "that is finite" if kind.least < 0 else allowed
            hint = ' A bare number is in kelvin; write "20 degC" for Celsius.' if kind.unit == "K" else ""
            raise InputError(f"{where}: {number:g} {kind.written} is not possible. Give a value {allowed}.{hint}")


def _check_table(place: Place, where: str, table: Table) -> None:
    axis = place.kind.axis
    if axis is None:
        raise InputError(f"{where}: this cannot be a table. Give one value.")
    if not table.x or len(table.x) != len(table.y) or not all(map(isfinite, table.x)):
        raise InputError(f"{where}: a table needs finite [{axis}, value] pairs, at least one.")
    if axis == "temperature" and table.x[0] < 0:
        raise InputError(f'{where}: {table.x[0]:g} K is below absolute zero. Write "-20 degC" for Celsius.')
    # A repeated time is a jump, as in a square pulse.
    jumps = axis == "time" and not table.lagrange
    for before, after in pairwise(table.x):
        if after < before or (after == before and not jumps):
            raise InputError(f"{where}: {axis} {after:g} follows {before:g}. List the points by rising {axis}.")
    if table.lagrange and len(table.x) > limits.MAX_LAGRANGE_NODES:
        raise InputError(f"{where}: a polynomial takes at most {limits.MAX_LAGRANGE_NODES} points. Use a table.")


def _check_unknown(place: Place, unknown: Unknown) -> None:
    name, kind = place.name, place.kind
    if place.key in ("thickness", "depth"):
        raise InputError(f"{name}: a length cannot be fitted. Give its uncertainty: {{ value = ..., sd = ... }}.")
    if unknown.fit not in FITS:
        raise InputError(f"{name}: fit = {unknown.fit!r} is not known. Use one of: {', '.join(FITS)}.")
    if unknown.shape not in (None, *SHAPES):
        raise InputError(f"{name}: shape = {unknown.shape!r} is not known. Use one of: {', '.join(SHAPES)}.")
    if unknown.fit != "constant":
        if kind.axis not in ("temperature", "time"):
            raise InputError(f'{name}: this is a single number. Use fit = "constant".')
        _check_nodes(place, unknown)
    if unknown.range is not None and not (all(map(isfinite, unknown.range)) and unknown.range[0] < unknown.range[1]):
        raise InputError(f"{name}: range must be [low, high], with low below high.")
    for key in ("true", "start"):
        value = getattr(unknown, key)
        if value is not None and not isinstance(value, tuple):
            _check_known(place, f"{name}.{key}", value)
    low = kind.least if unknown.min is None else unknown.min
    high = kind.most if unknown.max is None else unknown.max
    if not kind.least <= low < high <= kind.most:
        raise InputError(f"{name}: min must be below max, and both from {kind.least:g} to {kind.most:g}.")
    smoothing = unknown.smoothing
    if smoothing not in (None, "auto") and (isinstance(smoothing, str) or not 0 <= (smoothing or 0) < float("inf")):
        raise InputError(f'{name}: smoothing = {smoothing!r} is not possible. Give "auto", or a number from 0 up.')


def _check_nodes(place: Place, unknown: Unknown) -> None:
    nodes = unknown.nodes
    if isinstance(nodes, str):
        if nodes != "auto":
            raise InputError(f'{place.name}: nodes = {nodes!r} is not known. Give a count, a list or "auto".')
        return
    count = nodes if isinstance(nodes, int) else len(nodes)
    most = limits.MAX_HISTORY_NODES if place.kind.axis == "time" else limits.MAX_PROPERTY_NODES
    if unknown.fit == "lagrange" and limits.MAX_LAGRANGE_NODES < count <= most:
        raise InputError(
            f"{place.name}: a Lagrange polynomial is limited to {limits.MAX_LAGRANGE_NODES} nodes, not {count}. "
            'Use fit = "spline" or "linear" for more.'
        )
    if not 2 <= count <= most:
        raise InputError(
            f'{place.name}: the number of nodes is {count}; the limits are 2 and {most}. For one, use fit = "constant".'
        )
    if isinstance(nodes, tuple):
        if not all(isfinite(a) and isfinite(b) and a < b for a, b in pairwise(nodes)):
            raise InputError(f"{place.name}: list the nodes in rising order, each once.")
        if unknown.range not in (None, (nodes[0], nodes[-1])):
            raise InputError(f"{place.name}: listed nodes set the range, and `range` differs. Remove one of them.")


def _check_face(side: str, face: Face, labels: list[str]) -> None:
    if (face.temperature is not None) + (face.sensor is not None) + face.exchanges > 1:
        raise InputError(f"{side}: keep one of temperature, sensor, or a sum of heat_flux, h and emissivity.")
    if face.sensor is not None and face.sensor not in labels:
        raise InputError(f"{side}.sensor: there is no sensor {face.sensor!r}. Use one of: {', '.join(labels)}.")
    needs_ambient = face.h is not None or face.emissivity is not None
    if needs_ambient and face.ambient is None:
        raise InputError(f"{side}: h and emissivity exchange heat with `ambient`. Add that temperature.")
    if face.ambient is not None and not needs_ambient:
        raise InputError(f"{side}: ambient has no effect without h or emissivity. Add one, or remove it.")


def _check_sensors(experiment: Experiment) -> None:
    thickness = experiment.edges[-1]
    for sensor, depth in zip(experiment.sensors, experiment.depths, strict=True):
        if depth > thickness:
            raise InputError(
                f"{sensor.label}.depth: {depth * 1e3:g} mm is outside the {thickness * 1e3:g} mm slab. "
                'Measure from the front face; a bare number is in metres, so write "2 mm".'
            )
        for key, value in (("noise", sensor.noise), ("weight", sensor.weight)):
            if value is not None and not (isfinite(value) and value >= 0):
                raise InputError(f"{sensor.label}.{key}: {value:g} is not possible. Give zero or more.")
    first, last = experiment.extent
    if first >= last:
        raise InputError("no slab is left between the faces. The front's sensor must lie ahead of the back's.")
    weights = [experiment.sensors[index].weight for index in experiment.fitted]
    if not weights or all(weight == 0 for weight in weights):
        raise InputError(
            "no sensor is left to compare with the model. Add one between the faces, with a weight above 0."
        )
    if None in weights and any(weights):
        raise InputError("some sensors have a weight and others none. Give one to each, or use only weight = 0.")


def _check_layers(experiment: Experiment) -> None:
    last_layer = experiment.layers[-1]
    if last_layer.contact_resistance not in (None, 0):
        raise InputError(
            f"{last_layer.name}.contact_resistance: no layer follows. Put it on the layer ahead of the joint."
        )
    first, last = experiment.extent
    for place in experiment.unknowns:
        if place.key not in LAYER_KEYS:
            continue
        top, bottom = experiment.edges[place.owner : place.owner + 2]
        if bottom <= first or (bottom if place.key == "contact_resistance" else top) >= last:
            raise InputError(
                f"{place.name}: it lies beyond the driving sensor, where nothing is modelled. Give a value."
            )
        if place.key == "density" and isinstance(experiment.layers[place.owner].specific_heat, Unknown):
            raise InputError(f"{place.name}: only its product with specific_heat matters. Give one of the two.")


def _check_sizes(experiment: Experiment) -> None:
    if experiment.window is not None and not experiment.window[0] < experiment.window[1]:
        raise InputError("data.window: give [start, end] in seconds, with start before end.")
    if experiment.start_time is not None and not isfinite(experiment.start_time):
        raise InputError("initial.time: give a finite time.")
    if (plan := experiment.synthetic) is not None:
        samples = plan.duration * plan.rate
        if not (plan.duration > 0 and samples >= 1):
            raise InputError("synthetic: duration and rate must be above zero and give at least two samples.")
        if samples > limits.MAX_SAMPLES or samples * len(experiment.sensors) > limits.MAX_READINGS:
            raise InputError(
                f"synthetic: {samples:,.0f} samples are past the limit of {limits.MAX_SAMPLES:,} "
                f"({limits.MAX_READINGS:,} over all sensors). Lower the rate or the duration."
            )
    grid = experiment.resolution
    for key, value, most in (
        ("cells", grid.cells, limits.MAX_CELLS),
        ("steps", grid.steps, limits.MAX_STEPS),
    ):
        if value is not None and not 2 <= value <= most:
            raise InputError(f"resolution.{key}: {value} is outside the limits. Give 2 to {most:,}.")
    if (grid.cells or 1) * (grid.steps or 1) > limits.MAX_FIELD:
        raise InputError(f"resolution: cells times steps is past the limit of {limits.MAX_FIELD:,}. Lower one.")
    if grid.tolerance is not None and not 1e-8 <= grid.tolerance <= 0.1:
        raise InputError("resolution.tolerance: give a fraction of the temperature rise, from 1e-8 to 0.1.")
