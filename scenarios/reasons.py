"""Why a value was refused, in plain words and not in pydantic's."""

from collections.abc import Mapping, Sequence
from typing import Any

_LIMITS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "string_too_long": "at most {max_length} characters long",
    "too_long": "a list of at most {max_length} values",
}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
    "date": "a date such as 2020-07-10",
    "datetime": "a date and time such as 2020-07-10T00:00:00",
    "timezone": "a date and time such as 2020-07-10T00:00:00",
    "list": "a list",
    "tuple": "a list",
    "model": "a table of keys and values",
    "dict": "a table of keys and values",
}


def reason(faults: Sequence[Mapping[str, Any]]) -> str:
    """From pydantic's errors for one value. If it may be of several kinds, there is one for each."""
    for fault in faults:
        if fault["type"] in ("value_error", "assertion_error"):
            return str(fault["ctx"]["error"])
        if fault["type"] == "missing":
            return "needs a value"
        if fault["type"] in ("too_short", "string_too_short"):
            return "must not be empty"
    for fault in faults:
        if fault["type"] in _LIMITS:
            limits = {
                name: f"{limit:,.15g}" if isinstance(limit, int | float) else limit
                for name, limit in fault["ctx"].items()
            }
            return "must be " + _LIMITS[fault["type"]].format(**limits)
    # What is wrong inside a list says more than that the list is no single value.
    inside = [fault for fault in faults if any(isinstance(part, int) for part in fault["loc"])]
    kinds = list(dict.fromkeys(filter(None, map(_kind, inside or faults))))
    if not kinds:
        return str(faults[0]["msg"]).replace("Input should", "must")
    return "must be " + (", " if " or " in kinds[-1] else " or ").join(kinds)


def _kind(fault: Mapping[str, Any]) -> str | None:
    if fault["type"] in ("literal_error", "enum"):
        return str(fault["ctx"]["expected"]).replace("'", "")
    return _KINDS.get(fault["type"].partition("_")[0])
