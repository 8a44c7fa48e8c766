"""One writer at a time, also among several users and on drives that refuse locks."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock

WAIT = 120.0  # seconds; a write holds the lock for a few at most
_ABANDONED = 100.0  # seconds, after which a marker is taken for that of a killed writer on another machine
_POLL = 0.01
_ANYONE = 0o666  # a lock file is empty, and the folder's own permissions say who gets to it


@contextmanager
def locked(target: Path) -> Iterator[None]:
    """Raises TimeoutError if another writer never lets go, and OSError if the folder takes no file."""
    with ExitStack() as held:
        with warnings.catch_warnings(
            action="ignore"
        ):  # filelock's, that a marker's lifetime may cut a slow writer short
            try:
                _take_lock(held, target.with_name(f".{target.name[:200]}.lock"))
            except TimeoutError:
                raise
            except (OSError, NotImplementedError):
                # The drive refuses locks, but a file that only one process can create serves too.
                marker = SoftFileLock(target.with_name(f".{target.name[:200]}.busy"), lifetime=_ABANDONED)
                held.enter_context(marker.acquire(WAIT, _POLL))
        yield


def _take_lock(held: ExitStack, path: Path) -> None:
    lock = FileLock(path, mode=_ANYONE, fallback_to_soft=False)  # its own fallback covers only one of the refusals
    try:
        held.enter_context(lock.acquire(WAIT, _POLL))
    except PermissionError:
        _remove_when_free(path)
        held.enter_context(lock.acquire(WAIT, _POLL))


def _remove_when_free(path: Path) -> None:
    """Clear away a lock file that only its maker may write to, as the first release left them."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        file = path.open("rb")
    except PermissionError:
        path.unlink(missing_ok=True)
        return
    with file:
        deadline = time.monotonic() + WAIT
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Another user may have been quicker, and made a new one.
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    path.unlink()
                return
            time.sleep(_POLL)
    raise TimeoutError
