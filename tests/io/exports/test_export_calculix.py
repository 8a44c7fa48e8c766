"""The exported card, run in CalculiX, gives the temperatures that `simulate` gives."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import thermid
from thermid.experiment import Table
from thermid.io.exports import export_text

pytestmark = pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX (Debian: calculix-ccx)")

ELEMENTS, THICKNESS, DURATION = 100, 0.01, 40.0


def deck(step):
    """The paper's slab as a row of bricks, printed every 5 s at 2 and 5 mm."""
    corners = ((0, 0), (1e-3, 0), (1e-3, 1e-3), (0, 1e-3))
    nodes = [
        f"{4 * i + j + 1}, {x}, {y}, {THICKNESS * i / ELEMENTS:.6f}"
        for i in range(ELEMENTS + 1)
        for j, (x, y) in enumerate(corners)
    ]
    bricks = [", ".join(map(str, [i + 1, *range(4 * i + 1, 4 * i + 9)])) for i in range(ELEMENTS)]
    lines = ["*NODE, NSET=ALL", *nodes, "*ELEMENT, TYPE=C3D8, ELSET=SLAB", *bricks]
    lines += ["*NSET, NSET=FRONT", "1, 2, 3, 4", "*NSET, NSET=BACK, GENERATE", "401, 404"]
    lines += ["*NSET, NSET=SENSORS", "81, 201", "*INCLUDE, INPUT=card.inp"]
    lines += [
        "*SOLID SECTION, ELSET=SLAB, MATERIAL=shield",
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE",
        "ALL, 600.",
    ]
    lines += ["*AMPLITUDE, NAME=RAMP", "0., 600., 25., 1000."]
    lines += ["*STEP, INC=10000", "*HEAT TRANSFER, DIRECT", f"{step}, {DURATION}"]
    lines += ["*BOUNDARY, AMPLITUDE=RAMP", "FRONT, 11, 11, 1.", "*BOUNDARY", "BACK, 11, 11, 600."]
    lines += [f"*NODE PRINT, NSET=SENSORS, FREQUENCY={round(5 / step)}", "NT", "*END STEP"]
    return "\n".join(lines) + "\n"


def calculix(folder, step):
    (folder / "slab.inp").write_text(deck(step))
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(["ccx", "slab"], cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
    assert "Job finished" in done.stdout and not re.search(r"\*(ERROR|WARNING)", done.stdout), done.stdout[-2000:]
    printed = re.findall(r"(?m)^ +\d+ +(\S+) *$", (folder / "slab.dat").read_text())
    return np.array(printed, float).reshape(-1, 2)


def test_calculix_matches_simulate(readings, awkward, tmp_path, record_property):
    setup = readings.experiment.with_quantities({"shield.specific_heat": Table((600, 800, 1000), (900, 1100, 1150))})
    result = thermid.identify(thermid.generate(setup), check=False, method="steady")
    (tmp_path / "card.inp").write_text(export_text(replace(result, warnings=awkward.warnings), "calculix"))
    # CalculiX steps by implicit Euler, whose first-order error two step sizes cancel.
    found = 2 * calculix(tmp_path, 0.125) - calculix(tmp_path, 0.25)

    own = result.unknowns["shield.conductivity"]
    identified = Table(own.curve.nodes, own(own.curve.nodes), lagrange=True)
    times = np.arange(0, DURATION + 1, 5)
    expected = thermid.simulate(setup.with_quantities({own.name: identified}), times=times).temperature[1:]
    difference = np.abs(found - expected).max()
    record_property("largest difference, K", float(difference))
    assert difference < 0.1
