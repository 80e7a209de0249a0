"""Lessons in a terminal. With nobody to ask, each question takes its default and shows it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich.padding import Padding

from gridclock.lessons.board import Board
from gridclock.lessons.course import TITLES, give_lesson
from gridclock.lessons.replay import Replay, figure, span
from gridclock.lessons.room import Question
from gridclock.reports.terminal.screen import console, say, table, text

MOST_COLUMNS = 80
STYLES = {"known": "cyan", "unknown": "yellow", "set": "bold", "blank": "dim", "fault": "bold red"}

Answer = TypeVar("Answer")


class Left(Exception):
    """The student typed q or Ctrl-D."""


class Terminal:
    """A `Room` on standard input and output."""

    def __init__(self, interactive: bool) -> None:
        self._interactive, self._screen = interactive, console()
        self._screen.width = min(self._screen.width, MOST_COLUMNS)
        self._command = "gridclock teach"

    def give(self, numbers: Sequence[int], menu: bool) -> None:
        """Give these lessons in turn; with `menu`, from the one that the student picks."""
        if menu and self._interactive:
            say(self._screen, "Lessons. Enter takes the answer in [brackets], and q leaves.")
            first = self._pick("Start with", [TITLES[number] for number in numbers], default=0)
            numbers = numbers[first:]
        for number in numbers:
            if number != numbers[0]:
                self.pause()
            self._command = f"gridclock teach {number}"
            self._paragraph(f"Lesson {number} of {len(TITLES)}: {TITLES[number]}", "bold underline")
            give_lesson(number, self)
        if numbers[-1] + 1 in TITLES:
            self.say(f"Next: gridclock teach {numbers[-1] + 1}")

    def say(self, text: str) -> None:
        self._paragraph(text)

    def conclude(self, text: str) -> None:
        self._paragraph(text, "bold")

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        self._screen.print(Padding(table(headers, rows), (0, 0, 0, 2), expand=False))
        self._screen.print()

    def show(self, board: Board) -> None:
        say(self._screen, f"{board.title}, {board.moment.lower()}", "bold")
        say(self._screen, f"Known now: {board.in_words('known')}", STYLES["known"], indent=2)
        say(self._screen, f"Not known: {board.in_words('unknown')}", STYLES["unknown"], indent=2)
        booked = [board.booked] if board.booked.cells[0].text else []
        rows = [
            [f"{row.name}, {row.unit}" if row.unit else row.name]
            + [text(cell.text, STYLES.get(cell.kind, "")) for cell in row.cells]
            for row in (*board.decided, *booked)
        ]
        self.table(["Decided", *(f"hour {hour + 1}" for hour in range(len(board.news.cells)))], rows)

    def timeline(self, topic: str, scenes: dict[str, Sequence[Replay]], first: int = 0) -> None:
        """A terminal has no slider, and shows the boards that matter as they come."""

    def pause(self) -> None:
        if self._interactive:
            self._read("Enter to go on: ")
            self._screen.print()

    def quiz(self, question: Question) -> None:
        say(self._screen, question.text, "bold")
        picked = self._pick("Your guess", question.choices, default=None)
        if picked == question.right:
            self._paragraph("Right.", "green")
        else:
            opening = "The answer is" if picked is None else "It is in fact"
            self.say(f"{opening} {question.right + 1}: {question.choices[question.right]}.")

    def ask_mw(self, text: str, low: float, high: float, default: float) -> float:
        def parse(typed: str) -> float:
            mw = float(typed.removesuffix("mw").replace(",", "."))
            if not low <= mw <= high:
                raise ValueError
            return round(mw, 1)

        help_text = f"Type a number from {span(low, high)}: the unit can reach no other in this hour."
        return self._ask(f"{text}, {span(low, high)} MW", parse, default, figure(default), help_text)

    def again(self, text: str) -> bool:
        answers = {"y": True, "yes": True, "n": False, "no": False}
        return self._interactive and self._ask(text, answers.__getitem__, False, "n", "Type y or n.")

    def _pick(self, prompt: str, choices: Sequence[str], default: int | None) -> int | None:
        answers: dict[str, int | None] = {}
        for index, choice in enumerate(choices):
            say(self._screen, f"{index + 1}  {choice}", indent=2)
            answers |= {str(index + 1): index, choice.lower(): index}
        if not self._interactive:
            return default
        shown = "show me" if default is None else str(default + 1)
        return self._ask(prompt, answers.__getitem__, default, shown, f"Type a number from 1 to {len(choices)}.")

    def _ask(self, prompt: str, parse: Callable[[str], Answer], default: Answer, shown: str, help_text: str) -> Answer:
        if not self._interactive:
            self._paragraph(f"{prompt}: {shown}", "bold")
            return default
        while True:
            typed = self._read(f"{prompt} [{shown}]: ")
            try:
                answer = parse(typed) if typed else default
            except (KeyError, ValueError):
                say(self._screen, f"{help_text} q leaves.", "yellow")
            else:
                self._screen.print()
                return answer

    def _read(self, prompt: str) -> str:
        self._screen.print(text(prompt), end="")
        try:
            typed = input().strip().lower()
        except UnicodeDecodeError:
            return "?"
        except KeyboardInterrupt:
            self._screen.print()
            raise
        except EOFError:
            self._screen.print()
            typed = "q"
        if typed in ("q", "quit", "exit"):
            say(self._screen, f"To come back: {self._command}")
            raise Left
        return typed

    def _paragraph(self, text: str, style: str = "") -> None:
        say(self._screen, text, style)
        self._screen.print()
