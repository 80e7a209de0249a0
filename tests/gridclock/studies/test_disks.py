"""Network disks, power cuts, file managers and Windows, by mocks of the system's calls."""

import errno
import fcntl
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import gridclock
from gridclock.studies.storing.locking import locked
from scenarios import disk
from tests.gridclock.studies.support import MERIT


def failing(number):
    def call(*arguments):
        raise OSError(number, os.strerror(number))

    return call


def small_run():
    return gridclock.run("two-hours", MERIT, out="run")


@pytest.mark.parametrize("refusal", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EACCES])
def test_a_disk_without_flock_has_one_writer_all_the_same(refusal, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(refusal))
    assert small_run().complete
    with locked(Path("run")), pytest.raises(gridclock.InputError, match=r"another process.*delete run.\.writer"):
        gridclock.resume("run")
    assert gridclock.resume("run").complete


def test_a_killed_writer_on_a_disk_without_flock_blocks_no_resume(monkeypatch):
    small_run()
    dies = "import filelock, os; lock = filelock.SoftFileLock('run/.writer'); lock.acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", dies], check=True)
    assert Path("run/.writer").exists()
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    assert gridclock.resume("run").complete


def test_everything_is_synced_before_it_gets_its_name(monkeypatch):
    synced, real_sync = set(), os.fsync

    def checking(real_rename):
        def rename(source, target):
            assert {path.stat().st_ino for path in (source, *source.rglob("*"))} <= synced, source
            real_rename(source, target)
            synced.discard(target.parent.stat().st_ino)

        return rename

    monkeypatch.setattr(os, "fsync", lambda handle: (synced.add(os.fstat(handle).st_ino), real_sync(handle)))
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, checking(getattr(os, name)))
    small_run()
    paths = {Path(), Path("run"), *Path("run").rglob("*")}
    assert {Path("run/case/generators.csv"), Path("run/summary.csv")} < paths
    # These tests draw no report.
    assert {path.name for path in paths if path.stat().st_ino not in synced} <= {".lock", "report.html"}


def test_a_disk_that_cannot_sync_is_used_and_one_that_fails_to_is_reported(monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.EINVAL))
    assert small_run().complete
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(OSError, match="Input/output error"):
        gridclock.export("run", "csv")
    assert not list(Path("csv").iterdir())


def test_what_file_managers_leave_does_not_make_a_folder_used():
    Path("run/lost+found").mkdir(parents=True)
    for name in (".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini"):
        Path("run", name).write_text("theirs")
    Path("run/.notes").touch()
    with pytest.raises(gridclock.InputError, match="never overwritten"):
        small_run()
    Path("run/.notes").unlink()
    assert small_run().complete and Path("run/.DS_Store").read_text() == "theirs"


def refuse_renames(monkeypatch, times, winerror):
    """Gives the count of tries for each source."""
    tries = Counter()

    def refusing(real_rename):
        def rename(source, target):
            tries[source] += 1
            if tries[source] % (times + 1):
                error = PermissionError(errno.EACCES, "Access is denied")
                error.winerror = winerror
                raise error
            real_rename(source, target)

        return rename

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(disk, "RENAME_WAITS_S", (0, 0, 0))
    return tries


@pytest.mark.parametrize("winerror", [5, 32])
def test_a_rename_that_windows_refuses_for_a_moment(winerror, monkeypatch):
    tries = refuse_renames(monkeypatch, 2, winerror)
    assert small_run().complete and len(tries) >= 4


@pytest.mark.parametrize(("winerror", "expected"), [(5, 4), (None, 1)])
def test_a_rename_that_stays_refused_is_reported(winerror, expected, monkeypatch):
    tries = refuse_renames(monkeypatch, 99, winerror)
    with pytest.raises(PermissionError):
        small_run()
    assert list(tries.values()) == [expected] and not list(Path().iterdir())
