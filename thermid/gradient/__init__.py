"""The misfit and its derivatives by tangents, the adjoint and finite differences."""

from thermid.gradient.objective import GRADIENTS, Objective
from thermid.gradient.taylor import TaylorTest, taylor_test

__all__ = ["GRADIENTS", "Objective", "TaylorTest", "taylor_test"]
