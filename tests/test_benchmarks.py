"""The benchmarks still run, and their rivals solve the same problem. Nothing here judges a time."""

import heat_shield
import numpy as np
import performance
import pytest
import rival_solvers
import rival_textbook
import rivals
import unknowns
from specimens import K

import thermid


@pytest.fixture(scope="module")
def measured():
    return thermid.generate(rate=10)


@pytest.mark.parametrize(("module", "order"), [(rival_textbook, 2), (rival_solvers, 4)])
def test_a_rival_finds_our_curve(measured, module, order):
    result = thermid.identify(measured, check=False)
    slab = rivals.slab_of(measured, result.unknowns[K].curve.nodes, [2.0] * 5, 1.0)
    run = rivals.Rival(slab, module.odeint_model, rival_solvers.Lines(48, order, 1e-6))()
    assert rivals.distance_from(slab, result.theta)(run.theta) < 3e-3


def test_every_method_of_table_2_finds_one_curve():
    shield = heat_shield.Shield(thermid.generate())
    for name, solve in heat_shield.TABLE_2.items():
        assert shield.distance(solve(shield, np.ones(5))) < heat_shield.SAME_CURVE, name


def test_the_tables_print(capsys, tmp_path):
    unknowns.report_recovery(seeds=1)
    unknowns.report_joint()
    performance.scaling(tmp_path)
    printed = capsys.readouterr().out
    assert printed.count("## ") == 3 and "nan" not in printed
