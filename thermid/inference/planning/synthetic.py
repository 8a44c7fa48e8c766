"""Simulated readings, and synthetic noisy records made from them."""

from __future__ import annotations

import logging
from dataclasses import replace
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from thermid.errors import InputError
from thermid.experiment import Experiment, Measurement, Record, Source, Synthetic, Unknown
from thermid.experiment.quantities import Array, Quantity
from thermid.forward.case import Case
from thermid.forward.model import Family
from thermid.forward.physics import check_engine as solver
from thermid.forward.resolution import Refinement, Refiner, within
from thermid.inference.diagnostics.resolution import unresolved

_SIMULATED = 1e-4  # of the rise: the largest error that `simulate` aims for
_GENERATED = 1e-5  # and `generate`, which is below the rms error that any fit aims for


def with_truth(experiment: Experiment) -> Experiment:
    truth: dict[str, Quantity] = {}
    for place in experiment.unknowns:
        assert isinstance(place.quantity, Unknown)
        if place.quantity.true is None:
            raise InputError(f"{place.name}: a simulation needs its value. Add true = ... to it.")
        truth[place.name] = place.quantity.true
    return experiment.as_built(truth)


def sampling_times(experiment: Experiment) -> Array:
    plan = experiment.synthetic
    if plan is None:
        raise InputError("the length of the test is not given. Add a [synthetic] section with duration and rate.")
    return (experiment.start_time or 0.0) + np.arange(int(plan.duration * plan.rate + 1e-6) + 1) / plan.rate


def resolve(experiment: Experiment, times: Array, tolerance: float) -> Refinement:
    """The true specimen's model, at the resolution that meets the tolerance."""
    case = Case(with_truth(experiment.rig), times, experiment.start_time or 0.0)
    refiner = Refiner(Family(case, {}, {}), np.zeros(0))
    return refiner.choose(within(experiment.resolution.tolerance or tolerance))


def _readings(refinement: Refinement, engine: str) -> Record:
    model = refinement.model
    readings = model.readings(np.zeros(0), engine)
    if not (readings > 0).all():
        raise InputError("the model has no solution above 0 K. Check the sign and the units of the faces' values.")
    for warning in unresolved("the simulation", refinement, None):
        logging.getLogger("thermid").warning("%s: %s", *warning)
    return Record(model.case.times, readings)


def simulate(experiment: Experiment, engine: str = "compiled", times: ArrayLike | None = None) -> Record:
    solver(engine)
    times = sampling_times(experiment) if times is None else np.asarray(times, float)
    if times.ndim != 1 or len(times) < 2 or not (np.diff(times) > 0).all() or times[0] < (experiment.start_time or 0.0):
        raise InputError("times must be at least two, rising, and not before the start.")
    return _readings(resolve(experiment, times, _SIMULATED), engine)


def generate(
    experiment: Experiment, seed: int = 0, noise: float | None = None, rate: float | None = None
) -> Measurement:
    if not 0 <= seed < 2**63:
        raise InputError(f"seed is {seed}. Give a whole number from 0 up.")
    if noise is not None:
        if not (isfinite(noise) and noise >= 0):
            raise InputError(f"noise is {noise:g}. Give a standard deviation in kelvin, zero or more.")
        experiment = replace(
            experiment, sensors=tuple(replace(s, noise=noise or None) for s in experiment.sensors), text=""
        )
    if rate is not None and experiment.synthetic is not None:
        experiment = replace(experiment, synthetic=Synthetic(experiment.synthetic.duration, rate), text="")
    # A grid that the config fixes is the fit's. Sharing it would hide that grid's error.
    exact = replace(experiment, resolution=type(experiment.resolution)())
    clean = _readings(resolve(exact, sampling_times(experiment), _GENERATED), "compiled")
    spread = np.array([sensor.noise or 0.0 for sensor in experiment.sensors])
    temperature = clean.temperature + spread * np.random.default_rng(seed).standard_normal(clean.temperature.shape)
    if (temperature <= 0).any():
        raise InputError("the noise takes readings below 0 K. Lower it.")
    return Measurement(experiment, Record(clean.time, temperature), Source(seed=seed), "synthetic")
