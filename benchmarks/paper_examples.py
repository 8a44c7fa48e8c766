"""Reproduce the paper's Examples 1 to 3 and Table 1, and time Example 3 up to 100,000 unknowns.

    python benchmarks/paper_examples.py [--starts 50] [--largest 100000] [--figures docs/figures]

The tables are printed as Markdown, in the form they have in docs/paper.md.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.integrate  # loaded here so that no timed run pays for it
import scipy.optimize
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measuring import FIGURES, in_fresh_process, print_table, timed
from problems import Example, example_1, example_2, example_3
from threadpoolctl import threadpool_limits

NONDIAGONAL = [[0.5, 0.2], [0.2, 1.0]]
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#8e5ea2"
SMOOTH = 1e-7  # an rtol whose steps are short enough to draw as a curve
SOLVED = 1e-4  # the paper gives Example 3's optimum to four decimals


def point(x: np.ndarray, digits: int = 4) -> str:
    return "(" + ", ".join(f"{round(value, digits):.7g}" for value in x) + ")"


def report_example_1() -> None:
    solve = example_1().solve_as_paper
    limited, limited_time = timed(solve, 9)
    general, general_time = timed(partial(solve, method="general"), 9)
    gap = max(
        np.abs(np.interp(limited.tau, general.tau, general.path[:, i]) - limited.path[:, i]).max() for i in range(2)
    )
    stalled = solve(gain=NONDIAGONAL, allow_nondiagonal=True)
    rescued = solve(gain=NONDIAGONAL, method="general")
    rows = [
        ["Limited integrator", "(0, 2)", point(limited.x)],
        ["General method", "(0, 2)", point(general.x)],
        ["Largest gap between their paths", "the same path", f"{gap:.1g}"],
        ["Time, general over limited", "3.5", f"{general_time / limited_time:.1f}"],
        [
            "Non-diagonal gain, limited integrator",
            "(0, 1.8)",
            f"{point(stalled.x)}, success {stalled.success}",
        ],
        ["Non-diagonal gain, general method", "not run", f"{point(rescued.x)}, success {rescued.success}"],
    ]
    print_table("Example 1", ["", "paper", "thermid"], rows)


def report_example_2() -> None:
    rows = []
    for lower, start, paper in [
        (0.0, 0.5, "(0, 0), 17.9 ms"),
        (0.1, 0.5, "(0.1, 0.1), 32.8 ms"),
        (0.0, 0.9, "not run"),
        (0.1, 0.9, "not run"),
    ]:
        result, seconds = timed(example_2(lower).starting_at([start, start]).solve_as_paper, 9)
        ours = f"{point(result.x)}, {1e3 * seconds:.0f} ms"
        case = [f"[{lower:g}, 1]", point(result.path[0])]
        rows.append([*case, paper, ours, f"{result.fun:.3f}", point(result.multipliers), result.nfev])
    header = ["box", "start", "paper", "thermid", "f", "multipliers", "evaluations"]
    print_table("Example 2", header, rows)


def report_example_3() -> None:
    example = example_3()
    result = example.solve_as_paper(hess=example.hess)
    error = np.abs(result.path - example.optimum).max(axis=1)
    left = np.interp(0.04, result.tau, error) / error[0]
    rows = [
        ["Repeating block of the optimum", "(1.1, 1.1753, 1.1, 1.1715)", point(result.x[:4], 6)],
        ["Distance left at τ = 0.04", "almost none", f"{100 * left:.2f} %"],
    ]
    print_table("Example 3", ["", "paper", "thermid"], rows)


def rival(method: str, example: Example, **options: float) -> scipy.optimize.OptimizeResult:
    """One of SciPy's methods, with exact derivatives of an objective scaled to a curvature near 1."""
    scale = 1e-3
    extra = {"hess": lambda x: scale * example.hess(x)} if method == "trust-constr" else {}
    return scipy.optimize.minimize(
        lambda x: scale * example.fun(x),
        example.start,
        jac=lambda x: scale * example.jac(x),
        bounds=example.bounds,
        method=method,
        options=options,
        **extra,
    )


