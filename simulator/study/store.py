"""The run folder on disk. Whatever is written appears whole or not at all."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from scenarios.errors import InputError
from simulator.study.manifest import Manifest

CHECKPOINT = "checkpoint.bin"
PARTIAL = ".partial"
"""The suffix of whatever is still being written."""


class Span(NamedTuple):
    """What a part holds: one policy's whole samples, or some days of one sample. All count from 1.

    Parts in the order of their spans therefore give rows in the order of policy, sample and day.
    """

    policy: int
    first_sample: int
    last_sample: int
    first_day: int
    last_day: int

    @property
    def name(self) -> str:
        return "p{:02}-s{:06}-{:06}-d{:04}-{:04}".format(*self)

    @property
    def samples(self) -> range:
        return range(self.first_sample, self.last_sample + 1)

    @property
    def size(self) -> int:
        """In simulated days."""
        return len(self.samples) * (self.last_day - self.first_day + 1)


class Part(NamedTuple):
    """Finished days, as the files to be saved: a Parquet file a table, and a checkpoint if days remain."""

    span: Span
    files: Mapping[str, bytes]


class Store:
    """The files of one run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts = folder / "parts"

    def spans(self) -> list[Span]:
        names = [path.name for path in self.parts.iterdir()] if self.parts.is_dir() else []
        matches = (re.fullmatch(r"p(\d+)-s(\d+)-(\d+)-d(\d+)-(\d+)", name) for name in names)
        return sorted(Span(*map(int, match.groups())) for match in matches if match)

    def path(self, span: Span, file: str) -> Path:
        return self.parts / span.name / file

    def first_plan_path(self, policy: int) -> Path:
        return self.parts / f"p{policy:02}-first-plan.bin"

    def write_part(self, part: Part) -> None:
        with staged(self.parts / part.span.name) as folder:
            folder.mkdir(parents=True)
            for name, content in part.files.items():
                _write(folder / name, content)

    def discard(self, span: Span) -> None:
        doomed = self.parts / (span.name + PARTIAL)
        _remove(doomed)
        (self.parts / span.name).rename(doomed)
        _remove(doomed)

    def write_manifest(self, manifest: Manifest) -> None:
        write_file(self.folder / "run.json", manifest.to_bytes())

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the folder's only writer. The system releases the lock if this process is killed."""
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.folder} is being written by another process.") from None
        try:
            for leftover in self.parts.glob("*" + PARTIAL):
                _remove(leftover)
            yield
        finally:
            lock.release()


def days_done(spans: list[Span]) -> dict[tuple[int, int], int]:
    """For each (policy, sample), how many days from its first are saved without a gap."""
    done: dict[tuple[int, int], int] = {}
    for span in spans:
        for sample in span.samples:
            if done.get((span.policy, sample), 0) == span.first_day - 1:
                done[span.policy, sample] = span.last_day
    return done


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a path to write a file or folder to, which becomes `path` only if all goes well."""
    partial = path.with_name(path.name + PARTIAL)
    _remove(partial)
    try:
        yield partial
        partial.replace(path)
    finally:
        _remove(partial)


def write_file(path: Path, content: bytes) -> None:
    with staged(path) as partial:
        _write(partial, content)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def refuse_used(folder: Path) -> None:
    """Results go only where they overwrite nothing."""
    if folder.exists() and (not folder.is_dir() or any(path.suffix != PARTIAL for path in folder.iterdir())):
        is_run = (folder / "run.json").exists() or (folder / "sweep.json").exists()
        advice = f" To finish the run that it holds: gridclock resume {folder}" if is_run else ""
        raise InputError(f"{folder} already exists and is never overwritten. Choose a new folder.{advice}")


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
        _publish(draft, target, in_place)
    finally:
        _remove(draft)


def _publish(draft: Path, target: Path, in_place: bool) -> None:
    try:
        if not in_place:
            draft.rename(target)
            return
        for path in sorted(draft.iterdir(), key=lambda path: (not path.is_dir(), path.suffix == ".json")):
            path.rename(target / path.name)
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
