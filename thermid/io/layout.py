"""Measurements and results to and from HDF5 groups. docs/store.md describes the layout."""

from __future__ import annotations

from dataclasses import asdict

import h5py
import numpy as np

from thermid.experiment import Measurement, Record, Source, Table, Unknown
from thermid.experiment.curves import Curve, polynomial
from thermid.experiment.inputs import AXIS_UNITS
from thermid.inference.result import Caution, Estimate, Fit, Result
from thermid.io.config import from_document, to_document
from thermid.io.hdf5 import get, get_json, get_text, key, label, put, put_json, put_text

_THETA_UNITS = "those of each unknown"
_SUMMARY = ("converged", "rms", "solves", "seconds", "settings", "choices", "versions", "created")
_FIT = ("cells", "steps", "grid_error", "check")


def _put_record(group: h5py.Group, measurement: Measurement, record: Record, rows: slice | np.ndarray) -> None:
    put(group, "time", record.time[rows], "s")
    put(group, "temperature", record.temperature[rows], "K")
    if record.channels:
        channels, columns = group.create_group("channels"), measurement.experiment.columns
        for number, (name, values) in enumerate(record.channels.items(), start=1):
            put(channels, str(number), values[rows], columns[name].kind.unit if name in columns else "SI")
            label(channels[str(number)].id, "name", name)


def _get_record(group: h5py.Group) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    channels = group.get("channels", {})
    return get(group, "time"), get(group, "temperature"), {d.attrs["name"]: d[()] for d in channels.values()}


def write_measurement(group: h5py.Group, measurement: Measurement, same_readings: h5py.Group | None = None) -> None:
    """`same_readings` is a group that holds these readings already, to be linked and not copied."""
    experiment, record, inside = measurement.experiment, measurement.record, measurement.windowed
    put_json(group, "setup", to_document(experiment))
    put_text(group, "config", experiment.text)
    put_json(group, "source", asdict(measurement.source))
    readings = group.create_group("measurements")
    if same_readings is None:
        _put_record(readings, measurement, inside, slice(None))
    else:
        for name in ("time", "temperature"):
            readings.id.links.create_hard(name.encode(), same_readings.id, name.encode())
    put_text(readings, "sensor", [sensor.label for sensor in experiment.sensors])
    if inside is not record:
        outside = (record.time < inside.time[0]) | (record.time > inside.time[-1])
        _put_record(group.create_group("outside_window"), measurement, record, outside)


def write_truth(group: h5py.Group, measurement: Measurement) -> None:
    """The true curves again as arrays, for readers without a JSON parser."""
    for place in measurement.experiment.unknowns:
        if isinstance(place.quantity, Unknown) and (true := place.quantity.true) is not None:
            own = group.require_group("truth").create_group(key(place.name))
            if isinstance(true, Table) and place.kind.axis:
                x = np.linspace(true.x[0], true.x[-1], 101) if true.lagrange else np.array(true.x)
                put(own, "x", x, AXIS_UNITS[place.kind.axis])
                put(own, "value", polynomial(true)(x) if true.lagrange else true.y, place.kind.unit)
            else:
                put(own, "value", polynomial(true)(0.0), place.kind.unit)


def read_measurement(group: h5py.Group, name: str) -> Measurement:
    experiment = from_document(get_json(group, "setup"), get_text(group, "config"))
    time, temperature, channels = _get_record(group["measurements"])
    if "outside_window" in group:
        other_time, other_temperature, other_channels = _get_record(group["outside_window"])
        order = np.argsort(np.concatenate([time, other_time]), kind="stable")
        time, temperature = (np.concatenate(p)[order] for p in ((time, other_time), (temperature, other_temperature)))
        channels = {name: np.concatenate([values, other_channels[name]])[order] for name, values in channels.items()}
    source = get_json(group, "source")
    source["notes"] = tuple(source["notes"])
    return Measurement(experiment, Record(time, temperature, channels), Source(**source), name)


