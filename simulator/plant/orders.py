"""A day's dispatches, checked and copied as they come."""

from typing import Any

import numpy as np

from scenarios.arrays import frozen
from scenarios.system import System
from simulator.answers import BadAnswer, checked_vector, dispatch_devices
from simulator.contract import Dispatch, Plan

_FLOAT = np.dtype(float)


class Orders:
    """A day's dispatches, copied into [hour, device] arrays as they come. They start as the defaults."""

    def __init__(self, system: System) -> None:
        devices = list(dispatch_devices(system).values())
        ends = np.cumsum([len(ids) for ids in devices]).tolist()
        self._table = np.zeros((system.day_hours, ends[-1]))
        self._parts = [self._table[:, end - len(ids) : end] for ids, end in zip(devices, ends, strict=True)]
        self._set_points = self._table[:, : ends[-2]]
        self.mw, self.charge_mw, self.discharge_mw, self.used_mw, self.consumed_mw = self._parts[:5]
        self.unserved_mw, self.surplus_mw, self.price = self._parts[5:]
        self.price[:] = np.nan
        self._slots = [
            (name, part, (len(ids),), ids)
            for name, part, ids in zip(Dispatch._fields, self._parts, devices, strict=False)
        ]

    def write(self, row: int, answer: Any) -> None:
        """Copy one hour's dispatch over the defaults. Only a price may be NaN, for none."""
        if not isinstance(answer, Dispatch):
            raise BadAnswer(f"returned {type(answer).__name__}, not a Dispatch")
        if answer.mw is None:
            raise BadAnswer("mw is None")
        for values, (name, part, shape, ids) in zip(answer, self._slots, strict=False):
            if values is not None:
                plain = type(values) is np.ndarray and values.dtype is _FLOAT and values.shape == shape
                part[row] = values if plain else checked_vector(values, name, ids)
        if np.count_nonzero(np.isfinite(self._set_points[row])) < self._set_points.shape[1]:
            for name, part, _, ids in self._slots[:-1]:
                for device in np.flatnonzero(~np.isfinite(part[row])):
                    raise BadAnswer(
                        f"{name} is {'NaN' if np.isnan(part[row, device]) else 'infinite'} for {ids[device]}"
                    )

    def dispatch(self, row: int, plan: Plan | None) -> Dispatch:
        """A frozen copy of one hour's dispatch, with the defaults filled in."""
        return Dispatch._make([*(frozen(part[row]) for part in self._parts), plan])
