"""Rods that lose heat from their sides, cylinders and spheres, against exact solutions."""

import numpy as np
import pytest
from models import NONE, family_of, orders, readings
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros
from specimens import sensors, table

from thermid.experiment import Experiment, Face, Layer, Sensor, Sides, Specimen

TIMES = np.linspace(0, 200, 21)
DEPTHS = np.array([0, 4e-3, 13e-3, 20e-3])
SOLID = Layer("a", 0.02, 2000.0, 1000.0, 2.0)  # a diffusion time of 400 s
FOURIER = TIMES[1:, None, None] / 400


def fin():
    """The base jumps by 100 K, the tip is adiabatic, and mL = 2 (Carslaw and Jaeger, chapter 4)."""
    rod = Experiment([SOLID], 300.0, sensors(0, 4, 13, 20), Face(400.0), sides=Sides(0.01, h=50.0, ambient=300.0))
    x, roots = DEPTHS[:, None] / 0.02, (np.arange(60) + 0.5) * np.pi
    decaying = 2 * roots / (4 + roots**2) * np.sin(roots * x) * np.exp(-(4 + roots**2) * FOURIER)
    return rod, 300 + 100 * (np.cosh(2 * (1 - x[:, 0])) / np.cosh(2) - decaying.sum(axis=2))


def quenched(geometry):
    """A solid body meets a fluid 100 K warmer, at a Biot number of 3."""
    body = Experiment(
        [SOLID], 300.0, sensors(0, 4, 13, 20), Face(h=300.0, ambient=400.0), specimen=Specimen(geometry=geometry)
    )
    r = 1 - DEPTHS[:, None] / 0.02
    if geometry == "cylinder":
        brackets = zip(np.append(0, jn_zeros(1, 39)), jn_zeros(0, 40), strict=True)
        roots = np.array([brentq(lambda z: z * j1(z) - 3 * j0(z), *ends) for ends in brackets])
        modes = 2 * j1(roots) / (roots * (j0(roots) ** 2 + j1(roots) ** 2)) * j0(roots * r)
    else:
        brackets = np.pi * (np.arange(40)[:, None] + [0.5, 1])
        roots = np.array([brentq(lambda z: z * np.cos(z) + 2 * np.sin(z), *ends) for ends in brackets])
        shares = 4 * (np.sin(roots) - roots * np.cos(roots)) / (2 * roots - np.sin(2 * roots))
        modes = shares * np.sinc(roots * r / np.pi)
    return body, 400 - 100 * (modes * np.exp(-(roots**2) * FOURIER)).sum(axis=2)


EXACT = {"fin": fin, "cylinder": lambda: quenched("cylinder"), "sphere": lambda: quenched("sphere")}


@pytest.mark.parametrize("name", EXACT)
def test_series_solutions_at_the_default_resolution(name):
    experiment, exact = EXACT[name]()
    error = np.abs(readings(experiment, TIMES)[1:] - exact).max() / (exact.max() - 300)
    assert error < 2e-4


@pytest.mark.parametrize("name", EXACT)
def test_rigs_converge_at_order_two(name):
    experiment, exact = EXACT[name]()
    family = family_of(experiment, TIMES)
    errors = [np.abs(family.model((n, 4 * n)).readings(NONE)[-1] - exact[-1]).max() for n in (4, 8, 16)]
    np.testing.assert_allclose(orders(errors), 2, atol=0.1)


@pytest.mark.parametrize(("heated", "radius"), [("inside", 2e-4), ("inside", 0.01), ("outside", 0.0205)])
@pytest.mark.parametrize(("geometry", "power"), [("cylinder", 1), ("sphere", 2)])
def test_steady_flow_through_a_shell_with_a_joint(geometry, power, heated, radius):
    layers = [Layer("a", 0.008, 10.0, 100.0, 2.0, 3e-3), Layer("b", 0.012, 10.0, 100.0, 0.5)]
    gauge = Sensor("Q", 0.015, quantity="heat_flux")
    specimen = Specimen(None, geometry, radius, heated)
    shell = Experiment(layers, 300.0, (*sensors(1, 8, 15), gauge), Face(800.0), Face(300.0), specimen=specimen)

    r = radius + (1 if heated == "inside" else -1) * np.array([0, 0.001, 0.008, 0.015, 0.02])
    resistances = np.abs(np.diff(np.log(r) if power == 1 else 1 / r)) / [2.0, 2.0, 0.5, 0.5]
    resistances[2] += 3e-3 / r[2] ** power
    flow = 500 / resistances.sum()
    found = readings(shell, np.linspace(0, 2000, 3))[-1]
    np.testing.assert_allclose(found[:3], 800 - flow * np.cumsum(resistances)[:3], atol=0.1)
    assert found[3] == pytest.approx(flow / r[3] ** power, rel=1e-3)


@pytest.mark.parametrize("engine", ["compiled", "fipy"])
@pytest.mark.parametrize(
    ("specimen", "power"),
    [(Specimen(None, "cylinder", 0.004, "inside"), 1), (Specimen(None, "sphere"), 2)],
    ids=["tube", "ball"],
)
def test_a_curved_body_ends_with_the_energy_that_was_put_in(engine, specimen, power):
    layer = Layer("a", 0.01, 1000.0, table((0, 400), (2000, 2400)), table((300, 5), (1200, 20)))
    front = Face(heat_flux=table((0, 0), (1, 2e5), (3, 2e5), (3, 0)))
    model = family_of(Experiment([layer], 600.0, sensors(2), front, specimen=specimen), [0, 1000]).model((1, 0.5))
    uniform = model.solve(NONE, engine).field[-1]
    volume = (0.014**2 - 0.004**2) / (2 * 0.004) if power == 1 else 0.01 / 3  # per square metre of the front
    gained = 1000 * (400 * (uniform - 600) + (uniform**2 - 600**2) / 2)
    np.testing.assert_allclose(gained * volume, 5e5, rtol=1e-7)


def test_what_a_rod_holds_is_what_went_in_less_what_its_sides_lost():
    sides = Sides(0.01, h=table((0, 20), (200, 60)), emissivity=0.7, ambient=table((0, 290), (200, 350)))
    rod = Experiment([SOLID], 300.0, sensors(5), Face(heat_flux=4e4), sides=sides)
    model = family_of(rod, TIMES).model((4, 16))
    field, t = model.solve(NONE).field, model.steps.times[:, None]
    ambient = 290 + 0.3 * t
    lost = 4 / 0.01 * ((20 + 0.2 * t) * (field - ambient) + 0.7 * 5.670374419e-8 * (field**4 - ambient**4))
    lost = np.trapezoid(np.trapezoid(lost, model.nodes), t[:, 0])
    assert lost > 0.4 * 4e4 * 200
    assert 2e6 * np.trapezoid(field[-1] - 300, model.nodes) + lost == pytest.approx(4e4 * 200, rel=1e-5)
