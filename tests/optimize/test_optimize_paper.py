"""The paper's Examples 1 to 3, the script that reports them, their notebook, and the manual."""

import importlib
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

ROOT = Path(__file__).resolve().parents[2]
NONDIAGONAL = [[0.5, 0.2], [0.2, 1.0]]
WOOD_BLOCK = [1.1, 1.1753, 1.1, 1.1715]  # as the paper prints it


@pytest.fixture
def problems(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("problems")


def test_the_examples_have_exact_derivatives(problems):
    for example in (problems.example_1(), problems.example_2(), problems.example_3(8)):
        x = np.random.default_rng(0).uniform(1, 2, example.start.size)
        assert_allclose(example.jac(x), approx_fprime(x, example.fun), atol=1e-3)
        assert_allclose(example.hess(x) @ np.eye(x.size), approx_fprime(x, example.jac), atol=1e-3)


@pytest.mark.parametrize("method", ["limited", "general"])
@pytest.mark.parametrize("integrator", ["rk45", "bdf"])
def test_example_1_follows_the_exact_flow(problems, method, integrator):
    result = problems.example_1().solve_as_paper(method=method, integrator=integrator)
    exact = np.column_stack([np.maximum(6 * np.exp(-result.tau) - 1, 0), 2 + 3 * np.exp(-2 * result.tau)])
    assert result.success and result.tau[-1] == 100
    assert_allclose(result.path, exact, atol=0.01)
    assert_allclose(result.multipliers, [2, 0])


def test_the_plain_run_is_equation_40_and_nothing_more(problems):
    def equation_40(tau, y):
        x = -np.array([0.5, 1]) * 2 * (np.clip(y, 0, 10) - [-1, 2])
        return [-3 * yi if yi <= 0 and xi <= 0 else xi for xi, yi in zip(x, y, strict=True)]

    plain = solve_ivp(equation_40, (0, 100), [5, 5], rtol=1e-3, atol=1e-6)
    result = problems.example_1().solve_as_paper(lower_gain=3)
    assert_allclose(result.tau, plain.t)
    assert_allclose(result.path, np.clip(plain.y.T, 0, 10), atol=1e-12)


def test_a_nondiagonal_gain_stalls_only_the_limited_integrator(problems):
    example = problems.example_1()
    for solve in (example.solve_as_paper, example.solve):
        stalled, general = (
            solve(gain=NONDIAGONAL, allow_nondiagonal=True),
            solve(gain=NONDIAGONAL, method="general"),
        )
        assert general.success and not stalled.success
        assert_allclose(stalled.x, [0, 1.8], atol=2e-3)
        assert_allclose(general.x, [0, 2], atol=2e-3)


@pytest.mark.parametrize("lower", [0.0, 0.1])
@pytest.mark.parametrize("start", [0.5, 0.9])
def test_example_2_has_two_minima(problems, lower, start):
    example = problems.example_2(lower).starting_at([start, start])
    for result in (example.solve_as_paper(), example.solve(), example.solve(hess=example.hess)):
        assert result.success
        assert_allclose(result.x, lower if start == 0.5 else 1, atol=1e-5)


def test_example_3(problems):
    corner = problems.example_3()
    for example in (corner, corner.starting_at(np.random.default_rng(0).uniform(1.1, 2.1, 100))):
        for result in (example.solve_as_paper(), example.solve(), example.solve(hess=example.hess)):
            assert result.success
            assert_allclose(result.x, np.tile(WOOD_BLOCK, 25), atol=5e-5)


@pytest.mark.parametrize("with_hessian", [True, False])
def test_a_large_problem_needs_no_dense_matrix(problems, with_hessian):
    size = 8000
    example = problems.example_3(size).starting_at(np.random.default_rng(0).uniform(1.1, 2.1, size))
    tracemalloc.start()
    try:
        result = example.solve(hess=example.hess if with_hessian else None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success and peak < 5000 * size  # half of 1 GB at 100,000 unknowns
    assert_allclose(result.x, np.tile(WOOD_BLOCK, size // 4), atol=5e-5)


@pytest.mark.skipif(sys.platform == "win32", reason="the script reads peak memory through `resource`")
def test_the_benchmark_runs(tmp_path):
    script = ROOT / "benchmarks" / "paper_examples.py"
    command = [sys.executable, script, "--starts", "1", "--largest", "0", "--figures", tmp_path]
    output = subprocess.check_output(command, encoding="utf-8")
    assert "(0, 1.8), success False" in output and "| L-BFGS-B |" in output
    assert len(list(tmp_path.glob("example?.png"))) == 3


def test_the_manual_prints_what_it_says(capsys):
    manual = (ROOT / "docs" / "optimizer.md").read_text(encoding="utf-8")
    code = manual.split("```python")[1].split("```")[0]
    exec(code, {})
    assert f"# {capsys.readouterr().out}" in code
