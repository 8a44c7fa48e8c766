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
        ("csv", {"curve": "upper"}, "always holds"),
        ("abaqus", {"layer": "plate", "curve": "upper"}, "no property in this card was fitted"),
    ],
)
def test_a_bad_request_is_refused(layered, form, options, message):
    with pytest.raises(InputError, match=message):
        export_text(layered, form, **options)
