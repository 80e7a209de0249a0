"""The engine, stepped by hand, and steps that are shorter than an hour."""

import numpy as np
import pytest
from pytest import approx

from scenarios.settings import WorldSettings
from scenarios.world import World
from simulator.answers import BadAnswer
from simulator.audit import audit
from simulator.contract import Dispatch
from simulator.control_room import METHODS
from simulator.engine import Engine
from simulator.ledger.tables import tables
from simulator.log import Costs, DayLog
from tests.simulator.helpers import (
    Follower,
    Script,
    battery,
    idle_unit,
    make_case,
    make_world,
    rich_case,
    run,
    series,
    unit,
    violations,
)
from tests.simulator.test_information import Peeker
from tests.simulator.test_plant_properties import Trader


def stepped(policy, world):
    """Each day's log, with the costs of its steps as they were read when each ended."""
    engine, costs = Engine(world, 1), []
    while (stop := engine.advance()) is not None:
        costs += [engine.net_cost(slice(step, step + 1)) for step in range(len(costs), engine.steps_ended)]
        if isinstance(stop, DayLog):
            yield stop, costs
            costs = []
        else:
            assert stop.event.hour is None or len(costs) == round(
                stop.event.time % world.system.day_hours * world.steps_per_hour
            )
            engine.answer(getattr(policy, METHODS[stop.event.stage])(stop.view))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("minutes", [60, 30])
def test_the_costs_of_the_steps_add_up_to_the_days(seed, minutes):
    world = World(rich_case(seed, outages=seed > 1), WorldSettings(days=3, seed=seed, step_minutes=minutes))
    days = list(stepped(Trader(world.system, seed), world))
    for (log, costs), driven in zip(days, run(Trader(world.system, seed), world), strict=True):
        assert sum(costs) == approx(log.net_cost) and log.net_cost == driven.net_cost
        assert costs == approx([Costs(*np.array(log.costs)[:, [step]]).net for step in range(len(costs))])


def test_a_step_has_no_costs_until_it_ends():
    world = make_world(make_case([unit()], [50]), days=2)
    engine, policy, ended = Engine(world, 1), Script(world.system, [50, 50]), []
    while not isinstance(stop := engine.advance(), DayLog):
        ended.append((stop.event.time, engine.steps_ended))
        with pytest.raises(ValueError, match="has not ended"):
            engine.net_cost(slice(0, 1))
        engine.answer(getattr(policy, METHODS[stop.event.stage])(stop.view))
    assert ended == [(-0.5, 0), (-0.5, 0), (0, 0), (0.5, 0), (0.5, 0)]
    assert engine.net_cost(slice(0, 1)) == 500


def test_a_decision_waits_for_a_usable_answer_and_a_refused_one_leaves_no_trace():
    world = make_world(make_case([unit()], [50], storage=battery()))
    engine = Engine(world, 1)
    with pytest.raises(RuntimeError, match="no decision is waiting"):
        engine.answer(None)
    view = engine.advance().view
    with pytest.raises(BadAnswer, match="not a Plan"):
        engine.answer(None)
    with pytest.raises(RuntimeError, match="day 1, day-ahead has not been answered"):
        engine.advance()
    engine.answer(Script(world.system, [50]).day_ahead(view))
    engine.advance()
    engine.answer(None)
    engine.advance()
    with pytest.raises(BadAnswer, match="mw is NaN"):
        engine.answer(Dispatch([np.nan], charge_mw=[10], price=[3]))
    engine.answer(Dispatch([50]))
    log = engine.advance()
    assert log.violations == () and np.isnan(log.price).all() and engine.advance() is None


