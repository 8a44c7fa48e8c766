"""Quantities written with units, converted to SI.

A unit is read as a product of symbols, and all that follows a slash divides: "W/m K" is W/(m K), as data
sheets mean it. Pint is asked only about single symbols that the table lacks, never about an expression.
"""

import math
import re
import unicodedata
from functools import cache
from itertools import product
from typing import Any

from thermid.errors import InputError

Measure = tuple[float, tuple[float, ...]]  # a factor to SI, and the powers of m, kg, s and K

_BY_DIMENSION: dict[tuple[float, ...], dict[str, float]] = {
    (1, 0, 0, 0): {"m": 1, "cm": 1e-2, "mm": 1e-3, "um μm micron microns": 1e-6, "nm": 1e-9}
    | {'in inch inches "': 0.0254, "ft foot feet": 0.3048, "mil mils thou": 2.54e-5},
    (3, 0, 0, 0): {"L l": 1e-3, "mL ml cc": 1e-6},
    (0, 1, 0, 0): {"kg Kg": 1, "g": 1e-3, "lb lbm lbs": 0.45359237},
    (0, 0, 1, 0): {"s sec secs second seconds": 1, "ms msec": 1e-3, "us μs": 1e-6, "ns": 1e-9}
    | {"min mins minute minutes": 60, "h hr hrs hour hours": 3600, "d day days": 86400},
    (0, 0, -1, 0): {"Hz hz": 1, "kHz khz": 1e3},
    (0, 0, 0, 1): {"K C": 1, "mK": 1e-3, "F R": 5 / 9},
    (2, 1, -2, 0): {"J": 1, "kJ KJ": 1e3, "MJ": 1e6, "cal": 4.184, "kcal": 4184, "BTU Btu btu": 1055.056},
    (2, 1, -3, 0): {"W": 1, "mW": 1e-3, "kW KW": 1e3, "MW": 1e6},
    (0, 0, 0, 0): {"%": 1e-2, "percent": 1e-2},
}
_SYMBOLS: dict[str, Measure] = {
    symbol: (factor, powers)
    for powers, factors in _BY_DIMENSION.items()
    for symbols, factor in factors.items()
    for symbol in symbols.split()
}
_KINDS = {
    "m": ("a length", "mm"),
    "K": ("a temperature", "degC"),
    "s": ("a time", "min"),
    "Hz": ("a rate", "Hz"),
    "kg/m^3": ("a density", "g/cm^3"),
    "J/(kg*K)": ("a specific heat", "kJ/(kg K)"),
    "W/(m*K)": ("a conductivity", "W/(m K)"),
    "W/m^2": ("a heat flux", "kW/m^2"),
    "W/(m^2*K)": ("a heat transfer coefficient", "W/(m^2 K)"),
    "m^2*K/W": ("a contact resistance", "m^2 K/W"),
    "": ("a pure number", "%"),
}
# Kelvin = factor * reading + offset.
_SCALES = {"K": (1.0, 0.0), "degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9), "degR": (5 / 9, 0.0)}
_SCALE_NAMES = {
    "K": "k|kelvins?|к",
    "degC": "c|cel|cel[sc]ius|centigrade|с",
    "degF": "f|fahr|fah?renheit",
    "degR": "r|rankine",
}
# The degree sign, its look-alikes, and what a wrong code page makes of it.
_DEGREE = r"(?:degrees?|degs?\.?|grad(?:os)?|gr\.|â?[°º˚∘]|ï¿1⁄2|[*^'`?ø¡\ufffd]|\u0020\u030a|\u030a)"
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_TERM = re.compile(r'([^\W\d_]+|[%"])(?:(?:\^|\*\*)?(?:\(([+-]?\d)\)|([+-]?\d)))?(?!\d)|([/()])|[\s*·⋅×.-]')


def to_si(text: str, unit: str, *, difference: bool = False) -> float:
    """The value of text such as "10 mm" in the SI `unit`. A `difference` of temperature has no offset."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    example = f'such as "2.5 {_kind(unit)[1]}"'
    if not match or re.match(r"[\d.,'_+-]", match[2]) and not match[2].startswith("1/"):
        raise InputError(f'"{text}" is not a quantity. Write one number and its unit, {example}.')
    number, label = match.groups()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        raise InputError(
            f'"{text}" is ambiguous: the comma may mark decimals or thousands. '
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    try:
        factor, offset = conversion(label, unit) if label else (1.0, 0.0)
    except InputError as error:
        raise InputError(f'in "{text}", {error}') from None
    value = float(number.replace(",", ".")) * factor + (0.0 if difference else offset)
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large. Write a finite number, {example}.')
    # Rounding away the last bit makes "5.72 mm" the very number 0.00572, so that depths compare equal.
    return value if (factor, offset) == (1, 0) else float(f"{value:.15g}")


def temperature_scale(label: str) -> str | None:
    """The scale that a label spells, as "K", "degC", "degF" or "degR", or None if it spells none."""
    text = re.sub(r"^o(?=[CF]$)", "°", label.strip()).replace("º", "°")
    text = unicodedata.normalize("NFKC", text).strip().lower()
    for scale, names in _SCALE_NAMES.items():
        if re.fullmatch(rf"(?:{_DEGREE}[\s_-]*)?(?:{names})(?:\s*(?:°|deg))?", text):
            return scale
    return None


def conversion(label: str, unit: str) -> tuple[float, float]:
    """The factor and the offset that take a reading in the unit `label` to the SI `unit`."""
    if unit == "K" and (scale := temperature_scale(label)):
        return _SCALES[scale]
    kind, example = _kind(unit)
    terms = _terms(label)
    wanted = _measures(_terms(unit) or [], thorough=False)[0][1]
    measures: list[Measure] = []
    # As part of a product, °C would lose its offset.
    if terms is not None and not (unit == "K" and len(terms) > 1):
        for thorough in (False, True):
            measures = measures or _measures(terms, thorough)
    if not measures:
        raise InputError(f'"{label}" is not a known unit. Use a unit of {kind[2:]}, such as "{example}".')
    factors = [factor for factor, powers in measures if powers == wanted]
    if not factors:
        raise InputError(f'"{label}" is not the unit of {kind}. Use one such as "{example}".')
    if not math.isclose(min(factors), max(factors)) or (unit == "K" and label.strip() != "mK"):
        raise InputError(f'"{label}" is ambiguous as the unit of {kind}. Write it like "{example}".')
    return factors[0], 0.0


def converts(label: str, unit: str) -> bool:
    """Whether a label is a common spelling of a unit of this kind. Quick: it never loads pint."""
    terms, wanted = _terms(label), _measures(_terms(unit) or [], thorough=False)[0][1]
    return bool(terms) and any(powers == wanted for _, powers in _measures(terms or [], thorough=False))


def _kind(unit: str) -> tuple[str, str]:
    return _KINDS.get(unit, (f"a quantity in {unit}", unit))


def _terms(label: str) -> list[tuple[str, int]] | None:
    """The words of a unit with their powers, or None if it is not a product of words."""
    text = unicodedata.normalize("NFKC", label.replace("º", "°").replace("˚", "°")).replace("−", "-").strip()
    text = re.sub(r"(?:°|deg(?:rees?)?)[ _]?([CFKR])(?![a-z])", r" \1", text).replace(" per ", "/")
    text = re.sub(r"^1\s*(?=/)|^[1-]$", "", text)
    if text.endswith(("/", "*", "-")):
        return None
    terms: list[tuple[str, int]] = []
    position = 0
    signs = [[1, 1]]  # for each open bracket: the sign outside it, and the sign now
    while position < len(text):
        match = _TERM.match(text, position)
        if not match or len(terms) > 8:
            return None
        position = match.end()
        if match[1]:
            power = int(match[2] or match[3] or 1)
            if power <= 0 and signs[-1][1] < 0:  # "W/m-2" may mean either
                return None
            terms.append((match[1], signs[-1][1] * power))
        elif match[4] == "/":
            signs[-1][1] = -signs[-1][0]
        elif match[4] == "(":
            signs.append([signs[-1][1]] * 2)
        elif match[4] == ")":
            if len(signs) == 1:
                return None
            signs.pop()
    return terms if len(signs) == 1 and (terms or not text) else None


def _measures(terms: list[tuple[str, int]], thorough: bool) -> list[Measure]:
    """Every way to read the terms. There may be several, since "mK" is a millikelvin or a metre kelvin."""
    choices = []
    for word, power in terms:
        readings = [[(_SYMBOLS[word], power)]] if word in _SYMBOLS else []
        for cut in range(1, len(word) if len(terms) > 1 else 0):
            if word[:cut] in _SYMBOLS and word[cut:] in _SYMBOLS:
                sign = 1 if power > 0 else -1
                readings.append([(_SYMBOLS[word[:cut]], sign), (_SYMBOLS[word[cut:]], power)])
        if thorough and word not in _SYMBOLS and (measure := _ask_pint(word)):
            readings = [[(measure, power)]]
        choices.append(readings)
    measures = []
    for choice in product(*choices):
        parts = [part for reading in choice for part in reading]
        powers = tuple(float(sum(measure[1][i] * power for measure, power in parts)) for i in range(4))
        measures.append((math.prod(float(measure[0]) ** power for measure, power in parts), powers))
    return measures


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _ask_pint(word: str) -> Measure | None:
    registry = _registry()
    try:
        (prefix, name, _), *_ = registry.parse_unit_name(word)
        base = registry.Quantity(1.0, f"{prefix}{name}").to_base_units()
    except (ValueError, TypeError, AttributeError):  # the bases of pint's own errors
        return None
    powers = dict(base.dimensionality)
    known = tuple(powers.pop(f"[{name}]", 0) for name in ("length", "mass", "time", "temperature"))
    # Pint also knows constants, angles and turns, which would pass as plain factors.
    if not any(known) or known[3] or "radian" in str(base.units):
        return None
    return float(base.magnitude), (math.nan,) * 4 if powers else known
