"""Times: units, clocks, dates, the interval, and disorder."""

import pytest
from numpy.testing import assert_allclose


def log(header, *times):
    return f"{header};TC1 [K];TC2 [K]\n" + "".join(f"{time};300;301\n" for time in times)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (log("Time (min)", 1, 1.5), [60, 90]),
        (log("t_ms", 300, 600), [0.3, 0.6]),
        (log("Zeit in h", "0", "0,5"), [0, 1800]),
        (log("Time [µs]", -5, 5), [-5e-6, 5e-6]),
        (log("ElapsedTime", 5, 6), [5, 6]),
        (log("Minutes elapsed", 1, 2), [60, 120]),
        (log("TimeMs", 10, 20), [0.01, 0.02]),
        (log("Time of day", 10, 20), [10, 20]),
        (log("Time", "[23:59:59]", "[00:00:00]"), [0, 1]),
        (log("Time", "23:59:59 04/03/2026", "00:00:00 05/03/2026"), [0, 1]),
        (log("millis", 100, 200), [0.1, 0.2]),
        (log("Time [ms]", "0", '"1,000"', '"2,000"').replace(";300;", ";300.5;"), [0, 1, 2]),
        (log("timestamp", 1772668760.25, 1772668760.35), [0, 0.1]),
        (log("Time", "23:59:59,5", "0:00:00,25"), [0, 0.75]),
        (log("Time", "11:59:59 a.m.", "12:00:00 p.m.", "1:00:00 p.m."), [0, 1, 3601]),
        (log("Time", "23:59:59", "24:00:00", "100:00:00"), [0, 1, 273601]),
        (log("Time", "59:59.5", "00:00.5"), [0, 1]),
        (log("Time (mm:ss)", "59:59", "60:01"), [0, 2]),
        (log("Time [hh:mm]", "23:59", "00:01"), [0, 120]),
        (log("Time", "0 days 23:59:59", "1 days 00:00:01"), [0, 2]),
        (log("Time", "2026-03-04T23:59:59Z", "2026-03-05", "2026-03-05T00:00:01.5Z"), [0, 1, 2.5]),
        (log("Time", "2026-10-25T02:59:59+02:00", "2026-10-25T02:00:00+01:00"), [0, 1]),
        (log("Time", "2026-11-01 01:59:59 EDT", "2026-11-01 01:00:00 EST"), [0, 1]),
        (log("Time", "31.12.25 23:59:59", "01.01.26 00:00:01"), [0, 2]),
        (log("Time", "26/03/04 23:59:59", "26/03/05 00:00:01"), [0, 2]),
        (log("Time", "01/02/2026 10:00", "01/02/2026 10:01"), [0, 60]),
        (log("Time", "28-Feb-2024 23:59:59", "01-Mar-2024 00:00:00"), [0, 86401]),
        (log("Time", "Mar 4, 2026 11:59:59 PM", "Mar 5, 2026 12:00:00 AM"), [0, 1]),
        (log("Time", "Wed Mar  4 23:59:59 2026", "Thu Mar  5 00:00:01 2026"), [0, 2]),
        (log("Time", "20260304_235959", "20260305_000001"), [0, 2]),
        (log("时间", "2026年3月4日 下午11:59:59", "2026年3月5日 上午12:00:01"), [0, 2]),
        (log("Time;Date", "10:00:00;13/03/2026", "10:00:00;14/03/2026"), [0, 86400]),
        (log("Date;Time", "2026-03-04; 10:00:00", "2026-03-04; 10:00:02"), [0, 2]),
        (log("Time;ms", "10:00:00;900", "10:00:01;50"), [0, 0.15]),
        (log("Clock;Elapsed (s)", "10:00:00;0", "10:00:00;0.5"), [0, 0.5]),
        (log("Time step (s);Time", "1;0", "2;5"), [0, 5]),
        (log("Time;Microseconds", "10:00:00;900000", "10:00:01;50"), [0, 0.10005]),
        (log("Time;ms;us", "10:00:00;1;500", "10:00:00;2;0"), [0, 0.0005]),
        (log("Time;Status;Subseconds", "10:00:00;ok;0,75", "10:00:02;ok;0,25"), [0, 1.5]),
        (log("Time;Time (ms)", "10:00:00;900", "10:00:01;400"), [0, 0.5]),
        (log("Time;ms", "10:00:00;0", "10:00:01;1", "10:00:02;2"), [0, 1.001, 2.002]),
        (log("Time;ms", "10:00:00;0", "10:00:01;100", "10:00:01;200"), [0, 0.1, 0.2]),
        (log("Time;Seconds", "2026-03-04 10:00;50", "2026-03-04 10:01;10"), [0, 20]),
        (log("Time;Sec", "23:59;50", "00:00;10"), [0, 20]),
        (log("Time;AM/PM", "12:59:59;PM", "1:00:01;PM"), [0, 2]),
        (log("secs;nsecs", "1772668760;750000000", "1772668761;250000000"), [0, 0.5]),
        (log("hh;mm;ss", "23;59;59.5", "0;0;0.5"), [0, 1]),
        (log("h;m;s;ms", "9;0;1;0", "9;0;1;250"), [0, 0.25]),
        (log("min;sec", "0;50", "1;10"), [0, 20]),
        (log("sec;min;hour", "0;10;9", "10;11;9"), [0, 70]),
        (log("ms;Date;Time", "800;2026-03-04;10:00:00", "200;2026-03-04;10:00:02"), [0, 1.4]),
        (log("Time;Fraction (ms)", "10:00:00;800", "10:00:02;200"), [0, 1.4]),
        (log("Remaining;Clock", "00:00:50;10:00:00", "00:00:49;10:00:01"), [0, 1]),
        (log("Clock;x;Last event", *(f"10:00:0{i};1;09:00:0{i // 3}" for i in range(4))), [0, 1, 2, 3]),
        (log("Hour;Minute", "9;59", "10;1"), [0, 120]),
        (log("Date;Hour;Minute", "2026-03-04;9;0", "2026-03-06;9;1"), [0, 172860]),
        (log("Year;Month;Day;Hour;Minute;Second", "2025;12;31;23;59;59", "2026;1;1;0;0;1"), [0, 2]),
        (log("DD;MM;YYYY;hh;mm", "28;2;2024;0;0", "1;3;2024;0;0"), [0, 172800]),
        (log("Month;Day;Hour", "12;31;23", "1;1;1"), [0, 7200]),
        (log("Year;Day;Hour_Minute;Seconds", "2025;365;2359;50", "2026;1;0;10"), [0, 20]),
        (log("Time (hhmmss)", 95959, 100001), [0, 2]),
        (log("Hours;Minutes;Seconds", "0;0;0", "0.0083;0.5;30"), [0, 29.88]),
        (log("Time (min);Time (s)", "0;0", "1;60", "2;120"), [0, 60, 120]),
        (log("Time of peak;Time", "09:00:07;10:00:00", "09:00:09;10:00:05"), [0, 5]),
        (log("Time;x;CPU time (s)", "0;1;0.2", "5;1;0.7"), [0, 5]),
        (log("Timestamp", 1772668760250, 1772668760750), [0, 0.5]),
        (log("Time (s)", 46085.5, 46085.501, 46085.502), [46085.5, 46085.501, 46085.502]),
    ],
)
def test_times(read, text, expected):
    assert_allclose(read(text).time, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        (log("Time", 0, 1000), "time_unit", {"time_unit": "ms"}, [0, 1]),
        (log("Time (ticks)", 0, 1), "time_unit", {"time_unit": "min"}, [0, 60]),
        (log("Time", 46085.5, 46085.5 + 1 / 86400), "time_unit", {"time_unit": "d"}, [0, 1]),
        (log("Time", 105958, 105959, 110000), "interval", {"time": 0, "interval": 1}, [0, 1, 2]),
        (log("Time", "00:10", "00:20"), "time_unit", {"time_unit": "mm:ss"}, [0, 10]),
        (log("Time", "00:10", "00:20"), "time_unit", {"time_unit": "hh:mm"}, [0, 600]),
        (log("Time", "1/2/2026 10:00", "3/2/2026 10:00"), "line 3", {"date_order": "dmy"}, [0, 172800]),
        (log("Time", "1/2/2026", "1/3/2026"), "date_order", {"date_order": "mdy"}, [0, 86400]),
        (log("Scan", 1, 2), "[data] time", {"time": "scan", "time_unit": "s"}, [1, 2]),
        (log("Scan", 1, 2), "[data] interval", {"interval": 0.25}, [0, 0.25]),
        (log("Time", *["10:00:00"] * 2, *["10:00:01"] * 2), "line 3", {"interval": 0.5}, [0, 0.5, 1, 1.5]),
        (log("t [s]", 0, 1, 2, 0, 1), "line 5: time runs backwards", {"last_line": 4}, [0, 1, 2]),
        (log("t [s]", 0, 1, 1, 2), "skip_lines = [4]", {"skip_lines": [4]}, [0, 1, 2]),
        (log("Time [s];x;Hold time [s]", "0;1;7", "1;1;8"), "differ", {"time": 1}, [0, 1]),
    ],
)
def test_refusals_and_the_keys_that_settle_them(read, refusal, text, words, options, expected):
    assert words in refusal(text)
    assert_allclose(read(text, **options).time, expected)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (log("Time", "12:59:59", "01:00:00", "01:00:01"), {}, "backwards"),
        (log("Time", "10:00:01", "10:00:00", "10:00:02"), {}, "backwards"),
        (log("Time_m", 0, 1), {}, "time_unit"),
        (log("Time x 0.1 s", 0, 1), {}, "plain unit"),
        (log("Time", "10h01", "10h02"), {}, "known form"),
        (log("t [s]", 2, 1, 0), {}, "oldest first"),
        (log("Time", "2026-02-28 10:00", "2026-02-30 10:00"), {}, "line 3"),
        (log("Time", "10:00:00", "10:61:00", "11:02:00"), {}, "line 3"),
        (log("Time", "13/03/2026 10:00", "13/03/2026 10:01"), {"date_order": "mdy"}, "date_order"),
        (log("t [s]", 0, 1), {"time_unit": "ms"}, "time_unit"),
        (log("t [s]", 0, 1), {"interval": 0.5}, "time = 0"),
        (log("t [s]", 0, 1, 2, 0, 1), {"interval": 1}, "backwards"),
        (log("t [s]", 0, 0, 1, 1, 2, 2, 3, 3), {"interval": 0.1}, "time = 0"),
        (log("t [s]", 0, 1), {"time": "clock"}, "[data] time"),
    ],
)
def test_faulty_times(refusal, text, options, words):
    assert words in refusal(text, **options)


def test_assumptions_are_noted(read):
    assert "for seconds" in read(log("Time", 0, 1)).notes[0]
    assert "jumps by 3600 s at line 5" in read(log("t [s]", 0, 1, 2, 3602, 3603)).notes[0]


def test_a_clock_that_rounds_the_step_is_noted(read):
    text = log("Time", *(f"10:00:{int(1.4 * i + 0.01):02}" for i in range(11)))
    assert "time = 0 and interval = 1.4" in read(text).notes[0]


def test_an_agreeing_interval_keeps_the_logged_times(read):
    assert_allclose(read(log("t [s]", 0, 1, 2, 4, 5), interval=1).time, [0, 1, 2, 4, 5])


def test_without_times_no_row_is_dropped_unseen(read, refusal):
    text = "TC1 [K],TC2 [K]\nOPEN,OPEN\n300,301\n{}\n302,303\n304,305\nMean: 302,303\n"
    assert_allclose(read(text.format("OPEN,NaN"), interval=1).values[3], [302, 303])
    assert "line 4" in refusal(text.format(","), interval=1)
    assert "line 4" in refusal(text.format("oops,oops"), interval=1)
