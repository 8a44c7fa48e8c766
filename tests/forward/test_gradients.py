"""Derivatives against differences of the misfit, and against re-solving a changed specimen."""

from dataclasses import replace

import numpy as np
import pytest
from specimens import K, paper, sensors, table, with_readings

import thermid
from thermid.experiment import Experiment, Face, Layer, Resolution, Synthetic, Table, Uncertain, Unknown
from thermid.forward.case import Case
from thermid.forward.model import Family
from thermid.gradient import nuisance, taylor_test
from thermid.inference.fit.parameters import diffusivities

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


def model_of(experiment, record):
    case = Case(experiment, record.time, 0.0, record)
    return Family(case, {}, diffusivities(case, {})).model((24, 24))


def scaled(quantity, factor):
    return Table(quantity.x, np.multiply(quantity.y, factor)) if isinstance(quantity, Table) else quantity * factor


DRIVEN = replace(
    BASE, initial="sensors", sensors=sensors(1, 2.5, 5, 6), front=Face(sensor="TC1"), back=Face(sensor="TC4")
)
INPUTS = [(BASE, place.name) for place in BASE.places if place.name not in ("TC1.depth", "TC4.depth")]
INPUTS += [(DRIVEN, name) for name in ("TC1.depth", "TC2.depth", "TC4.depth", "a.thickness")]


@pytest.mark.parametrize(("experiment", "name"), INPUTS, ids=[name for _, name in INPUTS])
def test_sensitivity_to_a_declared_input_is_that_of_a_changed_specimen(experiment, name):
    # A record that starts with a gradient, so that the starting profile matters too.
    later = thermid.simulate(replace(BASE, sensors=experiment.sensors)).between(15, 60)
    record = replace(later, time=later.time - 15)
    value = next(place.quantity for place in experiment.places if place.name == name)
    model = model_of(experiment.with_quantities({name: Uncertain(value, 0.01, relative=True)}), record)
    names, columns = nuisance.declared(model, model.solve(np.zeros(0)))
    exact = model.steps.sample(columns[:, :, names.index(name)].T)

    def readings(factor):
        changes = {name: scaled(value, factor)}
        if experiment is BASE and name.endswith("thickness"):
            changes["TC4.depth"] = 0.007 + value * (factor - 1)
        return model_of(experiment.with_quantities(changes), record).readings(np.zeros(0))

    difference = (readings(1.02) - readings(0.98)) / 4
    assert np.abs(exact - difference).max() < 0.02 * np.abs(difference).max()


def test_sensitivity_to_each_reading_of_a_driving_sensor():
    experiment = replace(DRIVEN, initial=300.0, sensors=sensors(1, 2.5, 5, 6, noise=1.0))
    record = thermid.simulate(replace(BASE, sensors=experiment.sensors, synthetic=Synthetic(20, 1)))
    model = model_of(experiment, record)
    solution = model.solve(np.zeros(0))
    seeds = np.random.default_rng(0).random(solution.traces.shape[::-1])
    slopes = []
    for row in range(len(record.time)):
        nudged = record.temperature.copy()
        nudged[row, 0] += 1e-3
        history = Case(experiment, record.time, 0.0, replace(record, temperature=nudged)).histories[0]
        faces = solution.equations.faces.copy()
        faces[0, 0] = model.steps.values(history.curve, averaged=True)
        field = thermid.forward.conduction.kernel.solve(solution.equations._replace(faces=faces), model.steps.times)
        slopes.append(np.sum(seeds.T * (field - solution.field)[:, model.grid.sensors]) / 1e-3)
    found = nuisance.measured_faces(model, solution, seeds[:, :, None])["TC1"]
    assert found[0, 0] == pytest.approx(np.sum(np.square(slopes)), rel=1e-4)
