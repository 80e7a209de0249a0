"""What every writer of files needs to know of disks and operating systems."""

import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

CLUTTER = {
    ".ds_store", ".localized", "icon\r", ".fseventsd", ".spotlight-v100", ".temporaryitems", ".trashes",  # macOS
    "desktop.ini", "thumbs.db", "ehthumbs.db", "$recycle.bin", "system volume information",  # Windows
    ".directory", "lost+found", ".gitkeep", ".ipynb_checkpoints",
}  # fmt: skip
CLUTTER_PREFIXES = ("._", ".nfs", ".trash-")

IN_USE_ON_WINDOWS = (5, 32)
"""The errors "access is denied" and "being used by another process"."""
RENAME_WAITS_S = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)

_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF, errno.EACCES)


def is_clutter(path: Path) -> bool:
    """Whether a file manager or the system puts this into a folder unasked. A folder of nothing else is empty."""
    name = path.name.lower()
    return name in CLUTTER or name.startswith(CLUTTER_PREFIXES)


def rename(source: Path, target: Path, *, replace: bool = False) -> None:
    """Rename, and wait a little if Windows refuses: a virus scanner or an indexer may have a new file open."""
    move: Callable[[Path, Path], None] = os.replace if replace else os.rename
    for wait_s in RENAME_WAITS_S:
        try:
            return move(source, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in IN_USE_ON_WINDOWS:
                raise
        time.sleep(wait_s)
    return move(source, target)


def sync_all(path: Path) -> None:
    """Make a file, or a folder with all that is in it, outlast a loss of power."""
    if path.is_dir():
        for entry in path.iterdir():
            sync_all(entry)
    sync(path)


def sync(path: Path) -> None:
    """Flush a file's content, or a folder's list of names, where the disk can."""
    try:
        # Windows syncs only what is open for writing, and so no folder.
        handle = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
