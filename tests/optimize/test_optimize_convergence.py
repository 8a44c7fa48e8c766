"""Known minima, reached with no tuning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, least_squares, lsq_linear, rosen, rosen_der, rosen_hess
from slab_surrogate import SlabFit

from thermid.optimize import minimize

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("method", ["bdf", "steady"])
hessian_or_not = pytest.mark.parametrize("with_hessian", [True, False])


class BoxQP:
    """Random ½|Ax − b|² in a box, and its minimum by `lsq_linear`.

    In turn it is generic, has bounds met with zero multipliers, has an unknown of no effect, or has two
    unknowns of the same effect.
    """

    def __init__(self, seed, most=12):
        self.rng = rng = np.random.default_rng(seed)
        self.size = size = rng.integers(2, most + 1)
        self.a = rng.normal(size=(size + 3, size))
        if seed % 4 >= 2:
            self.a[:, 0] = 0 if seed % 4 == 2 else self.a[:, 1]
        self.lower = rng.choice([-np.inf, 0, -0.3], size)
        self.upper = rng.choice([np.inf, 0.5], size)
        corner = np.clip(rng.normal(size=size), self.lower, self.upper)
        self.b = self.a @ corner + (seed % 4 != 1) * rng.normal(size=size + 3)
        self.start = rng.normal(size=size)
        self.best = lsq_linear(self.a, self.b, (self.lower, self.upper), method="bvls", tol=1e-14)

    def solve(self, units=1.0, with_hessian=True, **options):
        a, b = self.a / units, self.b
        return minimize(
            lambda x: (0.5 * np.sum((a @ x - b) ** 2), (a @ x - b) @ a),
            self.start * units,
            jac=True,
            hess=(lambda x: a.T @ a) if with_hessian else None,
            bounds=Bounds(self.lower * units, self.upper * units),
            **options,
        )


@pytest.mark.parametrize("integrator", ["bdf", "rk45", "steady"])
@hessian_or_not
def test_box_qps_match_lsq_linear(integrator, with_hessian):
    for seed in range(40):
        qp = BoxQP(seed)
        units = 10 ** qp.rng.uniform(-5, 5, qp.size) if seed >= 20 else 1.0
        result = qp.solve(units, with_hessian, integrator=integrator)
        assert result.success, seed
        # Ax is unique even where x is not.
        assert_allclose(qp.a @ (result.x / units), qp.a @ qp.best.x, atol=1e-6, err_msg=f"seed {seed}")
        assert np.diff(result.fun_path).max(initial=0) <= 1e-2 * result.fun_path[0], seed


@pytest.mark.parametrize("integrator", ["bdf", "rk45", "steady"])
def test_the_two_flows_agree_and_descend_under_a_diagonal_gain(integrator):
    for seed in range(8):
        qp = BoxQP(seed, most=5)
        options = {"gain": qp.rng.uniform(0.2, 2, qp.size), "horizon": 1.0, "rtol": 1e-5, "atol": 1e-7}
        limited, general = (qp.solve(method=m, integrator=integrator, **options) for m in ("limited", "general"))
        assert_allclose(limited.x, general.x, atol=1e-4, err_msg=f"seed {seed}")
        for result in (limited, general):
            assert np.diff(result.fun_path).max(initial=0) <= 1e-5 * result.fun_path[0], seed


@pytest.mark.parametrize(("integrator", "settle"), [("bdf", False), ("bdf", True), ("steady", True)])
def test_the_general_method_takes_any_positive_definite_gain(integrator, settle):
    for seed in range(8):
        qp = BoxQP(seed, most=5)
        root = qp.rng.normal(size=(qp.size, qp.size))
        gain = root @ root.T + 0.1 * np.eye(qp.size)
        result = qp.solve(method="general", integrator=integrator, gain=gain, settle=settle)
        assert result.success, seed
        assert_allclose(qp.a @ result.x, qp.a @ qp.best.x, atol=1e-6 if settle else 1e-3)


def test_the_first_part_of_a_default_run_is_the_flow():
    rates = np.array([1.0, 3.0])
    result = minimize(lambda x: 0.5 * rates @ x**2, [1, 1], jac=lambda x: rates * x, gain=1)
    early = result.fun_path > 0.25 * result.fun_path[0]
    assert early.sum() >= 4
    assert_allclose(result.path[early], np.exp(-np.outer(result.tau[early], rates)), atol=0.03)


def test_a_steady_step_solves_for_the_bounds_instead_of_clipping():
    matrix, pull = np.array([[1, 0.9], [0.9, 1]]), np.array([-1.0, 1.0])
    result = minimize(
        lambda x: (0.5 * x @ matrix @ x - pull @ x, matrix @ x - pull),
        [0.1, 0],
        jac=True,
        hess=lambda x: matrix,
        bounds=[(0, None), (None, None)],
        method="steady",
        gain=1,
    )
    # With x₀ stopped at 0, implicit Euler for the other unknown is x₁/h = 1 − x₁.
    assert_allclose(result.path[1], [0, result.tau[1] / (1 + result.tau[1])])


@both
@pytest.mark.parametrize("derivatives", [0, 1, 2])
@pytest.mark.parametrize(("height", "units"), [(1, [1, 1]), (1e-12, [1, 1]), (1e12, [1e-6, 1e6])])
def test_rosenbrock_in_any_units(method, derivatives, height, units):
    units = np.array(units)
    result = minimize(
        lambda x: height * rosen(x / units),
        units * [-1.2, 1],
        jac=(lambda x: height * rosen_der(x / units) / units) if derivatives > 0 else None,
        hess=(lambda x: height * rosen_hess(x / units) / np.outer(units, units)) if derivatives > 1 else None,
        method=method,
    )
    assert result.success
    assert_allclose(result.x, units, rtol=1e-6)


@both
def test_a_large_offset_does_not_end_the_run_early(method):
    result = minimize(lambda x: 1e9 + rosen(x), [-1.2, 1], jac=rosen_der, method=method)
    assert result.success
    assert_allclose(result.x, 1, rtol=1e-6)


@both
@pytest.mark.parametrize(
    ("residual", "start", "expected"),
    [
        pytest.param(lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1], [1e6, 2e-6], id="brown"),
        # At this start the Hessian has a zero on its diagonal, and is indefinite.
        pytest.param(lambda x: [1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** [1, 2, 3]), [1, 1], [3, 0.5], id="beale"),
        pytest.param(lambda x: [x[0] + 10 * x[1], (x[0] - x[1]) ** 2], [3, -1], [0, 0], id="singular"),
        pytest.param(lambda x: x - 1e8, [1e-12, 0], [1e8, 1e8], id="far"),
    ],
)
def test_hard_sums_of_squares(method, residual, start, expected):
    def fun(x):
        return np.sum(np.square(residual(x)))

    def jac(x):
        return [fun(x + 1e-40j * unit).imag / 1e-40 for unit in np.eye(2)]

    result = minimize(fun, start, jac=jac, method=method)
    assert result.success
    assert_allclose(result.x, expected, rtol=1e-6, atol=0 if any(expected) else 1e-6)


@both
def test_a_linear_objective_ends_in_a_corner(method):
    result = minimize(lambda x: x[0] - 2 * x[1], [0, 0], bounds=[(-3, 1), (-1, 1e4)], method=method)
    assert result.success and list(result.x) == [-3, 1e4]
    assert_allclose(result.multipliers, [1, 2], rtol=1e-5)


def fit(slab, start, with_hessian=True, **options):
    hess = slab.hess if with_hessian else None
    return minimize(slab.fun, start, jac=slab.jac, hess=hess, bounds=Bounds(0, np.inf), **options)


def least_cost(slab):
    return least_squares(slab.residual, np.ones(5), slab.tangent, bounds=(0, np.inf), ftol=1e-14).cost


@pytest.mark.parametrize(
    ("method", "with_hessian", "most_solves", "most_from_afar"),
    [("steady", True, 15, 15), ("bdf", True, 100, 300), ("steady", False, 60, 60), ("bdf", False, 140, 330)],
)
def test_a_conductivity_fit_from_every_start(method, with_hessian, most_solves, most_from_afar):
    least = least_cost(SlabFit())
    special = [np.full(5, 2.0), np.zeros(5), [0.05, 0, 0, 0, 2], np.full(5, 200.0)]
    for start in [*special, *np.random.default_rng(0).uniform(0, 2, (50, 5))]:
        slab = SlabFit()
        result = fit(slab, start, with_hessian, method=method, decrement=1e-4)
        assert result.success and result.fun - least < 2e-4, start
        assert slab.solves <= (most_from_afar if start[0] == 200 else most_solves), start


@both
def test_the_units_of_a_fit_do_not_change_its_path(method):
    units = np.array([1e-4, 1e5, 1, 1e5, 1e-4])
    plain = fit(SlabFit(), np.full(5, 2.0), method=method, decrement=1e-4)
    scaled = fit(SlabFit(units=units), 2 * units, method=method, decrement=1e-4)
    assert_allclose(scaled.path / units, plain.path, atol=1e-6)


@both
@hessian_or_not
@pytest.mark.parametrize("decrement", [None, 1e-20])
def test_a_stall_at_the_noise_floor_is_convergence(method, with_hessian, decrement):
    result = fit(SlabFit(jitter=1e-9), np.full(5, 2.0), with_hessian, method=method, decrement=decrement)
    assert result.success
    assert result.fun == pytest.approx(least_cost(SlabFit()), rel=1e-7)


@both
def test_500_dense_unknowns_many_on_a_bound(method):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(600, 500)) @ np.tri(500)
    b = a @ np.maximum(0, rng.normal(size=500)) + 10 * rng.normal(size=600)
    hessian = a.T @ a
    result = minimize(
        lambda x: (0.5 * np.sum((a @ x - b) ** 2), (a @ x - b) @ a),
        np.ones(500),
        jac=True,
        hess=lambda x: hessian,
        bounds=Bounds(0, np.inf),
        method=method,
    )
    assert result.success and (result.x == 0).sum() > 100
    assert_allclose(result.x, lsq_linear(a, b, (0, np.inf), method="bvls", tol=1e-14).x, atol=1e-6)
