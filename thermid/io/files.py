"""Writing a file whole or not at all."""

from __future__ import annotations

import errno
import glob
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from thermid.errors import InputError

PathLike = str | os.PathLike[str]

_NOT_OFFERED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)  # by some network drives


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
    if _only_its_owner_may_replace(target.resolve()):
        raise InputError(
            f"{path}: it is another user's, in a folder where only a file's owner may replace it. "
            "Write to another with -o."
        )
    if _open_for_writing(target):
        raise InputError(
            f"{path}: another program has it open for writing. Close it there, or write to another with -o."
        )


def _only_its_owner_may_replace(path: Path) -> bool:
    """That is the rule in a folder with the sticky bit, such as /tmp."""
    try:
        folder, owner = path.parent.stat(), path.stat().st_uid
    except OSError:
        return False
    return bool(folder.st_mode & stat.S_ISVTX) and os.geteuid() not in (0, owner, folder.st_uid)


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
            if target.exists():
                _copy_access(target, partial)
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in _NOT_OFFERED:
                    raise
        partial.replace(target)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _copy_access(old: Path, new: Path) -> None:
    """Give the new file the old one's group, owner, access list and mode, as far as the drive and our rights go."""
    access = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, access.st_gid), (access.st_uid, -1)):  # only root may give a file away
            with suppress(OSError):
                os.chown(new, owner, group)
    if hasattr(os, "getxattr"):
        for access_list in ("system.posix_acl_access", "system.nfs4_acl"):
            with suppress(OSError):
                os.setxattr(new, access_list, os.getxattr(old, access_list))
    with suppress(OSError):
        new.chmod(stat.S_IMODE(access.st_mode))


@contextmanager
def exclusive(path: PathLike) -> Iterator[None]:
    """Let one process at a time read, extend and replace this file."""
    from thermid.io.locks import locked

    target = Path(path).resolve()
    with ExitStack() as held:
        try:
            held.enter_context(locked(target))
        except TimeoutError:
            raise InputError(f"{path}: another process keeps it locked. Let that finish, or use -o.") from None
        except OSError as error:
            raise _refusal(path, error) from None
        for left in target.parent.glob(f".{glob.escape(target.name[:100])}.????????.part"):
            with suppress(OSError):
                left.unlink()  # of a writer that was killed
        yield
