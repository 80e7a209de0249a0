"""Lessons as one offline page, with a time slider over what was known and decided."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined

from gridclock.lessons.board import Board, board
from gridclock.lessons.course import TITLES, give_lesson
from gridclock.lessons.replay import Replay, figure
from gridclock.lessons.room import Question

SIGNATURE = '<meta name="generator" content="gridclock teach">'
"""Marks a page as one that may be written over."""


class Frame(NamedTuple):
    """One position of the slider: some runs at the same moment, and how they stand to each other."""

    boards: list[Board]
    verdict: str
    alarming: bool


class Notes:
    """A `Room` that takes a lesson down, answering each question with its default."""

    def __init__(self, number: int) -> None:
        self.number, self.title = number, TITLES[number]
        self.blocks: list[tuple[str, Any]] = []
        self.scenes: dict[str, list[Frame]] = {}
        self.topic, self.first_scene = "", 0
        give_lesson(number, self)

    def say(self, text: str) -> None:
        self.blocks.append(("text", text))

    def conclude(self, text: str) -> None:
        self.blocks.append(("conclusion", text))

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.blocks.append(("table", (headers, rows)))

    def show(self, board: Board) -> None:
        self.blocks.append(("board", board))

    def timeline(self, topic: str, scenes: dict[str, Sequence[Replay]], first: int = 0) -> None:
        self.topic, self.first_scene = topic, first
        self.scenes = {name: frames(replays) for name, replays in scenes.items()}

    def pause(self) -> None:
        """A reader sets the pace."""

    def quiz(self, question: Question) -> None:
        self.blocks.append(("quiz", question))

    def ask_mw(self, text: str, low: float, high: float, default: float) -> float:
        self.say(f"Suppose that you set {text} to {figure(default)} MW.")
        return default

    def again(self, text: str) -> bool:
        return False


def frames(replays: Sequence[Replay]) -> list[Frame]:
    """A frame for each event. Its verdict is on the first two runs."""
    moments = [[board(replay, index) for replay in replays] for index in range(len(replays[0].steps))]
    one_future = moments[-1][0].news == moments[-1][1].news
    return [Frame(boards, *_verdict(boards[0], boards[1], one_future)) for boards in moments]


def _verdict(one: Board, other: Board, one_future: bool) -> tuple[str, bool]:
    ours, theirs = ([(cell.low, cell.high) for row in each.decided for cell in row.cells] for each in (one, other))
    alike, both = ours == theirs, f"{one.title} and {other.title.lower()}"
    if one_future:
        return f"{both} meet the same future, and {'decide alike' if alike else 'decide differently'}.", False
    if one.news != other.news:
        return f"{both} can now be told apart, so decisions may differ.", False
    if alike:
        return f"{both} still look alike, and get the same decisions.", False
    return f"{both} still look alike, yet get different decisions. That is looking ahead.", True


def page(numbers: Sequence[int]) -> str:
    """These lessons as a page that loads nothing else."""
    parts = {kind: files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")}
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    lessons = [Notes(number) for number in numbers]
    return environment.from_string(parts["html"]).render(lessons=lessons, signature=SIGNATURE, **parts)
