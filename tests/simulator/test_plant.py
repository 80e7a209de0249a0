"""The plant's corrections and costs, against figures worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from policies.deterministic.hindsight import Hindsight
from tests.simulator.helpers import (
    Script,
    battery,
    idle_unit,
    joined,
    make_case,
    make_world,
    play,
    run,
    series,
    unit,
    violations,
)

STATUS = ("min_up", "min_down", "must_run", "too_high_to_stop", "unable_to_start")


def test_a_lawful_day_has_no_violation_and_these_costs():
    case = make_case(
        [unit(no_load_cost=7, shutdown_cost=30), idle_unit("H", startup_cost=100, marginal_cost=20)],
        [90, 70, 20],
        cost_curves=[{"id": "G", "from_mw": 40, "marginal_cost": 15}, {"id": "G", "from_mw": 80, "marginal_cost": 50}],
    )
    [log] = play(case, [[90, 0], [60, 10], [0, 20]])
    assert log.violations == ()
    assert log.costs.energy.tolist() == [400 + 600 + 500, 400 + 300 + 200, 400]
    assert log.costs.no_load.tolist() == [7, 7, 0]
    assert log.costs.startup.tolist() == [0, 100, 0]
    assert log.costs.shutdown.tolist() == [0, 0, 30]
    assert log.net_cost == 2800 + 14 + 130


@pytest.mark.parametrize(("hours_off", "cost"), [(1, 100), (2, 250), (3, 250), (4, 900)])
def test_a_start_is_priced_by_hours_offline_across_midnight(hours_off, cost):
    tiers = [{"id": "G", "after_h": 2, "cost": 250}, {"id": "G", "after_h": 4, "cost": 900}]
    case = make_case([unit(startup_cost=100)], [50, 50], startup_costs=tiers)
    logs = play(case, [50] + [0] * hours_off + [50] * (5 - hours_off))
    assert sum(log.costs.startup.sum() for log in logs) == cost


def test_a_minimum_up_time_longer_than_a_day_holds_across_two_midnights():
    logs = play(make_case([idle_unit(min_up_h=4, min_mw=10)], [10, 10]), [0, 10, 0, 0, 0, 0])
    assert joined(logs, "on").ravel().tolist() == [0, 1, 1, 1, 1, 0]
    assert violations(logs, *STATUS) == [(hour, "min_up", "G", 1) for hour in (3, 4, 5)]


def test_a_minimum_down_time_holds_in_the_last_hours_and_counts_initial_hours():
    logs = play(make_case([idle_unit(min_down_h=3, initial_hours=2)], [10] * 3), [10, 10, 10, 0, 10, 10])
    assert joined(logs, "mw").ravel().tolist() == [0, 10, 10, 0, 0, 0]
    assert violations(logs, *STATUS) == [(hour, "min_down", "G", 1) for hour in (1, 5, 6)]


def test_hour_one_ramps_from_the_hour_before():
    logs = play(make_case([unit(ramp_up_mw=20, ramp_down_mw=5)], [50, 50]), [100, 100, 1, 1])
    assert joined(logs, "mw").ravel().tolist() == [70, 90, 85, 80]
    assert [found[3] for found in violations(logs, "set_point")] == [30, 10, 84, 79]


def test_a_start_is_held_to_the_startup_ramp():
    [log] = play(make_case([idle_unit(min_mw=10, startup_ramp_mw=25, ramp_up_mw=60)], [9, 9]), [90, 90])
    assert log.mw.ravel().tolist() == [25, 85]


def test_a_unit_too_high_to_stop_stays_on_and_ramps_down_whatever_it_is_told():
    case = make_case([unit(initial_mw=100, min_mw=10, ramp_down_mw=30, shutdown_ramp_mw=20)], [9, 9])
    logs = play(case, [100] * 4, on=[0] * 4)
    assert joined(logs, "mw").ravel().tolist() == [70, 40, 20, 0]
    assert violations(logs, *STATUS) == [(hour, "too_high_to_stop", "G", 1) for hour in (1, 2, 3)]


def test_must_run_and_a_start_that_cannot_reach_the_minimum():
    case = make_case([unit(must_run=1, min_mw=20), idle_unit("H", min_mw=30, startup_ramp_mw=29)], [20])
    [log] = play(case, [[0, 30]])
    assert log.mw.tolist() == [[20, 0]]
    assert violations([log], *STATUS) == [(1, "must_run", "G", 1), (1, "unable_to_start", "H", 1)]
    assert log.costs.penalty.tolist() == [0]


@pytest.mark.parametrize(("initial_mw", "mw"), [(20, [40, 40]), (19, [0, 40])])
def test_a_unit_that_cannot_reach_its_minimum_in_hour_1_stops(initial_mw, mw):
    [log] = play(make_case([unit(initial_mw=initial_mw, min_mw=40, ramp_up_mw=20)], [40, 40]), [40, 40])
    assert log.mw.ravel().tolist() == mw
    assert ("too_low_to_run" in {violation.kind for violation in log.violations}) == (mw[0] == 0)


def test_keeping_such_a_unit_on_does_not_beat_hindsight():
    world = make_world(make_case([unit(initial_mw=10, min_mw=40, ramp_up_mw=20)], [30, 40]))
    [kept_on], [floor] = run(Script(world.system, [30, 40]), world), run(Hindsight(world.system), world)
    assert floor.net_cost == pytest.approx(30 * 10_000 + 40 * 10) and kept_on.net_cost >= floor.net_cost - 1e-6


def test_a_status_is_rounded_once_and_a_unit_can_be_on_at_zero():
    world = make_world(make_case([unit(no_load_cost=5)], [0, 0]), days=2)
    policy = Script(world.system, [0] * 4, on=[0.9999997, 1.0000002, 0.9999997, 3e-7])
    logs = run(policy, world)
    assert joined(logs, "on").ravel().tolist() == [True, True, True, False]
    assert [log.net_cost for log in logs] == [10, 5]
    assert {view.state.on.dtype for view in policy.views} == {np.dtype(bool)}


@pytest.mark.parametrize(("excess_mw", "kinds"), [(9e-5, set()), (2e-4, {"set_point", "range", "unserved"})])
def test_rounding_is_clipped_silently(excess_mw, kinds):
    [log] = play(make_case([unit()], [100 + excess_mw]), [100 + excess_mw])
    assert log.mw[0, 0] == 100
    assert {found.kind for found in log.violations} == kinds


def test_a_range_that_is_too_wide_shrinks_about_its_middle_and_leaving_it_is_emergency():
    case = make_case([unit(min_mw=10, reserve_mw=20)], [80, 20])
    [log] = play(case, [80, 20], low_mw=[0, 30], high_mw=[90, 25])
    assert (log.ranges.low_mw.ravel().tolist(), log.ranges.high_mw.ravel().tolist()) == ([40, 30], [60, 30])
    assert violations([log]) == [
        (1, "range", "G", 40), (1, "emergency", "G", 20), (2, "range", "G", 5), (2, "emergency", "G", 10)
    ]  # fmt: skip
    assert log.costs.penalty.tolist() == [2000, 1000]


def test_stored_energy_carries_over_midnight_and_limits_the_battery():
    store = battery(
        capacity_mwh=25,
        charge_efficiency=0.8,
        discharge_efficiency=0.5,
        charge_cost=1,
        discharge_cost=2,
        final_value=10,
    )
    logs = play(
        make_case([unit()], [50, 50], storage=store), [70] * 4, charge_mw=[30, 20, 0, 0], discharge_mw=[0, 0, 10, 10]
    )
    assert joined(logs, "charge_mw").ravel() == approx([20, 11.25, 0, 0])
    assert joined(logs, "discharge_mw").ravel() == approx([0, 0, 10, 2.5])
    assert joined(logs, "stored_mwh").ravel() == approx([16, 25, 5, 0])
    assert [log.costs.storage.tolist() for log in logs] == [approx([20 - 160, 11.25 - 90]), approx([20 + 200, 5 + 50])]
    assert [found[::3] for found in violations(logs, "storage_set_point")] == [(1, 10), (2, 8.75), (4, 7.5)]
    assert violations(logs, "storage_range") == [(1, "storage_range", "S", 10)]


def test_charging_and_discharging_at_once_is_netted():
    case = make_case([unit()], [44], storage=battery(charge_efficiency=0.5))
    [log] = play(
        case, [50], charge_mw=[10], discharge_mw=[4], charge_low_mw=[0], charge_high_mw=[5], discharge_low_mw=[0]
    )
    assert log.stored_mwh[0, 0] == 3
    assert violations([log]) == [(1, "charge_and_discharge", "S", 4), (1, "emergency", "S", 1)]


def test_the_storage_target_counts_at_the_end_of_the_run_alone():
    logs = play(make_case([unit()], [50], storage=battery(initial_mwh=10, final_mwh=30)), [50, 50])
    assert violations(logs) == [(2, "storage_target", "S", 20)]
    assert logs[1].costs.penalty.tolist() == [100_000]


def test_only_curtailable_wind_is_curtailed_and_at_its_price():
    farms = [
        {"id": name, "bus": "a", "capacity_mw": 50, "curtailable": flag, "curtail_cost": 3}
        for name, flag in (("V", 1), ("W", 0))
    ]
    case = make_case([unit()], [80, 100], renewables=farms, forecast=series(V=[30, 30], W=[20, 20]))
    [log] = play(case, [50, 50], used_mw=[[10, 5], [45, 20]])
    assert log.used_mw.tolist() == [[10, 20], [30, 20]]
    assert log.costs.curtailment.tolist() == [60, 0]
    assert violations([log]) == [(1, "wind_set_point", "W", 15), (2, "wind_set_point", "V", 15)]


def two_buses(**line):
    lines = [{"id": "ab", "from_bus": "a", "to_bus": "b", "reactance_pu": 0.1} | line]
    loads = [{"id": "A", "bus": "a"}, {"id": "B", "bus": "b"}]
    return make_case([unit()], series(A=[20], B=[60]), loads=loads, lines=lines)


def test_a_shortfall_is_shed_pro_rata_and_flows_follow():
    [log] = play(two_buses(limit_mw=25), [40])
    assert log.unserved_mw.tolist() == [[10, 30]]
    assert log.flow_mw.tolist() == [[approx(30)]]
    assert log.costs.penalty.tolist() == [approx(40 * 10_000 + 5 * 5_000)]


def test_a_dispatch_may_name_both_unserved_and_surplus_energy_in_one_island():
    [log] = play(two_buses(limit_mw=25), [80], unserved_mw=[[0, 35]], surplus_mw=[[35, 0]])
    assert violations([log]) == [(1, "unserved", "b", 35), (1, "surplus", "a", 35)]


def test_named_energy_is_held_to_what_is_withdrawn_or_injected_there():
    [log] = play(two_buses(), [40], unserved_mw=[[50, 0]], surplus_mw=[[0, 9]])
    assert (log.unserved_mw.tolist(), log.surplus_mw.tolist()) == ([[20, 20]], [[0, 0]])
    assert violations([log])[:2] == [(1, "unserved_set_point", "a", 30), (1, "surplus_set_point", "b", 9)]


def test_islands_balance_apart_and_transfers_join_them():
    lines = [{"id": name, "from_bus": name[0], "to_bus": name[1], "reactance_pu": 0.1} for name in ("ab", "cd")]
    link = [{"id": "T", "from_bus": "b", "to_bus": "c", "mw": 10}]
    case = make_case(
        [unit(), unit("H", bus="c")], series(D=[50]), loads=[{"id": "D", "bus": "d"}], lines=lines, transfers=link
    )
    [log] = play(case, [[25, 25]])
    assert violations([log]) == [(1, "unserved", "d", 15), (1, "surplus", "a", 15)]
    assert log.flow_mw.tolist() == [approx([10, 35])]


def test_reserve_is_limited_by_width_ramp_and_a_planned_stop_even_after_midnight():
    reserve = series(reserve_mw=[100, 100])
    case = make_case([unit(reserve_mw=30, ramp_up_mw=25, shutdown_ramp_mw=45)], [40, 40], reserve=reserve)
    logs = play(case, [40, 40, 0, 40, 40, 40])
    assert joined(logs, "reserve_mw").ravel().tolist() == [30, 5, 0, 30, 25, 25]
    assert [found[3] for found in violations(logs, "reserve")] == [70, 95, 100, 70, 75, 75]
    assert logs[0].costs.penalty.tolist() == [70_000, 95_000]


def test_customers_have_hourly_limits_and_a_budget_for_each_day():
    customers = [{"id": name, "bus": "a", "min_energy_mwh": 12, "max_energy_mwh": 16} for name in "CD"]
    bids = [{"hour": hour, "id": name, "min_mw": 5, "max_mw": 10, "bid": 20 * hour} for hour in (1, 2) for name in "CD"]
    world = make_world(make_case([unit()], [0, 0], customers=customers, bids=bids), days=3)
    asked = [[7, 0], [7, 3], [12, 0], [9, 0], [0, 0], [5, 0]]
    policy = Script(world.system, [7, 7, 10, 9, 5, 5], won=[True, False], consumed_mw=asked)
    logs = run(policy, world)
    assert violations(logs) == [
        (2, "consumption", "D", 3), (3, "consumption", "C", 2), (4, "customer_energy", "C", 3),
        (5, "consumption", "C", 5), (6, "customer_energy", "C", 2),
    ]  # fmt: skip
    assert logs[0].costs.utility.tolist() == [140, 280]
    assert logs[1].net_cost == 190 + 30_000 - 560
    so_far = [view.state.consumed_mwh[0] for view in policy.views if hasattr(view, "hour")]
    assert so_far == [0, 7, 0, 10, 0, 5]
