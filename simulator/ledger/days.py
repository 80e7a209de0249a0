"""The logs of many days side by side, from which each table takes whole columns."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa

from scenarios.arrays import Floats
from simulator.log import DayLog
from simulator.timeline import Timeline

WHOLE, REAL, TEXT, FLAG = pa.int64(), pa.float64(), pa.string(), pa.bool_()

_HOURLY = ("day_ahead.", "intra_day.", "conditions.")
"""What a log holds by the hour. All else is by the step."""


class Days:
    """Logs side by side."""

    def __init__(self, logs: Sequence[DayLog], day_hours: int) -> None:
        self.logs = logs
        self.timeline = Timeline(day_hours, logs[0].steps_per_hour if logs else 1)
        self._stacks: dict[str, np.ndarray] = {}
        self._keys = {
            name: pa.array([getattr(log, name) for log in logs], kind)
            for name, kind in (("policy", TEXT), ("sample", WHOLE), ("day", WHOLE))
        }

    def stack(self, path: str) -> np.ndarray:
        """[log, step, device]: an attribute of every log, without look-ahead hours."""
        if path not in self._stacks:
            read, steps = attrgetter(path), self.timeline.steps
            if not self.logs:
                stack = np.zeros((0, steps, 1), bool if path in ("on", "planned_on", "won", "revised") else float)
            elif path == "won":
                stack = np.repeat(np.array([log.won for log in self.logs])[:, None], steps, axis=1)
            elif path.startswith(_HOURLY):
                stack = np.array([self.timeline.by_step(read(log)) for log in self.logs])
            else:
                stack = np.array([read(log) for log in self.logs])
            self._stacks[path] = stack if stack.ndim == 3 else stack[:, :, None]
        return self._stacks[path]

    def by_step(self, path: str) -> Floats:
        """[log, step]: the sum over devices."""
        return self.stack(path).sum(axis=2)

    def total(self, path: str) -> Floats:
        """[log]: the sum over steps and devices."""
        return self.by_step(path).sum(axis=1)

    def energy_mwh(self, path: str) -> Floats:
        """[log]: the energy of all devices, given the path of their power."""
        return self.total(path) * self.timeline.step_h

    def keys(self, rows_per_log: int | list[int]) -> dict[str, pa.Array]:
        """The columns policy, sample and day."""
        owner = pa.array(np.repeat(np.arange(len(self.logs)), np.asarray(rows_per_log, np.int64)))
        return {name: values.take(owner) for name, values in self._keys.items()}

    def step_keys(self, devices: int) -> dict[str, Any]:
        """The columns policy, sample, day and hour, with a row for each step and device."""
        hours = self.timeline.by_step(np.arange(1, self.timeline.day_hours + 1, dtype=np.int64))
        return {**self.keys(len(hours) * devices), "hour": np.tile(np.repeat(hours, devices), len(self.logs))}
