"""bids.csv and the daily limits of customers.csv, which together are the bid set."""

from collections.abc import Callable

import numpy as np

from scenarios.arrays import Bools, Floats, Ints
from scenarios.forecast import BidSet
from scenarios.io.problems import MOST_ALIKE, Problems, listed, quoted
from scenarios.io.schema import BIDS, MOST_CELLS, TABLES
from scenarios.io.tables.hours import Timeline
from scenarios.io.tables.names import Index
from scenarios.io.tables.sheet import Sheet, Table, read_columns

HOURLY = tuple(column.name for column in BIDS[1:])
DAILY = tuple(column.name for column in TABLES["customers"][2:])
ROUNDING = 1e-7
"""Sums and steps of numbers that were written with ten digits may miss their limits by this much."""


def no_bids(day_hours: int) -> BidSet:
    return BidSet(**dict.fromkeys(HOURLY, np.zeros((day_hours, 0))), **dict.fromkeys(DAILY, np.zeros(0)))


def read_bids(sheet: Sheet, customers: Table, timeline: Timeline, problems: Problems) -> BidSet:
    """The bid set. Its nominal bid must lie in it, which also proves that it is not empty."""
    before = len(problems)
    hour, sheet = timeline.read(sheet, (), problems, repeats=True)
    table = read_columns(sheet, BIDS, problems)
    for name in ("bid_min", "bid_max"):
        table.values[name] = np.where(np.isnan(table[name]), table["bid"], table[name])
    for low, high in (("min_mw", "max_mw"), ("bid_min", "bid_max"), ("bid_step_min", "bid_step_max")):
        table.require_order(low, high)
    owner = table.positions("id", Index(customers.ids), f"is not in {customers.label}")
    rows = None if hour is None or (owner < 0).any() else _arrange(table, hour, owner, customers)
    if rows is None:
        return no_bids(timeline.day_hours)
    if len(problems) == before:
        _check_days(table, customers, rows.reshape(-1, timeline.day_hours, len(customers)))
    return BidSet(**{name: table[name][rows] for name in HOURLY}, **{name: customers[name] for name in DAILY})


def _arrange(table: Table, hour: Ints, owner: Ints, customers: Table) -> Ints | None:
    """[hour, customer]: the position of its row, if each has exactly one."""
    if (hour.max() + 1) * len(customers) > MOST_CELLS:
        table.problems.add(f"{table.label}: hours times customers may be at most {MOST_CELLS:,}")
        return None
    rows = np.full((hour.max() + 1, len(customers)), -1)
    rows[hour, owner] = np.arange(len(table))
    twice = rows[hour, owner] != np.arange(len(table))
    table.reject(twice, "hour", lambda row: f"the same hour and id as row {table.rows[rows[hour[row], owner[row]]]}")
    for customer in np.flatnonzero((rows < 0).any(axis=0))[:MOST_ALIKE]:
        hours = listed(np.flatnonzero(rows[:, customer] < 0) + 1)
        table.problems.add(f"{table.label}: customer {quoted(customers['id'][customer])} has no row for hour {hours}")
    return None if twice.any() or (rows < 0).any() else rows


def _check_days(table: Table, customers: Table, rows: Ints) -> None:
    """Check each day of each customer; `rows` is [day, hour, customer]."""
    value = {name: table[name][rows] for name in HOURLY}

    def require(total: Floats, side: str, limit: str, what: str, skip: Bools | None = None) -> Bools:
        worst = total.max(axis=0) if side == "above" else total.min(axis=0)
        excess = (worst - customers[limit]) * (1 if side == "above" else -1)
        wrong = (excess > ROUNDING) & (True if skip is None else ~skip)
        customers.reject(wrong, limit, lambda c: f"{what} {worst[c]:.10g} in a day, {side} {customers[limit][c]:.10g}")
        return wrong

    require(value["min_mw"].sum(axis=1), "above", "max_energy_mwh", "the hourly min_mw add up to")
    require(value["max_mw"].sum(axis=1), "below", "min_energy_mwh", "the hourly max_mw add up to")
    low, high = _reachable(value)
    stuck = np.asarray((low > high + ROUNDING).any(axis=(0, 1)))
    customers.reject(
        stuck,
        "id",
        lambda c: (
            f"the bid set of {quoted(customers['id'][c])} is empty: "
            f"no bids in {table.label} keep both their hourly limits and their step limits"
        ),
    )
    empty = stuck | require(
        low.sum(axis=1), "above", "bid_sum_max", "the bid set is empty: the lowest bids add up to", stuck
    )
    empty |= require(
        high.sum(axis=1), "below", "bid_sum_min", "the bid set is empty: the highest bids add up to", stuck
    )
    total = value["bid"].sum(axis=1)
    require(total, "above", "bid_sum_max", "the nominal bids add up to", empty)
    require(total, "below", "bid_sum_min", "the nominal bids add up to", empty)
    step = np.diff(value["bid"], axis=1, prepend=np.nan)
    for amount, prefix, what in (
        (value["bid"], "bid", "the nominal bid"),
        (step, "bid_step", "its step from the hour before"),
    ):
        outside = (amount < value[f"{prefix}_min"] - ROUNDING) | (amount > value[f"{prefix}_max"] + ROUNDING)
        by_row = np.empty(len(table))
        by_row[rows] = amount
        table.reject(sorted(rows[outside & ~empty]), "bid", _outside(table, by_row, prefix, what))


def _outside(table: Table, amount: Floats, prefix: str, what: str) -> Callable[[int], str]:
    low, high = table[f"{prefix}_min"], table[f"{prefix}_max"]
    return lambda row: (
        f"{what}, {amount[row]:g}, is outside {prefix}_min to {prefix}_max, {low[row]:g} to {high[row]:g}"
    )


def _reachable(value: dict[str, Floats]) -> tuple[Floats, Floats]:
    """The lowest and the highest path of bids that the hourly and step limits allow."""
    low, high = value["bid_min"].copy(), value["bid_max"].copy()
    least, most = value["bid_step_min"], value["bid_step_max"]
    for hour in range(1, low.shape[1]):
        low[:, hour] = np.maximum(low[:, hour], low[:, hour - 1] + least[:, hour])
        high[:, hour] = np.minimum(high[:, hour], high[:, hour - 1] + most[:, hour])
    for hour in range(low.shape[1] - 1, 0, -1):
        low[:, hour - 1] = np.maximum(low[:, hour - 1], low[:, hour] - most[:, hour])
        high[:, hour - 1] = np.minimum(high[:, hour - 1], high[:, hour] - least[:, hour])
    return low, high
