"""SciPy's conventions, the fields of the result, and refusals of bad input."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, rosen, rosen_der

from thermid.optimize import Status, general_dynamic, limited_integrator, minimize

pytestmark = pytest.mark.filterwarnings("error")
INTEGRATORS = ["bdf", "rk45", "steady"]
CENTRE = np.array([-1.0, 2.0, 7.0])
BOX = [(0, None), (None, np.inf), (-np.inf, 5)]


def bowl(x, centre=CENTRE):
    return (x - centre) @ (x - centre)


def slope(x, centre=CENTRE):
    return 2 * (x - centre)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("method", [limited_integrator, general_dynamic])
def test_scipy_can_call_it(method, integrator):
    result = scipy.optimize.minimize(
        bowl,
        [1, 1, 1],
        jac=slope,
        bounds=BOX,
        method=method,
        options={"integrator": integrator, "disp": False},
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert result.success and result.status == 0
    assert_allclose(result.x, [0, 2, 5], atol=1e-7)
    assert_allclose(result.multipliers, [2, 0, 4])
    assert_array_equal(result.active_mask, [-1, 0, 1])
    assert result.optimality == abs(slope(result.x)[1])
    assert result.path.shape == (result.nit + 1, 3)
    assert_array_equal(result.path[[0, -1]], [[1, 1, 1], result.x])
    assert_array_equal(result.fun_path, [bowl(x) for x in result.path])
    assert result.tau[0] == 0 and (np.diff(result.tau) > 0).all()


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (None, [-1, 2, 7]),
        (Bounds(0, 3), [0, 2, 3]),
        (Bounds([0, -np.inf, 8], np.inf), [0, 2, 8]),
        (np.array([[0, 1], [0, 1], [0, 9]]), [0, 1, 7]),
        ([(4, 4), (None, None), (4, 4)], [4, 2, 4]),
        ([(4, 4)] * 3, [4, 4, 4]),
    ],
)
@pytest.mark.parametrize("jac", [slope, None])
def test_forms_of_bounds(bounds, expected, jac):
    result = minimize(bowl, [1, 1, 1], jac=jac, bounds=bounds)
    assert result.success
    assert_allclose(result.x, expected, atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.dia_array])
@pytest.mark.parametrize("through_scipy", [False, True])
def test_args_reach_every_function(form, through_scipy):
    result = (scipy.optimize.minimize if through_scipy else minimize)(
        lambda x, centre: (bowl(x, centre), slope(x, centre)),
        np.zeros(3),
        args=-CENTRE,
        jac=True,
        hess=lambda x, centre: form(2 * np.eye(centre.size)),
        method=limited_integrator,
    )
    assert result.success and result.nhev > 0
    assert_allclose(result.x, -CENTRE, rtol=1e-7)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("settle", [True, False])
@pytest.mark.parametrize("jac", [slope, None])
def test_never_evaluates_outside_the_box(integrator, settle, jac):
    lower, upper, seen = np.array([0, 1, 5 - 1e-7]), np.array([3, 4, 5]), []

    def spy(x):
        seen.append(x.copy())
        value = bowl(x)
        x[:] = np.nan  # what the function does to its argument must not matter
        return value

    result = minimize(spy, [9, -9, 0], jac=jac, bounds=Bounds(lower, upper), method=integrator, settle=settle)
    assert_array_equal(seen[0], [3, 1, 5 - 1e-7])
    assert ((lower <= seen) & (seen <= upper)).all()
    assert result.nfev == len(seen)
    assert_allclose(result.x, [0, 2, 5], atol=2e-3)


def test_a_scalar_start():
    assert minimize(lambda x: (x - 3) ** 2, 0).x == pytest.approx([3])


def test_tol_bounds_the_projected_gradient():
    loose, tight = (minimize(lambda x: x[0] ** 4, [1], jac=lambda x: 4 * x**3, tol=t) for t in (1e-2, 1e-6))
    assert loose.optimality <= 1e-2 and tight.optimality <= 1e-6
    assert loose.nfev < tight.nfev


def test_both_kinds_of_callback():
    points, values = [], []
    result = minimize(rosen, [-1.2, 1], jac=rosen_der, callback=points.append)
    assert_array_equal(points, result.path[1:])

    def third_is_enough(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    stopped = scipy.optimize.minimize(
        rosen, [-1.2, 1], jac=rosen_der, callback=third_is_enough, method=limited_integrator
    )
    assert (stopped.success, stopped.status, stopped.nit) == (False, Status.CALLBACK, 3)
    assert_array_equal(values, result.fun_path[1:4])


@pytest.mark.parametrize("limit", [2, 3, 8])
def test_a_thinned_path_keeps_its_ends(limit):
    whole, thin = (minimize(rosen, [-1.2, 1], jac=rosen_der, max_path=n) for n in (None, limit))
    assert limit / 2 <= len(thin.path) <= limit < len(whole.path)
    kept = np.searchsorted(whole.tau, thin.tau)
    assert_array_equal(thin.path, whole.path[kept])
    assert (kept[0], kept[-1]) == (0, thin.nit)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"x0": [np.nan, 0, 0]}, "x0"),
        ({"x0": np.ones((3, 3))}, "x0"),
        ({"bounds": [(0, 1)] * 2}, "do not fit 3"),
        ({"bounds": [0, 1]}, "do not fit 3"),
        ({"bounds": [(0, 1), (2, 1), (0, 1)]}, r"x\[1\]"),
        ({"bounds": [(0, np.nan)] * 3}, "hold no number"),
        ({"fun": slope}, "single number"),
        ({"jac": True}, "no pair"),
        ({"jac": lambda x: x[:2]}, "2 entries"),
        ({"jac": np.ones(3)}, "jac is not a function"),
        ({"hess": np.eye(3)}, "hess is not a function"),
        ({"hess": lambda x: np.eye(2)}, "3 by 3"),
        ({"method": "newton"}, "no method"),
        ({"integrator": "euler"}, "no integrator"),
        ({"method": "bdf", "integrator": "rk45"}, "contradicts"),
        ({"options": {"horizen": 1}}, "Did you mean 'horizon'"),
        ({"horizon": -1}, "positive"),
        ({"maxfev": 0}, "at least 1"),
        ({"handover": -1}, "at least 0"),
        ({"flow_budget": 0}, "at least 1"),
        ({"stop_early": False}, "horizon"),
        ({"gain": [1, 0, 1]}, "positive"),
        ({"gain": [1, 1]}, "does not fit"),
        ({"upper_gain": -1}, "upper_gain"),
        ({"gain": np.eye(3) + 0.1}, "needs a diagonal gain"),
        ({"gain": np.eye(3) + 0.1, "allow_nondiagonal": True, "method": "steady"}, "Steady steps cannot"),
        ({"gain": np.eye(3) - 1, "method": "general"}, "positive definite"),
        ({"constraints": {"type": "eq", "fun": sum}}, "bounds only"),
    ],
)
def test_bad_input_is_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": bowl, "x0": [1, 1, 1], "jac": slope, **bad})


def test_steady_loads_neither_the_ode_solvers_nor_the_physics():
    code = (
        "import sys; from thermid.optimize import minimize; minimize(lambda x: x @ x, [1], method='steady');"
        "print(*{'scipy.integrate', 'numba', 'fipy', 'thermid.experiment'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
