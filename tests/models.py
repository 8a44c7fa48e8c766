"""Forward models made directly, for the tests of the physics and its derivatives."""

import numpy as np

from thermid.experiment.curves import Curve
from thermid.forward.model import Case, Family
from thermid.forward.resolution import Refiner, within

NONE = np.zeros(0)
ONE_NUMBER = Curve("constant", np.array([0.0, 1.0]))


def family_of(experiment, times=None, record=None, varying=(), curves=None, typical=None):
    """`varying` names the inputs that are one parameter each; `curves` gives any others, which come first."""
    times = record.time if times is None else np.asarray(times, float)
    curves = (curves or {}) | dict.fromkeys(varying, ONE_NUMBER)
    return Family(Case(experiment, times, 0.0, record), curves, typical or {})


def resolved(experiment, times=None, record=None, tolerance=1e-4):
    """The refinement that `simulate` would choose."""
    return Refiner(family_of(experiment, times, record), NONE).choose(within(tolerance))


def readings(experiment, times=None, record=None, tolerance=1e-4):
    return resolved(experiment, times, record, tolerance).model.readings(NONE)


def orders(errors):
    """The order observed between each pair of errors, the step being halved each time."""
    return np.log2(np.divide(errors[:-1], errors[1:]))
