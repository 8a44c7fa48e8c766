"""Several users in one folder, drives that refuse what a local disk allows, and a store that cannot take a fit."""

import errno
import json
import multiprocessing
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import thermid
from thermid.cli import main
from thermid.io import files, locks, store

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two users")
FIRST, SECOND, LAB = 61001, 61002, 61000


def started(work, *arguments):
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    return process


def status(process):
    process.join(60)
    return process.exitcode


def save_again(path, times=1):
    for _ in range(times):
        thermid.save(thermid.load_result(path, 1), path)


def become(user, umask=0o022):
    os.setgroups([LAB])
    os.setgid(user)
    os.setuid(user)
    os.umask(umask)


def save_as(user, path, umask=0o022, times=1):
    become(user, umask)
    save_again(path, times)


@pytest.fixture
def lab_store(store_path):
    """The first user's store, in a folder that their group may write to."""
    save_again(shutil.copyfile(store_path, "warm.h5"))  # other users may not be able to import anything
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copyfile(store_path, Path(folder, "a.h5"))
        for own, mode in ((path.parent, 0o770), (path, 0o660)):
            os.chown(own, FIRST, LAB)
            own.chmod(mode)
        yield path


@as_root
@pytest.mark.parametrize("umask", [0o022, 0o077])
def test_two_users_save_in_turn_and_at_once(lab_store, umask):
    for user in (FIRST, SECOND, FIRST):
        assert status(started(save_as, user, lab_store, umask)) == 0
        assert (lab_store.stat().st_gid, lab_store.stat().st_mode & 0o777) == (LAB, 0o660)
    both = [started(save_as, user, lab_store, umask, 3) for user in (FIRST, SECOND)]
    assert [status(process) for process in both] == [0, 0]
    assert store.result_numbers(lab_store) == list(range(1, 11))


@as_root
@pytest.mark.parametrize("mode", [0o644, 0o600])
def test_a_lock_file_of_the_first_release_keeps_nobody_out(lab_store, mode):
    (lock := lab_store.with_name(".a.h5.lock")).touch(mode)
    os.chown(lock, FIRST, FIRST)
    assert status(started(save_as, SECOND, lab_store)) == 0
    assert store.result_numbers(lab_store) == [1, 2]


@as_root
def test_such_a_lock_is_respected_while_it_is_held(lab_store):
    with lab_store.with_name(".a.h5.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        process = started(save_as, SECOND, lab_store)
        time.sleep(0.5)
        assert store.result_numbers(lab_store) == [1]
        fcntl.flock(lock, fcntl.LOCK_UN)
    assert status(process) == 0
    assert store.result_numbers(lab_store) == [1, 2]


@as_root
def test_root_leaves_a_store_with_its_owner(lab_store):
    save_again(lab_store)
    assert (lab_store.stat().st_uid, lab_store.stat().st_gid) == (FIRST, LAB)


@as_root
def test_a_sticky_folder_is_refused_before_the_fit(lab_store):
    def check():
        become(SECOND)
        with pytest.raises(thermid.InputError, match="only a file's owner may replace it.*-o"):
            files.check_target(lab_store, force=True)
        store.add_result(lab_store.with_name("mine.h5"), thermid.load_result(lab_store), copy_of=lab_store)

    lab_store.parent.chmod(0o1777)
    assert status(started(check)) == 0


def refusing(code):
    def refuse(*arguments, **keywords):
        raise OSError(code, os.strerror(code))

    return refuse


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_that_refuses_locks_still_keeps_every_result(store_path, monkeypatch, code):
    monkeypatch.setattr(fcntl, "flock", refusing(code))
    writers = [started(save_again, store_path, 3) for _ in range(3)]
    assert [status(process) for process in writers] == [0, 0, 0]
    assert store.result_numbers(store_path) == list(range(1, 11))


def test_a_writer_killed_on_such_a_drive_keeps_nobody_out(store_path, monkeypatch):
    def die():
        with files.exclusive(store_path):
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOLCK))
    monkeypatch.setattr(locks, "WAIT", 5)
    assert status(started(die)) == -signal.SIGKILL
    save_again(store_path)
    assert store.result_numbers(store_path) == [1, 2]


@pytest.mark.parametrize("code", [errno.EPERM, errno.EOPNOTSUPP])
def test_a_drive_that_refuses_chmod_chown_and_fsync(store_path, monkeypatch, code):
    for name in ("chmod", "fchmod", "chown", "setxattr"):
        monkeypatch.setattr(os, name, refusing(code))
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL))
    save_again(store_path)
    assert store.result_numbers(store_path) == [1, 2]


def identified(*options):
    """Exit status 2, since the store does not hold what was asked for; but the fit is printed and saved."""
    run = CliRunner().invoke(main, [*options, "--json", "--no-check"], catch_exceptions=False)
    assert run.exit_code == 2, run.output
    rescued = re.search(r"The fit is not lost: it is saved, with its readings, in (.*)", run.stderr)
    return json.loads(run.stdout), Path(rescued[1])


def test_a_fit_is_saved_elsewhere_when_the_disk_fills(store_path, tmp_path_factory, monkeypatch):
    def full_here(source, target):
        return refusing(errno.ENOSPC)() if Path(target).parent == store_path.parent else replace(source, target)

    replace, home, before = os.replace, tmp_path_factory.mktemp("home"), store_path.read_bytes()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setattr(os, "replace", full_here)
    printed, rescued = identified("identify", "a.h5")
    assert rescued.parent == home
    assert thermid.load_result(rescued).theta.tolist() == printed["theta"]
    assert store_path.read_bytes() == before
    assert not list(store_path.parent.glob("*rescued*"))


def test_a_fit_is_saved_elsewhere_when_its_store_stays_locked(store_path, monkeypatch):
    monkeypatch.setattr(locks, "WAIT", 0.1)
    with store_path.with_name(".a.h5.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        printed, rescued = identified("batch", "a.h5", "--redo")
    assert printed["files"][0]["status"] == "failed"
    assert thermid.load_result(rescued).rms == printed["files"][0]["rms"]


def test_a_fit_is_saved_elsewhere_when_its_store_was_damaged_meanwhile(store_path, monkeypatch):
    def fit_and_damage(*tests, **settings):
        result = thermid.api.identify(*tests, **settings)
        store_path.write_bytes(b"")
        return result

    monkeypatch.setattr(thermid, "identify", fit_and_damage)
    printed, rescued = identified("identify", "a.h5")
    assert thermid.load_result(rescued).theta.tolist() == printed["theta"]
