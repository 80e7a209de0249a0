"""What the runner hands to a worker, and the messages that come back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from gridclock.studies.storing.store import CHECKPOINT, Part


@dataclass(frozen=True)
class Task:
    """Some samples of one policy; or, if `plan_only`, the first plan that they all share."""

    policy: int
    samples: range = range(0)
    first_day: int = 1
    """Of the first sample; after day 1 it needs the `checkpoint` of the day before."""
    checkpoint: bytes | None = None
    first_plan: bytes | None = None
    plan_only: bool = False

    def after(self, part: Part, days: int) -> "Task":
        """What is left to do once `part` is saved."""
        whole = part.span.last_day == days
        return replace(
            self,
            samples=range(part.span.last_sample + whole, self.samples.stop),
            first_day=1 if whole else part.span.last_day + 1,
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
