"""Command-line options, made from the pydantic models that declare them."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gridclock.studies.settings import Execution, Settings, split_options
from gridclock.studies.validation import described, kinds_of
from scenarios.errors import InputError
from simulator.solver_settings import SolverSettings

Command = TypeVar("Command", bound=Callable[..., None])

HEADINGS: dict[str, type[BaseModel]] = {"Solving": SolverSettings, "World": Settings}
METAVARS: dict[Any, str] = {
    "scheduler": "ADDRESS",
    "load_shape": "SHAPE",
    float: "X",
    int: "N",
    date: "DATE",
    Path: "DIR",
}
"""What --help calls an option's value, by the option's name or else its type."""

CASE_HELP = "A built-in case, a case folder or workbook, or another tool's file."
CaseArgument = Annotated[str | None, typer.Argument(metavar="CASE", help=CASE_HELP)]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
PolicyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        "-p",
        metavar="POLICY",
        help="A name, file.py:Class or module:Class, and then any options, as in box:widen=true.",
    ),
]
SourceOption = Annotated[
    str | None, typer.Option(metavar="CLASS", help="Your own source of realizations, as file.py:Class.")
]
StudyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file of options. Those given here override it.")
]
BaselineOption = Annotated[
    str | None,
    typer.Option(
        metavar="POLICY",
        help="What differences are measured from; by default the first policy that does not know the future.",
    ),
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def with_options(*models: type[BaseModel], without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command that takes `**options` a flag for each field of `models`. One not given arrives as None."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not inspect.Parameter.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_flag(name, field))
            for model in models
            for name, field in model.model_fields.items()
            if name not in without
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return command

    return decorate


def _flag(name: str, field: FieldInfo) -> Any:
    """Values stay text here. The model checks them, so errors read the same from every interface."""
    kinds = kinds_of(field.annotation)
    description = described(field)
    if field.default not in (None, ()) and bool not in kinds:
        description += f" Default: {field.default}."
    heading = next((heading for heading, model in HEADINGS.items() if name in model.model_fields), None)
    metavar = METAVARS.get(name) or next((word for kind, word in METAVARS.items() if kind in kinds), "NAME")
    option = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=description, rich_help_panel=heading)
    return Annotated[(bool if bool in kinds else str) | None, option]


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were on the command line. A setting that may be a list is written with commas."""
    lists = {name for name, field in Settings.model_fields.items() if tuple in kinds_of(field.annotation)}
    return {
        name: value.split(",") if name in lists and "," in value else value
        for name, value in options.items()
        if value is not None
    }


@dataclass(frozen=True)
class Request:
    """What a study file and the command line ask for together."""

    case: str
    policies: list[str]
    source: str | None
    baseline: str | None
    vary: dict[str, list[Any]]
    settings: Settings
    execution: Execution

    @classmethod
    def of(cls, case: str | None, study: Path | None, policies: list[str] | None, **options: Any) -> "Request":
        if study is None and case and case.lower().endswith(".toml") and Path(case).name.lower() != "case.toml":
            study, case = Path(case), None
        values: dict[str, Any] = {}
        if study is not None:
            from gridclock.studies.studyfile import read_study

            values = read_study(study)
        values |= given({"case": case, "policies": policies or None, **options})
        if "case" not in values:
            raise InputError("Name a case, such as rts24. `gridclock cases` lists those that are built in.")
        own = values.pop("case"), values.pop("policies", []), values.pop("source", None)
        return cls(*own, values.pop("baseline", None), values.pop("vary", {}), *split_options(values))

    def only_policy(self) -> str:
        if len(self.policies) != 1:
            raise InputError(
                "Name one policy with --policy. `gridclock policies` lists them; `gridclock compare` takes several."
            )
        return self.policies[0]
