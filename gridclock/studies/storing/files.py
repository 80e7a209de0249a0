"""Writing files and folders so that each appears whole or not at all, and nothing is overwritten."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from scenarios.disk import is_clutter, rename, sync, sync_all
from scenarios.errors import InputError

PARTIAL = ".partial"
"""The suffix of whatever is still being written."""


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a path to write a file or folder to, which becomes `path` only if all goes well."""
    partial = path.with_name(path.name + PARTIAL)
    remove(partial)
    try:
        yield partial
        sync_all(partial)
        rename(partial, path, replace=True)
        sync(path.parent)
    finally:
        remove(partial)


def write_file(path: Path, content: bytes) -> None:
    with staged(path) as partial:
        partial.write_bytes(content)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def refuse_used(folder: Path) -> None:
    """Results go only where they overwrite nothing."""
    if folder.exists() and not _is_empty_folder(folder):
        is_run = (folder / "run.json").exists() or (folder / "sweep.json").exists()
        advice = f" To finish the run that it holds: gridclock resume {folder}" if is_run else ""
        raise InputError(f"{folder} already exists and is never overwritten. Choose a new folder.{advice}")


def _is_empty_folder(folder: Path) -> bool:
    return folder.is_dir() and all(path.suffix == PARTIAL or is_clutter(path) for path in folder.iterdir())


@contextmanager
def new_folder(out: Path | None, name: str) -> Iterator[tuple[Path, Path]]:
    """Give a folder to fill, and the path that it then takes: `out`, or a fresh one under ./runs.

    A kill therefore leaves either no run at all or one that can be resumed.
    """
    try:
        folder = _fresh_folder(name) if out is None else out.expanduser()
        refuse_used(folder)
        target = folder.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        in_place = target.exists()  # It may be a mount point or somebody's working directory.
        draft = (target if in_place else target.parent) / f".{target.name}.{os.getpid()}{PARTIAL}"
        draft.mkdir()
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{out or 'runs'} cannot be created: {error.strerror}.") from None
    try:
        yield draft, folder
        sync_all(draft)
        _publish(draft, target, in_place)
        sync(target if in_place else target.parent)
    finally:
        remove(draft)


def _publish(draft: Path, target: Path, in_place: bool) -> None:
    try:
        if not in_place:
            rename(draft, target)
            return
        for path in sorted(draft.iterdir(), key=lambda path: (not path.is_dir(), path.suffix == ".json")):
            rename(path, target / path.name)
    except PermissionError as error:
        raise InputError(f"{target} cannot be created: {error.strerror}.") from None
    except OSError as error:
        raise InputError(f"{target} was taken by another process: {error.strerror}.") from None


def _fresh_folder(name: str) -> Path:
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', name).strip('-')[:40] or 'run'}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder
