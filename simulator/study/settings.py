"""Every option of a study, declared once for the command line, study files and Python."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from scenarios.errors import InputError
from scenarios.settings import WorldSettings
from simulator.solver_settings import SolverSettings

Model = TypeVar("Model", bound=BaseModel)


class Settings(SolverSettings, WorldSettings):
    """All that decides a study's results, besides its case and its policies."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, ser_json_inf_nan="strings")

    samples: int = Field(1, ge=1, le=1_000_000, description="Realizations that every policy meets.")

    def part(self, model: type[Model]) -> Model:
        """The settings that `model`, one of this class's bases, declares."""
        return model(**{name: getattr(self, name) for name in model.model_fields})


class Execution(BaseModel):
    """Where a study runs and is saved. None of it changes a result."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    jobs: int = Field(1, ge=1, le=1024, description="Local processes to work on.")
    scheduler: str | None = Field(None, min_length=1, description="Address of a Dask scheduler to work on instead.")
    out: Path | None = Field(None, description="A new folder for the results; by default one under ./runs.")


def split_options(options: Mapping[str, Any], where: str = "") -> tuple[Settings, Execution]:
    """Validate a flat mapping of options."""
    refuse_unknown(options, [*Settings.model_fields, *Execution.model_fields], where)
    execution = {name: value for name, value in options.items() if name in Execution.model_fields}
    settings = {name: value for name, value in options.items() if name not in execution}
    return validated(Settings, settings, where), validated(Execution, execution, where)


def validated(model: type[Model], values: Mapping[str, Any], where: str = "") -> Model:
    """Build `model`, or raise an InputError with one line for each bad value, starting with `where`."""
    refuse_unknown(values, model.model_fields, where)
    values = {name: _as_meant(value, kinds_of(model.model_fields[name].annotation)) for name, value in values.items()}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for fault in error.errors():
            name = str(fault["loc"][0]) if fault["loc"] else ""
            subject = f"{name} = {values[name]}: " if name in values else f"{name}: " if name else ""
            problems.setdefault(name, where + subject + fault["msg"].removeprefix("Value error, "))
        raise InputError(*problems.values()) from None


def _as_meant(value: Any, kinds: list[Any]) -> Any:
    """A choice may come in any letter case. True is no number, though pydantic would take it for 1."""
    if isinstance(value, str) and value not in kinds and value.strip().lower() in kinds:
        return value.strip().lower()
    if isinstance(value, bool) and bool not in kinds and (int in kinds or float in kinds):
        return str(value)
    return value


def kinds_of(annotation: Any) -> list[Any]:
    """The plain types and literal values that an annotation is made of."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None:
        return [annotation]
    if origin is Literal:
        return list(arguments)
    inner = arguments[:1] if origin is Annotated else arguments
    return [origin, *(kind for argument in inner for kind in kinds_of(argument))]


def refuse_unknown(names: Iterable[str], known: Iterable[str], where: str = "", kind: str = "option") -> None:
    """Raise an InputError that suggests the right spelling for each of `names` that is not `known`."""
    known = list(known)
    problems = [f"{where}unknown {kind} '{name}'. {hint(name, known)}" for name in names if name not in known]
    if problems:
        raise InputError(*problems)


def hint(name: str, known: list[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or else all of them."""
    if close := get_close_matches(name.lower(), known, 1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There are none."
