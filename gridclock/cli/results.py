"""The commands that read a run folder: report and export."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridclock.cli.options import BaselineOption, RunArgument
from scenarios.errors import InputError

if TYPE_CHECKING:
    from gridclock.studies.results import Run


def _opened(folder: Path) -> "Run":
    from gridclock.reports.terminal.screen import console, say_whole
    from gridclock.reports.words import unfinished
    from gridclock.studies.results import Run

    run = Run(folder)
    if warning := unfinished(run):
        say_whole(console(stderr=True), f"warning: {warning} `gridclock resume` finishes it.", "yellow")
    return run


def report(folder: RunArgument, baseline: BaselineOption = None) -> None:
    """Show a run's results again, and write its report.html."""
    from gridclock.reports.terminal.comparison import show_comparison
    from gridclock.reports.terminal.screen import console
    from gridclock.reports.terminal.sweep import show_sweep
    from gridclock.studies.launch import write_report
    from gridclock.studies.sweep_results import Sweep, is_sweep
    from gridclock.studies.sweeps import write_sweep_report

    if is_sweep(folder):
        sweep = Sweep(folder)
        if not sweep.complete:
            raise InputError(f"The sweep in {folder} is unfinished. `gridclock resume` finishes it.")
        for run in sweep.runs:
            write_report(run, baseline)
        write_sweep_report(sweep)
        show_sweep(console(), sweep, baseline)
        return
    run = _opened(folder)
    if len(run.statistics(baseline)):
        write_report(run, baseline)
    show_comparison(console(), run, baseline)


def export(
    folder: RunArgument,
    to: Annotated[Path, typer.Option(metavar="DIR", help="A folder, or a file ending in .xlsx.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="csv|xlsx", help="A file for each table, or one workbook. Default: as --to suggests."),
    ] = None,
    table: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this table; repeatable.")] = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="POLICY", help="Only this policy; repeatable.")] = None,
    sample: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this sample; repeatable.")] = None,
) -> None:
    """Write a run's tables as CSV or as an Excel workbook."""
    from gridclock.reports.terminal.screen import console, say_whole
    from gridclock.studies.storing.export import export as export_tables

    for path in export_tables(_opened(folder), to, format, table or None, policy or None, sample or None):
        say_whole(console(), path)
