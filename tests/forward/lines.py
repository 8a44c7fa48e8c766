"""An independent solver: cell-centred method of lines under SciPy's BDF, sharing no code with thermid."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.sparse import diags_array

SIGMA = 5.670374419e-8


def at(quantity, x):
    if quantity is None:
        return 0.0
    return np.interp(x, quantity.x, quantity.y) if hasattr(quantity, "x") else quantity + 0 * x


def surface(face, time, inner, conductance):
    """The face's temperature and the flux into it, given the cell behind it."""
    if face.temperature is not None:
        value = at(face.temperature, time)
        return value, conductance((value + inner) / 2) * (value - inner)
    q, h, e, ambient = (at(term, time) for term in (face.heat_flux, face.h, face.emissivity, face.ambient))
    value = inner
    for _ in range(5):
        flux, g = (
            q + h * (ambient - value) + e * SIGMA * (ambient**4 - value**4),
            conductance((value + inner) / 2),
        )
        value = value + (flux - g * (value - inner)) / (g + h + 4 * e * SIGMA * value**3)
    return value, g * (value - inner)


def solve(experiment, times, cells=800):
    layers = experiment.layers
    widths = np.concatenate([layer.thickness * np.diff(np.linspace(0, 1, cells + 1) ** 1.5) for layer in layers])
    centres = np.cumsum(widths) - widths / 2
    own = [slice(i * cells, (i + 1) * cells) for i in range(len(layers))]
    contact = np.zeros(len(widths) - 1)
    contact[cells - 1 :: cells] = [layer.contact_resistance or 0.0 for layer in layers[:-1]]

    def faces(time, field):
        return [
            surface(face, time, field[i], lambda t, i=i: 2 * at(layers[i].conductivity, t) / widths[i])
            for face, i in ((experiment.front, 0), (experiment.back, -1))
        ]

    def rate(time, field):
        pairs = list(zip(layers, own, strict=True))
        half = widths / 2 / np.concatenate([at(layer.conductivity, field[s]) for layer, s in pairs])
        capacity = np.concatenate([layer.density * at(layer.specific_heat, field[s]) for layer, s in pairs])
        (_, front), (_, back) = faces(time, field)
        flux = np.concatenate([[front], -np.diff(field) / (half[1:] + half[:-1] + contact), [-back]])
        return -np.diff(flux) / widths / capacity

    pattern = diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(len(widths),) * 2)
    start = np.full(len(widths), experiment.initial)
    fields = solve_ivp(rate, times[[0, -1]], start, "BDF", times, rtol=1e-7, jac_sparsity=pattern).y
    columns = []
    for depth in experiment.depths:
        if depth in (0.0, experiment.edges[-1]):
            columns.append(np.append(experiment.initial, faces(times - 1e-9, fields)[depth > 0][0][1:]))
        else:
            inside = own[np.searchsorted(experiment.edges, depth) - 1]
            columns.append(CubicSpline(centres[inside], fields[inside])(depth))
    return np.column_stack(columns)
