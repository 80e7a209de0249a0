"""The toolkit does what its reference says, and the reference names exactly what is public."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridclock
from gridclock.toolkit import Box, FirstStage, Grid, Model, OperatingRanges, plan_from, solve, total
from scenarios.settings import WorldSettings
from scenarios.world import World
from simulator.control_room import first_view

GUIDE = (Path(__file__).parents[3] / "docs/reference/contract.md").read_text(encoding="utf-8")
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
    "name",
    ["DayAhead", "IntraDay", "Update", "RealTime", "Conditions", "Forecast", "BidSet", "Plan", "Ranges", "Dispatch"],
)
def test_the_reference_lists_every_field_of_the_contract(name):
    cls = getattr(gridclock, name)
    fields = set(getattr(cls, "_fields", None) or (field.name for field in dataclasses.fields(cls)))
    listed = {member for table in (name, *["DayAhead"] * (name == "IntraDay")) for member, _ in REFERENCE[table]}
    assert listed - {"hours"} == fields


def test_a_model_takes_lists_and_series_and_a_plain_length(box):
    model = Model()
    mw, top = model.variables("mw", 3), model.variables("top", ())
    model.at_most("least", [1, 2, 3], mw)
    model.at_most("more", pd.Series([2.0, 0.0, 0.0]), mw)
    model.at_most("top", [mw[0] + mw[1], mw[2]], top)
    model.minimize(mw, top)
    solution = solve(model, box[0]).solution
    assert solution[mw] == pytest.approx([2, 2, 3]) and solution.objective == pytest.approx(7 + 4)


def test_a_large_model_without_units_is_solved_to_its_gap(box):
    """Each of 20 knapsacks holds one of its 60 items, where the relaxation takes one and a half."""
    model = Model()
    items = model.variables("item", (20, 60), high=1, integer=True)
    model.at_most("weight", 2 * items.sum(axis=1), 3)
    model.minimize(items * -np.arange(1.0, 61))
    loose = Box(box[0].system, solving=gridclock.SolverSettings(gap=0.1))
    assert -1200 <= round(solve(model, loose).solution.objective) <= -1080
