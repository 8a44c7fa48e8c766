"""Writing a file whole or not at all."""

from __future__ import annotations

import errno
import glob
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from thermid.errors import InputError

PathLike = str | os.PathLike[str]

_LOCK_WAIT = 300  # seconds; a write holds the lock for a few at most


def check_target(path: PathLike, force: bool = False) -> None:
    """Refuse a place that cannot be written, before any work is spent on what would go there."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path}: this is a folder. Give a file name.")
        if not target.resolve().parent.is_dir():
            raise InputError(f"{path}: the folder {target.parent} does not exist. Create it, or give another with -o.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is not a regular file. Give a file name with -o.")
        if target.exists() and not force:
            raise InputError(f"{path}: the file exists. Give another name with -o, or replace it with --force.")
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise InputError(f"{path}: the file is read-only. Write to another with -o.")
    except OSError as error:
        raise _refusal(path, error) from None
    if not os.access(target.resolve().parent, os.W_OK | os.X_OK):
        raise InputError(f"{path}: its folder is read-only. Write somewhere else with -o.")
    if _open_for_writing(target):
        raise InputError(
            f"{path}: another program has it open for writing. Close it there, or write to another with -o."
        )


def _open_for_writing(path: Path) -> bool:
    """HDF5 locks a file that it may change. Replacing that file would lose the changes."""
    if sys.platform == "win32":
        return False  # there the replacement itself fails
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _refusal(path: PathLike, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space" if full else "Close it in other programs and check its permissions"
    return InputError(f"{path}: cannot write ({error.strerror or error}); nothing was changed. {remedy}, or use -o.")


def write_file(path: PathLike, content: bytes | memoryview | str, force: bool = False) -> None:
    """Write beside the target and rename, so that a crash or a full disk leaves the old file whole."""
    check_target(path, force)
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.part")
    try:
        with partial.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            partial.chmod(stat.S_IMODE(target.stat().st_mode))
        partial.replace(target)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def exclusive(path: PathLike) -> Iterator[None]:
    """Let one process at a time read, extend and replace this file."""
    from filelock import FileLock, Timeout

    target = Path(path).resolve()
    lock = FileLock(target.with_name(f".{target.name[:200]}.lock"))
    try:
        lock.acquire(timeout=_LOCK_WAIT, poll_interval=0.01)
    except Timeout:
        raise InputError(f"{path}: another process keeps it locked. Let that finish, or use -o.") from None
    except OSError as error:
        raise _refusal(path, error) from None
    try:
        for left in target.parent.glob(f".{glob.escape(target.name[:100])}.????????.part"):
            with suppress(OSError):
                left.unlink()  # of a writer that was killed
        yield
    finally:
        lock.release()
