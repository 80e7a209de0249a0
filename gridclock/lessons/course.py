"""The lessons in order. Each imports its policies only when its turn comes, so `--help` can list them at once."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridclock.lessons.room import Room

_LESSONS = {
    1: ("You are the operator", "operating:be_the_operator"),
    2: ("A promise that cannot be kept", "promises:broken_promise"),
    3: ("Ranges restore the guarantee", "promises:ranges"),
    4: ("Why ranges beat an affine rule", "refinements:affine_rule"),
    5: ("What a better intra-day forecast is worth", "refinements:better_forecast"),
    6: ("Bids that arrive hour by hour", "bids:hourly_bids"),
    7: ("What it is worth to be able to wait", "waiting:quick_start"),
}
TITLES = {number: title for number, (title, _) in _LESSONS.items()}


def give_lesson(number: int, room: "Room") -> None:
    resolve_name(f"{__package__}.{_LESSONS[number][1]}")(room)
