"""The tutorial's numbers are the simulator's."""

import re
from pathlib import Path

import pytest

import gridclock
from gridclock.lessons.operating import Student
from gridclock.lessons.replay import span
from gridclock.lessons.town import gust_and_lull, town, with_wind
from policies.affine.policy import Affine
from policies.box.policy import Box
from policies.deterministic.hindsight import Hindsight
from policies.three_stage.anticipative import Anticipative
from scenarios.io import case_from_tables
from scenarios.io.tabulate import settings_of, tables_of

TEXT = (Path(__file__).parents[3] / "docs/tutorials/non-anticipativity.md").read_text(encoding="utf-8")
ANSWERS = dict(enumerate(re.split(r"\n\d\. ", TEXT.split("## Answers")[1].split("\n## ")[0])))


def says(words, where=TEXT):
    return words in " ".join(where.split())


def row(*cells):
    return f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:z.0f}' for cell in cells)} |"


def usd(amount):
    return f"${amount:,.0f}"


def box_plan(table, row_number, **changes):
    """The promise of box on an edited case, and whether it starts the peaker."""
    tables = tables_of(town())
    for column, value in changes.items():
        tables[table] = tables[table].astype({column: object})
        tables[table].loc[row_number, column] = value
    plan = gridclock.plan(case_from_tables(settings_of(town()), tables), "box")
    return usd(plan.worst_case), plan.generators.query("id == 'peaker'")["on"].any()


def test_the_town():
    units, penalties = town().system.generators, town().system.penalties
    for unit, name in enumerate(units.ids):
        before = f"at {units.initial_mw[unit]:g} MW"
        if not units.initial_on[unit]:
            before = f"off; {usd(units.startup_cost[unit])} to start"
        assert says(row(name, units.max_mw[unit], units.ramp_up_mw[unit], units.marginal_cost[unit], before))
    assert says(f"surplus costs {usd(penalties.surplus)}, and a MWh unserved {usd(penalties.unserved)}")


def test_the_schedules_with_foresight():
    for name, day in zip(("gust", "lull"), gust_and_lull(Hindsight(town().system)), strict=True):
        assert says(row(name, *day.log.mw[:, :2].T.flat, usd(day.cost)))


def test_the_two_conditions_on_hour_1():
    days = {mw: gust_and_lull(Student([mw])) for mw in range(40, 81)}
    assert says(f"**x ≤ {max(mw for mw, (gust, _) in days.items() if gust.clean)}**")
    assert says(f"**x ≥ {min(mw for mw, (_, lull) in days.items() if lull.clean)}**")


def test_the_broken_promise():
    gust = gust_and_lull(Anticipative(town().system))[0]
    assert says(f"picks x = {gust.mw('slow', 1):.0f}") and says(f"{gust.log.surplus_mw.sum():.0f} MWh of surplus")
    assert says(f"It promised {usd(gust.promise)}, and the day costs {usd(gust.cost)}")
    assert gridclock.audit("two-hours", "anticipative").verdict == "passed"


def test_the_ranges():
    lull = gust_and_lull(Box(town().system))[1]
    low_mw, high_mw = lull.log.ranges.low_mw, lull.log.ranges.high_mw
    for unit, name in enumerate(town().system.generators.ids):
        assert says(row(name, *map(span, low_mw[:, unit], high_mw[:, unit])))
    assert says(row("all", *map(span, low_mw.sum(axis=1), high_mw.sum(axis=1))))
    assert says(f"the promise rises to {usd(lull.promise)}")
    assert gridclock.plan("two-hours", "affine").worst_case == pytest.approx(lull.promise)


@pytest.mark.parametrize("wind_mw", [0, 50, 100])
def test_the_costs_by_wind(wind_mw):
    days = [with_wind("", policy(town().system), wind_mw) for policy in (Hindsight, Anticipative, Affine, Box)]
    assert says(row(wind_mw, *(usd(day.cost) for day in days)))


def test_answer_1():
    costs = gust_and_lull(Box(town().system))[1].log.costs
    assert re.findall(r"\$[\d,]*\d", ANSWERS[1]) == [usd(each) for each in (costs.startup.sum(), *costs.energy)]


def test_answer_2():
    for day in gust_and_lull(Student([60])):
        assert says(f"{day.faults()}, and the day costs {usd(day.cost)}", ANSWERS[2])


def test_answer_3():
    ramp_mw = float(re.search(r"least ramp is (\d+) MW", ANSWERS[3])[1])
    promise, peaker = box_plan("generators", 0, ramp_up_mw=ramp_mw, ramp_down_mw=ramp_mw)
    assert not peaker and says(f"promise is {promise}", ANSWERS[3])
    assert box_plan("generators", 0, ramp_up_mw=ramp_mw - 0.1, ramp_down_mw=ramp_mw - 0.1)[1]


def test_answer_4():
    lull_mw = float(re.search(r"down to (\d+) MW", ANSWERS[4])[1])
    assert not box_plan("forecast_low", 1, wind=lull_mw)[1]
    assert box_plan("forecast_low", 1, wind=lull_mw - 0.1)[1]


def test_answer_5():
    assert says(f"promise is {box_plan('renewables', 0, curtailable=1)[0]}", ANSWERS[5])


@pytest.mark.parametrize("ratio", [0.5, 0])
def test_answer_6(ratio):
    plan = gridclock.plan("two-hours", "three-stage", intraday_ratio=ratio)
    assert says(f"promise is {usd(plan.worst_case)}", ANSWERS[6])
    assert not plan.generators.query("id == 'peaker'")["on"].any()
