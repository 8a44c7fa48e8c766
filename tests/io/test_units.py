"""Units as engineers write them. Expected values are NIST SP 811's factors, or plain powers of ten."""

import math
import string
from itertools import product

import pint
import pytest

from thermid.errors import InputError
from thermid.io.units import conversion, converts, to_si
from thermid.io.units.symbols import SYMBOLS

CP, K, FLUX, FILM = "J/(kg*K)", "W/(m*K)", "W/m^2", "kg/(m^2*s)"


@pytest.mark.parametrize(
    ("unit", "factor", "labels"),
    [
        (
            "kg/m^3",
            1e3,
            "gr/cm3; gr/cc; g/cmÂ³; gm/cc; gms/cm³; grs/ml; g/c.c.; G/CC; GR/CM3; gcm-3; g/ccm; gr./cm3; г/см3",
        ),
        ("kg/m^3", 1e3, "Mg/m3; t/m3; kg/dm3; kg/L; kg/ltr; mg/mm3; grams per cubic centimetre; tonne/m^3"),
        ("kg/m^3", 1, "KG/M3; Kg/m3; kgs/m3; kg/cu.m; kg/cbm; kgm-3; kg m–3; kg·m⁻³; g/l; [kg/m^3]; ㎏/㎥; kg m^{-3}"),
        ("kg/m^3", 16.01846, "pcf; PCF; lb/ft3; lbs/cu ft; lb/cu. ft.; lbm/ft^3; LB/FT3; pounds per cubic foot"),
        ("kg/m^3", 27679.9, "lb/in3; pci; lb/cu in"),
        ("kg/m^3", 515.3788, "slug/ft3"),
        (CP, 1e3, "J/(gr K); J/grK; J/gr°C; J/gmK; J/g-k; kJ/kgK; KJ/KG-K; kj/kg/k; J/g oC; Ws/gK; J/(g deg C)"),
        (CP, 1, "J/KgK; J/kgC; Jkg-1K-1; J (kg K)^-1; J/kg.K; J/kg°K; J/kg°c; Дж/(кг·К); joules per kilogram kelvin"),
        (CP, 4184, "cal/gr°C; cal/gm-C; kcal/kg°C; Kcal/kg C; CAL/G/C"),
        (CP, 4186.8, "Btu/lb°F; Btu/lbF; BTU/LB-F; Btu/(lbm R); Btu/lb-°F; Btu/lb/degree Fahrenheit"),
        (K, 1, "W/mk; w/mk; W/MK; W/M-K; W/Km; Wm-1K-1; W/m - K; J/(s m K); J/msK; Вт/(м·К); W/(m delta_degC)"),
        (K, 1e3, "W/mmK; kW/mK"),
        (K, 1e-3, "mW/mK; mW/mk; mWm-1K-1"),
        (K, 418.4, "cal/(cm s °C); cal/cm·sec·°C; cal/scm°C"),
        (K, 1.162222, "kcal/mh°C; kcal/(h m K)"),
        (K, 1.730735, "Btu/hrftF; BTU/HR-FT-F; Btuh/ft°F; Btu ft/(hr sq ft °F)"),
        (K, 0.1442279, "Btu-in/hr-ft2-°F; Btu/(h ft² °F/in); Btu·in./(h·ft²·°F)"),
        (FLUX, 1e3, "kw/m2; KW/M2; kWm-2; kW/sq m; kW/sqm; kilowatts per square metre"),
        (FLUX, 1e6, "MW/m2; W/mm2"),
        (FLUX, 11356.53, "Btu/ft2-s; BTU/FT2/SEC"),
        (FLUX, 3154.591, "kBtu/(h ft2)"),
        ("m", 1e-3, "MM; mm.; Millimeters; мм; ㎜; [mm]"),
        ("m", 0.0254, "IN; in.; Inches; ″; ”"),
        ("s", 60, "MIN; Min; min."),
        ("Hz", 1, "HZ; S/s; samples/s; sps; per second"),
        ("1/s", 1 / 60, "1/min; /min; min-1; min^-1; min⁻¹; 1 / min; per minute"),
        ("1/s", 1, "1/s; s-1; 1/sec; Hz"),
        ("J/mol", 1e3, "kJ/mol; KJ/mole; kJ mol-1; kJmol-1; kj/mol; MJ/kmol; kJ/gmol; kJ/g-mol"),
        ("J/mol", 1e-3, "J/kmol; J/kg-mol"),
        ("J/mol", 4184, "kcal/mol"),
        ("J/mol", 2.326, "Btu/lbmol; Btu/lb-mole"),
        ("J/kg", 1e6, "MJ/kg; MJ/Kg; kJ/g; kJ/gr; MJkg-1"),
        ("J/kg", 2326, "Btu/lb; BTU/lbm"),
        (FILM, 1, "kg/m2s; kg/m^2/s; kg m-2 s-1; kg/(m²·s); kg/m2-s; kgm-2s-1"),
        (FILM, 4.882428, "lb/ft2-s; lbm/(ft^2 sec)"),
        ("kg", 1e-6, "mg; mgr; milligrams"),
        ("K/s", 1 / 60, "K/min; °C/min; C/min; K min-1; Kmin-1; degC/minute; ℃/min"),
    ],
)
def test_what_engineers_mean(caplog, unit, factor, labels):
    found = {label: to_si(f"2 {label}", unit) for label in labels.split("; ")}
    assert found == pytest.approx(dict.fromkeys(found, 2 * factor), rel=1e-6)
    assert not caplog.text


