"""What a lesson can do, wherever it is given, and the check that keeps its sentences true."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from gridclock.lessons.board import Board
from gridclock.lessons.replay import Replay
from gridclock.studies.errors import RunError

CENT = 0.01


class Question(NamedTuple):
    """A question with numbered answers."""

    text: str
    choices: Sequence[str]
    right: int
    """From 0."""


class Room(Protocol):
    """A terminal, or a page being written."""

    def say(self, text: str) -> None:
        """A paragraph."""

    def conclude(self, text: str) -> None:
        """What the lesson was about."""

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """A table with names in its first column."""

    def show(self, board: Board) -> None:
        """What is known and decided at one moment."""

    def timeline(self, topic: str, scenes: dict[str, Sequence[Replay]], first: int = 0) -> None:
        """For each scene, the runs that a time slider moves through side by side. Scene `first` opens."""

    def pause(self) -> None:
        """Wait until the student has read this far."""

    def quiz(self, question: Question) -> None:
        """Have the student predict something, and give the right answer."""

    def ask_mw(self, text: str, low: float, high: float, default: float) -> float:
        """A set-point between two limits."""

    def again(self, text: str) -> bool:
        """Whether the student wants another try."""


def claim(holds: object, sentence: str) -> str:
    """`sentence`, provided that the simulator's numbers bear it out."""
    if not holds:
        raise RunError(f"The simulator's numbers do not bear out this lesson, which is a bug: {sentence}")
    return sentence


def same(one: float, other: float) -> bool:
    return abs(one - other) < CENT


def less(one: float, other: float) -> bool:
    return one <= other - CENT
