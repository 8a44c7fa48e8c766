"""Channels at different rates or starts, in text, in LabVIEW's measurement files and in TDMS."""

import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

NOON = np.datetime64("2026-03-04T12:00:00", "us")


def assert_own_times(log, *expected):
    """Every log here reads 300 K plus the true time, so a reading at a wrong time shows."""
    for values, times in zip(log.values.T, expected, strict=True):
        assert_allclose(log.time[np.isfinite(values)], times, atol=1e-9)
        assert_allclose(values[np.isfinite(values)], 300 + np.array(times))


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),TC1 [K],Time (s),TC2 [K]",
        "Time [s],TC1 [K],Time.1 [s],TC2 [K]",
        "Time A (s),TC1 [K],Time B (s),TC2 [K]",
        "TC1 time (s),TC1 [K],Elapsed for TC2 (s),TC2 [K]",
    ],
)
@pytest.mark.parametrize("swap", [False, True])
def test_text_with_a_time_for_each_channel(read, header, swap):
    fast, slow = [0, 1, 2, 3, 4, 5], [0.5, 2, 3.5]
    pairs = [[f"{t},{300 + t}" for t in times] + [","] * (6 - len(times)) for times in (fast, slow)]
    rows = "".join(f"\n{a},{b}" for a, b in zip(*pairs[:: -1 if swap else 1], strict=True))
    assert_own_times(read(f"{header}{rows}\n"), *[fast, slow][:: -1 if swap else 1])


def test_times_side_by_side_go_by_their_numbers(read):
    log = read("Time 1 (s),Time 2 (s),TC1 [K],TC2 [K]\n0,5,300,305\n1,7,301,307\n")
    assert_own_times(log, [0, 1], [5, 7])


@pytest.mark.parametrize(
    "stamps",
    [
        ("00:00:20", "00:00:21", "23:59:50", "23:59:51"),
        ("05/03/2026 00:00:20", "05/03/2026 00:00:21", "04/03/2026 23:59:50", "04/03/2026 23:59:51"),
        (1772668820, 1772668821, 1772668790, 1772668791),
    ],
)
def test_clocks_of_their_own_count_from_the_earliest(read, stamps):
    text = "Time,TC1 [K],Time,TC2 [K]\n{0},330,{2},300\n{1},331,{3},301\n".format(*stamps)
    assert_own_times(read(text), [30, 31], [0, 1])


def test_a_reading_without_its_own_time_is_refused(refusal):
    text = "Time,TC1 [K],Time,TC2 [K]\n0,300,5,305\n1,301,,306\n2,302,7,307\n"
    assert "line 3" in refusal(text) and "column 3" in refusal(text)


def lvm(*segments):
    """Each segment is its tags, with a value for each channel, and its rows."""
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\n"
    for tags, rows in segments:
        tags = {"Date": ["2026/03/04"] * 2, "Time": ["10:00:00"] * 2, "Y_Unit_Label": "KK", "X0": [0, 0]} | tags
        gap = "\t\t" if len(rows[0]) == 4 else "\t"
        text += "Channels\t2\n" + "".join(f"{tag}\t{gap.join(map(str, own))}\n" for tag, own in tags.items())
        text += "***End_of_Header***\nX_Value\tTC1\t" + "X_Value\t" * (gap == "\t\t") + "TC2\tComment\n"
        text += "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return text


@pytest.mark.parametrize("written", [False, True])
def test_labview_writes_of_two_rates_under_one_header(read, written):
    rows = [[t * written or "0" * written, 300 + t, ""] for t in np.arange(8) / 2]
    for row, t in zip((0, 1, 4, 5), range(4), strict=True):
        rows[row][2] = 300 + t
    assert_own_times(read(lvm(({"Samples": [4, 2], "Delta_X": [0.5, 1]}, rows))), np.arange(8) / 2, range(4))


def test_labview_x_column_for_each_channel(read):
    rows = [[0, 300, 0, 310], [0.5, 300.5, 2, 312], [1, 301, "", ""]]
    tags = {"Samples": [3, 2], "Delta_X": [0.5, 2], "Time": ["10:00:00", "10:00:10"]}
    assert_own_times(read(lvm((tags, rows))), [0, 0.5, 1], [10, 12])


@pytest.mark.parametrize("late", [{"X0": [0, 3]}, {"X0": [0, 3], "Time": ["10:00:00", "10:00:03"]}])
@pytest.mark.parametrize("x", [("", ""), (0, 0.5)])
def test_labview_late_start_counts_once(read, late, x):
    rows = [[x[0], 300, 303], [x[1], 300.5, 303.5]]
    assert_own_times(read(lvm(({"Samples": [2, 2], "Delta_X": [0.5, 0.5]} | late, rows))), [0, 0.5], [3, 3.5])


