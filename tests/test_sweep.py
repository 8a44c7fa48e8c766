"""The sweep's verdicts can go against a fit, and its cases can be taken away."""

from dataclasses import replace

import declared_inputs
import sweep
import sweep_cases

import thermid


def test_a_saved_case_is_judged_against_its_truth(tmp_path, capsys):
    case = sweep_cases.draw(0, "back face only", "declared errors")
    measured = thermid.import_log(*case.save(tmp_path))
    result = replace(thermid.identify(measured, **sweep.CHEAP), warnings=())
    right = sweep.judge(case, measured, result)
    assert not (right.silently_wrong or right.bettered or right.needless)
    k = result.unknowns[sweep_cases.K]
    doubled = replace(k, value=2 * k.value, lower=2 * k.lower, upper=2 * k.upper)
    wrong = sweep.judge(case, measured, replace(result, unknowns={k.name: doubled}, rms=2 * result.rms))
    assert wrong.silently_wrong and wrong.bettered
    sweep.report([right, wrong])
    assert "| silently wrong | 1 of 2 (50.0 %)" in capsys.readouterr().out


def test_fitting_declared_errors_is_compared_with_holding_them():
    (fitted, fixed), _ = declared_inputs.trial("cork", 0)[:, :, 0]
    assert 0 < fitted < 0.1**2 and fitted != fixed


def test_noise_in_a_walls_temperatures_does_not_lower_its_conductivity():
    """The model's flux at a face magnifies that noise. Unsmoothed, it took this wall's k 9 % down."""
    case = sweep_cases.draw(58)
    assert case.rig == "wall"
    k = thermid.identify(case.measurement(), **sweep.CHEAP).unknowns[sweep_cases.K]
    assert k.lower[0] < case.truth(0) < k.upper[0] and abs(k.value[0] / case.truth(0) - 1) < 0.02
