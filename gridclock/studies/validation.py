"""Checking what users typed against a pydantic model or a list of names, with messages that say how to mend it."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from scenarios.errors import InputError
from scenarios.reasons import reason

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: Mapping[str, Any], where: str = "") -> Model:
    """Build `model`, or raise an InputError with one line for each bad value, starting with `where`."""
    refuse_unknown(values, model.model_fields, where)
    values = {name: _as_meant(value, kinds_of(model.model_fields[name].annotation)) for name, value in values.items()}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults: dict[str, list[Any]] = {}
        for fault in error.errors():
            faults.setdefault(str(fault["loc"][0]) if fault["loc"] else "", []).append(fault)
        subjects = {
            name: f"{name} = {_as_typed(values[name])}: " if name in values else f"{name}: " if name else ""
            for name in faults
        }
        raise InputError(*(where + subjects[name] + reason(own) for name, own in faults.items())) from None


def _as_typed(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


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


def described(field: FieldInfo) -> str:
    """A field's description, with its choices after the first sentence unless it names them itself."""
    description = field.description or ""
    choices = [kind for kind in kinds_of(field.annotation) if isinstance(kind, str)]
    if all(choice in description for choice in choices):
        return description
    first, _, rest = description.partition(". ")
    return f"{first.removesuffix('.') or 'One of'}: {', '.join(choices)}. {rest}".strip()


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
