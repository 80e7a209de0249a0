"""Settles a finished day with whole-array operations: corrections, balance, flows, penalties and costs."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.arrays import Bools, Floats
from scenarios.forecast import BidSet, Outcome
from scenarios.system import System
from simulator.contract import Plan, Ranges
from simulator.log import Checkpoint, DayLog, Preparation, Violation
from simulator.plant.balance import Balance, Balancer, significant
from simulator.plant.costs import Tariff
from simulator.plant.hourly import Plant
from simulator.plant.physics import TOLERANCE_MW, held, lawful_range_mw, lawful_storage_mw


@dataclass
class OperatingDay:
    """A day under way."""

    plant: Plant
    prepared: Preparation
    outcome: Outcome
    plan: Plan
    """With every revision. Each changed only later hours, so these are the ranges as announced."""
    revised: Bools
    dispatch_seconds: float = 0.0


class Book:
    """A day's violations, and their [hour] penalties."""

    def __init__(self, hours: int, violations: list[Violation]) -> None:
        self.violations, self.penalty = violations, np.zeros(hours)

    def charge(self, kind: str, ids: tuple[str, ...], amount: Floats, price: float) -> None:
        """Book every [hour, device] amount that is not 0. Fewer rows than hours are the day's last."""
        rows, devices = amount.nonzero()
        if len(rows):
            first_row = len(self.penalty) - len(amount)
            self.penalty[first_row:] += price * amount.sum(axis=1)
            self.violations += [
                Violation(first_row + row + 1, kind, ids[device], value, price * value)
                for row, device, value in zip(
                    rows.tolist(), devices.tolist(), amount[rows, devices].tolist(), strict=True
                )
            ]

    def correct(self, kind: str, ids: tuple[str, ...], change: Floats) -> None:
        """Log the [hour, device] changes that the plant made, if they are more than rounding."""
        size = abs(change)
        if size.max(initial=0.0) > TOLERANCE_MW:
            self.charge(kind, ids, significant(size), 0.0)


_PREPARED: WeakKeyDictionary[System, tuple[Balancer, Tariff]] = WeakKeyDictionary()


def settle(day: OperatingDay, tomorrow: Preparation | None, policy: str, sample: int) -> DayLog:
    """The log of a day whose last hour has been dispatched."""
    plant, prepared, outcome = day.plant, day.prepared, day.outcome
    system, orders, briefing = plant.system, plant.orders, prepared.briefing
    if system not in _PREPARED:
        _PREPARED[system] = Balancer(system), Tariff(system)
    balancer, tariff = _PREPARED[system]
    book = Book(system.day_hours, [*prepared.corrections, *plant.corrections])

    charge_mw, discharge_mw = np.maximum(0.0 - plant.battery_mw, 0.0), np.maximum(plant.battery_mw, 0.0)
    used_mw = held(orders.used_mw, np.where(system.renewables.curtailable, 0.0, outcome.wind_mw), outcome.wind_mw)
    _log_set_points(book, plant, used_mw)
    ranges = _corrected_ranges(book, plant, day.plan.ranges)
    emergency_mwh = _book_emergency(book, plant, ranges, charge_mw, discharge_mw)
    injections_mw = [plant.mw, plant.battery_mw, used_mw, -outcome.demand_mw, -plant.consumed_mw]
    balance = balancer.balance(injections_mw, orders.unserved_mw, orders.surplus_mw)
    overload_mwh = _book_network(book, plant, balance)
    reserve_mw = _book_reserve(book, plant, briefing.forecast.reserve_mw, tomorrow)
    _book_energy_limits(book, plant, briefing.bid_set, run_ends=tomorrow is None)

    return DayLog(
        policy=policy,
        sample=sample,
        day=briefing.day,
        day_ahead=prepared.day_ahead,
        intra_day=briefing.forecast,
        outcome=outcome,
        bids_revealed=briefing.bids_revealed,
        plans=prepared.rows,
        revised=day.revised,
        on=plant.on,
        mw=plant.mw,
        reserve_mw=reserve_mw,
        ranges=ranges,
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        stored_mwh=plant.stored_mwh,
        used_mw=used_mw,
        won=plant.won,
        consumed_mw=plant.consumed_mw,
        bus_demand_mw=balancer.demand_mw(outcome.demand_mw),
        unserved_mw=balance.unserved_mw,
        surplus_mw=balance.surplus_mw,
        price=np.where(np.isfinite(orders.price), orders.price, np.nan),
        flow_mw=balance.flow_mw,
        emergency_mwh=emergency_mwh,
        overload_mwh=overload_mwh,
        costs=tariff.costs(plant, outcome, used_mw, book.penalty),
        violations=tuple(sorted(book.violations, key=lambda violation: violation.hour)),
        seconds=prepared.seconds + day.dispatch_seconds,
        checkpoint=Checkpoint(briefing.day, plant.state, tomorrow),
    )


