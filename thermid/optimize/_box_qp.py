"""The convex quadratic sub-problem inside a step."""

import numpy as np

from thermid.optimize._linalg import Array, Matrix, factor

# A guard against cycling. Each pass takes or releases many bounds, so a handful is usual.
LEAST_PASSES, PASSES_PER_UNKNOWN, MOST_PASSES = 50, 5, 5050


def solve_box_qp(matrix: Matrix, gradient: Array, lower: Array, upper: Array) -> Array:
    """Minimise gᵀp + ½ pᵀAp over lower ≤ p ≤ upper, for a positive-definite A and a box that holds 0.

    An active-set method: take Newton steps on one face of the box, projected so that many bounds can be
    met at once, and at the minimum of a face release every bound whose multiplier has the wrong sign.
    The quadratic never rises, so an early exit still gives a step downhill.
    """
    step: Array = np.zeros(gradient.size)
    slope = gradient
    held = ((lower == 0) & (slope >= 0)) | ((upper == 0) & (slope <= 0))
    best = np.inf
    for _ in range(min(LEAST_PASSES + PASSES_PER_UNKNOWN * gradient.size, MOST_PASSES)):
        free = ~held
        newton = np.zeros(step.size)
        if free.any():
            solve = factor(matrix, free)
            if solve is None:
                break
            newton[free] = -solve(slope[free])
        target = step + newton
        outside = (target < lower) | (target > upper)
        if outside.any():
            blocked = outside & (((step == lower) & (newton < 0)) | ((step == upper) & (newton > 0)))
            if blocked.any():
                held |= blocked
                continue
            step = _projected_search(matrix, slope, step, newton, lower, upper)
            slope = gradient + matrix @ step
            held |= ((step == lower) & (newton < 0)) | ((step == upper) & (newton > 0))
            continue
        step = target
        if not held.any():
            break
        slope = gradient + matrix @ step
        release = held & (((slope < 0) & (step < upper)) | ((slope > 0) & (step > lower)))
        value = 0.5 * step @ (gradient + slope)
        if not release.any() or value >= best:  # the latter when only round-off decides the signs
            break
        best = value
        held &= ~release
    return step


def _projected_search(matrix: Matrix, slope: Array, step: Array, newton: Array, lower: Array, upper: Array) -> Array:
    """The lowest of several points on the projected Newton path, from its first bend to its end."""
    wall = np.where(newton < 0, lower, upper)
    reach = np.divide(wall - step, newton, out=np.full_like(step, np.inf), where=newton != 0)
    bends = np.append(np.sort(reach[reach < 1]), 1.0)
    ranks = np.minimum(2 ** np.arange(bends.size.bit_length() + 1), bends.size) - 1
    best, lowest = step, np.inf
    for length in bends[ranks]:
        trial = np.where(reach <= length, wall, np.clip(step + length * newton, lower, upper))
        move = trial - step
        value = move @ (slope + 0.5 * (matrix @ move))
        if value <= lowest:
            best, lowest = trial, value
    return best
