"""Collecting problems, so that one attempt reports them all."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from scenarios.errors import InputError

MOST_ALIKE = 8
"""More problems than this of one kind in one place are counted, not listed."""
MOST_PROBLEMS = 200


class Problems:
    """The problems found so far, and `notes` on what was passed over without being one."""

    def __init__(self, notes: list[str] | None = None) -> None:
        self.found: list[str] = []
        self.notes = [] if notes is None else notes

    def __len__(self) -> int:
        return len(self.found)

    def add(self, *messages: str) -> None:
        self.found.extend(messages)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an InputError, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(*error.problems)

    def raise_any(self) -> None:
        found = [printable(message) for message in dict.fromkeys(self.found)]
        if len(found) > MOST_PROBLEMS:
            found[MOST_PROBLEMS:] = [f"... and {len(found) - MOST_PROBLEMS:,} more problems"]
        if found:
            raise InputError(*found)


def printable(text: str) -> str:
    """Replace what a terminal would obey or could not show."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)


def quoted(value: object) -> str:
    """A user's value for a message, cut short."""
    text = printable(str(value))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listed(names: Iterable[object], most: int = MOST_ALIKE) -> str:
    """Names for a message, with a count in place of a long tail."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `name` is most likely a misspelling of."""
    by_key = {choice.casefold()[:100]: choice for choice in choices}
    matches = get_close_matches(name.casefold()[:100], by_key, 1, cutoff)
    return by_key[matches[0]] if matches else None


def suggestion(name: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: "; did you mean ...?", or nothing."""
    match = nearest(name, choices)
    return "" if match is None else f"; did you mean {quoted(match)}?"
