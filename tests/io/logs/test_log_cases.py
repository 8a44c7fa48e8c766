"""Small files, laid out as various loggers write them, that were once misread or refused."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from thermid.errors import InputError
from thermid.io.logs import LogOptions, read_log

CASES = Path(__file__).parent / "cases"
TC, CH = ("TC1", "TC2"), ("CH1", "CH2")


def read_case(name, columns=TC, **options):
    return read_log(CASES / name, [(column, "K") for column in columns], LogOptions(**options))


@pytest.mark.parametrize(
    ("name", "columns", "unit", "step", "rows"),
    [
        ("fractional-seconds-column.csv", ["Reading"], "degC", 1.4, 12),
        ("microsecond-column-refused.csv", CH, None, 0.2, 12),
        ("serial-days-labelled-sec.xlsx", TC, None, 2, 12),
        ("lvm-slow-channel.lvm", TC, None, 2, 4),
        ("comsol-text-header.txt", [2, 3], None, 1800, 12),
        ("comsol-text-header.txt", ["Temperature (K), Point: 2", "Temperature (K), Point: 3"], None, 1800, 12),
        ("fluent-report.out", ["tc1", "tc2"], "K", 0.25, 12),
        ("toa5-time-of-maximum.dat", ["TC1_Avg", "TC2_Avg"], None, 60, 12),
        ("xlsx-clock-past-midnight.xlsx", TC, None, 900, 12),
        ("arduino-monitor-arrow.txt", [2, 3], "degC", 0.5, 12),
        ("halfwidth-degree.csv", CH, None, 0.5, 12),
        ("nul-run.csv", TC, None, 1, 12),
    ],
)
def test_the_common_record(name, columns, unit, step, rows):
    log = read_case(name, columns, temperature_unit=unit)
    assert_allclose(log.time, step * np.arange(rows), atol=1e-5)
    expected = [294.65, 293.9] + np.outer(np.arange(rows), [7.25, 1.5])
    assert_allclose(log.values, expected[:, : len(columns)])


def test_zero_bytes_are_noted_with_their_line():
    assert "Line 8 has zero bytes" in read_case("nul-run.csv").notes[0]


@pytest.mark.parametrize("delimiter", [None, "space"])
def test_mixed_blanks(delimiter):
    log = read_case("mixed-blanks.dat", "ABD", temperature_unit="K", delimiter=delimiter)
    assert_allclose(log.time, np.arange(12))
    assert_allclose(log.values, [300.5, 300.25, 300.75] + np.outer(np.arange(12), [4, 2, 1]))


def test_clock_in_columns():
    assert_allclose(read_case("clock-in-columns.csv", "AB").time, 20 * np.arange(10))


def test_a_step_that_may_only_count_rows_is_noted_and_gives_way_to_the_interval():
    assert "[data] interval" in read_case("lvm-placeholder-step.lvm").notes[0]
    assert_allclose(read_case("lvm-placeholder-step.lvm", interval=0.25).time, 0.25 * np.arange(300))


@pytest.mark.parametrize(
    ("name", "step", "late"), [("lvm-late-channel.lvm", 0.1, 30), ("tdms-late-channel.tdms", 0.01, 0.9)]
)
def test_a_late_channel_keeps_its_own_times(name, step, late):
    log = read_case(name)
    for j, start in enumerate([0, late]):
        own = np.isfinite(log.values[:, j])
        assert_allclose(log.time[own], start + step * np.arange(100))
        assert_allclose(log.values[own, j], read_case(name, TC[j : j + 1]).values[:, 0])


def test_tdms_pauses():
    assert_allclose(read_case("tdms-pauses.tdms").time, np.add.outer([0, 60, 120], 0.01 * np.arange(100)).ravel())


def test_tdms_rate_changes():
    assert_allclose(read_case("tdms-rate-changes.tdms").time, np.r_[0.01 * np.arange(100), 1 + 0.5 * np.arange(100)])


def test_raw_counts_are_refused():
    with pytest.raises(InputError, match='column "TC1" holds raw counts.*TwoPoint'):
        read_case("tdms-unknown-scale.tdms")
