"""The order of events, what is shown at each, midnight, plan reuse, checkpoints and failing policies."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.io import load_case
from simulator import codec
from simulator.answers import PolicyError
from simulator.contract import Dispatch, Handover, Plan
from simulator.control_room import first_plan, first_view, simulate
from simulator.ledger.tables import tables
from simulator.log import Checkpoint, DayLog
from simulator.plan_cache import PlanCache
from simulator.timeline import Timeline
from tests.simulator.helpers import Follower, Script, battery, make_case, make_world, rich_case, run, unit, violations


def timeless(logs, system):
    return {
        name: table.drop_columns(["seconds"] if "seconds" in table.column_names else [])
        for name, table in tables(logs, system).items()
    }


@pytest.mark.parametrize(
    ("day_hours", "expected"),
    [
        (1, "D1@-0.5 I1@-0.5 1.1@0 D2@0.5 I2@0.5 2.1@1"),
        (2, "D1@-1 I1@-1 1.1@0 D2@1 I2@1 1.2@1 2.1@2 2.2@3"),
        (3, "D1@-1.5 I1@-1 1.1@0 1.2@1 D2@1.5 I2@2 1.3@2 2.1@3 2.2@4 2.3@5"),
        (4, "D1@-2 I1@-1 1.1@0 1.2@1 D2@2 1.3@2 I2@3 1.4@3 2.1@4 2.2@5 2.3@6 2.4@7"),
    ],
)
def test_the_order_of_events(day_hours, expected):
    world, seen = make_world(make_case([unit()], [50] * day_hours), days=2), []
    logs = run(Follower(world.system), world, observer=lambda event, view, decision: seen.append(event))
    names = [f"{e.day}.{e.hour}" if e.hour else f"{e.stage[0].upper()}{e.day}" for e in seen]
    assert " ".join(f"{name}@{event.time:g}" for name, event in zip(names, seen, strict=True)) == expected
    assert sorted(seen) == sorted(event for log in logs for event in Timeline(day_hours).events(log.day))


def test_tomorrow_is_planned_at_noon_and_a_day_is_yielded_before_the_next_begins():
    world = make_world(make_case([unit()], [50] * 24), days=3)
    policy = Script(world.system, [50] * 72)
    next(simulate(policy, world, 1, label="p"))
    hours = [view for view in policy.views if hasattr(view, "hour")]
    assert len(hours) == 24
    assert [view.tomorrow is not None for view in hours] == [False] * 12 + [True] * 12
    assert [view.handover is not None for view in hours] == [False] * 12 + [True] * 12
    assert all(view.plan is hours[0].plan for view in hours)
    noon = policy.views[14]
    assert (noon.day, noon.forecast.hours, noon.hours_after, noon.today) == (2, 30, 18, hours[0].plan)


def test_the_handover_by_hand():
    store = battery(capacity_mwh=30, initial_mwh=10, charge_efficiency=0.5, discharge_efficiency=0.5)
    units = [unit(ramp_up_mw=10, ramp_down_mw=5), unit("H", min_up_h=9, initial_hours=1, min_mw=20), unit("J")]
    world = make_world(make_case(units, [150] * 4, storage=store), days=2)
    day = [[50, 50, 50], [50, 50, 50], [55, 50, 50], [55, 0, 0]]
    policy = Script(
        world.system,
        day * 2,
        low_mw=[[20, 50, 50]] * 8,
        high_mw=[[90, 50, 50], [90, 50, 50], [58, 50, 50], [90, 0, 0]] * 2,
        charge_high_mw=[0, 0, 20, 6] * 2,
        discharge_high_mw=[0, 0, 20, 0] * 2,
        charge_low_mw=[0, 0, 0, 4] * 2,
    )
    run(policy, world)
    first, _, noon, late = (view.start for view in policy.views if hasattr(view, "start"))
    assert first.low_mw.tolist() == first.high_mw.tolist() == [50, 50, 50]
    assert (noon.on.tolist(), noon.hours_in_state.tolist()) == ([True, True, False], [np.inf, 5, 1])
    assert (noon.low_mw.tolist(), noon.high_mw.tolist()) == ([40, 50, 0], [68, 50, 0])
    assert (noon.stored_low_mwh[0], noon.stored_high_mwh[0]) == (2, 23)
    assert (late.low_mw[0], late.high_mw[0], late.stored_low_mwh[0], late.stored_high_mwh[0]) == (50, 65, 12, 13)


def test_an_intraday_plan_changes_ranges_but_not_commitment():
    class Fickle(Script):
        def intra_day(self, view):
            ranges = replace(view.plan.ranges, high_mw=np.full((2, 1), 70.0))
            return replace(view.plan, on=np.array([[True], [False]]), ranges=ranges)

    world = make_world(make_case([unit()], [50, 50]))
    [log] = run(Fickle(world.system, [50, 50]), world)
    assert log.on.all() and log.ranges.high_mw.ravel().tolist() == [70, 70]
    assert violations([log]) == [(2, "commitment_changed", "G", 1)]


def test_a_revision_changes_only_later_ranges_and_the_memo():
    class Reviser(Script):
        def real_time(self, view):
            self.views.append(view)
            ranges = replace(view.plan.ranges, high_mw=np.full((4, 1), 80.0))
            plan = Plan(~view.plan.on, ranges, worst_case=1.0, memo={"late": np.array(view.hour >= 3)})
            return Dispatch([80], plan=plan)

    world = make_world(make_case([unit()], [80] * 4))
    policy = Reviser(world.system, [50] * 4)
    [log] = run(policy, world)
    assert violations([log]) == [(1, "emergency", "G", 30)]
    assert log.revised.tolist() == [True, False, False, False]
    one, two, three, four = (view.plan for view in policy.views[2:])
    assert two is not one and three is two and four is not three
    assert four.memo["late"] and four.on.all() and four.worst_case is None


def test_what_a_policy_returns_is_copied():
    class Thrifty(Script):
        def day_ahead(self, view):
            self.memo, self.mw = {"kept": np.ones(2)}, np.zeros(1)
            return replace(super().day_ahead(view), memo=self.memo)

        def real_time(self, view):
            self.memo["kept"][:] = self.memo["new"] = 5
            assert {name: x.tolist() for name, x in view.plan.memo.items()} == {"kept": [1, 1]}
            with pytest.raises(TypeError, match="cannot be changed"):
                view.plan.memo["new"] = 1
            self.mw[0] = 10 * view.hour
            return Dispatch(self.mw, price=self.mw)

    world = make_world(make_case([unit()], [10, 20]))
    [log] = run(Thrifty(world.system, [10, 20]), world)
    assert log.mw.ravel().tolist() == log.price.ravel().tolist() == [10, 20]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: exit(3), "raised SystemExit"),
        (lambda: None, "returned NoneType, not a Dispatch"),
        (lambda: Dispatch(None), "mw is None"),
        (lambda: Dispatch(np.array([np.nan])), "mw is NaN for G"),
        (lambda: Dispatch([50], unserved_mw=[np.inf]), "unserved_mw is infinite for a"),
        (lambda: Dispatch(50.0), r"mw has shape \(\), not \(1,\)"),
        (lambda: Dispatch([50], price=np.ones(3)), r"price has shape \(3,\)"),
        (lambda: Dispatch(["50"]), "mw is not an array of numbers"),
        (lambda: Dispatch([50], plan={}), "Dispatch.plan is dict"),
    ],
)
def test_a_bad_dispatch_names_policy_day_and_hour_and_finished_days_are_kept(answer, message):
    class Faulty(Script):
        def real_time(self, view):
            return answer() if (view.day, view.hour) == (2, 2) else super().real_time(view)

    world, finished = make_world(make_case([unit()], [50, 50]), days=2), []
    with pytest.raises(PolicyError, match=f"policy mine, sample 1, day 2, hour 2: {message}") as caught:
        finished.extend(simulate(Faulty(world.system, [50] * 4), world, 1, label="mine"))
    assert [log.day for log in finished] == [1]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert not isinstance(caught.value.__cause__, PolicyError | None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"on": np.ones((1, 1))}, r"on has shape \(1, 1\), not \(2 or more hours, 1\)"),
        ({"on": [[1], [np.nan]]}, "on is NaN for G in hour 2"),
        ({"on": [[1], [0.5]]}, "on must be 0 or 1, not 0.5"),
        ({"on": [[1], [1, 1]]}, "on is not an array"),
        ({"ranges": None}, "ranges is NoneType"),
        ({"won": [True]}, "won has shape"),
        ({"objective": float("nan")}, "objective must be one number or None, not NaN"),
        ({"horizon_bound": [1, 2]}, "horizon_bound must be one number or None, not an array"),
        ({"assumed_start": "now"}, "assumed_start is str, not a Handover"),
        ({"assumed_start": Handover([1], [1], [1, 2], [1], [], [])}, "assumed_start.low_mw has shape"),
        ({"assumed_start": Handover([1], [1], [1], [np.nan], [], [])}, "assumed_start.high_mw holds NaN"),
        ({"guaranteed": "no"}, "guaranteed is str"),
        ({"notes": "late"}, "notes must be a tuple"),
        ({"convergence": (1, 2)}, "convergence must be"),
        ({"memo": {"model": object()}}, r"memo\['model'\] is not an array"),
    ],
)
@pytest.mark.parametrize("stage", ["day_ahead", "intra_day"])
def test_a_bad_plan_names_the_stage(change, message, stage):
    world = make_world(make_case([unit()], [50, 50]))
    policy = Script(world.system, [50, 50])
    setattr(policy, stage, lambda view: replace(Script.day_ahead(policy, view), **change))
    with pytest.raises(PolicyError, match=f"day 1, {stage.replace('_', '-')}: {message}"):
        run(policy, world)


@pytest.mark.parametrize("day_hours", [1, 3, 4])
@pytest.mark.parametrize("wind", ["correlated", "corners"])
def test_resuming_from_any_day_gives_identical_later_days(day_hours, wind):
    world = make_world(rich_case(1, day_hours), days=4, wind=wind)
    logs = run(Follower(world.system), world, 7)
    for day, log in enumerate(logs, 1):
        fresh = pickle.loads(pickle.dumps(world))
        resumed = run(Follower(fresh.system), fresh, 7, resume=Checkpoint.from_bytes(log.checkpoint.to_bytes()))
        assert timeless(resumed, world.system) == timeless(logs[day:], world.system)


def test_a_saved_day_is_lossless_and_damage_is_refused():
    world = make_world(rich_case(), days=2)
    log = run(Follower(world.system), world)[0]
    data = log.to_bytes()
    assert tables([DayLog.from_bytes(data)], world.system) == tables([log], world.system)
    assert DayLog.from_bytes(data).to_bytes() == data
    for bad in (b"", data[:-1], data[:-9] + b"?" + data[-8:], pickle.dumps(log), log.checkpoint.to_bytes()):
        with pytest.raises(InputError, match="damaged"):
            DayLog.from_bytes(bad)
    with pytest.raises(InputError, match="damaged"):
        DayLog.from_bytes(codec.to_bytes(world.system.loads))


def test_a_plan_is_solved_once_for_equal_information_and_changes_no_result():
    world, plans = make_world(rich_case(), days=2, intraday_ratio=1, bids="hourly"), PlanCache()
    policy = Follower(world.system)
    reused = [log for sample in (1, 2, 3) for log in run(policy, world, sample, plans=plans)]
    assert policy.plans_solved == 2 + 3 * 2
    assert [log.plans[0].seconds > 0 for log in reused] == [True, True, False, True, False, True]
    solved = [log for sample in (1, 2, 3) for log in run(Follower(world.system), world, sample)]
    assert timeless(reused, world.system) == timeless(solved, world.system)


def test_plans_are_not_shared_between_policies_systems_or_with_a_policy_that_has_state():
    class Other(Follower):
        stateless = True

    class Stateful(Follower):
        pass

    plans, case = PlanCache(), rich_case()
    for kind, scale in [(Follower, 1), (Other, 1), (Follower, 2), (Stateful, 1), (Stateful, 1)]:
        world = make_world(case, line_scale=scale)
        policy = kind(world.system)
        run(policy, world, plans=plans)
        assert policy.plans_solved == 2


def test_a_seeded_first_plan_outlasts_a_full_cache():
    world, plans = make_world(rich_case(), days=3), PlanCache(most_bytes=10_000)
    plan, _ = first_plan(Follower(world.system), world, label="p")
    policy = Follower(world.system)
    plans.seed(policy, first_view(world, policy), codec.from_bytes(codec.to_bytes(plan), Plan), seconds=9.0)
    firsts = [run(policy, world, sample, plans=plans)[0].plans[0] for sample in (1, 2, 3)]
    assert [(row.objective, row.seconds) for row in firsts] == [(plan.objective, seconds) for seconds in (9, 0, 0)]
    assert policy.plans_solved == 3 * 5 and len(plans) == 3
    assert pickle.loads(pickle.dumps(plan)).memo == plan.memo


def test_only_a_clairvoyant_policy_is_handed_the_future_and_for_31_days_at_most():
    class Seer(Follower):
        clairvoyant = True

    world = make_world(load_case("four-bus"), days=40)
    assert first_view(world, Follower(world.system)).future is None
    future = first_view(world, Seer(world.system)).future
    assert len(future.outcome.wind_mw) == len(future.reserve_mw) == len(future.bid_set.bid) == 31 * 3
    assert np.array_equal(future.outcome.wind_mw[-3:], world.outcome(1, 31).wind_mw)


def test_the_tables_have_the_promised_columns_even_when_empty():
    world = make_world(rich_case(), days=2)
    exported = tables([log for sample in (1, 2) for log in run(Follower(world.system), world, sample)], world.system)
    promised = {
        "plans": "day stage objective bound worst_case guaranteed certified seconds notes",
        "convergence": "day stage iteration lower upper",
        "events": "time stage revealed decided",
        "costs": "day hour no_load startup shutdown energy storage penalty utility curtailment",
        "generators": "day hour id on mw low_mw high_mw",
        "storage": "day hour id charge_mw discharge_mw stored_mwh",
        "renewables": "day hour id low_mw high_mw available_mw used_mw",
        "customers": "day hour id won bid mw",
        "buses": "day hour id demand_mw unserved_mw surplus_mw price",
        "lines": "day hour id flow_mw",
        "ties": "day hour id mw price",
        "transfers": "day hour id mw",
        "violations": "day hour kind id amount cost",
        "orders": "day hour id order first_hour last_hour",
        "trips": "day hour id kind event available_mw back_in_h",
        "daily": "day operating_cost penalty_cost utility net_cost emergency_mwh unserved_mwh surplus_mwh",
    }
    empty = tables([], world.system)
    assert exported.keys() == promised.keys()
    for name, columns in promised.items():
        assert " ".join(exported[name].column_names).startswith(f"policy sample {columns}")
        assert exported[name].schema == empty[name].schema
    assert exported["buses"]["price"].null_count == exported["buses"].num_rows == 2 * 2 * 4 * 5
    assert exported["plans"]["notes"].to_pylist() == ["a; b"] * 8
    assert exported["convergence"]["lower"].to_pylist() == [-np.inf, 2] * 8
    assert exported["daily"]["worst_case"].to_pylist() == exported["plans"]["worst_case"].to_pylist()[::2]
    assert exported["daily"]["intraday_coverage"].to_pylist() == [1] * 4


@pytest.mark.parametrize(
    ("objective", "bound", "gap"), [(200, 150, 0.25), (-200, -250, 0.25), (0, -0.5, 0.5), (5, 6, 0), (5, None, None)]
)
def test_the_gap_is_that_of_the_horizon(objective, bound, gap):
    world = make_world(make_case([unit()], [50]))
    policy = Script(world.system, [50])
    policy.intra_day = lambda view: replace(view.plan, horizon_objective=objective, horizon_bound=bound)
    plans = tables(run(policy, world), world.system)["plans"]
    assert plans["gap"].to_pylist() == [None, gap] and plans["horizon_objective"].to_pylist() == [None, objective]


def test_events_in_words():
    world = make_world(load_case("two-hours"))
    logs = run(Script(world.system, [[60, 20, 0], [40, 0, 0]], price=[[30], [np.nan]]), world)
    exported = tables(logs, world.system)
    assert [tuple(row.values())[2:6] for row in exported["events"].to_pylist()] == [
        (-1, "day-ahead", "wind 50 to 150 MWh, load 260 to 260 MWh", "3 unit-hours on, ranges"),
        (-1, "intra-day", "wind 50 to 150 MWh, load 260 to 260 MWh", "plan kept"),
        (0, "real-time", "wind 50 MW, load 130 MW", "generation 80 MW, storage 0 MW, wind 50 MW"),
        (1, "real-time", "wind 100 MW, load 130 MW", "generation 40 MW, storage 0 MW, wind 100 MW"),
    ]
    assert exported["buses"]["price"].to_pylist() == [30, None]