# The rivals' tolerances are tightened until they meet the same standard of success.
TABLE_1: dict[str, Callable[[Example], scipy.optimize.OptimizeResult]] = {
    "paper's settings, Hessian": lambda e: e.solve_as_paper(hess=e.hess),
    "paper's settings, gradient only": lambda e: e.solve_as_paper(),
    "`bdf`, Hessian": lambda e: e.solve(hess=e.hess),
    "`bdf`, gradient only": lambda e: e.solve(),
    "`steady`, Hessian": lambda e: e.solve(method="steady", hess=e.hess),
    "`steady`, gradient only": lambda e: e.solve(method="steady"),
    "L-BFGS-B": partial(rival, "L-BFGS-B", ftol=1e-13, gtol=1e-6),
    "TNC": partial(rival, "TNC", ftol=1e-13, gtol=1e-6),
    "SLSQP": partial(rival, "SLSQP", ftol=1e-11),
    "trust-constr, Hessian": partial(rival, "trust-constr", gtol=1e-11, barrier_tol=1e-10),
}


def report_table_1(starts: int) -> None:
    example = example_3()
    random = [example.starting_at(x) for x in np.random.default_rng(0).uniform(1.1, 2.1, (starts, 100))]
    # Taking turns at each start spreads any drift in the machine's speed over all the methods.
    runs = [{name: timed(partial(solve, case)) for name, solve in TABLE_1.items()} for case in random]
    mean = {name: np.mean([run[name][1] for run in runs]) for name in TABLE_1}
    rows = []
    for name, solve in TABLE_1.items():
        corner, seconds = timed(partial(solve, example), 5)
        results = [run[name][0] for run in runs]
        errors = np.array([np.abs(result.x - example.optimum).max() for result in [corner, *results]])
        times = [f"{1e3 * seconds:.1f}", f"{1e3 * mean[name]:.1f}", f"{mean[name] / mean['L-BFGS-B']:.1f}"]
        evaluations = f"{np.mean([result.nfev for result in results]):.0f}"
        rows.append([name, *times, evaluations, f"{errors.max():.0e}", int((errors > SOLVED).sum())])
    header = ["method", "from 1.1 (ms)", f"mean of {starts} (ms)", "over L-BFGS-B", "evaluations"]
    print_table("Table 1", [*header, "largest error", "failures"], rows)


def measure_size(name: str, size: int) -> tuple[float, float]:
    """Seconds, and the largest error."""
    example = example_3(size).starting_at(np.random.default_rng(0).uniform(1.1, 2.1, size))
    result, seconds = timed(partial(TABLE_1[name], example), 3)
    return seconds, float(np.abs(result.x - example.optimum).max())


def report_scaling(largest: int) -> None:
    sizes = [4 * max(1, largest // (4 * share)) for share in (100, 10, 1)]
    rows = []
    for name in ["`bdf`, Hessian", "`steady`, Hessian", "`steady`, gradient only", "L-BFGS-B"]:
        runs = [in_fresh_process(partial(measure_size, name, size)) for size in sizes]
        seconds, errors, peaks = np.array([(*found, peak) for found, peak in runs]).T
        exponent = np.polyfit(np.log(sizes), np.log(seconds), 1)[0]
        times = [f"{value:.3f}" for value in seconds]
        rows.append([name, *times, f"{exponent:.2f}", f"{peaks.max():.0f}", f"{errors.max():.0e}"])
    header = ["method", *(f"n = {size:,} (s)" for size in sizes), "power of n", "peak (MB)", "largest error"]
    print_table("Scaling", header, rows)


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3.7 * count, 3.3), layout="constrained")
    axes = list(figure.subplots(1, count))
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.set(xlabel=r"virtual time $\tau$", ylabel=r"$\theta$")
    return figure, axes


def draw_plane(axis: Axes, example: Example, span: tuple[float, float]) -> None:
    """The contours of the objective, and the box."""
    grid = np.linspace(*span, 80)
    values = [[example.fun(np.array([a, b])) for a in grid] for b in grid]
    axis.contour(grid, grid, values, 14, colors="0.82", linewidths=0.7, linestyles="solid")
    low, high = example.bounds.lb[0], example.bounds.ub[0]
    axis.plot([low, high, high, low, low], [low, low, high, high, low], color="0.35", linewidth=0.8)
    axis.set(xlabel=r"$\theta_1$", ylabel=r"$\theta_2$", aspect="equal")


