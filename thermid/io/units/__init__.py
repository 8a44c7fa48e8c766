"""Quantities written with units, converted to SI."""

from thermid.io.units.quantities import conversion, converts, temperature_scale, to_si

__all__ = ["conversion", "converts", "temperature_scale", "to_si"]
