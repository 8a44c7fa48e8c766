"""Whole files: the synthetic samples, and other people's real ones."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from thermid.errors import InputError
from thermid.io.logs import LogOptions, list_columns, read_log

SAMPLES = sorted((Path(__file__).parent / "samples").glob("[a-z]*"))
CLEAN = Path(__file__).parent / "samples" / "clean.csv"


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_every_sample_gives_the_clean_record(path):
    expected = np.loadtxt(CLEAN, delimiter=",", skiprows=1)
    if path.name == "dropouts.csv":
        expected[10:61:10, 1] = np.nan
    log = read_log(path, [("TC1", "K"), ("TC2", "K")])
    assert_array_equal(log.time, expected[:, 0])
    assert_allclose(log.values, expected[:, 1:], atol=1e-9)
    assert log.names == ("TC1", "TC2")


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_every_sample_lists_its_thermocouples(path):
    columns = list_columns(path)
    assert [column.name for column in columns if column.kind == "temperature"] == ["TC1", "TC2"]
    assert any(column.kind == "time" for column in columns)


def test_text_needs_no_heavy_library():
    code = (
        "import sys; from thermid.io.logs import read_log\n"
        f"for path in {[str(path) for path in SAMPLES]}: read_log(path, [('TC1', 'K')])\n"
        "print({'pint', 'nptdms', 'python_calamine', 'charset_normalizer', 'pyarrow', 'h5py'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_nist_record(shared):
    path = shared / "validation/nist-kaowool/Black-Insulation_q50_Temp.csv"
    log = read_log(path, [(f"Temperature_x_{depth}mm", "K") for depth in ("5-72", "11-44", "17-16")])
    expected = np.loadtxt(path, delimiter=",", skiprows=2)[:, :4]
    assert_array_equal(np.column_stack([log.time, log.values]), expected)


@pytest.mark.parametrize("name", ["conduction.txt", "pyrolysis.txt"])
def test_pato_records(shared, name):
    path = shared / "validation/pato-tacot" / name
    log = read_log(path, [(i, "K") for i in range(2, 9)], LogOptions(time=1, temperature_unit="K"))
    assert_array_equal(np.column_stack([log.time, log.values]), np.loadtxt(path, skiprows=1))


@pytest.mark.parametrize(
    ("name", "column", "rows", "last_time", "last_value"),
    [
        ("short.lvm", "Response", 10, 9 * 3.90625e-5, 1.212775),
        ("multi_time_column.lvm", "Acceleration", 3, 3.90625e-5, 0.467541),
        ("with_comments.lvm", "Volume", 9, 9.723275, 89.8217),
        ("with_empty_fields.lvm", "Dev0/Ai0 1", 7, 0.006, -0.020074),
    ],
)
def test_public_labview_files(shared, name, column, rows, last_time, last_value):
    log = read_log(shared / "loggers/public" / name, [(column, "")], LogOptions(units={column: ""}))
    assert len(log.time) == rows
    assert_allclose([log.time[-1], log.values[-1, 0]], [last_time, last_value])


def test_public_labview_units(shared):
    folder = shared / "loggers/public"
    log = read_log(folder / "with_comments.lvm", [("temperatura", "K")])
    assert log.values[0, 0] == pytest.approx(278.629238)
    with pytest.raises(InputError, match="Volts"):
        read_log(folder / "multi_time_column.lvm", [("Voltage", "K")], LogOptions(temperature_unit="K"))
    with pytest.raises(InputError, match="no readings"):
        read_log(folder / "with_empty_fields.lvm", [("Untitled", "")])


def test_public_tdms_file(shared):
    path = shared / "loggers/public/test_1.tdms"
    log = read_log(path, [("TC4", "K")], LogOptions(interval=1, temperature_unit="K"))
    assert_allclose(log.values[:, 0], [290.209, 290.231, 290.229])
    assert_array_equal(log.time, [0, 1, 2])
