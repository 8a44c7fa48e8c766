"""How often the bands of a charring shield hold the truth, and how well a film's history is recovered.

python benchmarks/charring_coverage.py [--draws 200]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
from measuring import percent, print_table

import thermid
from thermid.experiment.quantities import Array

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from charring_specimens import drawn_test, film_test

NAMES = ("shield.conductivity", "shield.char.conductivity")


def one_draw(seed: int) -> tuple[Array, list[str]]:
    """For each curve: the share of informed points that are held, its rms error and its mean half-width."""
    result = thermid.identify(drawn_test(seed), method="steady", check=False)
    rows = []
    for own in (result.unknowns[name] for name in NAMES):
        assert own.truth is not None
        value, lower, upper, truth = (part[own.informed] for part in (own.value, own.lower, own.upper, own.truth))
        held, error = (lower <= truth) & (truth <= upper), value / truth - 1
        rows.append([held.mean(), np.sqrt(np.mean(error**2)), np.mean((upper - lower) / (2 * truth))])
    return np.array(rows), [warning.code for warning in result.warnings] + ["not converged"] * (not result.converged)


def report_coverage(draws: int) -> None:
    found = [one_draw(seed) for seed in range(draws)]
    shares = np.array([own for own, _ in found])
    mean, doubt = shares.mean(axis=0), shares[:, :, 0].std(axis=0) / np.sqrt(draws)
    print_table(
        f"Coverage over {draws} seeds",
        ("curve", "held by the 95 % band", "rms error", "half-width"),
        [
            (name, f"{percent(own[0], '.1f')} ± {100 * sd:.1f}", percent(own[1]), percent(own[2]))
            for name, own, sd in zip(NAMES, mean, doubt, strict=True)
        ],
    )
    codes = [code for _, own in found for code in set(own)]
    print("\nFits with a warning:", {code: codes.count(code) for code in sorted(set(codes))} or "none")


def report_film(draws: int) -> None:
    rows = []
    for label, with_conductivities in (("the film", False), ("the film and both conductivities", True)):
        errors = []
        for seed in range(draws):
            measured = film_test(seed, with_conductivities)
            film = thermid.identify(measured, method="steady", check=False).unknowns["front.ablation.film"]
            assert film.truth is not None
            error = np.abs(film.value - film.truth)
            errors.append([error.max() / film.truth.max(), (error / film.truth).max()])
        rows.append((label, *(percent(share) for share in np.max(errors, axis=0))))
    print_table(
        f"The largest error of a film's history, over {draws} seeds",
        ("unknown", "of its peak", "of its value there"),
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    draws = parser.parse_args().draws
    report_coverage(draws)
    report_film(max(draws // 40, 1))
