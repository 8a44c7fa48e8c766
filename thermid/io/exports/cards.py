"""The syntax of material cards for Abaqus and CalculiX, ANSYS APDL, and FDS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf

from thermid.inference.result import Result
from thermid.io.exports.materials import Material
from thermid.io.exports.points import Points, points
from thermid.io.exports.remarks import about_material, about_result, commented

_SI = "SI (m, kg, s, K): W/(m K), J/(kg K), kg/m^3, temperatures in kelvin"
_FIELD = 20  # CalculiX silently drops what a number has beyond this many characters
_APDL_TEMPERATURES = 100
_ZERO_CELSIUS = 273.15


def _real(value: float) -> str:
    exact = repr(float(value))
    return exact if len(exact) <= _FIELD else f"{value:.13e}"


def _tables(material: Material, curve: str, most: float = inf) -> dict[str, Points]:
    return {key: points(f"{material.name}.{key}", own, curve, most) for key, own in material.properties.items()}


def abaqus(result: Result, materials: Sequence[Material], curve: str) -> Iterator[str]:
    yield from commented("**", about_result(result, curve, _SI))
    for material in materials:
        tables = _tables(material, curve)
        yield "**"
        yield from commented("**", about_material(material, tables))
        yield f"*MATERIAL, NAME={material.identifier}"
        for key, table in tables.items():
            yield f"*{key.upper().replace('_', ' ')}"
            if not table.temperature:
                yield _real(table.value[0])
            for temperature, value in zip(table.temperature, table.value, strict=False):
                yield f"{_real(value)}, {_real(temperature)}"


def apdl(result: Result, materials: Sequence[Material], curve: str) -> Iterator[str]:
    labels = {"conductivity": "KXX", "specific_heat": "C", "density": "DENS"}
    yield from commented("!", about_result(result, curve, _SI))
    yield "/PREP7"
    yield "MPTEMP"  # on its own it clears the table of temperatures
    for material in materials:
        tables = _tables(material, curve, _APDL_TEMPERATURES)
        yield "!"
        yield from commented("!", about_material(material, tables))
        for key, table in tables.items():
            if not table.temperature:
                yield f"MP,{labels[key]},{material.number},{_real(table.value[0])}"
                continue
            # One number a line, since a zero after the first would mean "unchanged".
            for place, temperature in enumerate(table.temperature, 1):
                yield f"MPTEMP,{place},{_real(temperature)}"
            for place, value in enumerate(table.value, 1):
                yield f"MPDATA,{labels[key]},{material.number},{place},{_real(value)}"
            yield "MPTEMP"


def fds(result: Result, materials: Sequence[Material], curve: str) -> Iterator[str]:
    units = "W/(m K), kJ/(kg K), kg/m^3, ramps over degrees Celsius; comments are in SI and kelvin"
    yield from commented("!", about_result(result, curve, units))
    for material in materials:
        tables = _tables(material, curve)
        entries, ramps = [], []
        for key, table in tables.items():
            suffix, divisor = ("CP", 1000) if key == "specific_heat" else ("K", 1)
            values = [_real(float(f"{value / divisor:.15g}")) for value in table.value]
            if not table.temperature:
                entries.append(f"{key.upper()}={values[0]}")
                continue
            ramp = f"'{material.identifier}_{suffix}'"
            entries.append(f"{key.upper()}_RAMP={ramp}")
            ramps += [
                f"&RAMP ID={ramp}, T={_real(round(kelvin - _ZERO_CELSIUS, 10))}, F={value} /"
                for kelvin, value in zip(table.temperature, values, strict=True)
            ]
        yield ""
        yield from commented("!", about_material(material, tables))
        yield f"&MATL ID='{material.identifier}',"
        yield ",\n".join(f"      {entry}" for entry in entries) + " /"
        yield from ramps
