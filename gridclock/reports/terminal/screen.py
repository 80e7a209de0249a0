"""What all terminal output shares. Text is never read as markup, so an id such as [red] stays as it is."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text


def console(stderr: bool = False) -> Console:
    """Results go to standard output; progress and warnings to standard error."""
    return Console(file=sys.stderr if stderr else sys.stdout, markup=False, highlight=False, emoji=False)


def text(value: object, style: str = "") -> Text:
    """`value` as plain text, with control characters spelt out so that they cannot drive the terminal."""
    spelt = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", str(value))
    return Text(spelt, style)


def say(screen: Console, value: object = "", style: str = "", indent: int = 0) -> None:
    """A paragraph, wrapped between words."""
    for line in text(value, style).wrap(screen, max(screen.width - indent, 20)):
        line.rstrip()
        screen.print(Padding(line, (0, 0, 0, indent), expand=False) if indent else line)


def say_whole(screen: Console, value: object, style: str = "") -> None:
    """A line that may be copied or searched, such as a path or an error, and so is not broken."""
    screen.print(text(value, style), soft_wrap=True)


def show_footnotes(screen: Console, notes: Sequence[str]) -> None:
    if notes:
        screen.line()
    for note in notes:
        say(screen, f"* {note}")


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> Table:
    """A table of numbers, with text in the `left` columns. Only text is wrapped to make it fit."""
    cells = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    widths = [
        max(len(line) for cell in (header, *(row[index].plain for row in cells)) for line in cell.split("\n"))
        for index, header in enumerate(headers)
    ]
    roomy = sum(widths) + 2 * (len(widths) - 1) <= 80
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1 if roomy else 0, 0, 0))
    for index, header in enumerate(headers):
        is_text = index in left
        result.add_column(text(header), justify="left" if is_text else "right", no_wrap=not is_text, overflow="fold")
    for row in cells:
        result.add_row(*row)
    return result


def facts(rows: Iterable[tuple[str, object]]) -> Table:
    """Names on the left, and what is said of each on the right."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True, style="cyan")
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(text(name), text(value))
    return grid
