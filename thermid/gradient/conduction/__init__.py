"""The exact tangents and adjoint of the conduction model."""
