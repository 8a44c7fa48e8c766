"""Time and memory of reading a large log, beside numpy.loadtxt.

    python benchmarks/import_log.py [--rows 1000000] [--channels 16]

Each reading runs in a fresh process, so its time includes the imports and its peak memory is its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LOADTXT = "import numpy; rows = len(numpy.loadtxt({path!r}, delimiter=',', skiprows=1))"
READ_LOG = (
    "from thermid.io.logs import read_log; "
    "rows = len(read_log({path!r}, [(f'TC{{i + 1}}', 'K') for i in range({channels})]).time)"
)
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


def measure(command: list[str]) -> tuple[float, float, float]:
    """The seconds on the clock, the seconds of processor time and the peak megabytes of a command."""
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the reading of a large log.")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--channels", type=int, default=16)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        plain, messy = Path(folder, "plain.csv"), Path(folder, "messy.csv")
        write_logs(plain, messy, options.rows, options.channels)
        print(f"{options.rows:,} rows, {options.channels} channels, {plain.stat().st_size / 1e6:.0f} MB")
        print(f"{'':24}{'clock s':>9}{'CPU s':>9}{'peak MB':>9}")
        for title, code, path in [
            ("numpy.loadtxt, plain", LOADTXT, plain),
            ("read_log, plain", READ_LOG, plain),
            ("read_log, messy", READ_LOG, messy),
        ]:
            code = code.format(path=str(path), channels=options.channels) + f"; assert rows == {options.rows}"
            print("{:24}{:9.1f}{:9.1f}{:9.0f}".format(title, *measure([sys.executable, "-c", code])))


if __name__ == "__main__":
    main()
