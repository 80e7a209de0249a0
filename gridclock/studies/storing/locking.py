"""One writer for each folder, on network disks too."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from scenarios.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. A writer that was killed blocks no later one on the same machine."""
    lock: BaseFileLock
    if _has_locks(folder):
        lock, advice = FileLock(folder / ".lock"), ""
    else:
        # This file names its owner's machine and process. Only on that machine can a dead owner be told.
        lock = SoftFileLock(folder / ".writer")
        advice = f" If that process has ended, delete {lock.lock_file}."
    try:
        lock.acquire(timeout=0.1, poll_interval=0.02)  # One try removes a dead owner's file, and the next succeeds.
    except Timeout:
        raise InputError(f"{folder} is being written by another process.{advice}") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Some NFS, SMB and Lustre mounts refuse `flock`, each with an error of its own."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
