"""A wall that is driven by its surface sensors for years, with the day's swing on top of the year's."""

import numpy as np
import pytest
from models import NONE, family_of, resolved
from specimens import sensors

from thermid.experiment import Experiment, Face, Layer, Record, Table

HOUR, DAY, YEAR = 3600.0, 86400.0, 365.25 * 86400
DEPTHS = np.array([0, 0.05, 0.15, 0.3])


def periodic(depths, times):
    """The exact temperature in a wall whose outside swings by 12 K a year and 8 K a day, and its inside by 1 K."""
    total = np.full((len(times), len(depths)), 288.0)
    for period, outside, inside in ((YEAR, 12.0, 2.0), (DAY, 8.0, 1j)):
        root = np.sqrt(2j * np.pi / period / 5e-7)
        shape = (outside * np.sinh(root * (0.3 - depths)) + inside * np.sinh(root * depths)) / np.sinh(root * 0.3)
        total += (shape * np.exp(2j * np.pi * times[:, None] / period)).real
    return total


def wall(years, interval=HOUR):
    times, x = np.arange(0, years * YEAR, interval), np.linspace(0, 0.3, 200)
    start = Table(x, periodic(x, times[:1])[0])
    layers, own = [Layer("wall", 0.3, 1800.0, 1000.0, 0.9)], sensors(0, 50, 150, 300, noise=0.05)
    return Experiment(layers, start, own, Face(sensor="TC1"), Face(sensor="TC4")), Record(
        times, periodic(DEPTHS, times)
    )


def test_four_years_of_hourly_readings_are_resolved():
    experiment, record = wall(4)
    refinement = resolved(experiment, record=record, tolerance=5e-4)
    assert refinement.met
    # Straight lines between hourly readings leave (π/24)²/3 off the day's swing, which is 0.03 K at the first sensor.
    assert np.abs(refinement.model.readings(NONE) - record.temperature[:, 1:3]).max() < 0.03 + 5e-4 * refinement.rise


def test_steps_grow_with_the_length_of_a_record_and_not_with_its_sampling():
    def steps(years, interval):
        experiment, record = wall(years, interval)
        return family_of(experiment, record=record).time.total

    assert steps(4, HOUR) / steps(0.4, HOUR) == pytest.approx(10, rel=0.1)
    assert steps(0.4, HOUR / 16) / steps(0.4, HOUR) == pytest.approx(1, rel=0.1)
