"""The command that gives the lessons. What is heavy is imported inside it, so --help answers at once."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from gridclock.lessons.course import TITLES
from scenarios.errors import InputError

LESSON_HELP = "; ".join(f"{number}: {title}" for number, title in TITLES.items()) + ". Default: all."


def teach(
    lesson: Annotated[str | None, typer.Argument(metavar="LESSON", help=LESSON_HELP)] = None,
    auto: Annotated[bool, typer.Option("--auto", help="Ask nothing, as is the rule without a terminal.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an offline page for a lecture instead.")
    ] = None,
) -> None:
    """Learn why a plan that fits every wind can still fail.

    Seven short lessons, in which every number comes from the simulator.
    """
    if lesson is not None and lesson not in map(str, TITLES):
        listed = "".join(f"\n  {number}  {title}" for number, title in TITLES.items())
        raise InputError(f"there is no lesson {lesson!r}. Give one of these numbers, or none for all:{listed}")
    numbers = list(TITLES) if lesson is None else [int(lesson)]
    if html is not None:
        _write_page(html, numbers)
        return
    from gridclock.lessons.terminal import Left, Terminal

    interactive = not auto and all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    with suppress(Left):
        Terminal(interactive).give(numbers, menu=lesson is None)


def _write_page(path: Path, numbers: list[int]) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"--html takes a file whose name ends in .html, not {path}")
    if not path.parent.is_dir():
        raise InputError(f"--html: there is no folder {path.parent}")
    from gridclock.lessons.page import SIGNATURE, page
    from gridclock.reports.terminal.screen import console, say_whole
    from gridclock.studies.storing.files import write_file

    if path.exists() and SIGNATURE.encode() not in path.read_bytes():
        raise InputError(f"{path} exists and is no page of lessons. Choose another name, or remove it.")
    write_file(path, page(numbers).encode())
    say_whole(console(), f"Wrote {path}. Open it in any browser; it needs no network.")
