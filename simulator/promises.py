"""The referee's judgement of a day: did all that its plans assumed come true, and was their promise kept?"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scenarios.arrays import Bools, Floats
from scenarios.forecast import BidSet, Forecast, Outcome
from scenarios.intervals import take_hours
from scenarios.system import System
from scenarios.uncertainty import UncertaintySet, errors_mw
from simulator.contract import Handover, State
from simulator.log import DayLog, Preparation
from simulator.timeline import Timeline
from simulator.tolerances import PROMISE_TOLERANCE, PROMISE_TOLERANCE_SHARE, SET_TOLERANCE, TOLERANCE_H, TOLERANCE_MW


class Coverage(NamedTuple):
    """Whether a day was covered; None if a checkpoint of format 1 left that open. If it was not, why."""

    covered: bool | None
    uncovered_by: str | None = None


class _Miss(NamedTuple):
    hour: int
    what: str


def coverage(
    system: System, timeline: Timeline, prepared: Preparation, opening: State, outcome: Outcome, revised: Bools
) -> Coverage:
    """Compare the state at midnight, and then the outcome, with what the day's plans assumed."""
    for plan in prepared.rows:
        if plan.start is not None and (missed := _missed_start(system, plan.start, opening)):
            return Coverage(False, f"{plan.stage} start: {missed}")
    misses = [
        *_missed_forecast("day-ahead", system, timeline, prepared.day_ahead, outcome),
        *_missed_bids(system, prepared.briefing.bid_set, outcome.bids[:: timeline.steps_per_hour]),
    ]
    if revised.any() or any(plan.stage == "intra-day" for plan in prepared.rows):
        misses += _missed_forecast("intra-day", system, timeline, prepared.briefing.forecast, outcome)
    if misses:
        first = min(misses, key=lambda miss: miss.hour)
        return Coverage(False, f"{first.what}, hour {first.hour}")
    return Coverage(True if all(plan.start is not None for plan in prepared.rows) else None)


def promise_kept(log: DayLog) -> bool | None:
    """The day had no violation, and cost at most what its day-ahead plan promised. None if that promised nothing."""
    promised = log.worst_case
    if promised is None:
        return None
    allowance = PROMISE_TOLERANCE + PROMISE_TOLERANCE_SHARE * abs(promised)
    return not log.violations and log.net_cost <= promised + allowance


def _missed_start(system: System, start: Handover, state: State) -> str | None:
    units, batteries = system.generators.ids, system.storage.ids
    longer, shorter = state.hours_in_state - TOLERANCE_H, state.hours_in_state + TOLERANCE_H
    for what, ids, missed in (
        ("status", units, state.on != start.on),
        ("hours on or off", units, (longer > start.hours_in_state) | (shorter < start.hours_in_state)),
        ("output", units, _outside(state.mw, start.low_mw, start.high_mw, TOLERANCE_MW)),
        ("energy", batteries, _outside(state.stored_mwh, start.stored_low_mwh, start.stored_high_mwh, TOLERANCE_MW)),
    ):
        if np.count_nonzero(missed):
            return f"{what} of {ids[missed.argmax()]}"
    return None


_SETS: WeakKeyDictionary[Forecast, UncertaintySet] = WeakKeyDictionary()
"""All samples share a day-ahead forecast, so its set is built once."""


def _missed_forecast(
    stage: str, system: System, timeline: Timeline, forecast: Forecast, outcome: Outcome
) -> Iterator[_Miss]:
    if timeline.steps_per_hour > 1:
        forecast = take_hours(forecast, timeline.by_step(np.arange(forecast.hours)))
    if forecast not in _SETS:
        _SETS[forecast] = UncertaintySet.of(forecast)
    outside = _SETS[forecast].outside_mw(errors_mw(forecast, outcome.wind_mw, outcome.demand_mw)) > SET_TOLERANCE
    if np.count_nonzero(outside):
        step, source = np.argwhere(outside)[0].tolist()
        farms, loads = system.renewables.ids, system.loads.ids
        names = [*(f"farm {id}" for id in farms), *(f"load {id}" for id in loads), "net limits"]
        yield _Miss(timeline.hour_of(step), f"{stage} set: {names[source]}")


def _missed_bids(system: System, bid_set: BidSet, bids: Floats) -> Iterator[_Miss]:
    if not system.customers.ids:
        return
    hours = len(bids)
    steps = np.diff(bids, axis=0), bid_set.bid_step_min[1:hours], bid_set.bid_step_max[1:hours]
    for what, first_hour, (values, least, most) in (
        ("bid", 1, (bids, bid_set.bid_min[:hours], bid_set.bid_max[:hours])),
        ("bid step", 2, steps),
        ("bid sum", hours, (bids.sum(axis=0, keepdims=True), bid_set.bid_sum_min, bid_set.bid_sum_max)),
    ):
        for row, customer in np.argwhere(_outside(values, least, most, SET_TOLERANCE))[:1].tolist():
            yield _Miss(first_hour + row, f"bid set: {what} of {system.customers.ids[customer]}")


def _outside(values: Floats, least: Floats, most: Floats, tolerance: float) -> Bools:
    return np.maximum(least - values, values - most) > tolerance
