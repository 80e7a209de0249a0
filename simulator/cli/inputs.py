"""The commands about what goes into a study: cases, check, import and policies."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios.import_options import ImportOptions
from simulator.cli.options import CASE_HELP, given, with_options
from simulator.study.validation import validated


def cases() -> None:
    """List the built-in cases."""
    from scenarios.cases import BUILT_IN
    from simulator.report.terminal.screen import console, table

    console().print(table(["case", "description"], BUILT_IN.items(), left=(0, 1)))


def check(case: Annotated[str, typer.Argument(metavar="CASE", help=CASE_HELP)]) -> None:
    """List all that is wrong with a case, or say what it holds."""
    from scenarios.io import advice, load_case
    from simulator.report.terminal.inputs import show_case
    from simulator.report.terminal.screen import console, say_whole

    assumed: list[str] = []
    loaded = load_case(case, assumed)
    show_case(console(), loaded, assumed)
    for warning in advice(loaded):
        say_whole(console(stderr=True), f"warning: {warning}", "yellow")


@with_options(ImportOptions, without=("wind_farm",))
def import_(
    file: Annotated[str, typer.Argument(metavar="FILE", help="MATPOWER, pglib-uc, RTS-GMLC, or any case.")],
    to: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or a file ending in .xlsx.")],
    wind_farm: Annotated[
        list[str] | None, typer.Option(metavar="BUS:MW", help=ImportOptions.model_fields["wind_farm"].description)
    ] = None,
    **options: Any,
) -> None:
    """Write another tool's file, or a built-in case, as a case to edit.

    The options for wind, load shape and segments apply to MATPOWER files alone.

    gridclock import four-bus --to my-case
    """
    checked = validated(ImportOptions, given({"wind_farm": wind_farm or None, **options}))
    from scenarios.io import import_case, load_case
    from simulator.report.formatting import command
    from simulator.report.terminal.inputs import show_case
    from simulator.report.terminal.screen import console, say_whole

    assumed = import_case(file, to, checked)
    show_case(console(), load_case(to), assumed)
    say_whole(console(), f"\nWritten to {to}. Next: {command('compare', to)}")


def policies(
    context: typer.Context,
    names: Annotated[list[str] | None, typer.Argument(metavar="[POLICY]...", help="Only these; your own too.")] = None,
) -> None:
    """List the policies and their options.

    gridclock policies box hybrid
    """
    from simulator.report.terminal.inputs import show_policies
    from simulator.report.terminal.screen import console
    from simulator.study.listing import list_policies

    show_policies(console(), list_policies(context.obj.catalog, names or ()))
