"""Random policies on random systems, with the exported tables checked by a slow second calculation."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from simulator.contract import Dispatch, Plan, Policy, Ranges
from simulator.ledger.tables import tables
from tests.simulator.helpers import make_world, rich_case, run
from tests.simulator.slow_shedding import shed_slowly

DAYS, HOURS = 4, 4
SLACK = 1e-6


class Wild(Policy):
    """Answers with noise, most of it impossible."""

    def __init__(self, system, seed):
        super().__init__(system)
        self.noise = np.random.default_rng(seed).uniform

    def day_ahead(self, view):
        levels = [self.noise(-20, 120, (HOURS, 4)) for _ in range(2)] + [
            self.noise(-5, 25, (HOURS, 1)) for _ in range(4)
        ]
        return Plan(self.noise(0, 1, (HOURS, 4)) < 0.55, Ranges(*levels), self.noise(0, 1, 2) < 0.7)

    def real_time(self, view):
        sizes = [(130, 4), (30, 1), (30, 1), (70, 2), (12, 2), (20, 5), (20, 5)]
        return Dispatch(*(self.noise(-most / 4, most, count) for most, count in sizes))


class Trader(Wild):
    """Uses ties and links too, which `Wild` knows nothing of, and names an imbalance in half of the hours only."""

    def real_time(self, view):
        answer = super().real_time(view)
        if self.noise() < 0.5:
            answer = answer._replace(unserved_mw=None, surplus_mw=None)
        return answer._replace(
            tie_mw=self.noise(-25, 25, len(self.system.ties.ids)), transfer_mw=self.noise(-30, 30, 1)
        )


PLAYERS = [(Wild, False)] * 6 + [(Wild, True)] * 4 + [(Trader, True)] * 14


@pytest.fixture(scope="module", params=range(len(PLAYERS)))
def played(request):
    """The world, a reader of [hour of the run, device] columns, the tables, and each event's view and answer."""
    seed, (player, outages), seen = request.param, PLAYERS[request.param], []
    world = make_world(rich_case(seed, outages=outages), days=DAYS, seed=seed)
    logs = run(
        player(world.system, seed), world, observer=lambda event, *told: seen.append(told) if event.hour else None
    )
    exported = tables(logs, world.system)

    def column(table, name):
        return np.array(exported[table][name].to_pylist(), float).reshape(DAYS * HOURS, -1)

    return world, column, exported, seen


def left_by_outages(case, kind, index, hour):
    return min(
        (
            out.available_mw
            for out in case.outages
            if (out.kind, out.index) == (kind, index) and out.first_row <= hour <= out.last_row
        ),
        default=np.inf,
    )


def test_units_obey_physics_and_are_charged_for_what_they_did(played):
    world, column, _, _ = played
    case, units, expected = world.case, world.system.generators, np.zeros((DAYS * HOURS, 5))
    for g in range(4):
        was_on, before_mw, hours = units.initial_on[g], units.initial_mw[g], units.initial_hours[g]
        names = "on", "mw", "low_mw", "high_mw", "reserve_mw", "available_mw", "co2_t"
        rows = zip(*(column("generators", name)[:, g] for name in names), strict=True)
        for t, (on, mw, low_mw, high_mw, reserve_mw, available_mw, co2_t) in enumerate(rows):
            raw_mw = min(left_by_outages(case, "unit", g, t), case.available_mw[t % HOURS, g] if case.outages else 100)
            factor = case.cost_factors[t % HOURS, g] if case.outages else 1
            assert on * units.min_mw[g] <= min(mw, low_mw) and available_mw <= raw_mw and (raw_mw or not on)
            assert max(mw + reserve_mw - SLACK, high_mw) <= on * available_mw and reserve_mw <= units.max_reserve_mw[g]
            assert 0 <= high_mw - low_mw <= units.reserve_mw[g] + SLACK
            if units.must_run[g] and not on:
                to_run = range(t, min(t + (1 if was_on else units.min_up_h[g]), DAYS * HOURS))
                resting = not was_on and hours < units.min_down_h[g]
                assert resting or any(left_by_outages(case, "unit", g, later) == 0 for later in to_run)
            if on and was_on:
                assert -units.ramp_down_mw[g] - SLACK <= mw - before_mw <= units.ramp_up_mw[g] + SLACK
                assert mw + reserve_mw <= before_mw + units.ramp_up_mw[g] + SLACK
            elif on:
                assert hours >= units.min_down_h[g] and mw <= units.startup_ramp_mw[g]
                cold = 450 if hours >= 5 else 200 if hours >= 3 else None
                expected[t, 1] += cold if g == 2 and cold else units.startup_cost[g]
            elif was_on:
                assert hours >= units.min_up_h[g] and before_mw <= units.shutdown_ramp_mw[g] + SLACK
                expected[t, 2] += units.shutdown_cost[g]
            expected[t, 0] += on * units.no_load_cost[g] * factor
            expected[t, 3] += factor * (np.interp(mw, [0, 40, 70, 100], [0, 400, 850, 1900]) if g == 1 else 10 * mw)
            assert co2_t == approx(mw * g / 4 if case.outages else 0)
            expected[t, 4] += 30 * co2_t
            was_on, before_mw, hours = on, mw, hours + 1 if on == was_on else 1
    for at, name in enumerate(("no_load", "startup", "shutdown", "energy", "co2")):
        assert column("costs", name).ravel() == approx(expected[:, at])


