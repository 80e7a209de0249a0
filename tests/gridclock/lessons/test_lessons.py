"""What the lessons say, against figures worked by hand."""

from dataclasses import replace

import pytest

from gridclock.lessons import bids, operating, promises, refinements, town
from gridclock.lessons.board import board
from gridclock.lessons.course import TITLES
from gridclock.lessons.operating import Student
from gridclock.lessons.page import frames
from policies.box.policy import Box
from policies.deterministic.hindsight import Hindsight
from policies.three_stage.anticipative import Anticipative
from policies.three_stage.policy import ThreeStage

SAID = {
    1: [
        "Nature has seen your choice, and picks the gust.",
        "can change its output by at most 20 MW an hour",
        "The day costs $31,400 (30 MWh surplus).",
        "60 MW $11,600 (10 MWh surplus) $103,200 (10 MWh unserved)",
        "the gust from 40 to 50 MW, the lull from 70 to 80 MW. No choice survives both",
    ],
    2: [
        "The gust 50 MW 30 MW $1,700 The lull 80 MW 100 MW $2,700",
        "The answer is 3: Neither.",
        "Promised: at most $2,700. Booked: $31,400 (30 MWh surplus).",
    ],
    3: [
        "add up to 30 to 130 MW",
        "the promise is $5,400, not $2,700",
        "The answer is 2: anticipative.",
        "costs $1,300 when the wind is as forecast, and saves $29,200 in the gust",
    ],
    4: [
        "Both promise at most $5,400.",
        "The answer is 2: box.",
        "50 MW 50 + 20 + 10 $3,800 70 + 10 + 0 $2,900",
        "saves $480 on average",
    ],
    5: [
        "Not known: the wind in hour 2 (50 to 100 MW)",
        "50 MW before the gust and 80 MW before the lull",
        "The answer is 2: No.",
        "100% on $5,400 $0 $2,200 $5,400 80% off $3,300 $2,100",
        "takes $2,700 off the worst case",
    ],
    6: [
        "The answer is 1: Serve the mill now.",
        "Fading 60, 40, 30 1 $500 1 $500 Late spike 60, 40, 100 3 $900 1 $500 Slow start 20, 70, 40 2 $600 2 $600",
        "a welfare of at least $300",
        "not knowing costs $400",
    ],
    7: [
        "those $600 buy nothing",
        "The answer is 2: No.",
        "peaker, MW off 0 to 20",
        "the day before $5,500 $2,300 $5,500 1 hour $5,500 $2,300 $5,500 none $5,500 $1,700 $5,500",
    ],
}


@pytest.mark.parametrize("number", TITLES)
def test_a_lesson_plays_itself_without_a_terminal(teach, number):
    status, shown = teach(number)
    assert status == 0 and max(map(len, shown.splitlines())) <= 80
    words = " ".join(shown.split())
    for sentence in [TITLES[number], "Known now: ", "Not known: the ", *SAID[number]]:
        assert sentence in words
    assert shown.count("Lesson ") == 1


def test_with_no_lesson_named_all_are_given_in_order(teach):
    status, shown = teach()
    assert status == 0
    assert [line.split(": ")[1] for line in shown.splitlines() if line.startswith("Lesson ")] == [*TITLES.values()]


@pytest.mark.parametrize(
    ("number", "module", "name", "stand_in"),
    [
        (2, promises, "Anticipative", Box),
        (3, promises, "Box", Anticipative),
        (4, refinements, "Affine", Box),
        (5, refinements, "ThreeStage", Box),
        (6, bids, "FUTURES", bids.FUTURES | {"Late spike": (60, 40, 50)}),
    ],
)
def test_a_lesson_stops_rather_than_say_what_its_numbers_deny(teach, monkeypatch, number, module, name, stand_in):
    monkeypatch.setattr(module, name, stand_in)
    status, shown = teach(number)
    assert status == 1 and "do not bear out this lesson" in shown


def test_lesson_1_would_notice_a_choice_that_survives_both(teach, monkeypatch):
    case = town.town()
    units = case.system.generators
    nimble = replace(units, ramp_up_mw=units.ramp_up_mw + 10, ramp_down_mw=units.ramp_down_mw + 10)
    for module in (town, operating):
        monkeypatch.setattr(module, "town", lambda: replace(case, system=replace(case.system, generators=nimble)))
    status, shown = teach(1)
    assert status == 1 and "do not bear out this lesson" in shown


@pytest.mark.parametrize("lesson", ["0", "8", "one", "", "1.0"])
def test_an_unknown_lesson_lists_the_lessons(teach, lesson):
    status, shown = teach(lesson)
    assert status == 2 and all(title in shown for title in TITLES.values())


@pytest.mark.parametrize("slow_mw", [40, 47.5, 50, 50.1, 60, 69.9, 70, 80])
def test_the_referee_books_the_students_choice(slow_mw):
    gust, lull = town.gust_and_lull(Student([slow_mw]))
    assert gust.log.surplus_mw.sum() == pytest.approx(max(slow_mw - 50, 0))
    assert lull.log.unserved_mw.sum() == pytest.approx(max(70 - slow_mw, 0))


def test_a_board_shows_nothing_before_it_is_revealed():
    gust, lull = town.gust_and_lull(Box(town.town().system))
    for index in range(4):
        one, other = (board(day, index)._replace(title="") for day in (gust, lull))
        assert (one == other) == (index < town.HOUR_2)
    hasty = town.gust_and_lull(Student([80]))[0]
    # From 60 MW, slow can reach 40 to 80 MW in one hour, and 20 to 100 MW in two.
    assert [cell.text for cell in board(hasty, town.HOUR_1, decided=False).decided[0].cells] == [
        "40 to 80",
        "20 to 100",
    ]
    assert [cell.text for cell in board(hasty, town.HOUR_1).decided[0].cells] == ["80", "60 to 100"]
    assert [cell.text for cell in board(hasty, town.HOUR_2, decided=False).booked.cells] == ["$800", ""]


def test_a_low_bid_narrows_what_may_follow():
    slow_start = bids._days("hourly")[2]
    shown = [[cell.text for cell in board(slow_start, index).news.cells] for index in (1, 2, 3, 4)]
    assert shown[0] == ["20 to 100"] * 3
    assert shown[1:] == [["20", "20 to 100", "20 to 100"], ["20", "70", "30 to 100"], ["20", "70", "40"]]


@pytest.mark.parametrize(
    ("policy", "ratio", "verdicts"),
    [
        (Box, 1, ["same decisions"] * 3 + ["told apart"]),
        (ThreeStage, 0.5, ["same decisions"] + ["told apart"] * 3),
        (Hindsight, 1, ["decisions"] * 2 + ["looking ahead", "told apart"]),
    ],
)
def test_the_slider_says_when_futures_part(policy, ratio, verdicts):
    shown = frames(town.gust_and_lull(policy(town.town().system), intraday_ratio=ratio))
    for frame, verdict in zip(shown, verdicts, strict=True):
        assert verdict in frame.verdict and frame.alarming == ("looking ahead" in frame.verdict)
