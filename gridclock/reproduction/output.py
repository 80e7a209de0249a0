"""The table of findings, for the terminal and as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from gridclock.reports.formatting import counted
from gridclock.reports.terminal.screen import say, say_whole, text
from gridclock.reproduction.findings import AGREES, CANNOT_TELL, DIFFERS, SAME_SIGN, Finding
from gridclock.studies.storing.files import write_file
from scenarios.errors import InputError

SHOWN = ["quantity", "published", "ours", "verdict"]
STYLES = {AGREES: "green", SAME_SIGN: "yellow", DIFFERS: "red", CANNOT_TELL: "dim"}


def frame(rows: Sequence[tuple[object, ...]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["experiment", "section", "title", *Finding._fields, "conditions"])


def save(folder: Path, results: pd.DataFrame, size: str, not_run: Sequence[str]) -> None:
    lines = [_title(size), "", _tally(results, not_run)]
    for heading, conditions, rows in _parts(results):
        header = [[name.capitalize() for name in SHOWN], ["---"] * len(SHOWN)]
        table = [f"| {' | '.join(cells)} |" for cells in [*header, *rows]]
        lines += ["", f"### {heading}", "", f"{conditions}.", "", *table]
    write_file(folder / "results.md", "\n".join([*lines, ""]).encode())
    write_file(folder / "results.csv", results.to_csv(index=False, lineterminator="\n").encode())


def begun_in(folder: Path | None, size: str) -> Path:
    """The folder, if it holds a reproduction of this size."""
    if folder is None:
        raise InputError("resume needs out, the folder to go on in.")
    page = folder / "results.md"
    if not page.is_file() or not page.read_bytes().startswith(_title(size).encode()):
        raise InputError(f"{folder} holds no reproduction of the {size} size to resume.")
    return folder


def show(screen: Console, results: pd.DataFrame) -> None:
    for heading, conditions, rows in _parts(results):
        say(screen, heading, "bold")
        say(screen, conditions, "dim")
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, width=min(screen.width, 120))
        for name, share in zip(SHOWN[:-1], (4, 3, 3), strict=True):
            table.add_column(name, ratio=share, overflow="fold")
        table.add_column(SHOWN[-1], width=len(CANNOT_TELL))
        for *cells, verdict in rows:
            table.add_row(*map(text, cells), text(verdict, STYLES[verdict]))
        screen.print(table)
        screen.line()
    say(screen, _tally(results, results.attrs["not_run"]))
    say_whole(screen, f"Results: {results.attrs['folder'] / 'results.md'}")


def _title(size: str) -> str:
    return f"# Cho (2021) beside gridclock, {size} size"


def _parts(results: pd.DataFrame) -> Iterator[tuple[str, str, list[list[str]]]]:
    for name, rows in results.groupby("experiment", sort=False):
        first = rows.iloc[0]
        yield (f"{first['section']} {first['title']} ({name})", first["conditions"], rows[SHOWN].values.tolist())


def _tally(results: pd.DataFrame, not_run: Sequence[str]) -> str:
    counts = ", ".join(f"{verdict}: {(results['verdict'] == verdict).sum()}" for verdict in STYLES)
    missing = f" Not run: {', '.join(not_run)}." if not_run else ""
    return f"{counted(len(results), 'published result')} ({counts}).{missing}"
