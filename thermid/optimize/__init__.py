"""Minimisation inside a box by following a gradient flow to rest.

The method is that of Zhang, Du, Hu and Huang, "An unconstrained-like control-based dynamic method for
optimization problems with simple bounds". Equation numbers in this package are that paper's.
"""

from thermid.optimize._api import general_dynamic, limited_integrator, minimize
from thermid.optimize._status import Status

__all__ = ["Status", "general_dynamic", "limited_integrator", "minimize"]
