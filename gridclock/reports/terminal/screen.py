"""What all terminal output shares. Text is never read as markup, so an id such as [red] stays as it is."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

COLUMNS = 80


class Name(Text):
    """A policy's name in a table, perhaps broken into lines that go on after a space."""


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


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> RenderableType:
    """A table of numbers, with text in the `left` columns. Only text is wrapped to make it fit."""
    cells = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    widths = [
        max(len(line) for cell in (header, *(row[index].plain for row in cells)) for line in cell.split("\n"))
        for index, header in enumerate(headers)
    ]
    names = [(index, cell) for row in cells for index, cell in enumerate(row) if isinstance(cell, Name)]
    if names and (sum(widths) + len(widths) - 1 > COLUMNS or any(name.plain.count("\n") > 1 for _, name in names)):
        return _with_names_above(headers, cells, widths, left, names[0][0])
    roomy = sum(widths) + 2 * (len(widths) - 1) <= COLUMNS
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1 if roomy else 0, 0, 0))
    for index, header in enumerate(headers):
        is_text = index in left
        result.add_column(text(header), justify="left" if is_text else "right", no_wrap=not is_text, overflow="fold")
    for row in cells:
        result.add_row(*row)
    return result


def _with_names_above(
    headers: Sequence[str], cells: list[list[Text]], widths: list[int], left: Sequence[int], names: int
) -> RenderableType:
    """Each row's name has a line of its own, where it would otherwise be broken into many."""
    others = [index for index in range(len(headers)) if index != names]
    gap = " " * (2 if sum(widths[index] + 2 for index in others) < COLUMNS else 1)

    def line(row: Sequence[Text]) -> Text:
        padded = [row[index].copy() for index in others]
        for index, cell in zip(others, padded, strict=True):
            cell.align("left" if index in left else "right", max(widths[index], len(cell)))
        return Text(gap).join([Text(), *padded])

    depth = max(headers[index].count("\n") for index in others) + 1
    heading = [([""] * depth + header.split("\n"))[-depth:] for header in headers]
    lines = [line([text(part, "bold") for part in parts]) for parts in zip(*heading, strict=True)]
    title = text(headers[names].replace("\n ", "").replace("\n", " ").strip(), "bold")
    lines = [*([title] if title.plain != "policy" else []), *lines, text("─" * len(lines[0]))]
    for row in cells:
        lines += [Text(row[names].plain.replace("\n ", ""), overflow="fold"), line(row)]
    return Group(*lines)


def facts(rows: Iterable[tuple[str, object]]) -> Table:
    """Names on the left, and what is said of each on the right."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True, style="cyan")
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(text(name), text(value))
    return grid
