"""The time of each row in seconds: from a column, from a waveform, or from the interval."""

import re
from collections.abc import Sequence

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.body import Body
from thermid.io.logs.table.headers import CLOCK_FORMS, fold, is_time_name, seconds_per, unit_kind
from thermid.io.logs.table.table import Table, quote
from thermid.io.logs.times.clock import elapsed
from thermid.io.logs.times.columns import TimeColumn, time_units

_DATES = (9e8, 4.2e9)  # seconds to a recent day from 1970 (Unix), 1904 (LabVIEW) or 1900 (spreadsheets)
_CLOCK_HINT = re.compile(r"(?<![:\w])(?:(m+|min):(?:s+|sec)|(?:h+|hr):(?:m+|min))(?![:\w])")


def find_times(
    table: Table, body: Body, clocks: Sequence[TimeColumn], wanted: Sequence[int], options: LogOptions
) -> tuple[np.ndarray, str]:
    """Strictly increasing times, and a phrase on their source. Rows that only mark events leave the body."""
    interval, time, source = options.interval, None, "the channels' waveform timing"
    if clocks:
        time, source = _column_times(table, body, clocks, options)
    elif table.waveform and options.time != 0 and (time := table.waveform(wanted)) is not None:
        time = time[body.lines - 1]
    if time is not None:
        time = _drop_events(table, body, time)
        if interval:
            _check_interval(table, time, body.lines, interval)
        if not interval or (np.diff(time) > 0).all():
            _check_order(table, time, body.lines)
            return time, source
        table.notes.append("The log's own times repeat, so the rows are spaced by [data] interval.")
    if not interval:
        remedy = "Name it in [data] time, or give the time between rows in [data] interval."
        raise table.error(table.header_line, f"found no column of times{_odd_stamp(table)}. {remedy}")
    # A sample that was left out of a binary file still took its time.
    rows = body.lines - 1 if table.channel else np.arange(len(body.lines))
    return rows * float(interval), f"[data] interval, {interval:g} s"


def _odd_stamp(table: Table) -> str:
    for i, header in enumerate(table.headers):
        if is_time_name(header) and (cells := table.cells(i)):
            return f", since {quote(cells[0])} in {table.call(i)} is not a known form of time"
    return ""


def _column_times(
    table: Table, body: Body, clocks: Sequence[TimeColumn], options: LogOptions
) -> tuple[np.ndarray, str]:
    (time, source), *others = (
        _to_seconds(table, clock, raw, body, options) for clock, raw in zip(clocks, body.times, strict=True)
    )
    for clock, (other, _) in zip(clocks[1:], others, strict=True):
        if (apart := np.abs(other - time) > abs(np.median(np.diff(time))) / 2).any():
            raise table.error(
                body.lines[np.argmax(apart)],
                f"the times in columns {clocks[0].column + 1} and {clock.column + 1} differ. Choose channels "
                "that were sampled together, or name the one time column to use in [data] time.",
            )
    return time, source


def _to_seconds(
    table: Table, clock: TimeColumn, raw: np.ndarray, body: Body, options: LogOptions
) -> tuple[np.ndarray, str]:
    call = table.call(clock.column)
    if (absent := ~(np.abs(raw.reshape(len(raw), -1)[:, 0]) < 1e20)).any():
        line = body.lines[np.argmax(absent)]
        remedy = f"Name another column in [data] time, or set [data] skip_lines = [{line}]."
        raise table.error(line, f"{call} has no time here. {remedy}")
    if clock.stamped:
        form = options.time_unit if options.time_unit in CLOCK_FORMS else None
        hint = _CLOCK_HINT.search(fold(f"{table.headers[clock.column]} {table.labels[clock.column]}"))
        if hint and not form:
            form = "mm:ss" if hint[1] else "hh:mm"
        call = call if clock.date is None else f"{table.call(clock.date)} and {call}"
        return elapsed(table, raw, body.lines, options.date_order, form), f"clock times in {call}"
    unit = _time_unit(table, clock.column, raw, list(body.units.get(clock.column, ())), options.time_unit)
    size = seconds_per(unit) or 1.0
    start = raw[0] if _DATES[0] < raw[0] * size < _DATES[1] else 0.0
    if start:
        table.notes.append(f"The times in {call} are dates, and are counted from the first row.")
    # Dividing gives 0.3 s for 300 ms, where multiplying can miss by a bit.
    time = (raw - start) * size if size >= 1 else (raw - start) / round(1 / size)
    return np.round(time, 5 if size > 1 else 6) if start else time, f"{call}, in {unit}"


