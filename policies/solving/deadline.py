"""A budget of seconds."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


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

    @contextmanager
    def paused(self) -> Iterator[None]:
        """No time is counted meanwhile."""
        left_s, self._end = self._end - time.monotonic(), math.inf
        yield
        self._end = time.monotonic() + left_s

    def expire(self) -> None:
        self._end = -math.inf
