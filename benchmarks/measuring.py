"""What the benchmarks share: clocks, peak memory, fresh processes and Markdown tables."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"

Answer = TypeVar("Answer")
Clock = Callable[[], float]


def timed(work: Callable[[], Answer], repeats: int = 1, clock: Clock = time.perf_counter) -> tuple[Answer, float]:
    """The last answer, and the median seconds on the clock."""
    seconds = []
    for _ in range(repeats):
        begin = clock()
        answer = work()
        seconds.append(clock() - begin)
    return answer, median(seconds)


def in_turns(works: Sequence[Callable[[], Any]], repeats: int, clock: Clock = time.perf_counter) -> list[float]:
    """The median seconds of each. Taking turns spreads any drift in the machine's speed over all alike."""
    rounds = [[timed(work, 1, clock)[1] for work in works] for _ in range(repeats)]
    return [median(own) for own in zip(*rounds, strict=True)]


def resident_megabytes(peak: bool = True) -> float:
    """Of this process. Outside Linux, always the peak."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's size
        key = "VmHWM:" if peak else "VmRSS:"
        return int(Path("/proc/self/status").read_text().split(key)[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _weighed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    with threadpool_limits(1):
        return work(), resident_megabytes()


def in_fresh_process(work: Callable[[], Answer]) -> tuple[Answer, float]:
    """The answer, and the peak megabytes of a process that did nothing else."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_weighed, work).result()


def percent(share: float, form: str = ".2g") -> str:
    return f"{100 * share:{form}} %"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
