"""Bid paths against the bid set written out as inequalities, and against linear programs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from scenarios.io import load_case
from tests.simulator.helpers import make_world, rich_case


def inequalities(bid_set, customer):
    """(A, b) with A @ path <= b."""
    hours = len(bid_set.bid)
    rows = np.vstack([np.eye(hours), np.diff(np.eye(hours), axis=0), np.ones(hours)])
    most = np.r_[bid_set.bid_max[:, customer], bid_set.bid_step_max[1:, customer], bid_set.bid_sum_max[customer]]
    least = np.r_[bid_set.bid_min[:, customer], bid_set.bid_step_min[1:, customer], bid_set.bid_sum_min[customer]]
    limits = np.r_[most, -least]
    return np.vstack([rows, -rows])[np.isfinite(limits)], limits[np.isfinite(limits)]


def awkward_case(seed):
    """Limits around a rough path, so that steps can force a rise. Some are absent, and some leave no room."""
    case, rng = rich_case(day_hours=6), np.random.default_rng(seed)
    bid = rng.uniform(-10, 50, (6, 2))
    step = np.diff(bid, axis=0, prepend=0)

    def room(shape, most, absent):
        return rng.uniform(0, most, shape) * rng.choice([0, 1, absent], shape, p=[0.1, 0.7, 0.2])

    limits = {
        "bid_min": bid - room(bid.shape, 20, 1),
        "bid_max": bid + room(bid.shape, 20, 1),
        "bid_step_min": step - room(bid.shape, 10, np.inf),
        "bid_step_max": step + room(bid.shape, 10, np.inf),
        "bid_sum_min": bid.sum(axis=0) - room(2, 30, np.inf),
        "bid_sum_max": bid.sum(axis=0) + room(2, 30, np.inf),
    }
    return replace(case, bid_set=replace(case.bid_set, bid=bid, **limits))


def paths(case, kind, samples):
    world = make_world(case, bid_paths=kind)
    return np.array([world.outcome(sample, 1).bids for sample in range(1, samples + 1)])


@pytest.mark.parametrize("seed", range(15))
def test_paths_stay_inside_and_reach_the_ends_of_the_set(seed):
    case = awkward_case(seed)
    spread, corners = paths(case, "uniform", 100), paths(case, "corners", 15)
    for customer in range(2):
        rows, limits = inequalities(case.bid_set, customer)
        assert (np.vstack([spread, corners])[:, :, customer] @ rows.T <= limits + 1e-8).all()
        least, most = (sign * linprog(sign * np.ones(6), rows, limits, bounds=(None, None)).fun for sign in (1, -1))
        assert corners[:2, :, customer].sum(axis=1) == approx([least, most])
        sums = np.quantile(spread[:, :, customer].sum(axis=1), [0, 0.5, 1])
        assert sums == approx([least, (least + most) / 2, most], abs=0.15 * (most - least) + 1e-8)
        for path in corners[:, :, customer]:
            assert np.linalg.matrix_rank(rows[rows @ path > limits - 1e-8]) == 6, "not a vertex"


def test_each_hour_of_rts24_dr_is_spread_over_its_range():
    case = load_case("rts24-dr")
    spread, corners = paths(case, "uniform", 300), paths(case, "corners", 100)
    assert (np.ptp(spread, axis=0) / np.ptp(corners, axis=0)).min() > 0.6


@pytest.mark.parametrize("kind", ["uniform", "corners"])
def test_191_customers_stay_inside(kind):
    case = load_case("ieee300-dr")
    drawn = paths(case, kind, 8)
    for customer in range(191):
        rows, limits = inequalities(case.bid_set, customer)
        assert (drawn[:, :, customer] @ rows.T <= limits + 1e-8).all()


def test_recorded_bids_are_the_default_where_there_is_a_record():
    record = np.arange(16.0).reshape(8, 2)
    case = replace(rich_case(), actual_bids=record)
    assert np.array_equal(make_world(case, days=2).outcome(3, 2).bids, record[4:])
    assert np.array_equal(make_world(case, wind="corners", bid_paths="recorded").outcome(3, 1).bids, record[:4])
    assert make_world(case, wind="uniform").outcome(3, 1).bids.min() >= 5
