"""Study files: the options of the command line, in TOML."""

import json
import re
from pathlib import Path
from typing import Any

from gridclock.studies.settings import Execution, Settings, split_options
from gridclock.studies.validation import refuse_unknown
from scenarios.cases import BUILT_IN
from scenarios.errors import InputError
from scenarios.io.case_toml import parse_toml
from scenarios.io.tables.names import name_key
from scenarios.io.tables.text import read_text

OWN_KEYS = ("format", "case", "policies", "source", "baseline", "vary")


def read_study(file: str | Path) -> dict[str, Any]:
    """A study file's checked content, with its paths made relative to where we are."""
    path = Path(file)
    content: dict[str, Any] = {}
    for key, value in parse_toml(read_text(path, str(path)), str(path)).items():
        name = "policies" if name_key(key) == "policy" else name_key(key)
        if name in content:
            raise InputError(f"{path}: '{key}' is given twice.")
        content[name] = value
    refuse_unknown(content, [*OWN_KEYS, *Settings.model_fields, *Execution.model_fields], f"{path}: ")
    if content.pop("format", 1) != 1:
        raise InputError(f"{path}: format must be 1. A later one needs a newer gridclock.")
    options = {key: value for key, value in content.items() if key not in OWN_KEYS}
    for checked in split_options(options, f"{path}: "):
        content |= checked.model_dump(exclude_unset=True)
    for key, value in content.items():
        if re.search("[\ud800-\udfff]", json.dumps(value, ensure_ascii=False, default=str)):
            raise InputError(f"{path}: {key} is not in the UTF-8 encoding. Save the file as UTF-8.")
    if isinstance(content.get("policies"), str):
        content["policies"] = [content["policies"]]
    _check_types(content, path)
    return _located(content, path.parent)


def _check_types(content: dict[str, Any], path: Path) -> None:
    texts = [key for key in ("case", "source", "baseline") if not isinstance(content.get(key, ""), str)]
    problems = [f"{key} must be text in quotes." for key in texts]
    policies, vary = content.get("policies", []), content.get("vary", {})
    if not isinstance(policies, list) or not all(isinstance(policy, str) for policy in policies):
        problems.append('policies must be a list of text, such as ["box", "affine:rule=per-farm"].')
    if not isinstance(vary, dict) or not all(isinstance(values, list) for values in vary.values()):
        problems.append("[vary] must hold lists, such as width = [0.1, 0.3].")
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))


def _located(content: dict[str, Any], home: Path) -> dict[str, Any]:
    def located(reference: str) -> str:
        file = re.match(r"(?:[A-Za-z]:[\\/])?[^:]*\.py(?=:)", reference)
        return str(home / Path(file[0]).expanduser()) + reference[file.end() :] if file else reference

    for key in content.keys() & {"case", "out"}:
        if key == "out" or content[key] not in BUILT_IN:
            content[key] = str(home / Path(content[key]).expanduser())
    if "source" in content:
        content["source"] = located(content["source"])
    if "policies" in content:
        content["policies"] = [located(policy) for policy in content["policies"]]
    if "baseline" in content:
        content["baseline"] = located(content["baseline"])
    return content
