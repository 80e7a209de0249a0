"""Settles steps that have ended, with whole-array operations: corrections, balance, flows, penalties and costs."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.arrays import Bools, Floats, clip, fields_of
from scenarios.forecast import BidSet
from scenarios.system import System
from simulator.contract import DayAhead, Plan, Ranges
from simulator.log import Costs, Violation
from simulator.plant.balance import Balance, Balancer
from simulator.plant.book import Book, significant
from simulator.plant.costs import Tariff
from simulator.plant.operation import Operation
from simulator.plant.physics import lawful_range_mw, lawful_storage_mw


class Settlement(NamedTuple):
    """Some steps' part of the fields of these names in a `DayLog`."""

    on: Bools
    mw: Floats
    reserve_mw: Floats
    ranges: Ranges
    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    used_mw: Floats
    consumed_mw: Floats
    bus_demand_mw: Floats
    unserved_mw: Floats
    surplus_mw: Floats
    price: Floats
    flow_mw: Floats
    emergency_mwh: Floats
    overload_mwh: Floats
    costs: Costs
    violations: list[Violation]


_PREPARED: WeakKeyDictionary[System, tuple[Balancer, Tariff]] = WeakKeyDictionary()


def settle(done: Operation, announced: Ranges, known: DayAhead, tomorrow: Plan | None) -> Settlement:
    """Settle any consecutive steps. `tomorrow` is read only if they reach midnight; None then ends the run."""
    system, orders, steps = done.system, done.orders, done.steps
    if system not in _PREPARED:
        _PREPARED[system] = Balancer(system), Tariff(system)
    balancer, tariff = _PREPARED[system]
    book = Book(done.timeline, steps)

    charge_mw, discharge_mw = np.maximum(0.0 - done.battery_mw, 0.0), np.maximum(done.battery_mw, 0.0)
    demand_mw = done.outcome.demand_mw[steps]
    _log_set_points(book, done)
    ranges = _corrected_ranges(book, done, announced)
    emergency_mwh = _book_emergency(book, done, ranges, charge_mw, discharge_mw)
    injections_mw = [done.mw, done.battery_mw, done.used_mw, -demand_mw, -done.consumed_mw]
    balance = balancer.balance(injections_mw, orders["unserved_mw"], orders["surplus_mw"])
    overload_mwh = _book_network(book, done, balance)
    reserve_mw = _book_reserve(book, done, done.timeline.by_step(known.forecast.reserve_mw)[steps], tomorrow)
    _book_energy_limits(book, done, known.bid_set, run_ends=tomorrow is None)

    return Settlement(
        on=done.on,
        mw=done.mw,
        reserve_mw=reserve_mw,
        ranges=ranges,
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        stored_mwh=done.stored_mwh,
        used_mw=done.used_mw,
        consumed_mw=done.consumed_mw,
        bus_demand_mw=balancer.demand_mw(demand_mw),
        unserved_mw=balance.unserved_mw,
        surplus_mw=balance.surplus_mw,
        price=np.where(np.isfinite(orders["price"]), orders["price"], np.nan),
        flow_mw=balance.flow_mw,
        emergency_mwh=emergency_mwh,
        overload_mwh=overload_mwh,
        costs=tariff.costs(done, book.penalty),
        violations=book.violations,
    )


def _log_set_points(book: Book, done: Operation) -> None:
    system, orders = done.system, done.orders
    book.correct("set_point", system.generators.ids, done.mw - orders["mw"])
    book.correct("wind_set_point", system.renewables.ids, done.used_mw - orders["used_mw"])
    if system.customers.ids:
        book.correct("consumption", system.customers.ids, done.consumed_mw - orders["consumed_mw"])
    if system.storage.ids:
        charge_mw, discharge_mw = np.maximum(orders["charge_mw"], 0.0), np.maximum(orders["discharge_mw"], 0.0)
        negative_mw = -np.minimum(orders["charge_mw"], orders["discharge_mw"])
        clipped_mw = abs(done.battery_mw - discharge_mw + charge_mw)
        book.correct("charge_and_discharge", system.storage.ids, np.minimum(charge_mw, discharge_mw))
        book.correct("storage_set_point", system.storage.ids, np.maximum(clipped_mw, negative_mw))


