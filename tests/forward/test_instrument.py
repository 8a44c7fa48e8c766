"""Lag, gain, offset, delay, scaled columns and flux gauges, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from models import NONE, family_of, orders, readings, resolved
from scipy.special import erfc
from specimens import sensors, table

from thermid.experiment import Column, Experiment, Face, Layer, Record, Sensor, Table, Uncertain, limits

THICK = Layer("a", 0.1, 1000.0, 1000.0, 1.0)  # as good as endless for 100 s
TIMES = np.linspace(0, 100, 201)
RAMP = Face(table((0, 300), (100, 500)))


def gauge(millimetres, **keys):
    return Sensor(f"Q{millimetres}", millimetres * 1e-3, quantity="heat_flux", **keys)


def ramp_read_with(lag, gain, offset):
    lagged = 300 + 2 * (TIMES - lag * (1 - np.exp(-TIMES / lag)))
    return 273.15 + gain * (lagged - 273.15) + offset


def test_a_thermocouple_on_a_ramp():
    experiment = Experiment([THICK], 300.0, [Sensor("TC", 0.0, offset=-3.0, gain=1.02, lag=8.0)], RAMP)
    exact = ramp_read_with(8.0, 1.02, -3.0)
    assert np.abs(readings(experiment, TIMES)[:, 0] - exact).max() < 0.02
    family = family_of(experiment, TIMES)
    errors = [abs(family.model((1, n)).readings(NONE)[40, 0] - exact[40]) for n in (8, 16, 32)]
    np.testing.assert_allclose(orders(errors), 2, atol=0.15)


def test_a_driving_sensor_gives_the_face_its_true_temperature():
    driver = Sensor("TC", 0.0, offset=-3.0, gain=1.02, lag=8.0)
    driven = Experiment([THICK], "sensors", [driver, *sensors(2)], Face(sensor="TC"))
    true = readings(Experiment([THICK], 300.0, sensors(2), RAMP), TIMES)
    record = Record(TIMES, np.column_stack([ramp_read_with(8.0, 1.02, -3.0), true]))
    assert np.abs(readings(driven, record=record) - true).max() < 0.05


def test_a_start_from_sensors_corrects_their_readings_and_leaves_out_gauges():
    own = [Sensor("A", 0.02, offset=2.0), gauge(30), Sensor("B", 0.06, gain=0.5)]
    record = Record(TIMES[:2], np.tile([402.0, 5000.0, 273.15 + 50], (2, 1)))
    model = family_of(Experiment([THICK], "sensors", own), record=record).model((2, 2))
    np.testing.assert_allclose(model.solve(NONE).field[0], np.interp(model.nodes, [0.02, 0.06], [400, 373.15]))
    np.testing.assert_allclose(model.case.span, (373.15, 400))


def test_gauges_under_a_ramp():
    experiment = Experiment([THICK], 300.0, [gauge(0), gauge(5, gain=-2.0, offset=100.0)], RAMP)
    depth = np.array([0, 5e-3]) / (2 * np.sqrt(1e-6 * TIMES[1:, None]))
    exact = 4000 * np.sqrt(TIMES[1:, None]) * (np.exp(-(depth**2)) / np.sqrt(np.pi) - depth * erfc(depth))
    exact[:, 1] = 100 - 2 * exact[:, 1]
    errors = np.abs(readings(experiment, TIMES)[1:] - exact).max(axis=0) / np.abs(exact).max(axis=0)
    assert errors.max() < 2e-4


def test_gauges_are_second_order_on_faces_that_sensors_drive():
    """The travelling front of test_accuracy.py, in which k and cp vary, carries the flux v (H - H₀)."""
    t, x = np.linspace(0, 40, 4001), np.linspace(0, 0.01, 4001)

    def rise(x, t):
        return 100 * np.exp(-200 * (x - 2e-4 * t))

    layer = Layer("a", 0.01, 1000.0, table((300, 1000), (900, 4000)), table((300, 1), (900, 2.5)))
    own = (*sensors(0, 10), gauge(0), gauge(4), gauge(10))
    experiment = Experiment([layer], Table(x, 300 + rise(x, 0)), own, Face(sensor="TC1"), Face(sensor="TC2"))
    family = family_of(experiment, record=Record(t, 300 + rise(np.array([0, 0.01, 0, 0, 0]), t[:, None])))
    end = rise(np.array([0, 4e-3, 0.01]), 40)
    errors = [family.model((n, n)).readings(NONE)[-1] - 200 * end * (1 + end / 400) for n in (4, 8, 16)]
    assert orders(np.abs(errors)).min() > 1.85


def test_a_gauge_that_reads_nothing_does_not_ask_for_an_endless_grid():
    thin = replace(THICK, thickness=0.01)
    refinement = resolved(Experiment([thin], 300.0, [*sensors(5), gauge(10)], RAMP), TIMES)
    assert refinement.met
    assert refinement.model.cells < limits.MAX_CELLS / 5


PULSE = table((0, 0), (10, 0), (10, 2e4), (40, 2e4), (40, 0))


@pytest.mark.parametrize("delay", [-4.0, 7.3])
def test_a_delay_shifts_every_history_of_its_face(delay):
    front = Face(heat_flux=PULSE, h=30.0, ambient=table((0, 300), (20, 300), (60, 600)))
    later = {
        key: Table(np.add(getattr(front, key).x, delay), getattr(front, key).y) for key in ("heat_flux", "ambient")
    }
    found, shifted = (
        readings(Experiment([THICK], 300.0, sensors(1, 4), face), TIMES)
        for face in (replace(front, delay=delay), replace(front, **later))
    )
    np.testing.assert_allclose(found, shifted, atol=1e-9)


@pytest.mark.parametrize("deviate", [-2.3, 0.0, 0.4, 3.0])
def test_a_declared_delay_moves_a_square_pulse_between_the_steps(deviate):
    experiment = Experiment([THICK], 300.0, sensors(1), Face(heat_flux=PULSE, delay=Uncertain(1.0, 0.5)))
    found = family_of(experiment, TIMES, varying=["front.delay"]).model((8, 8)).readings([deviate])[:, 0]
    roots = np.sqrt(1e-6 * np.maximum(TIMES[:, None] - [11, 41] - 0.5 * deviate, 1e-9))
    depth = 1e-3 / (2 * roots)
    exact = 300 + 4e4 * roots * (np.exp(-(depth**2)) / np.sqrt(np.pi) - depth * erfc(depth)) @ [1, -1]
    assert np.abs(found - exact).max() < 1e-3 * np.ptp(exact)


def test_a_column_is_scaled():
    flux = 100 * TIMES
    logged = Record(TIMES, np.full((len(TIMES), 1), 300.0), {"Q": -flux / 1000})
    scaled = Experiment([THICK], 300.0, sensors(0), Face(heat_flux=Column("Q", -1000.0)))
    exact = 300 + 100 * 4 / 3 * TIMES**1.5 / np.sqrt(np.pi * 1e6)
    assert np.abs(readings(scaled, record=logged)[:, 0] - exact).max() < 2e-4 * np.ptp(exact)
