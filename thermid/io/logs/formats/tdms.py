"""TDMS files, each group of channels being a table."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from thermid.errors import InputError
from thermid.io.logs.options import LogOptions
from thermid.io.logs.table.headers import seconds_per
from thermid.io.logs.table.names import pick
from thermid.io.logs.table.table import Table, check_size


def open_tdms(path: Path, options: LogOptions) -> list[Table]:
    """The group that the options name, or else every group with data."""
    notes: list[str] = []
    with _opened(path, notes) as file:
        groups = file.groups()
        if options.group is not None:
            groups = [groups[pick(options.group, [group.name for group in groups], f"{path}: [data] group")]]
        tables = [_open_group(path, group) for group in groups if any(map(len, group.channels()))]
    if not tables:
        raise InputError(
            f"{path}: found no channel with data. Check [data] group, and that this is not the index file."
        )
    for table in tables:
        table.notes += notes
    return tables


@contextmanager
def _opened(path: Path, notes: list[str]) -> Iterator[Any]:
    """The open file. What npTDMS would print about damage goes into the notes."""
    from nptdms import TdmsFile

    def keep(record: logging.LogRecord) -> bool:
        notes.append(f"The TDMS file may be damaged: {record.getMessage().rstrip('.')}.")
        return False

    loggers = [logging.getLogger(name) for name in list(logging.root.manager.loggerDict) if name.startswith("nptdms.")]
    for logger in loggers:
        logger.addFilter(keep)
    try:
        with path.open("rb") as stream, TdmsFile.open(stream) as file:  # a stream, so no stale index is used
            yield file
    except InputError:
        raise
    except Exception as error:  # npTDMS has no error class of its own
        raise InputError(f"{path}: the TDMS file is damaged ({error}). Copy or export it again.") from None
    finally:
        for logger in loggers:
            logger.removeFilter(keep)


def _open_group(path: Path, group: Any) -> Table:
    channels = group.channels()
    names, lengths = [channel.name for channel in channels], [len(channel) for channel in channels]
    properties = [dict(channel.properties) for channel in channels]
    place, title = f'{path}, group "{group.name}"', group.name
    labels = [str(known.get("unit_string") or known.get("NI_UnitDescription") or "").strip() for known in properties]
    heads = [[str(value) for value in channel[:20]] if len(channel) else [] for channel in channels]
    sample = [[head[i] if i < len(head) else "" for head in heads] for i in range(max(map(len, heads)))]
    table = Table(place, names, labels, sample, title=title, row_word="sample")

    def channel(column: int) -> np.ndarray:
        check_size(place, lengths[column])
        with _opened(path, table.notes) as file:
            return np.asarray(file[title][names[column]][:])

    def waveform(wanted: Sequence[int]) -> np.ndarray | None:
        timings = {_timing(properties[i]) for i in wanted}
        if len(timings) > 1:
            raise table.error(None, "the channels differ in rate or start. Choose channels that were sampled together.")
        if not timings or (timing := timings.pop()) is None:
            return None
        return timing[0] + timing[1] * np.arange(max(lengths[i] for i in wanted))

    table.channel, table.waveform = channel, waveform
    return table


def _timing(properties: dict[str, Any]) -> tuple[float, float, str] | None:
    """A waveform's offset and step in seconds, and its start to the second."""
    step, size = properties.get("wf_increment"), seconds_per(str(properties.get("wf_xunit_string") or "s"))
    if not isinstance(step, int | float | np.number) or not step > 0 or size is None:
        return None
    # LabVIEW writes a step of 1 s for single readings that came with no timing at all.
    if step == 1 and properties.get("wf_samples") == 1:
        return None
    start = str(properties.get("wf_start_time"))[:19]
    return float(properties.get("wf_start_offset", 0.0)) * size, float(step) * size, start
