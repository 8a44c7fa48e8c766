"""Independent tasks on local processes or a Dask cluster, with the same results either way."""

from __future__ import annotations

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from thermid.errors import InputError

Task = TypeVar("Task")
Answer = TypeVar("Answer")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Threads only slow our small matrices, and their number would change the last digits."""
    return _libraries().limit(limits=1, user_api="blas")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def each(
    function: Callable[[Task], Answer],
    tasks: Sequence[Task],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Answer]]:
    """Each task's index and answer, as they finish."""
    jobs = min(jobs or cores(), len(tasks))
    if scheduler is not None:
        yield from _on_cluster(function, tasks, scheduler)
    elif jobs <= 1 or multiprocessing.current_process().daemon:
        yield from enumerate(map(function, tasks))
    else:
        # A fork inherits the loaded libraries and kernels, and needs no guard in the user's script.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        pool = ProcessPoolExecutor(jobs, mp_context=context)
        try:
            futures = {pool.submit(function, task): index for index, task in enumerate(tasks)}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[[Task], Answer], tasks: Sequence[Task], address: str
) -> Iterator[tuple[int, Answer]]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with: pip install 'thermid[dask]'") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        futures = {client.submit(function, task, pure=False): index for index, task in enumerate(tasks)}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
