"""From a set-up and θ to a temperature field: the grid, the FiPy model and its compiled twin."""
