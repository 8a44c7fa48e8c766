import csv
import io

import numpy as np
import pytest

from thermid import InputError
from thermid.io.exports import export_text
from thermid.io.exports.table import cell


def test_one_curve_is_a_plain_numeric_table(too_wide):
    text, own = export_text(too_wide, "csv"), too_wide.unknowns["shield.conductivity"]
    unit = "[W/(m*K)]"
    assert text.startswith(f"temperature [K],shield.conductivity {unit},lower {unit},upper {unit},informed\n")
    table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert np.array_equal(table.T, [own.x, own.value, own.lower, own.upper, own.informed])
    assert table[0, 2:].tolist() == [-np.inf, np.inf, 0]


@pytest.mark.parametrize(
    ("options", "unit", "rows", "kelvin"),
    [
        ({"unit": "K"}, "K", np.arange(400, 1301, 50), lambda x: x),
        ({"step": 300}, "K", [600, 900, 1200], lambda x: x),
        ({"unit": "°C"}, "degC", np.arange(150, 1001, 50), lambda x: x + 273.15),
        ({"unit": "F", "step": 250}, "degF", np.arange(500, 1751, 250), lambda x: (x - 32) / 1.8 + 273.15),
    ],
)
def test_a_table_at_round_temperatures(too_wide, options, unit, rows, kelvin):
    text, own = export_text(too_wide, "csv", **options), too_wide.unknowns["shield.conductivity"]
    assert text.partition("\n")[0] == export_text(too_wide, "csv").partition("\n")[0].replace("[K]", f"[{unit}]")
    x, value, lower, upper, informed = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1).T
    assert np.array_equal(x, rows) and value == pytest.approx(np.interp(kelvin(x), own.x, own.value))
    inside = (kelvin(x) >= own.x[own.informed][0]) & (kelvin(x) <= own.x[own.informed][-1])
    assert inside.any() and np.array_equal(informed, inside)
    for written, limit in ((lower, own.lower), (upper, own.upper)):
        assert written[inside] == pytest.approx(np.interp(kelvin(x[inside]), own.x, limit))
        assert np.isinf(written[-1])


def test_several_unknowns_stand_side_by_side(layered):
    rows = list(csv.DictReader(io.StringIO(export_text(layered, "csv"))))
    assert [float(row["insulation.conductivity temperature [K]"]) for row in rows] == list(
        layered.unknowns["insulation.conductivity"].x
    )
    assert float(rows[0]["back.h upper [W/(m^2*K)]"]) == layered.unknowns["back.h"].upper[0]
    assert rows[1]["back.h [W/(m^2*K)]"] == ""
    header = export_text(layered, "csv", layer="insulation").splitlines()[0]
    assert "contact_resistance" in header and "back.h" not in header


def test_names_stay_text(awkward):
    header, *rows = csv.reader(io.StringIO(export_text(awkward, "csv")))
    assert header[1] == "'=cmd() $x^$ <script>.conductivity [W/(m*K)]"
    assert {len(row) for row in rows} == {len(header)}


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("+1", "'+1"),
        ("-a", "'-a"),
        (" @a", "' @a"),
        ("\t=a", "\\t=a"),
        ("a\r\n=b", "a\\r\\n=b"),
        ("温度", "温度"),
    ],
)
def test_a_cell_is_never_a_formula(name, written):
    assert cell(name) == written


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("nastran", {}, "Use one of: csv, abaqus, apdl, fds"),
        ("fds", {"curve": "mean"}, "Use one of: value, lower, upper"),
        ("apdl", {"layer": "tile"}, "Use one of: 'insulation', 'plate'"),
        ("csv", {"layer": "plate"}, "nothing of layer 'plate' was fitted"),
        ("csv", {"unit": "m"}, "Use one of: K, degC, degF"),
        ("csv", {"step": 5000}, "gives 0 rows .* Try --step"),
        ("csv", {"step": 0}, "above zero"),
        ("abaqus", {"unit": "degC"}, "Leave out --unit"),
        ("abaqus", {"state": "char"}, "none has a char"),
        ("fds", {"emissivity": 9}, "up to 1"),
        ("csv", {"curve": "upper"}, "always holds"),
        ("abaqus", {"layer": "plate", "curve": "upper"}, "no property in this card was fitted"),
    ],
)
def test_a_bad_request_is_refused(layered, form, options, message):
    with pytest.raises(InputError, match=message):
        export_text(layered, form, **options)
