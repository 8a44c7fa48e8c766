"""The explicit integrator: SciPy's RK45, which is the Dormand-Prince pair of the paper's ode45."""

from ._ode import follow
from ._run import Run, Steps


def rk45(run: Run) -> Steps:
    from scipy.integrate import RK45

    return follow(run, RK45)
