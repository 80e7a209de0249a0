"""What can be seen of a run while it goes on."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gridclock.studies.storing.manifest import Manifest
from gridclock.studies.storing.store import Part, Span
from simulator.contract import progress


class Watcher:
    """Is told of a run's progress. This one shows nothing but warnings."""

    _warned: frozenset[str] = frozenset()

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

    def warn_once(self, texts: Iterable[str]) -> None:
        """Warn of those that are new. The runs of a sweep share most of theirs."""
        for text in texts:
            if text not in self._warned:
                self._warned |= {text}
                self.warn(text)

    def ended(self) -> None:
        """Work has stopped, finished or not."""


Notify = Callable[[str, str], None]
"""Takes a policy's label and a line about its progress."""


def silent(label: str, text: str) -> None:
    """A `Notify` that shows nothing."""


@contextmanager
def relayed(label: str, notify: Notify) -> Iterator[None]:
    """Pass what a policy logs about its progress on to `notify`."""

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notify(label, record.getMessage())

    relay, level = Relay(logging.INFO), progress.level
    progress.addHandler(relay)
    progress.setLevel(min(progress.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        progress.removeHandler(relay)
        progress.setLevel(level)