@pytest.mark.parametrize(
    ("unit", "labels"),
    [
        (FLUX, "MBtu/(h ft2); mBtu/hr-ft2; MBTU/HR-FT2; MBH/ft2; mw/cm2; MW/CM2; Mw/m2"),
        ("J/kg", "MBtu/lb; mj/kg; MJ/KG; Cal/g"),
        ("kg/m^3", "ton/m3; lb/gal; MG/M3"),
        (K, "MW/MK; cal/(cm s deg); W/m°"),
        ("m", "Mm; mill"),
        ("s", "Ms"),
        ("K", "degrees; °; MK"),
    ],
)
def test_what_could_mean_two_things_is_refused(unit, labels):
    for label in labels.split("; "):
        with pytest.raises(InputError, match="ambiguous"):
            to_si(f"2 {label}", unit)


@pytest.mark.parametrize("label", ["J/Kg", "J/KG", "J/kg", "kJ/Kg", "J/gr", "J/GR", "J/mol K", "Btu/lbf"])
def test_a_missing_kelvin_is_not_found_inside_another_symbol(label):
    with pytest.raises(InputError, match="not the unit of a specific heat"):
        conversion(label, CP)


def test_a_sign_is_never_dropped():
    assert conversion("-W/m^2", FLUX) == (-1, 0)
    assert conversion("−kW/m²", FLUX) == (-1000, 0)
    assert converts("-W/m^2", FLUX)
    assert [to_si(f"{minus}5 kW/m2", FLUX) for minus in "-−–"] == [-5000] * 3
    for label in ("- W/m^2", "--W/m^2", "(-W)/m^2", "W/-m^2", "W/(-m^2)", "W/m^2-", "W*-m^-2", "W -m^-2", "W/m^-2"):
        with pytest.raises(InputError):
            conversion(label, FLUX)
    for text, unit in [("5 -W/m^2", FLUX), ("5 -K", "K"), ("5 -°C", "K"), ("5 (-mK)", "K")]:
        with pytest.raises(InputError):
            to_si(text, unit)
    with pytest.raises(InputError):
        conversion("-degC", "K")


@pytest.mark.parametrize("text", ["1.5 x 10^-3 m", "1.5×10⁻³ m", "1,5·10^-3 m", "1.5*10**-3"])
def test_powers_of_ten(text):
    assert to_si(text, "m") == 0.0015


def test_a_rare_unit_is_shown_with_its_size(caplog):
    assert to_si("1 grain/cm3", "kg/m^3") == pytest.approx(64.79891)
    assert '"grain" is a rare unit, so check that 1 grain/cm3 is 64.7989 kg/m^3' in caplog.text


def test_no_stray_letters_pass_as_a_length():
    """Pint has a length for many: "pc" is a parsec, "mi" a mile and "am" an attometre."""
    passing = set()
    for letters in product(string.ascii_lowercase, repeat=2):
        try:
            conversion("".join(letters), "m")
        except InputError:
            continue
        passing.add("".join(letters))
    assert passing == {"nm", "um", "mm", "cm", "dm", "km", "in", "ft", "yd"}


def test_the_table_agrees_with_pint():
    registry, compared = pint.UnitRegistry(), 0
    meant_otherwise = {"mil", "mils", "cft", "kgr", "gr", "grs", "mgr", "Nm", "pct"}
    for word, measure in SYMBOLS.items():
        if word not in meant_otherwise and word.isalpha() and word in registry and not measure.powers[3]:
            theirs = registry.Quantity(1.0, word).to_base_units()
            assert math.isclose(theirs.magnitude, measure.factor, rel_tol=1e-6), word
            compared += 1
    assert compared > 200
