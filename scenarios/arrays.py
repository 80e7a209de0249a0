"""Array types, hours of a series, and records whose arrays cannot be changed."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Copy `array` into immutable bytes: the copy cannot be written to, and leads back to nothing larger."""
    return np.ndarray(array.shape, array.dtype, array.tobytes())


class Frozen:
    """Base of frozen dataclasses that hold arrays: each array is replaced by a frozen copy."""

    def __post_init__(self) -> None:
        values = vars(self)
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                values[name] = frozen(value)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Copies are built anew from the fields, so they are frozen too and carry no cached values."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]


def cut(series: Floats, first_row: int, hours: int) -> Floats:
    """Some hours of a series. One that is too short repeats."""
    if series.size == 0:
        return np.zeros((hours, *series.shape[1:]))
    return series.take(np.arange(first_row, first_row + hours), axis=0, mode="wrap")
