import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BarycentricInterpolator
from specimens import PAPER_THETA

from thermid.experiment.curves import Curve, combine

NODES = np.linspace(600, 1000, 5)
X = np.linspace(600, 1000, 401)
thetas = st.lists(st.floats(0, 2), min_size=2, max_size=9).map(np.array)


def test_lagrange_interpolates_the_running_sums():
    curve = Curve("lagrange", NODES, "increasing")
    np.testing.assert_allclose(curve(X, PAPER_THETA), BarycentricInterpolator(NODES, PAPER_THETA.cumsum())(X))


@pytest.mark.parametrize("fit", ["lagrange", "linear", "spline"])
def test_curves_are_level_beyond_their_range(fit):
    values = Curve(fit, NODES, "decreasing")(np.array([1.0, 600, 1000, 5000]), PAPER_THETA)
    np.testing.assert_allclose(values, [PAPER_THETA.sum()] * 2 + [PAPER_THETA[0]] * 2)


@settings(derandomize=True, deadline=None)
@given(thetas, st.sampled_from(["increasing", "decreasing"]))
def test_spline_is_monotone_everywhere(theta, shape):
    steps = np.diff(Curve("spline", np.geomspace(600, 1000, len(theta)), shape)(X, theta))
    assert (steps * (1 if shape == "increasing" else -1)).min() > -1e-12


@settings(derandomize=True, deadline=None)
@given(thetas, st.sampled_from(["increasing", "decreasing", "free"]))
def test_the_model_sees_the_same_clipped_curve_as_the_user(theta, shape):
    curve = Curve("lagrange", np.linspace(600, 1000, len(theta)), shape, 0.01, 1.9)
    theta = np.clip(theta, *curve.bounds)
    offset, basis = curve.clipped(theta) or (np.zeros_like, curve.basis)
    np.testing.assert_allclose(offset(X) + combine(basis, theta)(X), curve(X, theta), atol=1e-8)
