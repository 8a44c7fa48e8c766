"""What `import` shows of a config's units, values that no solid has, and TOML of absurd size."""

from dataclasses import replace

import pytest
from click.testing import CliRunner
from specimens import HARD, from_template

import thermid
from thermid.cli import main
from thermid.io.config import parse_config
from thermid.io.config.solids import unlike_any_solid
from thermid.io.templates import TEMPLATES, template


def changed(**values):
    lines = template("paper").split("\n")
    for key, value in values.items():
        lines[next(i for i, line in enumerate(lines) if line.startswith(f"{key} ="))] = f"{key} = {value}"
    return "\n".join(lines)


def imported(folder, config):
    (folder / "a.toml").write_text(config, encoding="utf-8")
    (folder / "a.csv").write_text(
        "t [s],TC1 [K],TC2 [K]\n" + "".join(f"{t},{600 + 2 * t},{600 + t}\n" for t in range(30))
    )
    run = CliRunner().invoke(
        main, ["import", f"{folder}/a.csv", "--config", f"{folder}/a.toml", "-o", f"{folder}/a.h5"]
    )
    assert run.exit_code == 0, run.output
    return [" ".join(line.split()) for line in run.stdout.split("\n")], run.stderr


def test_import_echoes_each_converted_quantity(tmp_path):
    (tmp_path / "cp.csv").write_text("T [degC],cp [kJ/kgK]\n20,0.9\n800,1.2\n")
    lines, said = imported(tmp_path, changed(density='"1.0 gr/cm3"', specific_heat='{ file = "cp.csv" }'))
    assert "shield.density 1.0 gr/cm3 1000 kg/m³" in lines
    assert "shield.thickness 10 mm 0.01 m" in lines
    assert "TC2.depth 5 mm 0.005 m" in lines
    assert "cp.csv cp [kJ/kgK], first row 900 J/(kg K)" in lines
    assert "Warning" not in said


def test_import_notes_a_rare_unit_once_and_a_value_that_no_solid_has(tmp_path):
    heat = '[[300, "0.06 J/(grain K)"], [900, "0.07 J/(grain K)"]]'
    _, said = imported(tmp_path, changed(density=1.2, specific_heat=heat))
    assert said.count('"grain" is a rare unit') == 1
    assert 'shield.density is 1.2 kg/m³, but solids have 5 to 23000. If you meant "1.2 g/cm^3"' in said


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ({"density": '"1200 g/cm3"'}, "shield.density is 1.2e+06 kg/m³"),
        ({"density": 7.85, "specific_heat": 460}, '"7.85 g/cm^3"'),
        ({"specific_heat": '{ value = 0.9, sd = "2 %" }'}, '"0.9 kJ/(kg K)"'),
        ({"specific_heat": "[[300, 0.9], [900, 1.2]]"}, '"1.2 kJ/(kg K)"'),
        ({"specific_heat": '"900 kJ/kgK"'}, "shield.specific_heat is 900000"),
        ({"thickness": 10}, '"10 mm"'),
        ({"nodes": '5\nstart = "35 MW/mK"'}, "shield.conductivity is 3.5e+07"),
    ],
)
def test_values_that_no_solid_has(values, note):
    (found,) = unlike_any_solid(parse_config(changed(**values)))
    assert note in found


def specific_heat_from(folder, table):
    (folder / "cp.csv").write_text(table, encoding="utf-8")
    return parse_config(changed(specific_heat='{ file = "cp.csv", x = 1, y = 2 }'), folder).layers[0].specific_heat


@pytest.mark.parametrize(
    "table",
    [
        "T [°C],cp [kJ/kgK],Remarks\n20,0.9,checked\n400,1.25,\n",
        "```csv\nT [°C],cp [kJ/kgK]\n20,0.9\n400,1.25\n```\n",
        "T [°C],cp [kJ/kgK]\n-,-\n20,0.9\n400,1.25\n",
        "T °C,specific heat kJ/kg K\n20,0.9\n400,1.25\n",
        "T/degC;cp, J/(g K)\n20;0,9\n400;1,25\n",
        "Temp_F,cp\n68,900\n752,1250\n",
    ],
)
def test_a_table_from_a_file_keeps_its_units(tmp_path, table):
    found = specific_heat_from(tmp_path, table)
    assert (*found.x, *found.y) == pytest.approx((293.15, 673.15, 900, 1250))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("T [°C],cp [kJ/kgK]\n20,n/a\n400,1.25\n", "line 2: 'n/a' is not a number"),
        ("T,cp 10^3 J/kgK\n300,0.9\n400,1.25\n", "not a known unit"),
        ("T,cp kJ/kg\n300,0.9\n400,1.25\n", "not the unit of a specific heat"),
    ],
)
def test_a_table_from_a_file_is_refused_for_its_cause(tmp_path, table, cause):
    with pytest.raises(thermid.InputError, match=cause):
        specific_heat_from(tmp_path, table)


def test_real_materials_are_not_noted():
    foam = parse_config(changed(density=9, specific_heat=1300))
    helium_cooled = replace(parse_config(changed(specific_heat=0.1)), initial=4.2)
    for experiment in (*HARD.values(), *map(from_template, TEMPLATES), foam, helium_cooled):
        assert unlike_any_solid(experiment) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(changed(density="[" * 5000 + "]" * 5000), "nested too deeply", id="lists"),
        pytest.param(changed(density="{value=" * 200 + "1" + "}" * 200), "layer.density.*too deeply", id="tables"),
        pytest.param(changed(density="{" + "value." * 3000 + "value=1}"), "nested too deeply", id="inline dots"),
        pytest.param("a." * 100_000 + "a = 1", "nested too deeply", id="dots"),
        pytest.param("[" + "a." * 100_000 + "a]", "nested too deeply", id="section"),
        pytest.param(changed(density="9" * 5000), "line 7: .* too many digits", id="5000 digits"),
        pytest.param(changed(density="0x" + "f" * 5000), "layer.density: .* too many digits", id="hexadecimal"),
        pytest.param(changed(nodes="9" * 400), "nodes: .* too many digits", id="nodes"),
        pytest.param(changed(column="9" * 400), "column: .* too many digits", id="column"),
        pytest.param(changed() + f"[data]\nmissing = [{'9' * 400}]", "data.missing: .* too many digits", id="missing"),
        pytest.param(changed(density=f'"{"9" * 5000} kg/m3"'), "too large", id="text"),
        pytest.param(changed(density='"1e300 kg/m3"'), "not a usable number", id="exponent"),
        pytest.param(changed(density=f'"1 {"(" * 5000}kg/m3"'), "not a known unit", id="unit"),
    ],
)
def test_toml_of_absurd_size(text, cause):
    with pytest.raises(thermid.InputError, match=cause) as refusal:
        parse_config(text)
    assert len(str(refusal.value)) < 400