def test_labview_segments_change_their_rates(read):
    first = {"Samples": [2, 2], "Delta_X": [0.5, 0.5]}, [["", 300, 300], ["", 300.5, 300.5]]
    second = {"Samples": [2, 2], "Delta_X": [2, 4], "Time": ["10:01:00"] * 2}, [["", 360, 360], ["", 362, 364]]
    assert_own_times(read(lvm(first, second)), [0, 0.5, 60, 62], [0, 0.5, 60, 64])


def test_labview_starts_that_contradict_each_other(read, refusal):
    tags = {"Samples": [2, 2], "Delta_X": [0.5, 0.5], "X0": [0, 3], "Time": ["10:00:00", "10:00:09"]}
    text = lvm((tags, [["", 300, 300], ["", 300.5, 300.5]]))
    assert "[data] time = 1" in refusal(text)
    assert_own_times(read(text, time=1), [0, 0.5], [0, 0.5])


def test_labview_count_of_rows_gives_way_to_a_logged_time(read):
    text = lvm(
        ({"Samples": [3, 3], "Delta_X": [1, 1], "Y_Unit_Label": "sK"}, [[i, 5 * i, 300 + 5 * i] for i in range(3)])
    )
    assert_own_times(read(text.replace("TC1", "Time"), ["TC2"]), [0, 5, 10])


def tdms(*segments):
    with TdmsWriter(stream := io.BytesIO()) as writer:
        for channels in segments:
            writer.write_segment(channels)
    return stream.getvalue()


def wave(name, times, start=None, step=None, group="run", **more):
    properties = {"unit_string": "K", **more} | ({"wf_increment": float(step)} if step else {})
    if start is not None:
        properties["wf_start_time"] = NOON + np.timedelta64(round(1e6 * start), "us")
    return ChannelObject(group, name, 300 + np.array(times, float), properties)


def test_tdms_rates_in_different_groups(read):
    log = read(tdms([wave("TC1", [0, 0.5, 1], 0, 0.5, "fast"), wave("TC2", [3, 5], 3, 2, "slow")]))
    assert_own_times(log, [0, 0.5, 1], [3, 5])


@pytest.mark.parametrize(
    ("second", "times"),
    [
        ({}, [2, 2.5]),
        ({"start": 0, "step": 0.5}, [2, 2.5]),
        ({"step": 3}, [2, 5]),
        ({"start": 60}, [60, 60.5]),
        ({"wf_start_offset": 60.0}, [60, 60.5]),
        ({"start": 60, "wf_start_offset": 60.0}, [60, 60.5]),
        ({"start": 1.4}, [2, 2.5]),
    ],
)
def test_tdms_second_segment(read, second, times):
    first = [0, 0.5, 1, 1.5]
    data = tdms([wave("TC1", first, 0, 0.5, wf_start_offset=0.0)], [wave("TC1", times, **second)])
    assert_own_times(read(data, ["TC1"]), first + times)


def test_tdms_timing_that_is_written_last_holds_throughout(read):
    assert_own_times(read(tdms([wave("TC1", [0, 2])], [wave("TC1", [4])], [wave("TC1", [], 0, 2)]), ["TC1"]), [0, 2, 4])


def test_tdms_single_readings_with_their_own_stamps(read):
    data = tdms(*([wave("TC1", [t], t, 1, wf_samples=1)] for t in (0, 0.3, 2.5)))
    assert_own_times(read(data, ["TC1"]), [0, 0.3, 2.5])


def test_tdms_time_channels_of_their_own(read):
    fast, slow = [0, 1, 2, 3], [0.5, 2.5]
    clocks = [ChannelObject("run", f"Time {name}", np.array(t, float)) for name, t in (("slow", slow), ("fast", fast))]
    assert_own_times(read(tdms([*clocks, wave("TC1", fast), wave("TC2", slow)])), fast, slow)


def linear(slope):
    scale = {"Scale_Type": "Linear", "Linear_Slope": slope, "Linear_Y_Intercept": 0.0, "Linear_Input_Source": 2**32 - 1}
    return {"NI_Number_Of_Scales": 1} | {f"NI_Scale[0]_{key}": value for key, value in scale.items()}


def test_tdms_scales(read, refusal):
    odd = wave("TC2", [0, 1], 0, 2, **{"NI_Scale[0]_Scale_Type": "TwoPoint"})
    log = read(tdms([wave("TC1", [0, 1], 0, 2, **linear(2.0)), odd]), ["TC1"])
    assert log.values[:, 0].tolist() == [600, 602] and not log.notes
    for faulty in ({"NI_Scaling_Status": "unscaled"}, {"NI_Scale[0]_Scale_Type": "Linear"}):
        assert "raw counts" in refusal(tdms([wave("TC1", [0, 1], 0, 2, **faulty)]), ["TC1"])
    for change in (linear(3.0), {"unit_string": "degF"}):
        data = tdms([wave("TC1", [0, 1], 0, 2, **linear(2.0))], [wave("TC1", [2], **change)])
        assert "sample 3: the unit or the scale" in refusal(data, ["TC1"])
