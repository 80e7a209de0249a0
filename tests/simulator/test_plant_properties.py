"""Random policies on random systems, with the exported tables checked by a slow second calculation."""

from collections import Counter

import numpy as np
import pytest
from pytest import approx

from simulator.contract import Dispatch, Plan, Policy, Ranges
from simulator.ledger.tables import tables
from tests.simulator.helpers import make_world, rich_case, run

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


@pytest.fixture(scope="module", params=range(12))
def played(request):
    world = make_world(rich_case(request.param), days=DAYS, seed=request.param)
    exported = tables(run(Wild(world.system, request.param), world), world.system)

    def column(table, name):
        return np.array(exported[table][name].to_pylist(), float).reshape(DAYS * HOURS, -1)

    return world.case, column, exported


def test_units_obey_physics_and_are_charged_for_what_they_did(played):
    case, column, _ = played
    units, expected = case.system.generators, np.zeros((DAYS * HOURS, 4))
    for g in range(4):
        was_on, before_mw, hours = units.initial_on[g], units.initial_mw[g], units.initial_hours[g]
        rows = zip(*(column("generators", name)[:, g] for name in ("on", "mw", "low_mw", "high_mw")), strict=True)
        for t, (on, mw, low_mw, high_mw) in enumerate(rows):
            assert on * units.min_mw[g] <= min(mw, low_mw) and max(mw, high_mw) <= on * units.max_mw[g]
            assert 0 <= high_mw - low_mw <= units.reserve_mw[g] + SLACK
            assert on or not units.must_run[g]
            if on and was_on:
                assert -units.ramp_down_mw[g] - SLACK <= mw - before_mw <= units.ramp_up_mw[g] + SLACK
            elif on:
                assert hours >= units.min_down_h[g] and mw <= units.startup_ramp_mw[g]
                cold = 450 if hours >= 5 else 200 if hours >= 3 else None
                expected[t, 1] += cold if g == 2 and cold else units.startup_cost[g]
            elif was_on:
                assert hours >= units.min_up_h[g] and before_mw <= units.shutdown_ramp_mw[g] + SLACK
                expected[t, 2] += units.shutdown_cost[g]
            expected[t, 0] += on * units.no_load_cost[g]
            expected[t, 3] += np.interp(mw, [0, 40, 70, 100], [0, 400, 850, 1900]) if g == 1 else 10 * mw
            was_on, before_mw, hours = on, mw, hours + 1 if on == was_on else 1
    for at, name in enumerate(("no_load", "startup", "shutdown", "energy")):
        assert column("costs", name).ravel() == approx(expected[:, at])


def test_the_battery_keeps_its_books(played):
    _, column, _ = played
    charge, discharge, stored = (
        column("storage", name).ravel() for name in ("charge_mw", "discharge_mw", "stored_mwh")
    )
    assert stored == approx(10 + np.cumsum(0.9 * charge - discharge / 0.8), abs=SLACK)
    assert stored.min() >= 0 and stored.max() <= 30 and max(charge.max(), discharge.max()) <= 20
    assert (np.minimum(charge, discharge) == 0).all()
    assert column("costs", "storage").sum() == approx(charge.sum() + 2 * discharge.sum() - 3 * (stored[-1] - 10))


def test_flows_obey_both_of_kirchhoffs_laws(played):
    case, column, _ = played
    system = case.system
    net = column("buses", "unserved_mw") - column("buses", "surplus_mw") - column("buses", "demand_mw")
    flow, lines, link = column("lines", "flow_mw"), system.network, system.transfers
    for buses, mw in [
        (system.generators.bus, column("generators", "mw")),
        (system.storage.bus, column("storage", "discharge_mw") - column("storage", "charge_mw")),
        (system.renewables.bus, column("renewables", "used_mw")),
        (system.customers.bus, -column("customers", "mw")),
        (lines.from_bus, -flow),
        (lines.to_bus, flow),
        (link.from_bus, -link.mw[None]),
        (link.to_bus, link.mw[None]),
    ]:
        for device, bus in enumerate(buses):
            net[:, bus] += mw[:, device]
    assert abs(net).max() < SLACK
    assert abs(flow[:, :3] @ lines.reactance_pu[:3]).max() < SLACK


def test_penalties_follow_from_the_physical_tables(played):
    case, column, exported = played
    system = case.system

    def outside(table, name, prefix):
        mw, low_mw, high_mw = (column(table, each) for each in (name, f"{prefix}low_mw", f"{prefix}high_mw"))
        return abs(mw - mw.clip(low_mw, high_mw)).sum()

    eaten = column("customers", "mw").reshape(DAYS, HOURS, 2).sum(axis=1)
    required = np.tile(case.reserve_mw, DAYS)
    expected = {
        "emergency": outside("generators", "mw", "")
        + sum(outside("storage", f"{way}mw", way) for way in ("charge_", "discharge_")),
        "unserved": column("buses", "unserved_mw").sum(),
        "surplus": column("buses", "surplus_mw").sum(),
        "overload": (abs(column("lines", "flow_mw")) - system.network.limit_mw).clip(0).sum(),
        "reserve": (required - column("generators", "reserve_mw").sum(axis=1)).clip(0).sum(),
        "customer_energy": (abs(eaten - eaten.clip(16, 24)) * column("customers", "won")[::HOURS]).sum(),
        "storage_target": max(0, 15 - column("storage", "stored_mwh")[-1, 0]),
    }
    booked = Counter()
    for row in exported["violations"].to_pylist():
        booked[row["kind"]] += row["amount"]
        assert row["cost"] == approx(row["amount"] * getattr(system.penalties, row["kind"], 0))
    assert {kind: booked[kind] for kind in expected} == approx(expected)
    daily = exported["daily"].to_pandas()
    assert daily.penalty_cost.sum() == approx(
        sum(getattr(system.penalties, kind) * mwh for kind, mwh in expected.items())
    )
    for kind in ("emergency", "unserved", "surplus", "overload"):
        assert daily[f"{kind}_mwh"].sum() == approx(expected[kind])
    curtailed = (column("renewables", "available_mw") - column("renewables", "used_mw")).sum(axis=0)
    assert [daily.curtailed_mwh.sum(), 0] == approx(curtailed)
    utility = (column("customers", "bid") * column("customers", "mw")).sum()
    operating = sum(column("costs", name).sum() for name in ("no_load", "startup", "shutdown", "energy", "storage"))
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
    world, starts = make_world(rich_case(seed), days=6), []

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
