"""The layout of --help. Typer's own shows Python's type names, and changes from release to release."""

import inspect
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    def format_help(self, context: Any, formatter: Any) -> None:
        parameters = self.get_params(context)
        arguments = [each for each in parameters if each.param_type_name == "argument"]
        usage = [each.metavar if each.required or each.nargs != 1 else f"[{each.metavar}]" for each in arguments]
        formatter.write_usage(context.command_path, " ".join([*map(str, usage), "[OPTIONS]"]))
        _write_help(self, map(_parameter_row, parameters), formatter)


class Group(TyperGroup):
    def format_help(self, context: Any, formatter: Any) -> None:
        formatter.write_usage(context.command_path, "[COMMAND] [OPTIONS]")
        rows = [_command_row(name, command) for name, command in self.commands.items()]
        _write_help(self, [*rows, *map(_parameter_row, self.get_params(context))], formatter)


Row = tuple[str, str, str]
"""A heading, a name to list under it, and what is said of that name."""


def _command_row(name: str, command: Any) -> Row:
    return command.rich_help_panel, name, command.help.partition("\n")[0]


def _parameter_row(parameter: Any) -> Row:
    if parameter.param_type_name == "argument":
        return "Arguments", parameter.metavar.strip("[]."), parameter.help
    name = ", ".join(sorted(parameter.opts, key=len))
    said = f"{parameter.help} Required." if parameter.required else parameter.help
    return parameter.rich_help_panel or "Options", name if parameter.is_flag else f"{name} {parameter.metavar}", said


def _write_help(command: Any, rows: Iterable[Row], formatter: Any) -> None:
    """A paragraph of the docstring that begins with "gridclock " holds examples, a line each."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading, name, said in rows:
        sections.setdefault(heading, []).append((name, said))
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        formatter.write_paragraph()
        if paragraph.startswith("gridclock "):
            formatter.write("".join(f"  {line}\n" for line in paragraph.splitlines()))
        else:
            formatter.write_text(paragraph)
    width = max(len(name) for named in sections.values() for name, _ in named)
    for heading, named in sections.items():
        with formatter.section(heading):
            formatter.write_dl([(name.ljust(width), said) for name, said in named])
