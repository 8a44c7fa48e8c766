"""Binary channels, which need no parsing, gathered like the rows of a text file."""

from collections.abc import Sequence

import numpy as np

from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.body import Body
from thermid.io.logs.table.table import Table, quote
from thermid.io.logs.times.columns import TimeColumn
from thermid.io.logs.times.stamps import parse_stamps
from thermid.io.logs.values.numbers import NumberColumn


def read_channels(table: Table, columns: Sequence[int], clocks: Sequence[TimeColumn], options: LogOptions) -> Body:
    assert table.channel is not None
    arrays = [_numbers(table, column, table.channel(column), options) for column in columns]
    times = []
    for clock in clocks:
        raw = table.channel(clock.column)
        if clock.stamped:
            texts = raw.astype(str).tolist()
            if clock.date is not None:
                texts = [f"{date} {text}" for date, text in zip(table.channel(clock.date), texts, strict=False)]
            times.append(parse_stamps(texts))
        else:
            times.append(_numbers(table, clock.column, raw, options))
    lengths = [len(array) for array in (*arrays, *times)]
    count = min(lengths, default=0)
    if not count:
        empty = [*columns, *(clock.column for clock in clocks)][lengths.index(0)] if lengths else 0
        raise table.error(None, f"{table.call(empty)} has no readings. Choose another column.")
    # A write that was interrupted leaves the channels a little uneven; different rates leave them far apart.
    if count < 0.9 * max(lengths) and (options.last_line or np.inf) > count:
        raise table.error(
            None,
            f"the channels have from {count} to {max(lengths)} samples. Choose channels that were sampled "
            f"together or, if they were, set [data] last_line = {count}.",
        )
    if count < max(lengths):
        table.notes.append(f"Read the first {count} samples, where the shortest channel ends.")
    lines = np.arange(1, min(count, options.last_line or count) + 1)
    lines = lines[~np.isin(lines, options.skip_lines or ())]
    values = np.empty((len(lines), len(arrays)))
    for j, array in enumerate(arrays):
        values[:, j] = array[lines - 1]
    return Body(lines, values, [time[lines - 1] for time in times])


def _numbers(table: Table, column: int, raw: np.ndarray, options: LogOptions) -> np.ndarray:
    if raw.dtype.kind in "iuf":
        return raw.astype(float)
    cells = [str(cell) for cell in raw]
    values, unreadable = NumberColumn(table, column, options).read(cells, range(1, len(cells) + 1))
    if unreadable:
        raise table.error(
            unreadable[0] + 1,
            f"{quote(cells[unreadable[0]])} in {table.call(column)} is not a number. "
            "Choose another column, or list the marker in [data] missing.",
        )
    return values
