"""The derivatives of the charring model, by tangents. It has no adjoint."""
