"""Derivatives against differences of the misfit, and against re-solving a changed specimen."""

from dataclasses import replace

import numpy as np
import pytest
from specimens import K, paper, sensors, table, with_readings

import thermid
from thermid.experiment import Experiment, Face, Layer, Resolution, Synthetic, Unknown
from thermid.gradient import taylor_test

BASE = Experiment(
    [
        Layer("a", 0.004, 400.0, table((300, 900), (900, 1300)), table((300, 0.2), (900, 0.5)), 2e-3),
        Layer("b", 0.003, 1500.0, 1000.0, 0.8),
    ],
    300.0,
    sensors(0, 2, 5.5, 7, noise=0.5),
    Face(heat_flux=table((0, 0), (10, 4e4), (40, 1e4)), h=15.0, emissivity=0.8, ambient=320.0),
    Face(temperature=table((0, 300), (60, 400))),
    synthetic=Synthetic(60, 1),
)
UNKNOWNS = {
    "a.conductivity": Unknown("spline", 5),
    "a.specific_heat": Unknown("linear", 4),
    "a.contact_resistance": Unknown("constant"),
    "b.conductivity": Unknown("lagrange", 3, "decreasing"),
    "b.density": Unknown("constant"),
    "initial.temperature": Unknown("constant"),
    "front.heat_flux": Unknown("linear", 9),
    "front.h": Unknown("spline", 4),
    "front.emissivity": Unknown("constant"),
    "front.ambient": Unknown("constant"),
    "back.temperature": Unknown("linear", 3),
}


@pytest.fixture(scope="module")
def measured():
    found = thermid.generate(BASE, seed=1)
    temperature = found.record.temperature.copy()
    temperature[10:20, 1] = np.nan
    return with_readings(found, temperature)


def objective_of(measured, names, **settings):
    experiment = BASE.with_quantities({name: UNKNOWNS[name] for name in names})
    experiment = replace(experiment, resolution=Resolution(30, 80))  # the derivatives are exact on any grid
    objective, start = thermid.objective(replace(measured, experiment=experiment), **settings)
    return objective, start + 0.05 * objective.scale * np.cos(np.arange(len(start))) ** 2


@pytest.mark.parametrize("gradient", ["adjoint", "tangent"])
@pytest.mark.parametrize("names", [*([name] for name in UNKNOWNS), list(UNKNOWNS)], ids=[*UNKNOWNS, "all"])
def test_taylor_order_is_two(measured, names, gradient):
    objective, theta = objective_of(measured, names, gradient=gradient)
    np.testing.assert_allclose(taylor_test(objective.value, objective.gradient, theta).orders, 2, atol=0.05)


def test_taylor_test_sees_a_gradient_that_is_one_per_cent_off():
    objective, theta = thermid.objective(thermid.generate(paper()))
    assert taylor_test(objective.value, lambda x: 1.01 * objective.gradient(x), theta / 2).order < 1.2


@pytest.mark.parametrize("gradient", ["adjoint", "tangent"])
@pytest.mark.parametrize("loss", ["squares", "huber"])
def test_gradient_is_exact_where_the_polynomial_is_cut_off(gradient, loss):
    objective, _ = thermid.objective(thermid.generate(paper()), gradient=gradient, loss=loss)
    theta = np.array([0.05, 1e-3, 1e-3, 1e-3, 2])
    assert objective.terms[0].model.curves[K].clipped(theta) is not None
    assert taylor_test(objective.value, objective.gradient, theta, step=1e-4).order > 1.9


def test_three_gradients_agree(measured):
    found = []
    for gradient in ("adjoint", "tangent", "fd"):
        objective, theta = objective_of(measured, UNKNOWNS, gradient=gradient)
        found.append(objective.gradient(theta) * objective.scale)
    np.testing.assert_allclose(found[1], found[0], rtol=1e-9, atol=1e-9 * np.abs(found[0]).max())
    np.testing.assert_allclose(found[2], found[0], rtol=1e-5, atol=1e-6 * np.abs(found[0]).max())


def test_gradients_serve_fipy_too():
    coarse = thermid.generate(replace(paper(1, fit="constant"), resolution=Resolution(8, 10)))
    objective, theta = thermid.objective(coarse)
    for gradient in ("adjoint", "tangent", "fd"):
        other, _ = thermid.objective(coarse, engine="fipy", gradient=gradient)
        np.testing.assert_allclose(other.gradient(theta), objective.gradient(theta), rtol=1e-5)


def test_gauss_newton_matrix_is_that_of_the_sampled_jacobian(measured):
    objective, theta = objective_of(measured, ["a.conductivity", "front.h"])
    model, readings, _ = objective.terms[0]
    steps = 1e-5 * np.diag(objective.scale)
    columns = [(model.readings(theta + h) - model.readings(theta - h)) / (2 * h.sum()) for h in steps]
    jacobian = (np.array(columns) * np.sqrt(readings.weight))[:, ~np.isnan(readings.temperature)]
    np.testing.assert_allclose(objective.gauss_newton(theta), jacobian @ jacobian.T, rtol=1e-4, atol=1e-6)
