"""The ways in which a run can end."""

from enum import IntEnum


class Status(IntEnum):
    """The `status` of a result. Only CONVERGED is a success."""

    CONVERGED = 0
    BUDGET = 1
    HORIZON = 2
    STALLED = 3
    NOT_FINITE = 4
    UNBOUNDED = 5
    CALLBACK = 99  # the number SciPy's own methods use


MESSAGES = {
    Status.CONVERGED: "Converged: the KKT conditions hold.",
    Status.BUDGET: "The budget was spent before convergence. Raise maxfev or maxiter, or restart from x.",
    Status.HORIZON: "The KKT conditions do not hold at the horizon. Lengthen the horizon or raise the gain.",
    Status.STALLED: (
        "The flow stalled where the KKT conditions do not hold. Check that jac is the gradient of fun, "
        "that fun is smooth, and that the limited integrator's gain is diagonal."
    ),
    Status.NOT_FINITE: (
        "The objective or a derivative is not finite (NaN or inf) at x or just downhill of it. "
        "Change the start, or set bounds that exclude that region."
    ),
    Status.UNBOUNDED: "The objective appears to be unbounded below. Check its sign, or add bounds.",
    Status.CALLBACK: "The callback raised StopIteration.",
}


class Halt(Exception):
    """Ends a run from deep inside a step. The driver turns it into the result's status."""

    def __init__(self, status: Status) -> None:
        super().__init__(MESSAGES[status])
        self.status = status
