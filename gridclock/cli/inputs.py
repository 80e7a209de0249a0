"""The commands about what goes into a study: cases, check, import and policies."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridclock.cli.options import CASE_HELP, given, with_options
from gridclock.studies.validation import validated
from scenarios.import_options import ImportOptions


def cases() -> None:
    """List the built-in cases."""
    from gridclock.reports.terminal.screen import console, table
    from scenarios.cases import BUILT_IN

    console().print(table(["case", "description"], BUILT_IN.items(), left=(0, 1)))


def check(case: Annotated[str, typer.Argument(metavar="CASE", help=CASE_HELP)]) -> None:
    """List all that is wrong with a case, or say what it holds."""
    from gridclock.reports.terminal.inputs import show_case
    from gridclock.reports.terminal.screen import console, say_whole
    from gridclock.studies.reading import loaded
    from scenarios.io import advice

    read = loaded(case)
    show_case(console(), read, list(read.notes))
    for warning in advice(read):
        say_whole(console(stderr=True), f"warning: {warning}", "yellow")


@with_options(ImportOptions, without=("wind_farm",))
def import_(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="MATPOWER, pglib-uc, RTS-GMLC, PyPSA, UnitCommitment.jl, or any case.")
    ],
    to: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or a file ending in .xlsx.")],
    wind_farm: Annotated[
        list[str] | None, typer.Option(metavar="BUS:MW", help=ImportOptions.model_fields["wind_farm"].description)
    ] = None,
    **options: Any,
) -> None:
    """Write another tool's file, or a built-in case, as a case to edit.

    Wind and load shape are options for MATPOWER files, and --segments for PyPSA's too. The rest are for PyPSA and
    UnitCommitment.jl.

    gridclock import four-bus --to my-case
    """
    checked = validated(ImportOptions, given({"wind_farm": wind_farm or None, **options}))
    from gridclock.reports.formatting import command
    from gridclock.reports.terminal.inputs import show_case
    from gridclock.reports.terminal.screen import console, say_whole
    from scenarios.io import import_case, load_case

    assumed = import_case(file, to, checked)
    show_case(console(), load_case(to), assumed)
    say_whole(console(), f"\nWritten to {to}. Next: {command('compare', to)}")


def policies(
    names: Annotated[list[str] | None, typer.Argument(metavar="[POLICY]...", help="Only these; your own too.")] = None,
) -> None:
    """List the policies and their options.

    gridclock policies box hybrid
    """
    from gridclock.reports.terminal.inputs import show_policies
    from gridclock.reports.terminal.screen import console
    from gridclock.studies.listing import list_policies

    show_policies(console(), list_policies(names or ()))
