"""The public interface as lines of text, read from the manual's tables and the command line.

`python -m tests.interface` prints them. tests/interface.txt keeps every line that was ever released.
"""

import re
from pathlib import Path

import typer

import gridclock
from gridclock.cli.application import application

DOCS = Path(__file__).parents[1] / "docs"
TABLE = re.compile(r"(?m)^\| (Function|`\w+`) \|(.*)\|\n\|---\|---\|\n((?:\|.*\n)+)")


def commands():
    return typer.main.get_command(application()).commands


def documented():
    """Each function, constructor, method and attribute in the first column of a table, with its arguments."""
    python, rest = (DOCS / "reference/python.md").read_text(encoding="utf-8").split("## Environments")
    others = {
        "explanation/demand-response": "gridclock",
        "reference/contract": "gridclock",
        "reference/toolkit": "gridclock.toolkit",
    }
    pages = [(module, (DOCS / f"{name}.md").read_text(encoding="utf-8")) for name, module in others.items()]
    for module, text in [("gridclock", python), *pages, ("gridclock.gym", rest)]:
        for owner, heading, rows in TABLE.findall(text):
            owner = owner.strip("`")
            yield from (f"{module}.{call}" for call in re.findall(rf"`({owner}\(.*?\))`", heading))
            prefix = module if owner == "Function" else f"{module}.{owner}"
            for row in rows.splitlines():
                yield from (f"{prefix}.{member}" for member in re.findall(r"`(.+?)`", row.split("|")[1]))


def lines():
    flags = [
        f"command {name} {flag}"
        for name, command in commands().items()
        for parameter in command.params
        for flag in (parameter.opts if parameter.param_type_name == "option" else [parameter.metavar])
    ]
    options = [f"policy {name} {option}" for name, row in gridclock.policies().iterrows() for option, *_ in row.options]
    names = [f"gridclock.{name}" for name in gridclock.__all__ if name[0].isupper()]
    others = [
        *(f"command {name}" for name in commands()),
        *(f"policy {name}" for name in gridclock.policies().index),
        *(f"case {name}" for name in gridclock.cases().index),
        *(f"setting {name}" for name in gridclock.Settings.model_fields),
    ]
    return list(dict.fromkeys([*names, *documented(), *sorted([*flags, *options, *others])]))


if __name__ == "__main__":
    print("\n".join(lines()))
