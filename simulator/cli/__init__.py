"""The command line. Command modules import what is heavy inside their functions, so --help answers at once."""

import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from simulator.cli import audit, inputs, results, simulate
from simulator.cli.help import Command, Group
from simulator.cli.options import Product
from simulator.cli.stopping import clean_exit

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Simulate": [simulate.plan, simulate.run, simulate.compare, simulate.sweep, simulate.resume],
    "Results": [results.report, results.export],
    "Cases and policies": [inputs.cases, inputs.check, inputs.import_, inputs.policies, audit.audit],
}
"""Under each heading of --help, its commands. A command is named after its function."""


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gridclock {version('gridclock')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate the day-ahead, intra-day and real-time operation of a power system.

    With no command, it compares the main policies on a built-in case. Each command has its own --help.
    """


def application(product: Product) -> typer.Typer:
    """Every command, with its options."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        cls=Group,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for panel, commands in [*COMMANDS.items(), *product.commands.items()]:
        for command in commands:
            app.command(command.__name__.rstrip("_"), cls=Command, rich_help_panel=panel)(clean_exit(command))
    return app


def main(arguments: Sequence[str], product: Product) -> None:
    """Run one command, and exit with 0 if it is done, 2 for bad input and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    application(product)(list(arguments or product.default_command), prog_name="gridclock", obj=product)
