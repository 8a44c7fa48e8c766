"""Time and memory of `thermid import` on a large log, beside numpy.loadtxt.

    python benchmarks/import_log.py [--rows 1000000] [--channels 16] [--repeats 3]

Each runs in a fresh process, so its time includes the imports and its peak memory is its own. They take turns,
and the table gives the medians.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from measuring import print_table

LOADTXT = "import numpy, sys; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
SLAB = """
layer = [{ thickness = 1, density = 1000, specific_heat = 1000, conductivity = { fit = "spline" } }]
initial.temperature = 300
front.temperature = 1200
"""
BLOCK = 20_000


def write_logs(plain: Path, messy: Path, rows: int, channels: int) -> None:
    """One record at 10 Hz, twice. The messy file has dates, decimal commas and a gap every 100 rows."""
    random = np.random.default_rng(0)
    names = [f"TC{i + 1}" for i in range(channels)]
    cells = ",".join(["%.2f"] * channels)
    with plain.open("w", encoding="utf-8") as tidy, messy.open("w", encoding="cp1252", newline="\r\n") as odd:
        tidy.write(",".join(["time [s]", *(f"{name} [K]" for name in names)]) + "\n")
        odd.write("Prüfstand 2\n\n" + ";".join(["Zeit", *(f"{name} (°C)" for name in names)]) + "\n")
        for start in range(0, rows, BLOCK):
            index = np.arange(start, min(start + BLOCK, rows))
            values = 300 + 900 * index[:, None] / rows + random.normal(0, 0.5, (len(index), channels))
            stamps = np.datetime64("2026-03-04T20:00") + index * np.timedelta64(100, "ms")
            for i, stamp, row in zip(index.tolist(), stamps.astype(str), values.tolist(), strict=True):
                text = cells % tuple(row)
                tidy.write(f"{i / 10:.1f},{text}\n")
                parts = text.replace(",", ";").replace(".", ",").split(";")
                if i % 100 == 50:
                    parts[i // 100 % channels] = ("OPEN", "", "-9999")[i % 3]
                clock = stamp[11:].replace(".", ",")
                odd.write(f"{stamp[8:10]}.{stamp[5:7]}.{stamp[:4]} {clock};{';'.join(parts)}\n")


def config_for(channels: int) -> str:
    return SLAB + "".join(f'[[sensor]]\ncolumn = "TC{i}"\ndepth = "{i} mm"\n' for i in range(1, channels + 1))


def measure(*arguments: str | Path) -> tuple[float, float, float]:
    """The seconds on the clock and of the processor, and the peak megabytes, of Python with these arguments."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    messages = child.stderr.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}\n{messages}")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the reading of a large log.")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        plain, messy = Path(folder, "plain.csv"), Path(folder, "messy.csv")
        write_logs(plain, messy, options.rows, options.channels)
        config = Path(folder, "slab.toml")
        config.write_text(config_for(options.channels), encoding="utf-8")
        commands: dict[str, tuple[str | Path, ...]] = {"`numpy.loadtxt`, plain numbers": ("-c", LOADTXT, plain)}
        for title, log in (("the same file", plain), ("dates, decimal commas and gaps", messy)):
            command = ("-m", "thermid", "import", log, "--config", config, "-o", log.with_suffix(".h5"), "--force")
            commands[f"`thermid import`, {title}"] = command
        rounds = [[measure(*command) for command in commands.values()] for _ in range(options.repeats)]
        for log in (plain, messy):
            with h5py.File(log.with_suffix(".h5")) as imported:
                assert imported["measurements/temperature"].shape == (options.rows, options.channels)
        medians = np.median(rounds, axis=0)
        print_table(
            f"{options.rows:,} rows, {options.channels} channels, {plain.stat().st_size / 1e6:.0f} MB",
            ["", "time (s)", "ratio", "processor (s)", "ratio", "peak (MB)"],
            [
                [
                    name,
                    f"{clock:.1f}",
                    f"{clock / medians[0, 0]:.2f}",
                    f"{work:.1f}",
                    f"{work / medians[0, 1]:.2f}",
                    f"{peak:.0f}",
                ]
                for name, (clock, work, peak) in zip(commands, medians, strict=True)
            ],
        )


if __name__ == "__main__":
    main()