def write_result(group: h5py.Group, result: Result, readings: h5py.Group) -> None:
    summary = {name: getattr(result, name) for name in _SUMMARY}
    summary["warnings"] = [warning._asdict() for warning in result.warnings]
    summary["unknowns"] = [_describe(estimate) for estimate in result.unknowns.values()]
    summary["tests"] = [{"file": f.measurement.name} | {k: getattr(f, k) for k in _FIT} for f in result.fits]
    put_json(group, "summary", summary)
    put(group, "theta", result.theta, _THETA_UNITS)
    put(group, "covariance", result.covariance, f"products of {_THETA_UNITS}")
    put(group, "tau", result.tau, "")
    put(group, "path", result.path, _THETA_UNITS)
    unknowns, tests = group.create_group("unknowns"), group.create_group("tests")
    for name, estimate in result.unknowns.items():
        own = unknowns.create_group(key(name))
        if estimate.x is not None and estimate.axis:
            put(own, "x", estimate.x, AXIS_UNITS[estimate.axis])
        for part in ("value", "lower", "upper", "truth", "bootstrap"):
            if getattr(estimate, part) is not None:
                put(own, part, getattr(estimate, part), estimate.unit)
        put(own, "informed", estimate.informed, "")
    for number, fit in enumerate(result.fits, start=1):
        own = tests.create_group(str(number))
        write_measurement(own, fit.measurement, readings if _holds(readings, fit.measurement.windowed) else None)
        put(own, "fitted", fit.temperature, "K")
        if fit.excluded.any():
            put(own, "excluded", fit.excluded, "")
        for part, units in (("weight", ""), ("noise", "K"), ("correlation", "")):
            put(own, part, getattr(fit, part), units)


def _holds(readings: h5py.Group, record: Record) -> bool:
    pairs = (("time", record.time), ("temperature", record.temperature))
    return not record.channels and all(np.array_equal(get(readings, name), own, equal_nan=True) for name, own in pairs)


def _describe(estimate: Estimate) -> dict[str, object]:
    curve = estimate.curve
    limits = {name: float(v) if np.isfinite(v) else None for name, v in (("min", curve.floor), ("max", curve.ceiling))}
    form = {"fit": curve.fit, "shape": curve.shape, "nodes": curve.nodes.tolist()}
    return {"name": estimate.name, "key": estimate.key, "budget": estimate.budget} | form | limits


def read_result(group: h5py.Group, number: int) -> Result:
    summary, theta = get_json(group, "summary"), get(group, "theta")
    unknowns, first = {}, 0
    for entry in summary["unknowns"]:
        limits = (
            -np.inf if entry["min"] is None else entry["min"],
            np.inf if entry["max"] is None else entry["max"],
        )
        curve = Curve(entry["fit"], np.array(entry["nodes"]), entry["shape"], *limits)
        own = group["unknowns"][key(entry["name"])]
        x, truth, refits = (get(own, part) if part in own else None for part in ("x", "truth", "bootstrap"))
        value, lower, upper, informed = (get(own, part) for part in ("value", "lower", "upper", "informed"))
        unknowns[entry["name"]] = Estimate(
            entry["name"], entry["key"], curve, theta[first : first + curve.size], x, value, lower, upper,
            informed > 0, entry["budget"], truth, refits,
        )  # fmt: skip
        first += curve.size
    fits = []
    for test, entry in enumerate(summary["tests"], start=1):
        own = group["tests"][str(test)]
        fitted, weight, noise, correlation = (get(own, part) for part in ("fitted", "weight", "noise", "correlation"))
        excluded = get(own, "excluded") > 0 if "excluded" in own else np.zeros(fitted.shape, bool)
        measurement = read_measurement(own, entry["file"])
        fits.append(Fit(measurement, fitted, excluded, weight, noise, correlation, *(entry[part] for part in _FIT)))
    return Result(
        theta=theta,
        covariance=get(group, "covariance"),
        unknowns=unknowns,
        warnings=tuple(Caution(**warning) for warning in summary["warnings"]),
        fits=tuple(fits),
        tau=get(group, "tau"),
        path=get(group, "path"),
        number=number,
        **{name: summary[name] for name in _SUMMARY},
    )
