"""The unknowns and their limits as one numeric table."""

from __future__ import annotations

from collections.abc import Sequence

from thermid.experiment.inputs import AXIS_UNITS
from thermid.inference.result import Estimate
from thermid.io.exports.table import columns_csv


def unknowns_csv(estimates: Sequence[Estimate]) -> str:
    """Each unknown has columns of its own, as ranges and units differ. A constant has no abscissa."""
    header, columns = [], []
    for estimate in estimates:
        prefix, unit = f"{estimate.name} " * (len(estimates) > 1), f"[{estimate.unit or 1}]"
        if estimate.x is not None:
            header.append(f"{prefix}{estimate.axis} [{AXIS_UNITS[str(estimate.axis)]}]")
            columns.append(estimate.x.tolist())
        header += [
            f"{estimate.name} {unit}",
            f"{prefix}lower {unit}",
            f"{prefix}upper {unit}",
            f"{prefix}informed",
        ]
        columns += [own.tolist() for own in (estimate.value, estimate.lower, estimate.upper)]
        columns.append(estimate.informed.astype(int).tolist())
    return columns_csv(header, columns)
