"""From the fields of time stamps to the seconds since the first: midnight, and the order of dates."""

import numpy as np

from thermid.io.logs.table.table import Table
from thermid.io.logs.times import stamps

_DAY = 86400.0
_ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}  # where year, month and day are


def elapsed(table: Table, fields: np.ndarray, lines: np.ndarray, order: str | None, form: str | None) -> np.ndarray:
    """Seconds since the first stamp. `form` says whether "12:30" is "mm:ss" or "hh:mm"."""
    dated = fields[:, stamps.DATE_FORM] != stamps.NO_DATE
    if (dated != dated[0]).any():
        raise table.error(
            lines[np.argmax(dated != dated[0])],
            "some times have a date and others have none. Name another column in [data] time, or give [data] interval.",
        )
    seconds, period = _clock_seconds(table, fields, lines, form)
    seconds = seconds - fields[:, stamps.ZONE]
    time = _with_dates(table, fields, seconds, lines, order) if dated[0] else _unwrap(table, seconds, period, lines)
    return np.round(time - time[0], 9)


def _clock_seconds(table: Table, fields: np.ndarray, lines: np.ndarray, form: str | None) -> tuple[np.ndarray, float]:
    """The clock's readings in seconds, and the period after which it starts again."""
    seconds, forms = fields[:, stamps.SECONDS], fields[:, stamps.CLOCK_FORM]
    short = forms == stamps.TWO_FIELDS
    if short.any() and form is None:
        if not (forms == stamps.MINUTES_SECONDS).any():
            raise table.error(
                lines[np.argmax(short)],
                "a time with one colon may be minutes and seconds, or hours and minutes. "
                'Set [data] time_unit = "mm:ss" or "hh:mm".',
            )
        form = "mm:ss"
    if form == "hh:mm":
        return np.where(short, 60 * seconds, seconds), _DAY
    return seconds, 3600.0 if (forms >= stamps.TWO_FIELDS).all() else _DAY


def _unwrap(table: Table, seconds: np.ndarray, period: float, lines: np.ndarray) -> np.ndarray:
    """Add a period wherever the clock passed its end. A larger step back is left, to be refused."""
    steps = np.diff(seconds)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    longest = min(max(3 * usual, period / 24), period / 2)
    wraps = (steps < 0) & (steps + period >= 0) & (steps + period <= longest)
    if wraps.any():
        event = "midnight" if period == _DAY else "the hour"
        table.notes.append(f"The clock passes {event} at {table.lines(lines[1:][wraps])}.")
    return seconds + period * np.concatenate([[0], np.cumsum(wraps)])


def _with_dates(
    table: Table, fields: np.ndarray, seconds: np.ndarray, lines: np.ndarray, given: str | None
) -> np.ndarray:
    forms = fields[:, stamps.DATE_FORM]
    if (forms == stamps.YEAR_FIRST).all():
        orders = ["ymd"]
    elif given:
        orders = [given]
    else:
        orders = ["dmy", "mdy"] if (forms == stamps.YEAR_LAST).any() else list(_ORDERS)
    days = {order: _days(fields, order) for order in orders}
    times = {order: _DAY * (day - day[0]) + seconds for order, day in days.items() if np.isfinite(day).all()}
    if not times:
        row = max(int(np.argmax(np.isnan(day))) for day in days.values())
        raise table.error(
            lines[row],
            f"{_date(fields[row])} is not a date in the order {' or '.join(orders)}. "
            "Correct it, or set [data] date_order.",
        )
    first = next(iter(times.values()))
    if all(np.array_equal(first, time) for time in times.values()):
        return first
    # In the wrong order, midnight is a leap of a month or a year.
    smooth = [order for order, time in times.items() if np.abs(np.diff(time)).max() < _DAY]
    if smooth and all(np.array_equal(times[smooth[0]], times[order]) for order in smooth):
        table.notes.append(f"Dates are in the order {smooth[0]}, in which the record runs on at midnight.")
        return times[smooth[0]]
    row = int(np.argmax((fields[:, :3] != fields[0, :3]).any(axis=1)))
    choices = " or ".join(f'"{order}"' for order in times)
    raise table.error(
        lines[row],
        f"the date {_date(fields[row])} may have the day or the month first. Set [data] date_order = {choices}.",
    )


def _days(fields: np.ndarray, order: str) -> np.ndarray:
    """The number of each row's day, NaN where the date does not exist."""
    fixed = fields[:, [stamps.DATE_FORM]] == stamps.YEAR_FIRST
    year, month, day = np.where(fixed, fields[:, :3], fields[:, _ORDERS[order]]).astype(np.int64).T
    year = year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(valid, dates.astype(np.int64), np.nan)


def _date(fields: np.ndarray) -> str:
    return "/".join(f"{number:02.0f}" for number in fields[:3])
