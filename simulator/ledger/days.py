"""The logs of many days side by side, from which each table takes whole columns."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa

from scenarios.arrays import Floats
from simulator.log import DayLog

WHOLE, REAL, TEXT, FLAG = pa.int64(), pa.float64(), pa.string(), pa.bool_()


class Days:
    """Logs side by side."""

    def __init__(self, logs: Sequence[DayLog], hours: int) -> None:
        self.logs, self.hours = logs, hours
        self._stacks: dict[str, np.ndarray] = {}
        self._keys = {
            name: pa.array([getattr(log, name) for log in logs], kind)
            for name, kind in (("policy", TEXT), ("sample", WHOLE), ("day", WHOLE))
        }

    def stack(self, path: str) -> np.ndarray:
        """[log, hour, device]: an attribute of every log, without look-ahead hours."""
        if path not in self._stacks:
            read = attrgetter(path)
            if not self.logs:
                stack = np.zeros((0, self.hours, 1), bool if path in ("on", "won", "revised") else float)
            elif path == "won":
                stack = np.repeat(np.array([log.won for log in self.logs])[:, None], self.hours, axis=1)
            else:
                stack = np.array([read(log)[: self.hours] for log in self.logs])
            self._stacks[path] = stack if stack.ndim == 3 else stack[:, :, None]
        return self._stacks[path]

    def hourly(self, path: str) -> Floats:
        """[log, hour]: the sum over devices."""
        return self.stack(path).sum(axis=2)

    def total(self, path: str) -> Floats:
        """[log]: the sum over hours and devices."""
        return self.hourly(path).sum(axis=1)

    def keys(self, rows_per_log: int | list[int]) -> dict[str, pa.Array]:
        """The columns policy, sample and day."""
        owner = pa.array(np.repeat(np.arange(len(self.logs)), np.asarray(rows_per_log, np.int64)))
        return {name: values.take(owner) for name, values in self._keys.items()}

    def hourly_keys(self, devices: int) -> dict[str, Any]:
        """The columns policy, sample, day and hour."""
        hour = np.tile(np.repeat(np.arange(1, self.hours + 1, dtype=np.int64), devices), len(self.logs))
        return {**self.keys(self.hours * devices), "hour": hour}
