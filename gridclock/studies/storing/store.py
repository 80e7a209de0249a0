"""The run folder on disk: its parts, its manifest and its lock."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gridclock.studies.storing.files import PARTIAL, remove, staged, write_file
from gridclock.studies.storing.locking import locked
from gridclock.studies.storing.manifest import Manifest
from scenarios.disk import rename

CHECKPOINT = "checkpoint.bin"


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
                (folder / name).write_bytes(content)

    def discard(self, span: Span) -> None:
        doomed = self.parts / (span.name + PARTIAL)
        remove(doomed)
        rename(self.parts / span.name, doomed)
        remove(doomed)

    def write_manifest(self, manifest: Manifest) -> None:
        write_file(self.folder / "run.json", manifest.to_bytes())

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the folder's only writer, and clear away what an earlier one left half written."""
        with locked(self.folder):
            for leftover in self.parts.glob("*" + PARTIAL):
                remove(leftover)
            yield


def last_days_saved(spans: list[Span], piece_of: Callable[[int], range]) -> dict[tuple[int, int, range], int]:
    """For each (policy, sample, piece) that has begun, the last of its days that are saved without a gap."""
    done: dict[tuple[int, int, range], int] = {}
    for span in spans:
        piece = piece_of(span.first_day)
        for sample in span.samples:
            if done.get((span.policy, sample, piece), piece.start - 1) == span.first_day - 1:
                done[span.policy, sample, piece] = span.last_day
    return done
