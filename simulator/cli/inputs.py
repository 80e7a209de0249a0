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


@with_options(ImportOptions, without=("wind",))
def import_(
    file: Annotated[str, typer.Argument(metavar="FILE", help="MATPOWER, pglib-uc, RTS-GMLC, or any case.")],
    to: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or a file ending in .xlsx.")],
    wind_farm: Annotated[
        list[str] | None, typer.Option(metavar="BUS:MW", help=ImportOptions.model_fields["wind"].description)
    ] = None,
    **options: Any,
) -> None:
    """Write another tool's file, or a built-in case, as a case to edit."""
    checked = validated(ImportOptions, given({"wind": wind_farm or None, **options}))
    from scenarios.io import import_case, load_case
    from simulator.report.formatting import command
    from simulator.report.terminal.inputs import show_case
    from simulator.report.terminal.screen import console, say_whole

    assumed = import_case(file, to, checked)
    show_case(console(), load_case(to), assumed)
    say_whole(console(), f"\nWritten to {to}. Next: {command('compare', to)}")


def policies(
    context: typer.Context,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[POLICY]...", help="Only these; your own too.", show_default=False)
    ] = None,
) -> None:
    """List the policies and their options."""
    from simulator.report.terminal.inputs import show_policies
    from simulator.report.terminal.screen import console
    from simulator.study.listing import list_policies

    show_policies(console(), list_policies(context.obj.catalog, names or ()))
