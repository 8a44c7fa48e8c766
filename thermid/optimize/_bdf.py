"""The stiff integrator: SciPy's BDF, which has the formulas of the paper's ode15s (NDF, orders 1 to 5)."""

from functools import partial

from thermid.optimize._linalg import Array, Matrix
from thermid.optimize._ode import follow
from thermid.optimize._run import Run, Steps


def bdf(run: Run) -> Steps:
    from scipy.integrate import BDF

    def jacobian(tau: float, y: Array) -> Matrix:
        # The Hessian at the last accepted point serves Newton's iteration, and needs no new point.
        model = run.curvature.model(run.point)
        return run.flow.jacobian(y, run.point.jac, model.hessian)

    return follow(run, partial(BDF, jac=jacobian))