def test_a_unit_runs_beyond_its_daily_energy_only_at_its_floor(played):
    world, column, _, seen = played
    for t, (view, answer) in enumerate(seen):
        mw, so_far_mwh = column("generators", "mw")[t], column("generators", "mw")[t - t % HOURS : t].sum(axis=0)
        assert view.state.generated_mwh == approx(so_far_mwh)
        assert mw == approx(answer.mw.clip(view.floor_mw, view.ceiling_mw))
        assert ((so_far_mwh + mw <= world.system.generators.max_energy_mwh + SLACK) | (mw == view.floor_mw)).all()


def test_the_battery_keeps_its_books(played):
    world, column, _, _ = played
    least_mwh, most_reserve_mw = (4, 12) if world.case.outages else (0, 0)
    charge, discharge, stored, reserve = (
        column("storage", name).ravel() for name in ("charge_mw", "discharge_mw", "stored_mwh", "reserve_mw")
    )
    assert stored == approx(10 + np.cumsum(0.9 * charge - discharge / 0.8), abs=SLACK)
    assert stored.min() >= least_mwh and stored.max() <= 30 and max(charge.max(), discharge.max()) <= 20
    assert (np.minimum(charge, discharge) == 0).all()
    assert column("costs", "storage").sum() == approx(charge.sum() + 2 * discharge.sum() - 3 * (stored[-1] - 10))
    for t, reserve_mw in enumerate(reserve):
        assert reserve_mw == approx(min(most_reserve_mw, 20 - discharge[t] + charge[t], 0.8 * (stored[t] - least_mwh)))


def test_the_state_counts_only_what_was_delivered(played):
    _, column, _, seen = played
    for t, (view, _) in enumerate(seen[1:], 1):
        assert view.state.consumed_mwh == approx(column("customers", "mw")[t - t % HOURS : t].sum(axis=0))
        assert view.state.stored_mwh == approx(column("storage", "stored_mwh")[t - 1])


def test_each_hour_is_shed_by_the_rule(played):
    world, column, _, seen = played
    for t, (view, answer) in enumerate(seen):
        out = [line for line in range(4) if left_by_outages(world.case, "line", line, t) == 0]
        given = {"mw": column("generators", "mw")[t], "used_mw": column("renewables", "used_mw")[t]}
        expected = shed_slowly(world.system, view, answer, out, **given)
        for (table, name), values in expected.items():
            assert column(table, name)[t] == approx(values, abs=SLACK), (t, table, name)


def test_flows_obey_both_of_kirchhoffs_laws(played):
    world, column, _, _ = played
    system = world.system
    net = column("buses", "unserved_mw") - column("buses", "surplus_mw") - column("buses", "demand_mw")
    flow, lines, link = column("lines", "flow_mw"), system.network, system.transfers
    for buses, mw in [
        (system.generators.bus, column("generators", "mw")),
        (system.storage.bus, column("storage", "discharge_mw") - column("storage", "charge_mw")),
        (system.renewables.bus, column("renewables", "used_mw")),
        (system.customers.bus, -column("customers", "mw") - column("customers", "unserved_mw")),
        (system.ties.bus, column("ties", "mw")),
        (lines.from_bus, -flow),
        (lines.to_bus, flow),
        (link.from_bus, -column("transfers", "mw")),
        (link.to_bus, column("transfers", "mw")),
    ]:
        for device, bus in enumerate(buses):
            net[:, bus] += mw[:, device]
    assert abs(net).max() < SLACK
    for t, limit_mw in enumerate(column("lines", "limit_mw")):
        assert limit_mw.tolist() == [
            min(lines.limit_mw[n], left_by_outages(world.case, "line", n, t)) for n in range(4)
        ]
        assert not flow[t, limit_mw == 0].any()
        assert not limit_mw[:3].all() or abs(flow[t, :3] @ lines.reactance_pu[:3]) < SLACK


