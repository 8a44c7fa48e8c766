"""Decoding text, and converting quantities."""

import pytest

from thermid.errors import InputError
from thermid.io.text import read_text
from thermid.io.units import to_si


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("Prüfung 20 °C", name) for name in ("utf-8", "utf-8-sig", "cp1252", "cp850", "mac-roman")),
        *(("Prüfung 20 °C", f"utf-{bits}{order}") for bits in (16, 32) for order in ("", "-le", "-be")),
        ("Größe – 5 µm, 3 €", "cp1252"),
        ("Время испытания, температура образца (°C)", "cp1251"),
        ("温度(℃)", "cp932"),
        ("温度(℃)", "gb18030"),
    ],
)
def test_encodings(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(f"{text}\r\nb\rc\n".encode(encoding))
    assert read_text(tmp_path / "a") == f"{text}\nb\nc\n"


def test_a_legacy_character_far_into_the_file(tmp_path):
    (tmp_path / "a").write_bytes(b"0,1\n" * 400_000 + "Tür".encode("cp1252"))
    assert read_text(tmp_path / "a").endswith("Tür")


def test_unreadable_files(tmp_path):
    (tmp_path / "empty").write_bytes(b"\xef\xbb\xbf\n")
    (tmp_path / "latin").write_bytes(b"a\n\xb0C")
    for name, encoding, cause in [
        ("absent", None, "no such file"),
        ("", None, "folder"),
        ("empty", None, "empty"),
        ("latin", "utf-8", "line 2"),
        ("latin", "klingon", "not an encoding"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, encoding)


@pytest.mark.parametrize(
    ("unit", "value", "texts"),
    [
        ("m", 0.0015, ["1.5 mm", "1,5 mm", "1.5mm", "1500 µm", "0.15 cm", "1.5e-3", "1.5 millimeter"]),
        ("m", 0.0254, ["1 in", '1"', "1000 mil"]),
        ("K", 293.15, ["20 degC", "20 °C", "20℃", "68 F", "68 deg F", "293.15 K", "527.67 degR", "293.15"]),
        ("K", 233.15, ["−40 °C", "-40 °F"]),
        ("s", 300, ["5 min", "300000 ms", "5 minutes"]),
        ("Hz", 50, ["50 Hz", "0.05 kHz", "50 1/s", "3000 /min"]),
        ("kg/m^3", 1200, ["1.2 g/cm³", "1.2 g/cc", "1200 kg m^-3", "1200 kg/m3"]),
        ("J/(kg*K)", 1200, ["1.2 kJ/(kg K)", "1.2 J/g/K", "1200 J/kgK", "1.2 kJ/kg-°C"]),
        (
            "W/(m*K)",
            0.3,
            ["0.3 W/m/K", "0.3 W/mK", "0.3 W/m K", "300 mW/(m·K)", "0.3 W m⁻¹ K⁻¹", "0.3 W/m°C"],
        ),
        ("W/(m*K)", 1.730735, ["1 BTU/(hr ft degF)", "12 Btu in/(h ft² °F)", "1 Btu/hr-ft-F"]),
        ("W/m^2", 5e4, ["50 kW/m^2", "50 kW/m²", "5 W/cm2", "50 kilowatt/meter**2"]),
        ("W/(m^2*K)", 10, ["10 W/m2K", "10 W/(m²·K)", "10 W/m^2/K"]),
        ("m^2*K/W", 2e-4, ["2e-4 m2K/W", "2 cm² K/W", "200 K mm^2/W"]),
        ("", 0.95, ["95 %", "0.95"]),
    ],
)
def test_quantities(unit, value, texts):
    assert [to_si(text, unit) for text in texts] == pytest.approx([value] * len(texts), rel=1e-6)


def test_differences_have_no_offset():
    assert to_si("0.5 degC", "K", difference=True) == 0.5
    assert to_si("9 °F", "K", difference=True) == 5


def test_the_same_length_in_two_units_is_the_same_number():
    assert to_si("5.72 mm", "m") == to_si("0.572 cm", "m") == 0.00572


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,500 mm", "m", "ambiguous"),
        ("10 kg", "m", "not the unit of a length"),
        ("5 m", "s", "not the unit of a time"),
        ("3 %", "K", "not the unit"),
        ("10 blorp", "m", "not a known unit"),
        ("2 pi", "", "not a known unit"),
        ("60 rpm", "Hz", "not a known unit"),
        ("50 kW/m-2", "W/m^2", "not a known unit"),
        ("1e999 m", "m", "finite"),
        *((text, "m", "not a") for text in ("", "mm", "nan", "inf m", "1 000 mm", "1/2 in", "2*3 mm", "1-2 mm")),
        *((text, "m", "not a") for text in ("1 m + 1 mm", "9**9**9 m", "1 m^99", "1 (m", "1 ft 2 in", "5 mm/")),
    ],
)
def test_refused_quantities(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        to_si(text, unit)
