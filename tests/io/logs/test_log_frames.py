"""Readings that are already in memory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thermid
from thermid.errors import InputError
from thermid.io.config import parse_config
from thermid.io.templates import template

TIME = np.array([0.0, 500, 1000])
KELVIN = {"TC1": [600, np.nan, 700], "TC2": np.array([600, 610, 620])}
STAMPS = np.datetime64("2026-03-04T23:50", "ns") + TIME.astype("m8[s]")


def imported(readings, data=""):
    return thermid.import_log(readings, parse_config(f"{template()}\n[data]\n{data}\n"))


def assert_record(measurement):
    assert_allclose(measurement.record.time, TIME)
    assert_allclose(measurement.record.temperature.T, list(KELVIN.values()))


@pytest.mark.parametrize(
    "readings",
    [
        {"time": TIME} | KELVIN,
        {"Time [min]": TIME / 60, "TC1 [degC]": [326.85, None, 426.85], "tc2": KELVIN["TC2"], "who": list("abc")},
        {"when": STAMPS} | KELVIN,
        {"since": STAMPS - STAMPS[0]} | KELVIN,
        {"t": TIME} | KELVIN | {"TC1": np.ma.masked_equal([600, 1, 700], 1)},
        np.rec.fromarrays([TIME, *KELVIN.values()], names="t,TC1,TC2"),
    ],
)
def test_columns_by_name(readings):
    assert_record(imported(readings))


def test_the_arrays_are_left_alone_and_the_measurement_can_be_stored(tmp_path):
    readings = {"t": TIME, "TC1": np.array([20.0, 30, 40]), "TC2": np.array([20.0, 21, 22])}
    with pytest.raises(InputError, match='"TC1" has no unit.*temperature_unit = "degC"'):
        imported(readings)
    thermid.save(imported(readings, 'temperature_unit = "degC"'), tmp_path / "a.h5")
    assert_allclose(thermid.load(tmp_path / "a.h5").record.temperature[:, 0], [293.15, 303.15, 313.15])
    assert readings["TC1"][0] == 20


@pytest.mark.parametrize(
    ("readings", "words"),
    [(np.ones((3, 3)), "no named columns"), ({"t": TIME, "TC1": np.ones((3, 2))}, "one column"), (KELVIN, "interval")],
)
def test_faulty_readings(readings, words):
    with pytest.raises(InputError, match=words):
        imported(readings)


def test_pandas():
    pandas = pytest.importorskip("pandas")
    stamps = pandas.DatetimeIndex(STAMPS)
    for index in (TIME, stamps, stamps.tz_localize("UTC"), stamps - stamps[0], pandas.Index([0, 500, 1000], name="x")):
        assert_record(imported(pandas.DataFrame(KELVIN, index)))
    assert_record(imported(pandas.DataFrame({"t": TIME} | KELVIN, [3, 7, 8]).convert_dtypes()))
    with pytest.raises(InputError, match="interval"):
        imported(pandas.DataFrame(KELVIN))
