"""A refusal names the column that it took, and its advice works when it is pasted into the config."""

import re
import tomllib

import pytest
from numpy.testing import assert_allclose
from test_log_formats import HEADER, IMPLIED, channel, lvm, segment, tdms, workbook

_SETTING = re.compile(r'\[data\] (\w+ = (?:"[^"]*"|\[[^\]]*\]|\{[^}]*\}|\d+(?:\.\d+)?))')


def log(header, *times):
    return f"{header};TC1 [K];TC2 [K]\n" + "".join(f"{time};300;301\n" for time in times)


TABLE = [HEADER, [0, 300, 301], [1, 300, 301]]
ADVISED = {
    "coarse clock": (log("Clock", *[f"10:00:0{i // 4}" for i in range(2, 14)]), '"Clock"', [i / 4 for i in range(12)]),
    "repeats": (log("t [s]", 0, 1, 1, 2, 3, 4, 4, 5), '"t [s]"', range(6)),
    "stray time": (log("t [s]", 0, 1, 99, 3, 4), '"t [s]"', [0, 1, 3, 4]),
    "zero time": (log("t [s]", 5, 6, 0, 8), '"t [s]"', [5, 6, 8]),
    "restart": (log("t [s]", 0, 1, 2, 0, 1), '"t [s]"', [0, 1, 2]),
    "stage time": (log("Stage time (s);Total time (s)", "0;0", "1;1", "0;2"), '"Stage time (s)"', [0, 1, 2]),
    "whole seconds": (log("Time (s);Clock (ms)", "0;5000", "0;5500", "1;6000"), '"Time (s)"', [5, 5.5, 6]),
    "rivals": (log("Time [s];x;Hold time [s]", "0;1;7", "1;1;8"), '"Hold time [s]"', [0, 1]),
    "unnamed time": (log("x", 0, 2, 4), '"x"', [0, 2, 4]),
    "milliseconds": (log("Time", 0, 500, 1000), '"Time"', [0, 0.5, 1]),
    "days": (log("Time", 46085.5, 46085.5 + 1 / 86400), '"Time"', [0, 1]),
    "days as seconds": (log("Time (s)", 0.5, 0.5 + 1 / 86400), '"Time (s)"', [43200, 43201]),
    "clock digits": (log("Time", 105958, 105959, 110000), '"Time"', [0, 1, 2]),
    "one colon": (log("Time", "00:10", "00:20"), '"Time"', [0, 10]),
    "date order": (log("Time", "1/2/2026 10:00", "3/2/2026 10:00"), '"Time"', [0, 172800]),
    "no time in a row": (log("Time", 0, "?!", 2, 3), '"Time"', [0, 2, 3]),
    "no part in a row": (log("Time;ms", "10:00:00;0", "10:00:00;", "10:00:01;0"), '"ms"', [0, 1]),
    "word": ("t;TC1 [K];TC2 [K]\n0;300;301\n1;kaputt;301\n2;300;301\n", '"TC1 [K]"', [0, 1, 2]),
    "code": ("t;TC1 [K];TC2 [K]\n0;300;301\n1;-5;301\n2;300;301\n", '"TC1 [K]"', [0, 1, 2]),
    "wrong label": ("t;TC1 [V];TC2 [K]\n0;30;301\n1;30;301\n", '"TC1 [V]"', [0, 1]),
    "no unit": ("t;TC1;TC2\n0;300;301\n1;300;301\n", '"TC1"', [0, 1]),
    "unit changes": ("t;TC1;TC2\n0;20 C;20 C\n1;20 C;20 C\n2;68 F;68 F\n", '"TC1"', [0, 1]),
    "late blanks": (log("t", *range(1100)).replace(";", "\t") + "1100\t300  301\n", '"TC1 [K]"', range(1101)),
    "double tabs": ("t\tTC1 [K]\tTC2 [K]\tx\n0\t300\t301\t\t1\n1\t300\t301\t\t1\n", "tabs", [0, 1]),
    "other segment": (lvm(segment(IMPLIED), segment(IMPLIED, x0=1, names="TC2\tTC1")), "segment", [0, 0.5]),
    "two sheets": (workbook(one=TABLE, two=TABLE), '"two"', [0, 1]),
    "uneven": (
        tdms(channel("Time", unit_string="s"), channel("TC1"), channel("TC2", range(30))),
        '"TC2"',
        [20, 21, 22],
    ),
}


@pytest.mark.parametrize("name", ADVISED)
def test_the_first_advice_works(read, refusal, name):
    content, column, times = ADVISED[name]
    message = refusal(content)
    assert column in message
    assert_allclose(read(content, **tomllib.loads(_SETTING.search(message)[1])).time, times)


def test_a_wrong_label_on_the_time_is_overruled_as_advised(read, refusal):
    text = log("Time (s)", 0, 500)
    advice = tomllib.loads(_SETTING.search(refusal(text, time_unit="ms"))[1])
    assert_allclose(read(text, time_unit="ms", **advice).time, [0, 0.5])


def test_a_heat_flux_is_not_advised_a_temperature_unit(read, refusal):
    text = "t [s],Q [kW/m2]\n0,1\n1,2\n"
    message = refusal(text, ["Q"])
    assert 'quantity = "heat_flux"' in message and "degC" not in message
    assert_allclose(read(text, [("Q", "W/m^2")]).values[:, 0], [1000, 2000])
