"""Which function gives each lesson. A lesson imports its policies only when its turn comes."""

from pkgutil import resolve_name

from gridclock.lessons.room import Room

LESSONS = {
    1: "operating:be_the_operator",
    2: "promises:broken_promise",
    3: "promises:ranges",
    4: "refinements:affine_rule",
    5: "refinements:better_forecast",
    6: "bids:hourly_bids",
}


def give_lesson(number: int, room: Room) -> None:
    resolve_name(f"{__package__}.{LESSONS[number]}")(room)