def test_penalties_follow_from_the_physical_tables(played):
    world, column, exported, _ = played
    case, system = world.case, world.system

    def outside(table, name, prefix):
        mw, low_mw, high_mw = (column(table, each) for each in (name, f"{prefix}low_mw", f"{prefix}high_mw"))
        return abs(mw - mw.clip(low_mw, high_mw)).sum()

    eaten = column("customers", "mw").reshape(DAYS, HOURS, 2).sum(axis=1)
    required = np.tile(case.reserve_mw, DAYS)
    reserve = sum(column(table, "reserve_mw").sum(axis=1) for table in ("generators", "storage"))
    generated = column("generators", "mw").reshape(DAYS, HOURS, 4).sum(axis=1)
    prices = dict(system.penalties) | {"energy_limit": system.penalties.unserved}
    expected = {
        "emergency": outside("generators", "mw", "")
        + sum(outside("storage", f"{way}mw", way) for way in ("charge_", "discharge_")),
        "unserved": column("buses", "unserved_mw").sum(),
        "surplus": column("buses", "surplus_mw").sum(),
        "overload": (abs(column("lines", "flow_mw")) - column("lines", "limit_mw")).clip(0).sum(),
        "reserve": (required - reserve).clip(0).sum(),
        "energy_limit": (generated - system.generators.max_energy_mwh).clip(0).sum(),
        "customer_energy": (abs(eaten - eaten.clip(16, 24)) * column("customers", "won")[::HOURS]).sum(),
        "storage_target": max(0, 15 - column("storage", "stored_mwh")[-1, 0]),
    }
    booked = Counter()
    for row in exported["violations"].to_pylist():
        booked[row["kind"]] += row["amount"]
        assert row["cost"] == approx(row["amount"] * prices.get(row["kind"], 0))
    assert {kind: booked[kind] for kind in expected} == approx(expected)
    daily = exported["daily"].to_pandas()
    assert daily.penalty_cost.sum() == approx(sum(prices[kind] * mwh for kind, mwh in expected.items()))
    for kind in ("emergency", "unserved", "surplus", "overload"):
        assert daily[f"{kind}_mwh"].sum() == approx(expected[kind])
    curtailed = (column("renewables", "available_mw") - column("renewables", "used_mw")).sum(axis=0)
    assert [daily.curtailed_mwh.sum(), 0] == approx(curtailed)
    utility = (column("customers", "bid") * column("customers", "mw")).sum()
    operating = sum(column("costs", name).sum() for name in ("no_load", "startup", "shutdown", "energy", "storage"))
    trade = (column("ties", "mw") * np.tile(case.tie_prices, (DAYS, 1))).sum() if case.outages else 0
    assert column("costs", "trade").sum() == approx(trade)
    assert daily.co2_t.sum() == approx(column("generators", "co2_t").sum())
    operating += trade + 30 * daily.co2_t.sum()
    assert daily.net_cost.sum() == approx(operating + 4 * curtailed[0] + daily.penalty_cost.sum() - utility)
    assert daily.violations.sum() == exported["violations"].num_rows
    assert daily.loss_of_load_hours.sum() == column("buses", "unserved_mw").any(axis=1).sum()


class InRange(Wild):
    """Announces narrow ranges, and stays at one of their ends as far as the plant allows."""

    def day_ahead(self, view):
        units, none = self.system.generators, np.zeros((HOURS, 1))
        on = (self.noise(0, 1, (HOURS, 4)) < 0.7) | units.must_run
        low_mw = on * (units.min_mw + self.noise(0, 4, (HOURS, 4)))
        return Plan(on, Ranges(low_mw, low_mw + 5 * on, none, none + 3, none, none + 4))

    def real_time(self, view):
        ends = view.plan.ranges.low_mw[view.hour - 1], view.plan.ranges.high_mw[view.hour - 1]
        battery_mw = self.noise(-3, 4, 1)
        return Dispatch(np.where(self.noise(0, 1, 4) < 0.5, *ends), (-battery_mw).clip(0), battery_mw.clip(0))


@pytest.mark.parametrize("seed", range(12))
def test_a_day_that_stays_in_its_ranges_ends_inside_the_handover(seed):
    case = rich_case(seed, outages=seed % 2)
    unlimited = replace(case.system.generators, max_energy_mwh=np.full(4, np.inf))
    world, starts = make_world(replace(case, system=replace(case.system, generators=unlimited)), days=6), []

    def watch(event, view, decision):
        if event.hour is None and event.day > 2:
            starts.append((event.day, view.start))

    logs = run(InRange(world.system, seed), world, observer=watch)
    assert len(starts) == 8
    for day, start in starts:
        state = logs[day - 2].checkpoint.state
        assert (start.on.tolist(), start.hours_in_state.tolist()) == (state.on.tolist(), state.hours_in_state.tolist())
        assert (start.low_mw - SLACK <= state.mw).all() and (state.mw <= start.high_mw + SLACK).all()
        assert start.stored_low_mwh - SLACK <= state.stored_mwh <= start.stored_high_mwh + SLACK