def _corrected_ranges(book: Book, done: Operation, announced: Ranges) -> Ranges:
    system = done.system
    given = {name: done.timeline.by_step(hourly)[done.steps] for name, hourly in fields_of(announced).items()}
    low_mw, high_mw = lawful_range_mw(system.generators, done.on, given["low_mw"], given["high_mw"])
    moved_mw = np.maximum(abs(low_mw - given["low_mw"]), abs(high_mw - given["high_mw"]))
    book.correct("range", system.generators.ids, moved_mw)
    batteries = lawful_storage_mw(system.storage, given)
    if system.storage.ids:
        moved_mw = np.max([abs(lawful_mw - given[name]) for name, lawful_mw in batteries.items()], axis=0)
        book.correct("storage_range", system.storage.ids, moved_mw)
    return Ranges(low_mw=low_mw, high_mw=high_mw, **batteries)


def _book_emergency(book: Book, done: Operation, ranges: Ranges, charge_mw: Floats, discharge_mw: Floats) -> Floats:
    system = done.system
    battery_mw = _outside(charge_mw, ranges.charge_low_mw, ranges.charge_high_mw)
    battery_mw += _outside(discharge_mw, ranges.discharge_low_mw, ranges.discharge_high_mw)
    outside_mw = np.concatenate([_outside(done.mw, ranges.low_mw, ranges.high_mw), battery_mw], axis=1)
    return book.charge("emergency", system.generators.ids + system.storage.ids, outside_mw, system.penalties.emergency)


def _book_network(book: Book, done: Operation, balance: Balance) -> Floats:
    network, penalties, orders = done.system.network, done.system.penalties, done.orders
    book.correct("unserved_set_point", network.bus_ids, balance.named_unserved_mw - orders["unserved_mw"])
    book.correct("surplus_set_point", network.bus_ids, balance.named_surplus_mw - orders["surplus_mw"])
    book.charge("unserved", network.bus_ids, balance.unserved_mw, penalties.unserved)
    book.charge("surplus", network.bus_ids, balance.surplus_mw, penalties.surplus)
    overload_mw = significant(abs(balance.flow_mw) - network.limit_mw)
    return book.charge("overload", network.line_ids, overload_mw, penalties.overload)


def _book_reserve(book: Book, done: Operation, required_mw: Floats, tomorrow: Plan | None) -> Floats:
    """A unit holds its headroom as spinning reserve. Before a planned stop, its top is the shut-down ramp."""
    units = done.system.generators
    after_midnight = np.ones((1, len(units.ids)), bool) if tomorrow is None else tomorrow.on[:1]
    stays_on = np.concatenate([done.planned_on[1:], after_midnight])[done.steps] | units.must_run
    top_mw = np.where(stays_on, done.ceiling_mw, np.minimum(done.ceiling_mw, units.shutdown_ramp_mw))
    reserve_mw = clip(top_mw - done.mw, 0.0, units.reserve_mw)
    short_mw = significant(required_mw - reserve_mw.sum(axis=1))
    book.charge("reserve", ("system",), short_mw[:, None], done.system.penalties.reserve)
    return reserve_mw


def _book_energy_limits(book: Book, done: Operation, bid_set: BidSet, run_ends: bool) -> None:
    system, state = done.system, done.closing
    if state is None:
        return
    if system.customers.ids:
        missed_mwh = done.won * _outside(state.consumed_mwh, bid_set.min_energy_mwh, bid_set.max_energy_mwh)
        book.charge_last_step("customer_energy", system.customers.ids, missed_mwh, system.penalties.customer_energy)
    if system.storage.ids and run_ends:
        short_mwh = significant(system.storage.final_mwh - state.stored_mwh)
        book.charge_last_step("storage_target", system.storage.ids, short_mwh, system.penalties.storage_target)


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    return significant(np.maximum(low - values, values - high))
