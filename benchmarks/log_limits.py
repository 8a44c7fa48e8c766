"""Logs that are past a limit, or that once were costly: each must be settled in 10 s under a cap of 4 GB.

    python benchmarks/log_limits.py

Each is given to `thermid import` in a fresh process whose address space is capped. That needs Linux.
The largest file takes 1.2 GB of disk while it lasts.
"""

import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import openpyxl
from import_log import config_for
from measuring import print_table
from nptdms import ChannelObject, TdmsWriter

CAP, SECONDS = 4 * 10**9, 10
MEGABYTE = 10**6


def text(rows: int, channels: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.write("t [s]," + ",".join(f"TC{i + 1} [K]" for i in range(channels)) + "\n")
            cells = ",300.5" * channels + "\n"
            for start in range(0, rows, 100_000):
                file.write(cells.join(map(str, range(start, start + 100_000))) + cells)

    return write


def one_line(path: Path) -> None:
    path.write_text("300.5," * 20 * MEGABYTE)


def workbook(cells: dict[str, float], sheet: str = "run", style: str = "General") -> Callable[[Path], None]:
    def write(path: Path) -> None:
        book = openpyxl.Workbook()
        book.active.title = "run"
        for row in [["t [s]", "TC1 [K]", "TC2 [K]"], *([i, 300 + i, 300 + i / 2] for i in range(12))]:
            book.active.append(row)
        own = book[sheet] if sheet == "run" else book.create_sheet(sheet)
        for place, value in cells.items():
            own[place], own[place].number_format = value, style
        book.save(path)

    return write


def vast_workbook(path: Path) -> None:
    workbook({})(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:  # noqa: SIM117
        with archive.open("xl/worksheets/sheet2.xml", "w") as part:
            for _ in range(1100):
                part.write(b"<row/>" * (MEGABYTE // 6))


def vast_hdf5(path: Path) -> None:
    with h5py.File(path, "w") as file:
        for name in ("t [s]", "TC1 [K]", "TC2 [K]"):
            file.create_dataset(name, (10**10,), float, chunks=(10**5,), fillvalue=300)


def vast_matlab(path: Path) -> None:
    """A vector of 150 million zeros, packed as version 7 does it."""
    size = 1200 * MEGABYTE
    head = struct.pack("<8I", 6, 8, 6, 0, 5, 8, size // 8, 1) + struct.pack("<2H4s2I", 1, 3, b"TC1", 9, size)
    packer = zlib.compressobj(1)
    packed = packer.compress(struct.pack("<2I", 14, len(head) + size) + head)
    packed += b"".join(packer.compress(bytes(MEGABYTE)) for _ in range(size // MEGABYTE)) + packer.flush()
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed)) + packed)


def long_tdms(path: Path) -> None:
    properties = {"unit_string": "K", "wf_increment": 0.01}
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [ChannelObject("run", f"TC{i + 1}", np.ones(3 * 10**6, "i1"), properties) for i in range(64)]
        )


FAR = {"A1": 1} | {f"CQ{1048576 - i}": 1 for i in range(30)}
# The writer, the channels that are asked for, and whether the log must be refused.
CASES = {
    "text, 64 channels of 3 million rows": (text(3 * 10**6, 64), 64, True),
    "text, 11 million rows": (text(11 * 10**6, 2), 2, True),
    "text, one line of 120 MB": (one_line, 2, True),
    "TDMS, 64 channels of 3 million samples": (long_tdms, 64, True),
    "HDF5, arrays of 80 GB": (vast_hdf5, 2, True),
    "MATLAB, a variable of 1.2 GB": (vast_matlab, 2, True),
    "workbook that unpacks to 1.1 GB": (vast_workbook, 2, True),
    "workbook, 30 cells near CQ1048576": (workbook(FAR), 2, True),
    "the same, on another sheet": (workbook(FAR, "other"), 2, False),
    "workbook, a stray cell at CQ1048576": (workbook({"CQ1048576": 1}), 2, False),
    "workbook, a stray cell at XFD1048576": (workbook({"XFD1048576": 1}), 2, False),
    "workbook, an unused duration of 1e300 days": (workbook({"D4": 1e300}, style="[h]:mm:ss"), 2, False),
}


def run(log: Path, config: Path) -> tuple[int, str, float, float]:
    """The exit status, the messages, the seconds on the clock and the peak megabytes."""
    command = [
        sys.executable,
        "-m",
        "thermid",
        "import",
        log,
        "--config",
        config,
        "-o",
        log.with_suffix(".h5"),
        "--force",
    ]
    start = time.perf_counter()
    child = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    messages = " ".join(child.stderr.read().split())
    _, status, usage = os.wait4(child.pid, 0)
    return os.waitstatus_to_exitcode(status), messages, time.perf_counter() - start, usage.ru_maxrss * 1024 / MEGABYTE


def main() -> None:
    rows, faults = [], []
    with tempfile.TemporaryDirectory() as folder:
        log, config = Path(folder, "log"), Path(folder, "slab.toml")
        for title, (write, channels, refused) in CASES.items():
            write(log)
            config.write_text(config_for(channels), encoding="utf-8")
            status, messages, seconds, peak = run(log, config)
            log.unlink()
            if seconds > SECONDS or not (status == 2 and "limit" in messages if refused else status == 0):
                faults.append(f"{title}: exit {status} after {seconds:.1f} s. {messages}")
            rows.append([title, {0: "read", 2: "refused"}.get(status, "failed"), f"{seconds:.1f}", f"{peak:.0f}"])
    print_table("Logs at the limits, under a cap of 4 GB", ["", "outcome", "time (s)", "peak (MB)"], rows)
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
