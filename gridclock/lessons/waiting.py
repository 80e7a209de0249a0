"""Lesson 7: a decision that can wait for the news needs no insurance."""

from dataclasses import replace

import numpy as np

from gridclock.lessons.board import board
from gridclock.lessons.replay import Replay
from gridclock.lessons.room import Question, Room, claim, less, same
from gridclock.lessons.town import HOUR_1, HOUR_2, gust_and_lull, setting, show_units, town
from gridclock.reports.formatting import dollars
from policies.box.policy import Box

NOTICES_H = {"the day before": np.inf, "1 hour": 1.0, "none": 0.0}
PEAKER, NO_LOAD_COST = 2, 100.0


def quick_start(room: Room) -> None:
    days = {name: _with_notice(notice_h) for name, notice_h in NOTICES_H.items()}
    room.timeline("The peaker's notice", dict(days), len(days) - 1)
    (fixed_gust, fixed_lull), (early_gust, _), (gust, lull) = days.values()
    insurance = town().system.generators.startup_cost[PEAKER] + NO_LOAD_COST
    room.say(setting())
    show_units(room)
    room.say(
        claim(
            fixed_gust.commits("peaker") and same(fixed_gust.mw("peaker", 2), 0) and less(0, lull.mw("peaker", 2)),
            f"Here the peaker also costs {dollars(NO_LOAD_COST)} for each hour on, so box commits it for hour 2 alone,"
            f" against the lull. In the gust, those {dollars(insurance)} buy nothing. Now let the operator change"
            " that order as each hour begins, if the peaker gets enough notice.",
        )
    )
    room.quiz(
        Question(
            "The peaker needs 1 hour's notice. Is the gust any cheaper?",
            ["Yes", "No"],
            int(same(early_gust.cost, fixed_gust.cost)),
        )
    )
    room.say("The order for hour 2 is then due in hour 1, when the gust and the lull still look alike.")
    room.show(board(gust, HOUR_1)._replace(title="Both futures"))
    room.pause()
    room.say(
        claim(
            not gust.commits("peaker") and lull.commits("peaker"),
            "With no notice, the order can wait for the wind: the peaker is released in the gust, and kept in"
            " the lull.",
        )
    )
    room.show(board(gust, HOUR_2))
    room.show(board(lull, HOUR_2))
    room.table(
        ["Notice", "Promise", "The gust", "The lull"],
        [[name, dollars(one.promise), one.bill, other.bill] for name, (one, other) in days.items()],
    )
    room.conclude(
        claim(
            same(fixed_gust.cost - gust.cost, insurance)
            and same(fixed_lull.cost, lull.cost)
            and gust.clean
            and lull.clean,
            f"Waiting saves {dollars(insurance)} in the gust and nothing in the lull, so the promise stays at"
            f" {dollars(lull.promise)}. To be able to wait is worth something only if the news comes before the order"
            " is due.",
        )
    )


def _with_notice(notice_h: float) -> tuple[Replay, Replay]:
    system = town().system
    is_peaker = np.arange(len(system.generators.ids)) == PEAKER
    units = replace(
        system.generators, notice_h=np.where(is_peaker, notice_h, np.inf), no_load_cost=is_peaker * NO_LOAD_COST
    )
    return gust_and_lull(Box(replace(system, generators=units), Box.Options(recommit=True)))
