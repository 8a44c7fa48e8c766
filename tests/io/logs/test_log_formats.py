"""Workbooks, LabVIEW measurement files and TDMS."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

HEADER = ["Time", "TC1 [K]", "TC2 [K]"]
START = datetime.datetime(2026, 3, 4, 23, 59, 59, 500000)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "clock",
    [
        lambda step: step.total_seconds(),
        lambda step: step,
        lambda step: START + step,
        lambda step: (START + step).time(),
        lambda step: f"{START + step:%d.%m.%Y %H:%M:%S,%f}",
    ],
)
def test_workbook_times(read, clock):
    rows = [[clock(datetime.timedelta(seconds=i / 2)), 300.125 + i, f"30{i},5"] for i in range(3)]
    log = read(workbook(run=[HEADER, *rows]))
    assert_allclose(log.time, [0, 0.5, 1])
    assert_allclose(log.values[2], [302.125, 302.5])


def test_workbook_rows_and_positions_are_the_sheets_own(read, refusal):
    rows = [[], [], *([None, *row] for row in (HEADER, [0, 300, 301], [1, "#N/A", 302], [2, 304, "oops"]))]
    assert 'sheet "run", row 6' in refusal(workbook(run=rows))
    assert_allclose(read(workbook(run=rows), [3]).values[:, 0], [300, np.nan, 304])


def test_choice_of_sheet(read, refusal):
    first, second = ([HEADER, [0, value, 1], [1, value, 1]] for value in (300, 400))
    assert read(workbook(info=[["mass", "size"], [1, 2], [3, 4]], run=first)).values[0, 0] == 300
    assert "[data] sheet" in refusal(workbook(one=first, two=second))
    assert read(workbook(one=first, two=second), sheet="Two").values[0, 0] == 400
    assert '"one"' in refusal(workbook(one=first), sheet="three")


def segment(rows, x0=0, clock="10:00:00", step="0.5", samples=2, names="TC1\tTC2"):
    tags = {"Samples": samples, "Date": "2026/03/04", "Time": clock, "Y_Unit_Label": "Deg C"}
    tags |= {"X_Dimension": "Time", "X0": x0, "Delta_X": step}
    header = "".join(f"{tag}\t{value}\t{value}\n" for tag, value in tags.items())
    return f"\nChannels\t2\n{header}***End_of_Header***\nX_Value\t{names}\tComment\n{rows}"


def lvm(*segments):
    special = "***Start_Special***\n1\t2\t3\n***End_Special***\n"
    return f"LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\n{special}" + "".join(segments)


IMPLIED, WRITTEN = "\t20.0\t21.0\n\t22.0\t23.0\n", "0.0\t20.0\t21.0\n0.5\t22.0\t23.0\n"


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (lvm(segment(IMPLIED * 2)), [0, 0.5, 1, 1.5]),
        (lvm(segment(IMPLIED * 2)).replace(".", ","), [0, 0.5, 1, 1.5]),
        (lvm(segment(IMPLIED * 2)).replace("\t", ",").replace("Tab", "Comma"), [0, 0.5, 1, 1.5]),
        (lvm(segment(IMPLIED * 2 + "\t24.0\t2")), [0, 0.5, 1, 1.5]),
        (lvm(segment(IMPLIED), segment(IMPLIED, x0=1, clock="10:00:01")), [0, 0.5, 1, 1.5]),
        (lvm(segment(IMPLIED), segment(IMPLIED, clock="10:00:02.25")), [0, 0.5, 2.25, 2.75]),
        (lvm(segment(WRITTEN), segment(WRITTEN, clock="10:00:03")), [0, 0.5, 3, 3.5]),
    ],
)
def test_labview_segments(read, text, times):
    log = read(text)
    assert_allclose(log.time, times)
    assert_allclose(log.values[-1], [295.15, 296.15])


def test_labview_refusals(read, refusal):
    untimed = lvm(segment(IMPLIED, step=1, samples=1))
    assert "[data] interval" in refusal(untimed)
    assert_allclose(read(untimed, interval=3).time, [0, 3])
    assert "other channels" in refusal(lvm(segment(IMPLIED), segment(IMPLIED, x0=1, names="TC2\tTC1")))
    assert "backwards" in refusal(lvm(segment(WRITTEN), segment(WRITTEN)))


def tdms(*channels):
    with TdmsWriter(stream := io.BytesIO()) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return stream.getvalue()


def channel(name, values=(20, 21, 22), group="run", **properties):
    return group, name, np.array(values, np.float32), {"unit_string": "Deg C", **properties}


def test_tdms_waveform(read):
    timing = {"wf_increment": 0.25, "wf_start_offset": 1.0}
    log = read(tdms(channel("Mod1/TC1", **timing), channel("Mod1/TC2", (20, -999.9, 22), **timing)))
    assert_allclose(log.time, [1, 1.25, 1.5])
    assert_allclose(log.values[1], [294.15, np.nan])


def test_tdms_time_channel(read):
    stamps = np.datetime64(START, "us") + np.arange(3) * np.timedelta64(500, "ms")
    assert_allclose(read(tdms(("run", "Stamp", stamps), channel("TC1"), channel("TC2"))).time, [0, 0.5, 1])


def test_tdms_refusals(read, refusal):
    assert "has a rate" in refusal(tdms(channel("TC1", wf_increment=0.5), channel("TC2")))
    assert "samples" in refusal(tdms(channel("TC1"), channel("TC2", range(30))), interval=1)
    two = tdms(channel("TC1"), channel("TC1", (30, 31, 32), group="rerun"))
    assert "[data] group" in refusal(two, ["TC1"], interval=1)
    assert read(two, ["TC1"], interval=1, group="rerun").values[0, 0] == 303.15


def test_a_cut_tdms_file_is_noted_and_prints_nothing(read, capfd):
    log = read(tdms(channel("TC1", range(20, 40)))[:-6], ["TC1"], interval=1)
    assert len(log.time) == 18 and "damaged" in log.notes[0]
    assert capfd.readouterr() == ("", "")
