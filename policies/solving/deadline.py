"""A budget of seconds."""

import math
import time


class Deadline:
    """Starts now, and never passes if `seconds` is None."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def left_s(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s == 0

    def extend(self, seconds: float) -> None:
        self._end += seconds

    def expire(self) -> None:
        self._end = -math.inf