def _time_unit(table: Table, column: int, raw: np.ndarray, in_cells: list[str], given: str | None) -> str:
    call, line = table.call(column), table.header_line
    stated = time_units(table, column) + in_cells
    known = [unit for unit in (*stated, given) if unit and seconds_per(unit)]
    if given in CLOCK_FORMS:
        raise table.error(line, f'{call} holds plain numbers, not "{given}". Correct [data] time_unit.')
    other = next((unit for unit in stated if unit_kind(unit) not in ("time", None)), None)
    if other or re.search(r"(?:\b0[.,]\d+|[x×*/] ?10+)\b", table.headers[column]):
        remedy = "Name another column in [data] time, or give [data] interval with time = 0."
        raise table.error(line, f"{call} is not in a plain unit of time. {remedy}")
    if len({seconds_per(unit) for unit in known}) > 1:
        both = " and in ".join(dict.fromkeys(known))
        raise table.error(line, f"{call} is said to be in {both}. Correct [data] time_unit or the file.")
    if known:
        return known[0]
    step = float(np.median(np.diff(raw)))
    if stated or re.search(r"[\[(].+[\])]", table.headers[column]) or not _may_be_seconds(raw, step):
        raise table.error(
            line,
            f"the unit of {call}, which steps by {step:.6g}, is not known. "
            'Set [data] time_unit = "s", "ms", "min", "h" or "d", or give [data] interval with time = 0.',
        )
    table.notes.append(f"Took the times in {call} for seconds. If they are not, set [data] time_unit.")
    return "s"


def _may_be_seconds(raw: np.ndarray, step: float) -> bool:
    """False for numbers that look like milliseconds, a spreadsheet's days, or clock digits (235959)."""
    milliseconds = step >= 100 or raw[0] > _DATES[1]
    days = 0 < step < 1e-3 or (0 < step < 0.01 and 2e4 < raw[0] < 8e4)
    turns = np.diff(raw // 100) != 0
    digits = step < 40 and turns.any() and (raw % 100 < 60).all() and raw[0] >= 100
    return not (milliseconds or days or digits)


def _drop_events(table: Table, body: Body, time: np.ndarray) -> np.ndarray:
    """Drop the rows that have no readings and share their time with a neighbour that has."""
    same = np.diff(time) == 0
    if not same.any() or not body.values.size:
        return time
    empty = np.isnan(body.values).all(axis=1)
    events = empty & (np.append(same & ~empty[1:], False) | np.append(False, same))
    # Under a coarse clock, most times repeat and such a row is a sample with gaps.
    if not events.any() or not (np.diff(time[~events]) != 0).all() or (~events).sum() < 2:
        return time
    table.notes.append(f"Skipped {table.lines(body.lines[events])} with a repeated time and no readings.")
    body.lines, body.values = body.lines[~events], body.values[~events]
    return time[~events]


def _check_interval(table: Table, time: np.ndarray, lines: np.ndarray, interval: float) -> None:
    """An interval may refine a coarse clock, but it may not contradict one."""
    steps = np.diff(time)
    if (steps < 0).any():
        raise _disorder(table, time, lines)
    if (steps > 0).all():
        agrees = any(abs(step / interval - 1) < 0.02 for step in (np.median(steps), steps.mean()))
    else:
        tick = steps[steps > 0].min(initial=np.inf)
        agrees = abs(steps.sum() - interval * len(steps)) <= tick + 0.02 * steps.sum()
    if not agrees:
        raise table.error(
            None,
            f"the log's own times step by {steps.mean():.6g} s, but [data] interval is {interval:g} s. "
            "Correct or remove it or, to ignore the log's times, set [data] time = 0.",
        )


def _check_order(table: Table, time: np.ndarray, lines: np.ndarray) -> None:
    """Refuse times that stand still or run backwards, and note a long pause."""
    steps = np.diff(time)
    if (steps <= 0).any():
        raise _disorder(table, time, lines)
    row, usual = int(np.argmax(steps)), np.median(steps)
    if steps[row] > 20 * usual:
        where = table.lines([lines[row + 1]])
        table.notes.append(f"Time jumps by {steps[row]:.6g} s at {where}; the usual step is {usual:.6g} s.")


def _disorder(table: Table, time: np.ndarray, lines: np.ndarray) -> InputError:
    steps = np.diff(time)
    row = int(np.argmax(steps < 0 if (steps < 0).any() else steps == 0))
    line = lines[row + 1]
    if steps[row] == 0:
        message = (
            f"the time {time[row]:.10g} s is repeated. If the clock is coarser than the sampling, give "
            f"[data] interval; otherwise leave the row out with [data] skip_lines = [{line}]."
        )
    elif (steps <= 0).all():
        message = "time runs backwards throughout. Sort the rows oldest first, or check [data] time."
    else:
        message = (
            f"time runs backwards, from {time[row]:.10g} s to {time[row + 1]:.10g} s. Stop before it with "
            f"[data] last_line = {lines[row]}, leave rows out with [data] skip_lines, or name another "
            "column in [data] time."
        )
    return table.error(line, message)
