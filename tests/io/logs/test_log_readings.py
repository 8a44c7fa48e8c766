"""Names, units and gaps of the columns of readings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from thermid.errors import InputError
from thermid.io.logs import match_name


def log(header, *cells):
    return f"t [s];{header}\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((f"TC1{end}", "degC") for end in (" [°C]", "(C)", " ºC", "/˚C", " in Deg. C", "_degC", "℃", "_C")),
        *((f"TC1 {end}", "degC") for end in ("(oC)", "[Â°C]", "(\ufffdC)", "Celsius", "(K) [°C]", "{Grad C}")),
        *((f"TC1{end}", "degF") for end in (", °F", " (degrees Fahrenheit)", " [F] avg", " (Type K, °F)")),
        *((f"TC1{end}", "K") for end in (" [K]", " / K", " (kelvin)", " °K", "_K")),
    ],
)
def test_temperature_units(read, header, unit):
    found = read(log(header, 212, 213), ["TC1"])
    assert found.units == (unit,)
    assert found.values[0, 0] == pytest.approx({"K": 212, "degC": 485.15, "degF": 373.15}[unit])


@pytest.mark.parametrize("header", ["TC1", "TC1 (Type K)", "TC1 Type K", "TC1 (R)", "T_c", "TC1 [°]", "TC1 OK"])
def test_an_unknown_temperature_unit_is_asked_for(read, refusal, header):
    assert "temperature_unit" in refusal(log(header, 20, 21), [2])
    assert read(log(header, 20, 21), [2], temperature_unit="°C").values[0, 0] == 293.15


@pytest.mark.parametrize("header", ["TC A;TC B;TC C", "A;B;C", "T_F;T_M;T_C"])
def test_letters_that_name_sensors_are_not_units(refusal, header):
    assert "temperature_unit" in refusal(log(header, "1;2;3", "1;2;3"), [header.split(";")[-1]])


@pytest.mark.parametrize("header", ["TC1 degF avg", "°F TC1", "TC1 (Temp °F)", "TC1 (0.1 °C)", "TC1 [°C x10]"])
def test_a_unit_anywhere_in_the_header_can_contradict_the_config(refusal, header):
    assert "[data] units" in refusal(log(header, 200, 210), [2], temperature_unit="degC")


def test_a_pulse_of_flux_is_no_marker(read):
    values = read(log("Q [W/m2]", 0, 0, 1e6, 0, -9999, 0, -200, 0), [("Q", "W/m^2")]).values[:, 0]
    assert_allclose(values, [0, 0, 1e6, 0, np.nan, 0, -200, 0])


def test_only_the_units_key_overrules_the_file(read, refusal):
    text = log("TC1 (K)", 20, 21)
    assert "[data] units" in refusal(text, ["TC1"], temperature_unit="degC")
    assert "mV" in refusal(log("TC1 (mV)", 20, 21), ["TC1"], temperature_unit="degC")
    assert "also in" in refusal("t;TC1 [K]\ns;°C\n0;20\n1;21\n", ["TC1"])
    assert "line 3: the unit" in refusal(log("TC1", "20 °C", "70 °F"), ["TC1"])
    overruled = read(text, ["TC1"], units={"TC1": "degC"})
    assert overruled.values[0, 0] == 293.15 and "overrules" in overruled.notes[0]


@pytest.mark.parametrize(
    ("header", "target", "value"),
    [
        ("Q [kW/m²]", "W/m^2", 5e4),
        ("Q (W/cm2)", "W/m^2", 5e5),
        ("Q_kW_m2", "W/m^2", 5e4),
        ("Q, kW m-2", "W/m^2", 5e4),
        ("Q", "W/m^2", 50),
        ("Q (W/(m2 K))", "W/(m^2*K)", 50),
        ("Q [%]", "", 0.5),
        ("Q [-]", "", 50),
    ],
)
def test_other_quantities(read, header, target, value):
    assert read(log(header, 50, 51), [("Q", target)]).values[0, 0] == pytest.approx(value)


@pytest.mark.parametrize("header", ["Q [kW]", "Q [suns]", "Q_kWm2", "Q [°C]"])
def test_a_flux_in_a_doubtful_unit_is_refused(refusal, header):
    assert "[data] units" in refusal(log(header, 50, 51), [(2, "W/m^2")])


@pytest.mark.parametrize(
    "marker",
    [
        "", "NaN", "-nan(ind)", "inf", "OPEN", "Open TC", "T/C open", "BURNOUT", "+OVER", "-Over Range",
        "O.L.", "Err", "#N/A", "#DIV/0!", "#WERT!", "n/a", "---", "+++++++", "*****", "1.#QNAN", "9.9E+37",
        "OVLD", "-9999", "9999", "-999.9", "999.9", "-6999", "32767", "3276.7", "-273.15", "-127", "888.8",
    ],
)  # fmt: skip
def test_markers_are_gaps(read, marker):
    found = read(log("TC1 [°C]", marker, 20, 21, marker, marker, 24, 25), ["TC1"])
    assert_allclose(found.values[:, 0] - 273.15, [np.nan, 20, 21, np.nan, np.nan, 24, 25])
    assert "3 lines (2, 5, 6)" in found.notes[0]


def test_a_code_that_the_record_passes_through_is_a_reading(read):
    assert read(log("TC1 [K]", 990, 995, 999.9, 1004, 1009), ["TC1"]).values[2, 0] == 999.9
    assert read(log("Q", 9000, 9500, 9999, 9600), [("Q", "W/m^2")]).values[2, 0] == 9999


@pytest.mark.parametrize(("cell", "code"), [("0", 0), ("-5", -5), ("12345", 12345), ("kaputt", "KAPUTT")])
def test_impossible_readings_are_refused_until_declared(read, refusal, cell, code):
    text = log("TC1 [K]", 300, cell, 302)
    assert "line 3" in refusal(text, ["TC1"]) and "[data] missing" in refusal(text, ["TC1"])
    assert np.isnan(read(text, ["TC1"], missing=[code]).values[1, 0])


def test_a_dead_channel_is_refused(refusal):
    assert "no readings" in refusal(log("TC1 [K];TC2 [K]", "300;OPEN", "301;OPEN"))


def test_a_column_serves_one_key(read, refusal):
    text = log("TC1 [K]", 300, 301)
    assert read(text, ["TC1", "TC1"]).values.shape == (2, 2)
    assert "both mean" in refusal(text, ["TC1", 2])


@pytest.mark.parametrize(
    "header",
    [
        "tc1", "TC 1", "tc_01", "TC-1 [°C]", "101 <TC1> (C)", "TC1 Ave. (C)", "TC1_Avg", "CH3: TC1",
        "Dev1/TC1", "TC1 (front)", "Channel 3 (TC1)", "TC1 Temp (°C)", "Temp, °F (S/N: 1, LBL: TC1)",
    ],
)  # fmt: skip
def test_forgiving_names(header):
    assert match_name("TC1", ["time", "TC10", "TC11 [K]", "TC1 Max", "Alarm TC1", header]) == 5


def test_the_closest_name_wins():
    assert match_name("TC1", ["tc1", "TC1 [K]", "TC1"]) == 2
    assert match_name("TC1 °F", ["TC1 [K]", "TC1 [degF]"]) == 1
    assert match_name("t 1.2", ["T12", "T1_2"]) == 1
    assert match_name("t -5", ["T5", "T -5 (C)"]) == 1


def test_names_that_fit_none_or_several():
    with pytest.raises(InputError, match='Did you mean "Front"'):
        match_name("Frnot", ["time", "Front [K]"])
    with pytest.raises(InputError, match="ambiguous.*position 1.*position 2"):
        match_name("TC1", ["TC1 [K]", "TC1 [mV]"])
