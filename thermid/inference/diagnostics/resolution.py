"""Warnings about the computation itself: a search that ended early, and a grid or an engine in doubt."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from thermid.forward.resolution import RESOLVED, Refinement
from thermid.inference.result import Caution


def not_converged(reason: str, solves: int) -> Caution:
    return Caution(
        "not-converged",
        f"The search ended ({reason}) after {solves} solves, short of the optimum, so the curve and its band are "
        "not final. Try the other --method, another --start, fewer nodes, or a larger --max-solves or --horizon.",
    )


def unresolved(name: str, refinement: Refinement, check: float | None) -> Iterator[Caution]:
    model = refinement.model
    wanted = model.case.experiment.resolution.tolerance
    if not refinement.relative <= max(RESOLVED, 2 * (wanted or 0.0)) and not refinement.within_noise:
        yield Caution(
            "unresolved",
            f"With {model.cells} cells and {len(model.steps.lengths)} steps, the temperatures of {name} "
            f"may be off by {np.abs(refinement.error).max():.3g} K ({100 * refinement.relative:.2g} % of the rise). "
            "Raise or remove resolution.cells and resolution.steps, shorten the test, or smooth abrupt tables.",
        )
    if check is not None and not check <= model.engines_agree:
        yield Caution(
            "unresolved",
            f"FiPy and the compiled solver differ by {check:.3g} K on {name}, where they should agree within "
            f"{model.engines_agree:g} K. Repeat the fit with --engine fipy.",
        )
