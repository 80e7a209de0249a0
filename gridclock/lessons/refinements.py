"""Lessons 4 and 5: among policies that keep their promise, what makes one cheaper."""

from statistics import fmean

from gridclock.lessons.board import board
from gridclock.lessons.replay import figure
from gridclock.lessons.room import Question, Room, claim, less, same
from gridclock.lessons.town import DAY_AHEAD, HOUR_1, INTRA_DAY, gust_and_lull, setting, town, winds_mw, with_wind
from gridclock.reports.formatting import dollars
from policies.affine.policy import Affine
from policies.box.policy import Box
from policies.three_stage.policy import ThreeStage

RATIOS = (1.0, 0.8, 0.7, 0.5, 0.0)
"""Intra-day widths, over the day-ahead width."""
SHOWN_RATIO = 0.5


def affine_rule(room: Room) -> None:
    system, winds = town().system, winds_mw(5)
    days = {mw: (with_wind("affine", Affine(system), mw), with_wind("box", Box(system), mw)) for mw in winds}
    middle_mw = winds[2]
    rule, box = days[middle_mw]
    room.timeline("Wind in hour 2, MW", {figure(mw): pair for mw, pair in days.items()}, winds.index(middle_mw))
    room.say(setting())
    room.say(
        "The policy affine cannot look ahead either. It fixes a rule the day before: each unit's output is a straight"
        " line in the hour's wind. box fixes only ranges, and takes the cheapest dispatch inside them. "
        + claim(same(rule.promise, box.promise), f"Both promise at most {dollars(box.promise)}.")
    )
    room.show(board(rule, HOUR_1))
    room.quiz(
        Question(
            f"Hour 2 brings {figure(middle_mw)} MW of wind. Which policy has the cheaper day?",
            ["affine", "box", "They cost the same"],
            2 if same(rule.cost, box.cost) else int(less(box.cost, rule.cost)),
        )
    )
    units = system.generators.ids
    room.say(f"Hour 2 in MW, as {' + '.join(units)}, and the cost of the day:")
    rows = [
        [f"{figure(mw)} MW"]
        + [cell for day in pair for cell in (" + ".join(figure(day.mw(unit, 2)) for unit in units), day.bill)]
        for mw, pair in days.items()
    ]
    room.table(["Wind in hour 2", "affine", "Cost", "box", "Cost"], rows)
    room.say(
        claim(
            less(box.mw("peaker", 2), rule.mw("peaker", 2)) and less(rule.mw("slow", 2), box.mw("slow", 2)),
            f"A straight line from the lull to the gust moves all units together. At {figure(middle_mw)} MW of wind"
            f" it runs the peaker at {figure(rule.mw('peaker', 2))} MW, while the cheap unit has room to spare.",
        )
    )
    saving = fmean(one.cost - other.cost for one, other in days.values())
    room.conclude(
        claim(
            less(0, saving) and not any(less(one.cost, other.cost) for one, other in days.values()),
            f"The guarantee is the same, but ranges leave the choice until the wind is known. box is never dearer in"
            f" these rows, and saves {dollars(saving)} on average.",
        )
    )


def better_forecast(room: Room) -> None:
    system = town().system
    days = {ratio: gust_and_lull(ThreeStage(system), intraday_ratio=ratio) for ratio in RATIOS}
    room.timeline("Intra-day width", {f"{ratio:.0%}": pair for ratio, pair in days.items()}, RATIOS.index(SHOWN_RATIO))
    (gust, lull), blind, perfect = days[SHOWN_RATIO], days[1.0][0], days[0.0][0]
    room.say(setting())
    room.say(
        "Now a second forecast comes just before the day, with a narrower interval. The policy three-stage commits"
        " units day-ahead, knowing only how narrow it will be, and sets its ranges once it has come. Until then"
        " they are provisional."
    )
    room.show(board(gust, DAY_AHEAD)._replace(title="Both futures"))
    room.pause()
    room.show(board(gust, INTRA_DAY))
    room.show(board(lull, INTRA_DAY))
    room.pause()
    room.say(
        claim(
            less(gust.mw("slow", 1), lull.mw("slow", 1)) and gust.clean and lull.clean,
            f"In hour 1, slow runs at {figure(gust.mw('slow', 1))} MW before the gust and"
            f" {figure(lull.mw('slow', 1))} MW before the lull. That is allowed: the two futures no longer look alike.",
        )
    )
    room.quiz(
        Question(
            f"This forecast is {SHOWN_RATIO:.0%} as wide as the first. Would a perfect one lower the promise further?",
            ["Yes", "No"],
            int(same(perfect.promise, gust.promise)),
        )
    )
    rows = [
        [
            f"{ratio:.0%}",
            "on" if day.commits("peaker") else "off",
            dollars(day.promise),
            dollars(round(blind.promise - day.promise, 2)),
            day.bill,
            other.bill,
        ]
        for ratio, (day, other) in days.items()
    ]
    room.table(["Intra-day width", "Peaker", "Promise", "Saved", "The gust", "The lull"], rows)
    room.conclude(
        claim(
            less(gust.promise, blind.promise)
            and same(perfect.promise, gust.promise)
            and blind.commits("peaker")
            and not gust.commits("peaker"),
            f"A forecast {SHOWN_RATIO:.0%} as wide lets the peaker stay off, and takes"
            f" {dollars(blind.promise - gust.promise)} off the worst case. A perfect one takes off no more: news is"
            " worth only the decisions that it changes.",
        )
    )
