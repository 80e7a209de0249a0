"""The hash by which a run notices that its case has changed."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import BaseModel

from scenarios.case import Case


def case_hash(case: Case) -> str:
    """The SHA-256 of all that a case holds. How its files were spelt makes no difference."""
    digest = hashlib.sha256()
    for part in _parts(case):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _parts(getattr(value, field.name))
    elif isinstance(value, BaseModel):
        yield value.model_dump_json(exclude_defaults=True).encode()
    elif isinstance(value, tuple):
        yield b"(%d" % len(value)
        for item in value:
            yield from _parts(item)
    elif isinstance(value, str | datetime | None):
        yield repr(value.isoformat() if isinstance(value, datetime) else value and str(value)).encode()
    else:
        yield str(np.shape(value)).encode()
        yield np.asarray(np.asarray(value, np.float64) + 0.0, "<f8").tobytes()
