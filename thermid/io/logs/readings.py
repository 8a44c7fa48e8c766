"""A column's numbers as physical readings: their unit, the codes that stand for none, and their range."""

import re
from collections.abc import Sequence

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.headers import split_header, unit_kind
from thermid.io.logs.table import Table, quote
from thermid.io.units import conversion, temperature_scale

HOTTEST = 5000.0  # K: above the range of any thermocouple
# What loggers write for an open or overloaded input, of either sign.
_CODES = [
    *(
        float(digit * whole + "." + digit * part)
        for digit in "98"
        for whole in range(3, 10)
        for part in range(4)
    ),
    *(6999, 7999, 32766, 32767, 32768, 65535, 3276.7, 3276.8, 6553.5, 2147483647, 2147483648, 1e6, 1e9, 1e10),
]
_CODES_BELOW_ZERO = [99, 99.9, 99.99, 127, 200, 270, 273, 273.1, 273.15, 273.2, 327.68, 459.67, 1000]


def stated_unit(table: Table, column: int, in_cells: Sequence[str] = ()) -> list[str]:
    """Each unit that the file gives for a column: in its header, in a row of units, or in its cells."""
    header = split_header(table.headers[column])
    units = [unit for unit in (table.labels[column], *in_cells) if unit.strip("-– ")]
    if header.unit and not (header.doubtful and (units or _is_lettered(table))):
        units.insert(0, header.unit)
    return units


def _is_lettered(table: Table) -> bool:
    """Beside "TC A" and "TC B", the C of "TC C" is a name. So is the K of "TC K" beside "TC J"."""
    return any(
        re.search(r"[\s_.-][BDEJ]$", split_header(header).name, re.IGNORECASE) for header in table.headers
    )


def choose_unit(
    table: Table,
    column: int,
    target: str,
    in_cells: dict[str, int],
    default: str | None,
    override: str | None,
) -> tuple[str, float, float]:
    """The column's unit, and the factor and offset to SI. `default` may add to the file but not contradict it."""
    call, stated = table.call(column), stated_unit(table, column, list(in_cells))
    name = split_header(table.headers[column]).name or str(column + 1)
    remedy = f'[data] units = {{ {quote(name)} = "{"degC" if target == "K" else target or "1"}" }}'
    if len({temperature_scale(unit) or unit for unit in in_cells}) > 1:
        raise table.error(
            max(in_cells.values()),
            f"the unit of {call} changes here. Stop before it with [data] last_line, or correct the file.",
        )
    if override is not None:
        if stated and (temperature_scale(stated[0]) or stated[0]) != (
            temperature_scale(override) or override
        ):
            table.notes.append(
                f'Read {call} in "{override}" as [data] units says, though the file says "{stated[0]}".'
            )
        stated, default = [override], None
    elif target == "K":
        stated = [unit for unit in stated if unit_kind(unit) or unit == "mK"]
    if target == "K" and not stated and not default:
        raise table.error(
            table.header_line,
            f'the temperature unit of {call} is not known. Set [data] temperature_unit = "K", "degC" or "degF".',
        )
    if not stated and not default:
        if re.search(r"\[.*[^\W\d].*\]|\(.*/.*\)", table.headers[column]):
            raise table.error(table.header_line, f"the unit of {call} is not known. Give it as in {remedy}.")
        if target:
            table.notes.append(
                f"Read {call}, which has no unit, in {target}. If that is wrong, set [data] units."
            )
        return target, 1.0, 0.0
    try:
        found = [conversion(unit, target) for unit in ([*stated, default] if default else stated)]
    except InputError as error:
        raise table.error(
            table.header_line, f"in {call}, {error} Choose another column, or set {remedy}."
        ) from None
    if not np.allclose(found, found[0], rtol=1e-9, atol=0):
        rival = f'[data] temperature_unit says "{default}"' if len(stated) == 1 else f'also in "{stated[-1]}"'
        raise table.error(
            table.header_line,
            f'the file has {call} in "{stated[0]}", but {rival}. If the file is wrong, overrule it as in {remedy}.',
        )
    unit = stated[0] if stated else default or ""
    if (
        override is None
        and not default
        and split_header(table.headers[column]).doubtful
        and not table.labels[column]
        and not in_cells
    ):
        table.notes.append(f'Took the "{unit}" that ends the name of {call} for its unit.')
    return (temperature_scale(unit) or unit if target == "K" else unit), *found[0]


