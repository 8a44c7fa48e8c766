"""Unknowns beyond k, a joint fit and a test's design, on synthetic records made on a finer grid.

python benchmarks/unknowns.py [--seeds 20] [--fits 200]
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import percent, print_table

import thermid
from thermid.experiment import Experiment, Measurement, Synthetic, Table, Unknown
from thermid.experiment.quantities import nominal

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
K, Q = "shield.conductivity", "front.heat_flux"
FLUX = Table((0, 40, 140, 260, 320, 500), (0, 0, 8e4, 8e4, 2e4, 2e4))


def config(name: str) -> Experiment:
    """The template with exact sensors and inputs, so that only the noise limits what is recovered."""
    experiment = thermid.load(CONFIGS / f"{name}.toml")
    exact = (replace(sensor, offset=None, gain=None, lag=None) for sensor in experiment.sensors)
    experiment = replace(experiment, sensors=tuple(exact))
    experiment = experiment.with_quantities({p.name: nominal(p.quantity) for p in experiment.declared})
    rising = {p.name: replace(p.quantity, shape=None) for p in experiment.unknowns if p.key == "conductivity"}
    return experiment.with_quantities(rising)


def at_depths(experiment: Experiment, depths: tuple[float, ...]) -> Experiment:
    return experiment.with_quantities({f"{s.label}.depth": d for s, d in zip(experiment.sensors, depths, strict=True)})


def known_tile() -> Experiment:
    tile = config("radiant")
    tile = tile.with_quantities({place.name: place.quantity.true for place in tile.unknowns})
    return replace(at_depths(tile, (2e-3, 6e-3, 14e-3)), synthetic=Synthetic(500, 2))


def flux_test(nodes: int, seed: int = 0) -> Measurement:
    return thermid.generate(known_tile().with_quantities({Q: Unknown("linear", nodes, true=FLUX)}), seed=seed)


def flux_error(x: np.ndarray, value: np.ndarray, truth: np.ndarray) -> float:
    """The largest, over 12 s from a corner; a flux under 10 kW/m² is judged against that."""
    away = np.abs(x[:, None] - np.array(FLUX.x)).min(axis=1) > 12
    return float((np.abs(value - truth) / np.maximum(truth, 1e4))[away].max())


def report_recovery(seeds: int) -> None:
    tests = {
        "radiating tile": lambda seed: thermid.generate(config("radiant"), seed=seed),
        "insulation on a plate": lambda seed: thermid.generate(config("layers"), seed=seed),
        "known tile, 101 nodes": lambda seed: flux_test(101, seed),
    }
    rows = []
    for title, test in tests.items():
        results = [thermid.identify(test(seed), check=False) for seed in range(seeds)]
        seconds = np.median([result.seconds for result in results])
        for name in results[0].unknowns:
            found = [result.unknowns[name] for result in results]
            errors = [
                flux_error(e.x, e.value, e.truth) if name == Q else np.abs(e.value / e.truth - 1).max() for e in found
            ]
            rows.append([title, f"`{name}`", percent(np.median(errors)), percent(max(errors)), f"{seconds:.2f}"])
    header = ["specimen", "unknown", "median of the largest error", "worst", "fit (s)"]
    print_table(f"Recovery over {seeds} seeds", header, rows)


def report_joint() -> None:
    tests = []
    for seed, top in enumerate((800, 1000)):
        slab = config("paper").with_quantities({"front.temperature": Table((0, 25), (600, top))})
        tests.append(replace(thermid.generate(slab, seed=seed, noise=0.2, rate=2), name=f"{top}.h5"))
    joint, rows = thermid.identify(*tests, check=False).unknowns[K], []
    for title, test in zip(("cool", "hot"), tests, strict=True):
        alone = thermid.identify(test, check=False).unknowns[K]
        widths = (alone.upper - alone.lower).mean(), np.interp(alone.x, joint.x, joint.upper - joint.lower).mean()
        rows.append([f"{title}, 600 to {alone.x[-1]:.0f} K", *(f"{width:.4f}" for width in widths)])
    print_table("Mean width of the band, W/(m K)", ["test and range", "alone", "jointly"], rows)


def report_design(fits: int) -> None:
    slab = replace(config("paper"), synthetic=Synthetic(100, 10))
    design, rows = thermid.design(slab), []
    for name in ("plan", "proposal"):
        scenario = getattr(design, name)
        records = (thermid.generate(at_depths(slab, scenario.depths), seed=seed) for seed in range(fits))
        scatter = 1.96 * np.std([thermid.identify(own, check=False).unknowns[K].value for own in records], axis=0)
        k = scenario.unknowns[K]
        ratio, relative = (k.upper - k.value) / scatter, scatter / k.value
        depths = " and ".join(f"{1e3 * depth:g}" for depth in scenario.depths)
        widths = [percent(share, ".2f") for share in (scenario.width, np.sqrt(np.mean(relative**2)), relative.max())]
        rows.append([name, depths, *widths, f"{scatter.mean():.4f}", f"{ratio.min():.2f} to {ratio.max():.2f}"])
    header = ["", "depths (mm)", "predicted rms", "fits: rms", "fits: worst", "fits: mean, W/(m K)"]
    print_table(f"Half-widths of a design, and of {fits} fits", [*header, "predicted over fits, pointwise"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20, help="noisy records of each specimen")
    parser.add_argument("--fits", type=int, default=200, help="fits to compare with a design")
    arguments = parser.parse_args()
    report_recovery(arguments.seeds)
    report_joint()
    report_design(arguments.fits)


if __name__ == "__main__":
    main()