def test_half_hour_steps_by_hand():
    case = make_case(
        [unit(ramp_up_mw=20, no_load_cost=8), idle_unit("H", startup_cost=100, min_down_h=2, initial_hours=1)],
        [70, 100],
        storage=battery(capacity_mwh=6, charge_efficiency=0.8, charge_cost=1),
        customers=[{"id": "C", "bus": "a", "min_energy_mwh": 12, "max_energy_mwh": 20}],
        bids=[{"hour": hour, "id": "C", "min_mw": 4, "max_mw": 10, "bid": 30} for hour in (1, 2)],
        renewables=[{"id": "W", "bus": "a", "capacity_mw": 50, "curtailable": 1, "curtail_cost": 2}],
        forecast=series(W=[30, 30]),
    )
    orders = iter(
        [
            Dispatch([65, 0], charge_mw=[10], used_mw=[24]),  # Half the ramp allows 60 MW.
            Dispatch([60, 0], charge_mw=[10], used_mw=[19]),  # 2 MWh of room take 5 MW.
            Dispatch([60, 14]),
            Dispatch([70, 14], used_mw=[20]),
        ]
    )
    world = World(case, WorldSettings(step_minutes=30))
    policy = Script(world.system, [[60, 0], [60, 14]], on=[[1, 1]] * 2, won=[True], charge_high_mw=[20, 0])
    policy.real_time = lambda view: next(orders)
    [log] = run(policy, world)
    assert log.mw.tolist() == [[60, 0], [60, 0], [60, 14], [70, 14]]
    assert log.stored_mwh.ravel() == approx([4, 6, 6, 6])
    assert log.checkpoint.state.hours_in_state[1] == 1 and log.checkpoint.state.consumed_mwh[0] == 8
    assert [(found.hour, found.kind, found.amount) for found in log.violations] == [
        (1, "min_down", 1), (1, "min_down", 1), (1, "set_point", 5), (1, "storage_set_point", approx(5)),
        (2, "emergency", 5), (2, "customer_energy", 4),
    ]  # fmt: skip
    assert log.costs.energy.tolist() == [300, 300, 370, 420]
    assert log.costs.no_load.tolist() == [4] * 4 and log.costs.startup.tolist() == [0, 0, 100, 0]
    assert log.costs.storage == approx([5, 2.5, 0, 0]) and log.costs.utility.tolist() == [60] * 4
    assert log.costs.curtailment.tolist() == [6, 11, 0, 10] and log.costs.penalty.tolist() == [0, 0, 0, 40_500]
    exported = tables([log], world.system)
    [daily] = exported["daily"].to_pylist()
    assert (daily["curtailed_mwh"], daily["emergency_mwh"], daily["net_cost"]) == approx((13.5, 5, 41_800.5))
    assert exported["events"]["time"].to_pylist() == [-1, -1, 0, 0.5, 1, 1.5]
    assert exported["events"]["revealed"][0].as_py().startswith("wind 60 to 60 MWh, load 170 to 170 MWh")
    assert exported["costs_steps"]["hour"].to_pylist() == [1, 1, 2, 2]


def test_half_an_hour_of_shedding_is_half_the_energy_and_counts_as_one_hour():
    world = World(make_case([unit(ramp_up_mw=20)], [80]), WorldSettings(step_minutes=30))
    logs = run(Script(world.system, [80], low_mw=[0]), world)
    assert violations(logs, "unserved") == [(1, "unserved", "a", 15)]
    [daily] = tables(logs, world.system)["daily"].to_pylist()
    assert (daily["unserved_mwh"], daily["loss_of_load_hours"], daily["penalty_cost"]) == (15, 1, 150_000)


def test_the_handover_follows_ramps_and_energy_by_the_half_hour():
    world = World(make_case([unit(ramp_up_mw=20)], [50, 50], storage=battery()), WorldSettings(days=2, step_minutes=30))
    policy = Script(world.system, [50] * 4, high_mw=[100] * 4, charge_high_mw=[10] * 4)
    run(policy, world)
    start = next(view.start for view in policy.views if view.day == 2)
    assert (start.high_mw[0], start.stored_high_mwh[0]) == (70, 10)


def test_the_audit_cuts_between_half_hours():
    world = World(rich_case(day_hours=2), WorldSettings(step_minutes=30))
    honest = audit(lambda future: Follower(future.system), world, label="p", cuts=99)
    assert honest.passed and "day 1, hour 1, minute 30" in map(str, honest.cuts)
    assert audit(lambda future: Peeker(future, "wind_mw"), world, label="p").verdict == "looks ahead"
