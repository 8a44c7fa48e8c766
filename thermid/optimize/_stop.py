"""The stop test: the KKT conditions, measured through the quadratic model so that units do not matter."""

import numpy as np

from thermid.optimize._linalg import Array
from thermid.optimize._model import Model
from thermid.optimize._options import Options

DEFAULT_TOL = 1e-8
NOISE = 1e-8  # a change in the objective below this fraction of it may be round-off


def converged(model: Model, options: Options) -> bool:
    """Whether the model's minimum in the box is within `tol` of the point, or within `decrement` below it."""
    point = model.point
    gradient = np.abs(point.projected)
    if not gradient.any():
        return True
    # Just short of a bound that it is pressed against, an unknown has a small step but no multiplier yet.
    room = np.where(point.jac > 0, -model.lower, model.upper)
    if (gradient > 2 * model.diagonal * room).any():
        return False
    if options.decrement is not None and promises_at_most(model, options.decrement):
        return True
    if options.tol is not None and gradient.max() > options.tol:
        return False
    tol = DEFAULT_TOL if options.tol is None else options.tol
    return within(model, tol * (np.abs(point.x) + tol * model.problem.extent))


def within(model: Model, distance: Array) -> bool:
    """Whether no unknown is further than `distance` from the model's minimum."""
    if model.least_decrement > np.abs(model.point.projected) @ distance:  # decides most cases without a solve
        return False
    return bool((np.abs(model.newton) <= distance).all())


def promises_at_most(model: Model, decrease: float) -> bool:
    # Near a saddle the convex model promises little, although there is far to fall.
    return model.least_decrement <= decrease and model.decrement <= decrease and model.convex[1] < 1e-3


def at_noise_floor(model: Model) -> bool:
    """Whether round-off, in the objective or in the unknowns, explains why no step makes progress."""
    point = model.point
    blur = 1e-7 * np.abs(point.x) + 1e-8 * model.problem.extent  # serves when the objective is near zero
    floor = NOISE * abs(point.fun) + float((model.diagonal * blur**2) @ ~point.held)
    return model.least_decrement <= floor and model.decrement <= floor
