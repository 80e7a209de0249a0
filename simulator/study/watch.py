"""What can be seen of a run while it goes on."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from simulator.study.manifest import Manifest
from simulator.study.store import Part, Span


class Watcher:
    """Is told of a run's progress. This one shows nothing but warnings."""

    def opened(self, folder: Path, manifest: Manifest) -> None:
        """From now on there is a folder that can be resumed. A sweep's comes before those of its runs."""

    def began(self, folder: Path, manifest: Manifest, saved_days: Mapping[int, int]) -> None:
        """Work starts on a folder that already holds `saved_days` for each policy, numbered from 1."""

    def noted(self, label: str, text: str) -> None:
        """A policy has logged its progress. This may be called from any thread."""

    def saved(self, part: Part) -> None:
        """Finished days are on disk."""

    def discarded(self, span: Span) -> None:
        """Saved days have to be run again."""

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)

    def ended(self) -> None:
        """Work has stopped, finished or not."""
