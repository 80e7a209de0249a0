"""`gridclock reproduce`. It imports little, so that --help answers at once."""

from pathlib import Path
from typing import Annotated

import typer

from gridclock.cli.options import QuietOption
from gridclock.cli.stopping import working


def reproduce(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXPERIMENT]...", help="Names or sections, as listed above. Default: all."),
    ] = None,
    size: Annotated[
        str, typer.Option(metavar="quick|full", help="Minutes, or many hours for the published grids. Default: quick.")
    ] = "quick",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder; by default one under ./runs.")] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Local processes to work on. Default: 1.")] = 1,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the runs that --out holds.")] = False,
    quiet: QuietOption = False,
) -> None:
    """Set the experiments of Cho (2021) beside the published results.

    Section 2.7: affine-24, affine-300. 2.8: hybrid. 2.9: widen. 3.6: stages-24, sensitivity-24, stages-300,
    sensitivity-300. 4.6: bids-24, bids-300.
    """
    from gridclock.reports.terminal.progress import TerminalWatcher
    from gridclock.reports.terminal.screen import console
    from gridclock.reproduction import output, suite

    with working(TerminalWatcher(quiet)):
        results = suite.reproduce(experiments or (), size=size, out=out, jobs=jobs, progress=not quiet, resume=resume)
    output.show(console(), results)