def draw_path(axis: Axes, path: np.ndarray, color: str, style: str = "-") -> None:
    axis.plot(*path.T, style, color=color)
    axis.plot(*path[0], "o", color=color, markersize=4)
    axis.plot(*path[-1], "k*", markersize=10, zorder=5)


def draw_example_1() -> Figure:
    example = example_1()
    figure, (history, plane, skewed) = panels(3)
    for axis, gain in [(history, example.settings["gain"]), (skewed, NONDIAGONAL)]:
        limited = example.solve_as_paper(gain=gain, allow_nondiagonal=True, rtol=SMOOTH)
        general = example.solve_as_paper(gain=gain, method="general", rtol=SMOOTH)
        for i, color in enumerate([BLUE, ORANGE]):
            axis.plot(limited.tau, limited.path[:, i], color=color, label=rf"$\theta_{i + 1}$, limited")
        axis.plot(general.tau, general.path, "k--", linewidth=1, label=["general method", "_"])
        axis.set(xlim=(0, 6))
        axis.legend(frameon=False)
    draw_plane(plane, example, (-1.5, 10.5))
    for start in [(5, 5), (9, 9), (1, 9), (9, 0.5), (2, 0), (0, 6)]:
        draw_path(plane, example.starting_at(start).solve_as_paper(rtol=SMOOTH).path, BLUE)
    history.set_title("Diagonal gain")
    plane.set_title("Six starts")
    skewed.set_title("Non-diagonal gain")
    return figure


def draw_example_2() -> Figure:
    figure, (history, plane) = panels(2)
    draw_plane(plane, example_2(), (-0.05, 1.05))
    plane.plot([0.1, 0.1, 1], [1, 0.1, 0.1], "--", color="0.35", linewidth=0.8)
    for lower, style in [(0.0, "-"), (0.1, "--")]:
        result = example_2(lower).solve_as_paper(rtol=SMOOTH)
        for i, color in enumerate([BLUE, ORANGE]):
            label = rf"$\theta_{i + 1}$, box [{lower:g}, 1]"
            history.plot(result.tau, result.path[:, i], style, color=color, label=label)
        draw_path(plane, result.path, PURPLE if lower else GREEN, style)
    draw_path(plane, example_2().starting_at([0.9, 0.9]).solve_as_paper(rtol=SMOOTH).path, GREEN)
    history.set(xlim=(0, 10), title="From (0.5, 0.5)")
    history.legend(frameon=False)
    plane.set_title("Both boxes, both minima")
    return figure


def draw_example_3() -> Figure:
    example = example_3()
    figure, axes = panels(2)
    starts = {
        "From 1.1": example.start,
        "From a random start": np.random.default_rng(0).uniform(1.1, 2.1, 100),
    }
    for axis, (title, start) in zip(axes, starts.items(), strict=True):
        result = example.starting_at(start).solve_as_paper(hess=example.hess)
        for i, color in enumerate([BLUE, ORANGE, GREEN, PURPLE]):
            style = "--" if i == 2 else "-"
            lines = axis.plot(result.tau, result.path[:, i::4], style, color=color, linewidth=0.7)
            lines[0].set_label(rf"$\theta_{i + 1}, \theta_{i + 5}, \ldots$")
        axis.set(xlim=(0, 0.1), title=title)
    axes[0].legend(frameon=False, loc="center right")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--starts", type=int, default=50, help="random starts in Table 1")
    parser.add_argument("--largest", type=int, default=100_000, help="most unknowns when scaling; 0 skips it")
    parser.add_argument("--figures", type=Path, default=FIGURES, help="where the figures go")
    arguments = parser.parse_args()
    arguments.figures.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        for number, draw in enumerate([draw_example_1, draw_example_2, draw_example_3], start=1):
            draw().savefig(arguments.figures / f"example{number}.png", dpi=120)
        report_example_1()
        report_example_2()
        report_example_3()
        report_table_1(arguments.starts)
    if arguments.largest:
        report_scaling(arguments.largest)


if __name__ == "__main__":
    main()