def to_readings(
    table: Table,
    column: int,
    raw: np.ndarray,
    lines: np.ndarray,
    scale: tuple[float, float],
    temperature: bool,
    missing: Sequence[float],
    markers: Sequence[str],
) -> np.ndarray:
    """The values in SI, with NaN for every gap."""
    call = table.call(column)
    coded = np.abs(raw) >= 1e20
    for code in missing:
        coded |= np.isclose(raw, code, rtol=2e-7, atol=0)
    values = np.where(coded, np.nan, raw) * scale[0] + scale[1]
    # Rounding may leave absolute zero in another scale a hair above 0 K.
    impossible = (values <= 1e-9) | (values > HOTTEST) if temperature else np.zeros(len(raw), bool)
    suspects = _is_code(raw)
    coded |= suspects & impossible
    coded |= _stands_apart(np.where(coded, np.nan, values), suspects & ~coded)
    values[coded] = np.nan
    if (impossible := impossible & ~coded).any():
        row = int(np.argmax(impossible))
        fault = "at or below absolute zero" if values[row] < 1 else "beyond any thermocouple"
        raise table.error(
            lines[row],
            f"{raw[row]:.10g} in {call} is {values[row]:.6g} K, {fault}. If it marks a missing reading, set "
            f"[data] missing = [{raw[row]:.10g}]; otherwise check [data] temperature_unit and decimal.",
        )
    gaps = np.isnan(values)
    if gaps.all():
        raise table.error(None, f"{call} has no readings, only gaps. Choose another column, or leave it out.")
    if gaps.any():
        written = [quote(marker) if marker else "an empty cell" for marker in markers]
        written += [f"{code:.10g}" for code in np.unique(raw[coded])]
        how = f", written as {', '.join(written[:8])}" if written else ""
        table.notes.append(f"No reading in {call} at {table.lines(lines[gaps])}{how}.")
    if temperature and np.nanmin(values) < 150:
        row = int(np.nanargmin(values))
        table.notes.append(
            f"At {table.lines([lines[row]])}, {call} is as cold as {values[row]:.4g} K. "
            "Unless the test was cryogenic, check its unit and [data] missing."
        )
    return values


def _is_code(raw: np.ndarray) -> np.ndarray:
    # In single precision, since that is how binary files hold the codes.
    with np.errstate(over="ignore"):
        single = raw.astype(np.float32)
    codes = np.unique(np.array([*_CODES, *(-code for code in _CODES + _CODES_BELOW_ZERO)], dtype=np.float32))
    return codes[np.minimum(np.searchsorted(codes, single), len(codes) - 1)] == single


def _stands_apart(values: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """The suspects that the record jumps to and from. 999.9 is a reading where the record passes through it."""
    apart = np.zeros(len(values), bool)
    rows, sound = np.flatnonzero(suspects), np.flatnonzero(~suspects & np.isfinite(values))
    if not len(rows) or len(sound) < 2:
        return apart
    usual = np.quantile(np.abs(np.diff(values[sound])), 0.9)
    after = np.searchsorted(sound, rows)
    sides = values[sound[np.clip([after - 1, after], 0, len(sound) - 1)]]
    beyond = np.maximum(values[rows] - sides.max(axis=0), sides.min(axis=0) - values[rows])
    apart[rows] = beyond > np.maximum(5 * usual, 0.05 * np.abs(sides).max(axis=0))
    return apart
