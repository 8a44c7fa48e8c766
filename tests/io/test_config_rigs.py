"""The keys of real sensors, rigs and charring materials, and tables that come from files."""

import json

import pytest

import thermid
from thermid.experiment import Column, Table, Uncertain
from thermid.io.config import from_document, parse_config, to_document

ROD = """
[specimen]
name = "bar-7"
[[layer]]
name = "brass"
thickness = { fit = "constant", start = "80 mm" }
density = 8500
specific_heat = 380
conductivity = { fit = "constant" }
[initial]
temperature = "sensors"
[front]
heat_flux = { column = "Q", scale = -1 }
delay = { value = 0, sd = "0.5 s" }
[back]
h = { fit = "constant" }
ambient = 293
[sides]
diameter = "10 mm"
h = { fit = "constant" }
ambient = "20 degC"
[[sensor]]
column = "TC1"
depth = "2 mm"
offset = { value = "0.5 degC", sd = "1.8 degF" }
lag = { value = "1 s", sd = 0 }
type = "k"
[[sensor]]
column = "Qout"
depth = "80 mm"
quantity = "heat_flux"
offset = "0.1 kW/m^2"
noise = "2 W/m^2"
"""

SHIELD = """
[[layer]]
name = "felt"
thickness = "50 mm"
density = 280
specific_heat = { file = "virgin.csv", x = "T", y = "cp", sd = "3 %" }
conductivity = { fit = "spline" }
emissivity = 0.8
[layer.char]
conductivity = { fit = "spline" }
[layer.gas]
specific_heat = 2000
[[layer.reaction]]
name = "A"
density = 30
rate = 1.2e4
activation_energy = { value = 83144.62618, sd = "2 %" }
[initial]
temperature = 300
[front]
emissivity = "material"
ambient = 300
[front.ablation]
film = [[0, 0.3], [60, 0.3], [60, 0]]
recovery_enthalpy = 1.5e6
table = "bprime.csv"
[[sensor]]
column = "TC1"
depth = "2 mm"
"""


def shield(folder, virgin="T [degC],k,cp [kJ/kg/K]\n20,0.4,1.0\n520,0.5,1.5\n", text=SHIELD):
    (folder / "virgin.csv").write_text(virgin, encoding="utf-8")
    (folder / "bprime.csv").write_text("T [K],Bg,Bc,h_wall [MJ/kg]\n300,0,0.08,-2\n3000,0,0.17,1\n")
    (folder / "a.toml").write_text(text)
    return thermid.load(folder / "a.toml")


def test_a_rig_is_read_in_si():
    rod = parse_config(ROD)
    assert rod.front.heat_flux == Column("Q", -1.0)
    assert rod.sensors[0].offset == Uncertain(0.5, 1.0)
    assert rod.place("TC1.gain").quantity == Uncertain(1.0, 0.00375, relative=True)
    assert (rod.sensors[1].offset, rod.sensors[1].noise) == (100.0, 2.0)
    assert [place.name for place in rod.declared] == ["front.delay", "TC1.offset", "TC1.gain"]


def test_new_kinds_of_unknown_come_after_the_old():
    names = [place.name for place in parse_config(ROD).unknowns]
    assert names == ["brass.conductivity", "back.h", "brass.thickness", "sides.h"]


def test_a_sensor_on_the_back_face_moves_with_it():
    assert parse_config(ROD).as_built({"brass.thickness": 0.07}).depths == pytest.approx((0.002, 0.07))


def test_a_charring_shield_is_read_with_its_files(tmp_path):
    found = shield(tmp_path)
    assert found.layers[0].specific_heat == Uncertain(Table((293.15, 793.15), (1000, 1500)), 0.03, relative=True)
    assert found.place("felt.A.activation_temperature").quantity.value == pytest.approx(1e4)
    assert found.front.ablation.table == ((0, 300, 0.08, -2e6), (0, 3000, 0.17, 1e6))
    assert [place.name for place in found.unknowns] == ["felt.conductivity", "felt.char.conductivity"]


def test_the_written_set_up_needs_no_file(tmp_path):
    for experiment in (parse_config(ROD), shield(tmp_path)):
        written = json.dumps(to_document(experiment))
        assert "csv" not in written and from_document(json.loads(written)) == experiment


@pytest.mark.parametrize(
    "text",
    [
        "T;k;cp\n300;0,4;1000,5\n800;0,5;1500\n",
        "\ufeffData sheet 7\n\nT\tk\tcp\nK\tW/mK\tJ/(kg K)\n300\t0.4\t1000.5\n500\t0.45\t\n800\t0.5\t1500\n",
        "# T (K)  k  cp (J/kg/K)\n  300  0.4  1000.5\n  800  0.5  1500\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    assert shield(tmp_path, text).layers[0].specific_heat.value == Table((300, 800), (1000.5, 1500))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T,k,cp\n300,0.4,1000\n800,0.5,n/a\n", "line 3: 'n/a' is not a number"),
        ("T,k,c\n300,0.4,1000\n", 'nothing is named "cp"'),
        ("T,cp [W/m/K]\n300,1000\n", "not the unit of a specific heat"),
        ("T;cp\n300;1,000\n", "decimals or thousands"),
        ("T,cp\n300,1000,5\n", "3 columns"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(thermid.InputError, match=f"felt.specific_heat: .*virgin.csv: .*{message}"):
        shield(tmp_path, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name = "bar-7"', 'geometry = "cylinder"', "reach the centre"),
        ('name = "bar-7"', 'geometry = "sphere"\nradius = "10 mm"', "more than the radius"),
        ('name = "bar-7"', 'radius = "1 m"', "a slab has no radius"),
        ('type = "k"', 'type = "Q"', "TC1.type"),
        ('type = "k"', 'gain = "0.4 %"', "factor on the reading"),
        ("scale = -1", "scale = 0", "other than zero"),
        ('heat_flux = { column = "Q", scale = -1 }', 'sensor = "Qout"', "only a thermocouple can drive"),
        ('ambient = "20 degC"', "", "sides: h and emissivity"),
    ],
)
def test_an_impossible_rig_is_refused(old, new, message):
    with pytest.raises(thermid.InputError, match=message):
        parse_config(ROD.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density = 30", "density = 280", "leaves no char"),
        ("[layer.gas]\nspecific_heat = 2000", "", "its heat is not known"),
        ("value = 83144.62618", "value = 83.1", 'Write "83.1 kJ/mol"'),
        ("emissivity = 0.8", "", "has no emissivity"),
        ("[front]", "[front]\nrecession = 0", "finds the recession itself"),
    ],
)
def test_an_impossible_shield_is_refused(tmp_path, old, new, message):
    with pytest.raises(thermid.InputError, match=message):
        shield(tmp_path, text=SHIELD.replace(old, new))
