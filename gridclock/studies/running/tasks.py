"""What the runner hands to a worker, and the messages that come back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from gridclock.studies.storing.store import CHECKPOINT, Part


@dataclass(frozen=True)
class Task:
    """Some samples of one policy; or, if `plan_only`, the first plan that they all share."""

    policy: int
    samples: range = range(0)
    piece: range = range(1, 1)
    """The days of each sample: all of them, unless the run is split."""
    days_done: int = 0
    """Of the first sample's piece. To go on after them takes the `checkpoint` of the last."""
    checkpoint: bytes | None = None
    first_plan: bytes | None = None
    plan_only: bool = False

    @property
    def first_day(self) -> int:
        return self.piece.start + self.days_done

    def after(self, part: Part) -> "Task":
        """What is left to do once `part` is saved."""
        whole = part.span.last_day == self.piece[-1]
        return replace(
            self,
            samples=range(part.span.last_sample + whole, self.samples.stop),
            days_done=0 if whole else part.span.last_day + 1 - self.piece.start,
            checkpoint=part.files.get(CHECKPOINT),
        )


class FirstPlan(NamedTuple):
    content: bytes


class Ended(NamedTuple):
    """A task has returned, whether or not it has days left."""

    seconds_a_day: float | None = None


class Failed(NamedTuple):
    message: str
    details: str = ""
    bad_input: bool = False


class Lost(NamedTuple):
    """The task's worker has died."""

    reason: str
    deaths: int = 1


Message = Part | FirstPlan | Ended | Failed | Lost