def _log_set_points(book: Book, plant: Plant, used_mw: Floats) -> None:
    system, orders = plant.system, plant.orders
    book.correct("set_point", system.generators.ids, plant.mw - orders.mw)
    book.correct("wind_set_point", system.renewables.ids, used_mw - orders.used_mw)
    if system.customers.ids:
        book.correct("consumption", system.customers.ids, plant.consumed_mw - orders.consumed_mw)
    if system.storage.ids:
        charge_mw, discharge_mw = np.maximum(orders.charge_mw, 0.0), np.maximum(orders.discharge_mw, 0.0)
        negative_mw = -np.minimum(orders.charge_mw, orders.discharge_mw)
        book.correct("charge_and_discharge", system.storage.ids, np.minimum(charge_mw, discharge_mw))
        book.correct(
            "storage_set_point",
            system.storage.ids,
            np.maximum(abs(plant.battery_mw - discharge_mw + charge_mw), negative_mw),
        )


def _corrected_ranges(book: Book, plant: Plant, announced: Ranges) -> Ranges:
    system, day = plant.system, slice(plant.system.day_hours)
    low_mw, high_mw = announced.low_mw[day], announced.high_mw[day]
    ranges = Ranges(
        *lawful_range_mw(system.generators, plant.on, low_mw, high_mw), *lawful_storage_mw(system, announced, day)
    )
    book.correct("range", system.generators.ids, np.maximum(abs(ranges.low_mw - low_mw), abs(ranges.high_mw - high_mw)))
    if system.storage.ids:
        names = "charge_low_mw", "charge_high_mw", "discharge_low_mw", "discharge_high_mw"
        moved_mw = np.max([abs(getattr(ranges, name) - getattr(announced, name)[day]) for name in names], axis=0)
        book.correct("storage_range", system.storage.ids, moved_mw)
    return ranges


def _book_emergency(book: Book, plant: Plant, ranges: Ranges, charge_mw: Floats, discharge_mw: Floats) -> Floats:
    system = plant.system
    battery_mw = _outside(charge_mw, ranges.charge_low_mw, ranges.charge_high_mw)
    battery_mw += _outside(discharge_mw, ranges.discharge_low_mw, ranges.discharge_high_mw)
    outside_mw = np.concatenate([_outside(plant.mw, ranges.low_mw, ranges.high_mw), battery_mw], axis=1)
    book.charge("emergency", system.generators.ids + system.storage.ids, outside_mw, system.penalties.emergency)
    return outside_mw.sum(axis=1)


def _book_network(book: Book, plant: Plant, balance: Balance) -> Floats:
    network, penalties, orders = plant.system.network, plant.system.penalties, plant.orders
    book.correct("unserved_set_point", network.bus_ids, balance.named_unserved_mw - orders.unserved_mw)
    book.correct("surplus_set_point", network.bus_ids, balance.named_surplus_mw - orders.surplus_mw)
    book.charge("unserved", network.bus_ids, balance.unserved_mw, penalties.unserved)
    book.charge("surplus", network.bus_ids, balance.surplus_mw, penalties.surplus)
    overload_mw = significant(abs(balance.flow_mw) - network.limit_mw)
    book.charge("overload", network.line_ids, overload_mw, penalties.overload)
    return overload_mw.sum(axis=1)


def _book_reserve(book: Book, plant: Plant, required_mw: Floats, tomorrow: Preparation | None) -> Floats:
    units, hours = plant.system.generators, plant.system.day_hours
    after_midnight = np.ones((1, len(units.ids)), bool) if tomorrow is None else tomorrow.plan.on[:1]
    stays_on = np.concatenate([plant.planned_on[1:], after_midnight]) | units.must_run
    top_mw = np.where(stays_on, plant.ceiling_mw, np.minimum(plant.ceiling_mw, units.shutdown_ramp_mw))
    held_mw = held(top_mw - plant.mw, 0.0, units.reserve_mw)
    short_mw = significant(required_mw[:hours] - held_mw.sum(axis=1))
    book.charge("reserve", ("system",), short_mw[:, None], plant.system.penalties.reserve)
    return held_mw


def _book_energy_limits(book: Book, plant: Plant, bid_set: BidSet, run_ends: bool) -> None:
    system, state = plant.system, plant.state
    if system.customers.ids:
        missed_mwh = plant.won * _outside(state.consumed_mwh, bid_set.min_energy_mwh, bid_set.max_energy_mwh)
        book.charge("customer_energy", system.customers.ids, missed_mwh[None], system.penalties.customer_energy)
    if run_ends:
        short_mwh = significant(system.storage.final_mwh - state.stored_mwh)
        book.charge("storage_target", system.storage.ids, short_mwh[None], system.penalties.storage_target)


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    return significant(np.maximum(low - values, values - high))
