"""The toolkit does what its reference says, and the reference names exactly what is public."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import gridclock
from gridclock.toolkit import Box, FirstStage, Grid, Model, OperatingRanges, plan_from, solve, total
from scenarios.settings import WorldSettings
from scenarios.world import World
from simulator.clock import first_view

GUIDE = (Path(__file__).parents[2] / "docs/own-policy.md").read_text(encoding="utf-8")
REFERENCE = {
    name: re.findall(r"`(\w+)(?:\((.*?)\))?`", " ".join(row.split("|")[1] for row in rows.splitlines()))
    for name, rows in re.findall(r"(?m)^\| `?(\w+)`? \|.*\n\|---\|---\|\n((?:\|.*\n)+)", GUIDE)
}


class OneSchedule(gridclock.Policy):
    """The deterministic model, from public pieces alone."""

    def day_ahead(self, view):
        model, forecast = Model(), view.forecast
        stage = FirstStage(model, self.system, view)
        ranges = OperatingRanges(model, self.system, stage.commitment, view, single=True)
        grid = Grid(model, self.system, stage.commitment)
        outcome = forecast.wind.point_mw, forecast.demand.point_mw
        dispatch = grid.dispatch(np.arange(forecast.hours), ranges.high, stage.consumption.mw, *outcome)
        cost = stage.cost + dispatch.cost + grid.watch(dispatch)
        model.minimize(cost)
        return plan_from(solve(model, self, grid), stage, ranges, cost)


@pytest.fixture(scope="module")
def box():
    world = World(gridclock.load_case("two-hours"), WorldSettings())
    policy = Box(world.system)
    return policy, first_view(world, policy)


@pytest.mark.parametrize(("case", "optimum"), [("two-hours", 1600), ("four-bus", 9064.67)])
def test_the_blocks_rebuild_the_deterministic_optimum(case, optimum):
    plan = gridclock.plan(case, OneSchedule, gap=0)
    assert plan.objective == pytest.approx(optimum, abs=0.01)
    assert plan.worst_case is None and not plan.guaranteed and not plan.certified


def test_solve_keeps_the_line_limits():
    tight = {"line_scale": 0.7, "gap": 0}
    ours = gridclock.plan("four-bus", OneSchedule, **tight).objective
    assert ours == pytest.approx(gridclock.plan("four-bus", "deterministic", **tight).objective)
    assert ours > gridclock.plan("four-bus", OneSchedule, line_scale=np.inf).objective + 1


@pytest.mark.parametrize(("integer", "best", "taken"), [(True, -22, [0, 1, 1]), (False, -24, [1, 1, 2 / 3])])
def test_solve_packs_a_knapsack(box, integer, best, taken):
    model = Model()
    items = model.variables("item", (3,), high=1, integer=integer)
    model.at_most("weight", total(items * np.array([1, 2, 3])), 5)
    model.minimize(items * np.array([-6, -10, -12]))
    solved = solve(model, box[0])
    assert solved.solution.objective == pytest.approx(best) and solved.notes == ()
    assert solved.solution[items] == pytest.approx(taken)
    model.equal("too_many", items.sum(), 3)
    assert solve(model, box[0]) is None


def test_the_commitment_is_by_hour_and_unit(box):
    commitment = box[0].formulate(box[1]).stage.commitment
    assert commitment.on.shape == commitment.start.shape == commitment.stop.shape == (2, 3)


@pytest.mark.parametrize(
    "name", ["DayAhead", "IntraDay", "RealTime", "Forecast", "BidSet", "Plan", "Ranges", "Dispatch"]
)
def test_the_reference_lists_every_field_of_the_contract(name):
    cls = getattr(gridclock, name)
    fields = set(getattr(cls, "_fields", None) or (field.name for field in dataclasses.fields(cls)))
    listed = {member for table in (name, *["DayAhead"] * (name == "IntraDay")) for member, _ in REFERENCE[table]}
    assert listed - {"hours"} == fields
