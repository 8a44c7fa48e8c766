"""Seeded properties: any way of writing a record reads back, and any damage is met with a message."""

import contextlib
import csv
import datetime
import io
import math
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from thermid.errors import InputError
from thermid.io.logs.table.rows import columns_of, split_evenly
from thermid.io.units import to_si

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
SAMPLES = [path.read_bytes()[:900] for path in sorted((Path(__file__).parent / "samples").glob("[a-z]*"))]
SCALES = {"K": lambda k: k, "°C": lambda k: k - 273.15, "deg F": lambda k: 1.8 * k - 459.67}
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p"]


@SEEDED
@given(data=st.data())
def test_a_record_reads_back_however_it_is_written(read, data):
    def one(*choices):
        return data.draw(st.sampled_from(choices))

    count = data.draw(st.integers(4, 25))
    time = np.cumsum([0, *data.draw(st.lists(st.integers(1, 60), min_size=count - 1, max_size=count - 1))])
    kelvin = data.draw(st.floats(280, 1500)) + np.outer(np.arange(count), [3.17, 1.03])
    kelvin[data.draw(st.lists(st.integers(0, count - 1), max_size=count // 2)), one(0, 1)] = np.nan
    day = data.draw(st.dates(datetime.date(2001, 1, 1), datetime.date(2060, 1, 1)))
    start = datetime.datetime.combine(day, one(datetime.time(23, 59, 30), datetime.time(11, 59, 30)))
    scale, clock, mark, marker = one(*SCALES), one(None, *CLOCKS), one(".", ","), one("", "OPEN", "-9999")
    form, note = one("{} [{}]", "{} ({})", "{}, {}", "{} in {}"), one("", "ok", 'a "b", c;\nd')
    rows = [["Time" if clock else "Time (ms)", "Note", *(form.format(name, scale) for name in ("TC1", "TC2"))]]
    for seconds, readings in zip(time.tolist(), SCALES[scale](kelvin), strict=True):
        stamp = (start + datetime.timedelta(seconds=seconds)).strftime(clock) if clock else 1000 * seconds
        rows.append([stamp, note, *(marker if np.isnan(x) else f"{x:.4f}".replace(".", mark) for x in readings)])
    order = data.draw(st.permutations(range(4)))
    rows = [[row[i] for i in order] for row in rows]
    rows = one([], [["Run 7"], []], [["Rate", 10], ["Date", "2026-03-04"]]) + rows + one([], [[], ["End"]])
    stream, quoting = io.StringIO(), one(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(stream, delimiter=one(*",;\t"), quoting=quoting, lineterminator=one("\n", "\r\n")).writerows(rows)

    log = read(stream.getvalue().encode(one("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))

    assert_allclose(log.time, time)
    assert_allclose(log.values, kelvin, atol=1e-3)


@SEEDED
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(st.tuples(st.integers(0, 900), st.integers(0, 30), st.binary(max_size=3)), max_size=4),
)
def test_a_damaged_file_is_refused_or_gives_a_possible_record(read, sample, edits):
    for start, length, insert in edits:
        sample = sample[:start] + insert + sample[start + length :]
    with contextlib.suppress(InputError):
        log = read(sample)
        assert (np.diff(log.time) > 0).all() and np.nanmin(log.values) > 0


@SEEDED
@given(
    text=st.text("0123456789.,e-+ */^()mkWKJgsh°C%²", max_size=12),
    unit=st.sampled_from(["m", "K", "W/(m*K)", ""]),
)
def test_a_quantity_is_finite_or_refused(text, unit):
    with contextlib.suppress(InputError):
        assert math.isfinite(to_si(f"1{text}", unit))


@SEEDED
@given(st.data(), st.integers(2, 5), st.sampled_from(",;\t|"), st.sampled_from(["\n", ""]))
def test_the_quick_split_is_that_of_csv(data, width, delimiter, end):
    row = st.lists(st.text(" 1.-a°'\\", max_size=4), min_size=width, max_size=width)
    text = "\n".join(map(delimiter.join, data.draw(st.lists(row, min_size=1, max_size=6)))) + end
    lines = text.splitlines(keepends=True)
    expected, found = (
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True)),
        split_evenly(lines, delimiter),
    )
    assert list(found) == expected and found[-1] == expected[-1] and found[1:] == expected[1:]
    assert columns_of(found) == list(map(list, columns_of(expected)))
    assert split_evenly([delimiter * width + "\n", *lines], delimiter) is None
    assert split_evenly(['""' + lines[0]], delimiter) is None
