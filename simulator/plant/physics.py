"""What generators and batteries can physically do from one hour to the next."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Bools, Floats, frozen
from scenarios.system import Generators, System
from simulator.contract import Handover, Plan, Ranges, State

TOLERANCE_MW = 1e-4
"""Anything smaller is a solver's rounding: it is clipped silently, and never booked."""


class Status(NamedTuple):
    """One hour's status, after correction."""

    on: Bools
    refused: dict[str, Bools]
    """For each rule, the units whose planned status it overruled."""


def initial_state(system: System) -> State:
    """The plant before the first day."""
    units = system.generators
    output_mw = np.where(units.initial_on, units.initial_mw, 0.0)
    parts = units.initial_hours, output_mw, system.storage.initial_mwh, np.zeros(len(system.customers.ids))
    return State(units.initial_on, *(frozen(part.astype(float)) for part in parts))


def commit(units: Generators, planned: Bools, was_on: Bools, hours_in_state: Floats, mw: Floats) -> Status:
    """The planned status, as far as the units can follow it."""
    wanted = planned | units.must_run
    stopping, starting = was_on & ~wanted, wanted & ~was_on
    min_up = stopping & (hours_in_state < units.min_up_h)
    too_high = stopping & ~min_up & (mw > units.shutdown_ramp_mw + TOLERANCE_MW)
    min_down = starting & (hours_in_state < units.min_down_h)
    too_slow = starting & ~min_down & (units.startup_ramp_mw < units.min_mw - TOLERANCE_MW)
    too_low = was_on & wanted & (mw + units.ramp_up_mw < units.min_mw - TOLERANCE_MW)
    on = wanted ^ (min_up | too_high | min_down | too_slow | too_low)
    refused = {
        "must_run": on & units.must_run & ~planned,
        "min_up": min_up,
        "too_high_to_stop": too_high,
        "min_down": min_down,
        "unable_to_start": too_slow,
        "too_low_to_run": too_low,
    }
    return Status(on, refused)


def reach_mw(
    units: Generators, status: Status, was_on: Bools, low_mw: Floats, high_mw: Floats
) -> tuple[Floats, Floats]:
    """The least and the most output in an hour, after an hour between `low_mw` and `high_mw`."""
    top_mw = np.minimum(units.max_mw, np.where(was_on, high_mw + units.ramp_up_mw, units.startup_ramp_mw))
    ceiling_mw = np.where(status.on, top_mw, 0.0)
    bottom_mw = np.where(was_on, np.maximum(units.min_mw, low_mw - units.ramp_down_mw), units.min_mw)
    floor_mw = np.where(status.on, np.minimum(bottom_mw, ceiling_mw), 0.0)
    leaving = status.refused["too_high_to_stop"]
    if leaving.any():
        fastest_mw = np.maximum(np.maximum(floor_mw, high_mw - units.ramp_down_mw), units.shutdown_ramp_mw)
        ceiling_mw = np.where(leaving, np.minimum(ceiling_mw, fastest_mw), ceiling_mw)
    return floor_mw, ceiling_mw


def lawful_range_mw(units: Generators, on: Bools, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats]:
    """Ranges held to the output limits, and shrunk about their middles to `reserve_mw`."""
    low_mw, high_mw = held_range(low_mw, high_mw, np.where(on, units.min_mw, 0.0), np.where(on, units.max_mw, 0.0))
    excess_mw = np.maximum(high_mw - low_mw - units.reserve_mw, 0.0) / 2
    low_mw = low_mw + excess_mw
    return low_mw, np.maximum(high_mw - excess_mw, low_mw)


def lawful_storage_mw(system: System, ranges: Ranges, rows: slice) -> tuple[Floats, Floats, Floats, Floats]:
    """Some hours' charging and discharging ranges, held to the batteries' power."""
    storage = system.storage
    return (
        *held_range(ranges.charge_low_mw[rows], ranges.charge_high_mw[rows], 0.0, storage.charge_mw),
        *held_range(ranges.discharge_low_mw[rows], ranges.discharge_high_mw[rows], 0.0, storage.discharge_mw),
    )


def held_range(low: Floats, high: Floats, least: Floats | float, most: Floats) -> tuple[Floats, Floats]:
    """A range held to limits. One that is upside down becomes its `low` end."""
    low = held(low, least, most)
    return low, held(high, low, most)


def held(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    """`np.clip`, at a fraction of its cost on small arrays."""
    return np.minimum(np.maximum(values, least), most)


def handover(system: System, state: State, plan: Plan | None, hours_done: int) -> Handover:
    """Every state in which the day can still end, from the measured state and the remaining ranges."""
    units, storage = system.generators, system.storage
    on, hours_in_state, low_mw, high_mw = state.on, state.hours_in_state, state.mw, state.mw
    least_mwh = most_mwh = state.stored_mwh
    if plan is None:
        return Handover(on, hours_in_state, low_mw, high_mw, least_mwh, most_mwh)
    for row in range(hours_done, system.day_hours):
        status = commit(units, plan.on[row], on, hours_in_state, low_mw)
        announced_mw = lawful_range_mw(units, status.on, plan.ranges.low_mw[row], plan.ranges.high_mw[row])
        low_mw, high_mw = held_range(*announced_mw, *reach_mw(units, status, on, low_mw, high_mw))
        hours_in_state = np.where(status.on == on, hours_in_state + 1, 1.0)
        on = status.on
    charge_low, charge_high, discharge_low, discharge_high = lawful_storage_mw(
        system, plan.ranges, slice(hours_done, system.day_hours)
    )
    least_gain_mwh = charge_low * storage.charge_efficiency - discharge_high / storage.discharge_efficiency
    most_gain_mwh = charge_high * storage.charge_efficiency - discharge_low / storage.discharge_efficiency
    for least, most in zip(least_gain_mwh, most_gain_mwh, strict=True):
        least_mwh, most_mwh = held_range(least_mwh + least, most_mwh + most, 0.0, storage.capacity_mwh)
    return Handover(on, hours_in_state, low_mw, high_mw, least_mwh, most_mwh)
