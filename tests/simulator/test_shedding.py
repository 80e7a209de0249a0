"""Who goes without when power is short, against figures worked out by hand."""

import pytest
from pytest import approx

from policies.box.policy import Box
from tests.simulator.helpers import Script, battery, make_case, make_world, play, run, series, unit, violations

ANY_CHARGE = {"charge_low_mw": [0], "charge_high_mw": [20]}


def town(**tables):
    """A load of 30 MW, and a customer who takes 20 to 40 MW."""
    bids = [{"hour": 1, "id": "C", "min_mw": 20, "max_mw": 40, "bid": 100}]
    return make_case([unit()], [30], customers=[{"id": "C", "bus": "a", "min_energy_mwh": 0}], bids=bids, **tables)


def test_a_customer_who_is_shed_earns_only_what_was_delivered():
    case = make_case(
        [unit(max_mw=10, initial_mw=0)],
        [0],
        customers=[{"id": "C", "bus": "a"}],
        bids=[{"hour": 1, "id": "C", "min_mw": 0, "max_mw": 100, "bid": 500}],
        renewables=[{"id": "W", "bus": "a", "capacity_mw": 100}],
        forecast=series(W=[90]),
        actual=series(W=[0]),
    )
    [log] = play(case, [10], won=[True], consumed_mw=[100])
    assert (log.consumed_mw[0, 0], log.costs.utility[0], log.unserved_mw[0, 0]) == approx((10, 5_000, 90))
    world = make_world(case)
    [log] = run(Box(world.system), world)
    assert (log.consumed_mw[0, 0], log.costs.utility[0]) == approx((10, 5_000))


@pytest.mark.parametrize(
    ("mw", "charged", "eaten", "unserved"), [(90, 20, 40, 0), (75, 5, 40, 0), (70, 0, 40, 0), (35, 0, 20, 35)]
)
def test_charging_is_cut_first_and_then_loads_and_customers_pro_rata(mw, charged, eaten, unserved):
    case = town(storage=battery(charge_efficiency=0.5))
    [log] = play(case, [mw], won=[True], consumed_mw=[40], charge_mw=[20], **ANY_CHARGE)
    state = log.checkpoint.state
    assert (log.charge_mw[0, 0], state.stored_mwh[0], state.consumed_mwh[0]) == approx((charged, charged / 2, eaten))
    expected = [(1, "charging_cut", "S", 20 - charged), (1, "unserved", "a", unserved)]
    assert violations([log]) == [found for found in expected if found[3]]
    assert log.costs.penalty[0] == approx(10_000 * unserved)


@pytest.mark.parametrize(
    ("named", "eaten", "charged", "logged"),
    [
        (10, 10, 20, {"consumption": 5, "unserved": 10}),
        (15, 5, 20, {"unserved": 15}),
        (45, 5, 20, {"unserved": 45}),
        (48, 2, 20, {"unserved": 48}),
        (58, 0, 12, {"charging_cut": 8, "unserved": 50}),
        (75, 0, 0, {"charging_cut": 20, "unserved_set_point": 5, "unserved": 50}),
    ],
)
def test_named_energy_falls_on_a_winner_below_its_minimum_then_loads_customers_and_charging(
    named, eaten, charged, logged
):
    orders = {"consumed_mw": [5], "charge_mw": [20], "unserved_mw": [named], "on": [1]}
    [log] = play(town(storage=battery()), [max(70 - named, 0)], won=[True], **orders, **ANY_CHARGE)
    assert (log.consumed_mw[0, 0], log.stored_mwh[0, 0]) == approx((eaten, charged))
    assert {found.kind: found.amount for found in log.violations} == approx(logged)


def test_a_battery_cannot_give_later_what_it_never_got():
    case = make_case([unit(max_mw=50)], [50, 70], storage=battery())
    [log] = play(case, [50, 50], charge_mw=[20, 0], discharge_mw=[0, 20])
    assert log.stored_mwh.ravel().tolist() == [0, 0] and violations([log], "unserved") == [(2, "unserved", "a", 20)]


def test_energy_that_is_shed_does_not_count_towards_a_customers_daily_minimum():
    bids = [{"hour": hour, "id": "C", "min_mw": 0, "max_mw": 40, "bid": 100} for hour in (1, 2)]
    case = make_case([unit()], [0, 0], customers=[{"id": "C", "bus": "a", "min_energy_mwh": 60}], bids=bids)
    world = make_world(case)
    policy = Script(world.system, [10, 30], won=[True], consumed_mw=[30, 30])
    assert violations(run(policy, world)) == [(1, "unserved", "a", 20), (2, "customer_energy", "C", 20)]
    assert policy.views[-1].state.consumed_mwh == approx([10])


def test_naming_a_surplus_that_is_not_there_cuts_charging_too():
    case = make_case([unit()], [30], storage=battery())
    [log] = play(case, [50], charge_mw=[20], surplus_mw=[15], **ANY_CHARGE)
    assert log.checkpoint.state.stored_mwh == approx([5])
