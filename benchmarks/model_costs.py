"""What the forward model costs, as ratios of processor time within one run.

python benchmarks/model_costs.py
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import thermid
from thermid.experiment import (
    Experiment,
    Face,
    Layer,
    Measurement,
    Record,
    Sensor,
    Synthetic,
    Table,
    Uncertain,
    Unknown,
)
from thermid.forward.conduction import kernel
from thermid.io.config import parse_config
from thermid.io.templates import template

HOUR, DAY, YEAR = 3600.0, 86400.0, 365.25 * 86400


def least_seconds(*works: Callable[[], object], rounds: int) -> list[float]:
    """The works take turns, so that a busy machine slows them alike."""
    seconds = np.empty((rounds, len(works)))
    for turn, number in np.ndindex(seconds.shape):
        start = time.process_time()
        works[number]()
        seconds[turn, number] = time.process_time() - start
    return seconds.min(axis=0).tolist()


def evaluation() -> None:
    objective, theta = thermid.objective(thermid.generate(parse_config(template("paper"))))
    model = objective.terms[0].model
    equations = model.solve(theta).state.equations

    def evaluate() -> None:
        theta[0] *= 1 + 1e-9
        objective.value(theta), objective.gradient(theta), objective.hessian(theta)

    whole, solve = least_seconds(evaluate, lambda: kernel.solve(equations, model.steps.times), rounds=300)
    grid = f"{model.cells} cells, {len(model.steps.lengths)} steps"
    print(f"Value, gradient and Gauss-Newton matrix over one solve ({grid}): {whole / solve:.1f}")


def declared_inputs() -> None:
    tile = Layer("tile", 0.025, 144.0, 1000.0, Table((290, 1300), (0.05, 0.16)))
    sensors = [Sensor(f"TC{number}", depth, noise=0.3) for number, depth in enumerate((0.002, 0.005, 0.009, 0.015))]
    front = Face(heat_flux=5e4, emissivity=0.85, ambient=293.0)
    measured = thermid.generate(Experiment([tile], 293.0, sensors, front, synthetic=Synthetic(400, 1)))
    plain = replace(measured.experiment, initial="sensors", front=Face(sensor="TC0"), back=Face(sensor="TC3"))
    plain = plain.with_quantities({"tile.conductivity": Unknown()})
    errors = {"offset": Uncertain(0.0, 1.0), "gain": Uncertain(1.0, 0.004)}
    declared = replace(plain, sensors=[replace(own, depth=Uncertain(own.depth, 1e-4), **errors) for own in sensors])
    none, twelve = least_seconds(
        lambda: thermid.identify(replace(measured, experiment=plain)),
        lambda: thermid.identify(replace(measured, experiment=declared)),
        rounds=5,
    )
    print(f"A fit with 12 declared inputs over one with none: {twelve / none:.1f}")


def wall(years: float) -> Measurement:
    """Hourly readings in a wall that its surface sensors drive. Its outside swings by the day and by the year."""
    times, depths = np.arange(0, years * YEAR, HOUR), np.array([0, 0.05, 0.15, 0.3])
    temperature = np.random.default_rng(0).normal(288.0, 0.05, (len(times), len(depths)))
    for period, swing in ((YEAR, 12.0), (DAY, 8.0)):
        root = np.sqrt(2j * np.pi / period / 5e-7)
        shape = np.sinh(root * (0.3 - depths)) / np.sinh(root * 0.3)
        temperature += swing * (shape * np.exp(2j * np.pi * times[:, None] / period)).real
    layer = Layer("wall", 0.3, 1800.0, 1000.0, Unknown("constant"))
    sensors = [Sensor(f"TC{number}", depth) for number, depth in enumerate(depths.tolist())]
    experiment = Experiment([layer], "sensors", sensors, Face(sensor="TC0"), Face(sensor="TC3"))
    return Measurement(experiment, Record(times, temperature))


def long_record() -> None:
    short, long, results = wall(0.4), wall(4), []
    seconds = least_seconds(lambda: thermid.identify(short), lambda: results.append(thermid.identify(long)), rounds=2)
    test, warnings = results[0].to_dict()["tests"][0], [warning.code for warning in results[0].warnings]
    print(f"Four years of hourly readings over a tenth of that: {seconds[1] / seconds[0]:.1f}")
    print(f"  {test['cells']} cells, {test['steps']} steps, k = {results[0].theta[0]:.4f} for 0.9, warnings {warnings}")


if __name__ == "__main__":
    evaluation()
    declared_inputs()
    long_record()
