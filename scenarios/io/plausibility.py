"""Warnings about a case that is valid, but probably not what its author meant."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Bools, Floats, Ints, cut
from scenarios.case import Case
from scenarios.io.problems import listed
from scenarios.system import Generators

SMALL_MW = 1e-6


def advice(case: Case) -> list[str]:
    """What would end in unserved or surplus energy whatever the policy, and what can have no effect.

    Each test is of a necessary condition on the point forecast, so no warning does not prove a day feasible.
    """
    return [*_balance(case), *_bottlenecks(case), *_units(case), *_targets(case), *_records(case)]


def _repeated(case: Case, values: Floats) -> Floats:
    """A series over the hours for which demand, forecast and reserve all have values."""
    day_hours = case.system.day_hours
    lengths = [len(each) for each in (case.demand_mw, case.forecast_mw, case.reserve_mw) if len(each) > day_hours]
    return cut(values, 0, min(lengths, default=day_hours))


def _reach(units: Generators, hours: int) -> tuple[Floats, Floats]:
    """[hour, unit]: the least and the most that each unit can give, starting from its initial state."""
    hour = np.arange(hours)[:, None]
    up_mw, down_mw = np.minimum(units.ramp_up_mw, units.max_mw), np.minimum(units.ramp_down_mw, units.max_mw)
    can_start = units.startup_ramp_mw >= units.min_mw
    wait = np.where(units.initial_on, 0, np.maximum(units.min_down_h - units.initial_hours, 0))
    started = (np.minimum(units.startup_ramp_mw, units.max_mw) + (hour - wait) * up_mw) * ((hour >= wait) & can_start)
    restart = units.initial_on & can_start & (hour >= units.min_down_h)  # A stop and a start can outrun a slow ramp.
    restarted = restart * (np.minimum(units.startup_ramp_mw, units.max_mw) + (hour - units.min_down_h) * up_mw)
    most = np.where(units.initial_on, np.maximum(units.initial_mw + (hour + 1) * up_mw, restarted), started)
    before = np.maximum(units.initial_mw - hour * down_mw, np.minimum(units.min_mw, units.initial_mw))
    held = units.initial_on & ((hour < units.min_up_h - units.initial_hours) | (before > units.shutdown_ramp_mw))
    least = np.maximum(units.initial_mw - (hour + 1) * down_mw, units.min_mw) * (held | units.must_run)
    return least, np.minimum(most, units.max_mw)


def _needs(case: Case, inside: Bools, reach: tuple[Floats, Floats]) -> tuple[Floats, Floats, Floats]:
    """[hour]: the demand of some buses, and the least and the most that their own devices can supply."""
    system = case.system
    farms, storage, links = system.renewables, system.storage, system.transfers

    def total(values: Floats, bus: Ints) -> Floats:
        return values[..., inside[bus]].sum(axis=-1)

    wind_mw = _repeated(case, case.forecast_mw)
    hour = np.minimum(np.arange(len(wind_mw)), len(reach[0]) - 1)
    imported = total(links.mw, links.to_bus) - total(links.mw, links.from_bus)
    least = total(reach[0], system.generators.bus)[hour] + total(wind_mw * ~farms.curtailable, farms.bus)
    least -= total(storage.charge_mw, storage.bus) + total(case.bid_set.max_mw.max(axis=0), system.customers.bus)
    most = total(reach[1], system.generators.bus)
    most = np.where(
        np.arange(len(hour)) < len(most), most[hour], total(system.generators.max_mw, system.generators.bus)
    )
    most += total(wind_mw, farms.bus) + total(storage.discharge_mw, storage.bus)
    stored_mw = np.minimum(storage.discharge_mw, storage.initial_mwh * storage.discharge_efficiency)
    most[0] -= total(storage.discharge_mw - stored_mw, storage.bus)
    least[len(reach[0]) :] -= total(
        reach[0][-1] - system.generators.min_mw * system.generators.must_run, system.generators.bus
    )
    return total(_repeated(case, case.demand_mw), system.loads.bus), least + imported, most + imported


def _first_days(case: Case) -> tuple[Floats, Floats]:
    return _reach(case.system.generators, min(len(_repeated(case, case.reserve_mw)), 168))


def _when(wrong: Bools) -> tuple[int, str]:
    first, count = int(wrong.argmax()), int(wrong.sum())
    return first, f"hour {first + 1}" + (f" (and {count - 1:,} more)" if count > 1 else "")


def _balance(case: Case) -> Iterator[str]:
    network, units, reach = case.system.network, case.system.generators, _first_days(case)
    if network.island_count > 1:
        yield f"The network has {network.island_count} islands, and each must balance by itself."
    spare_mw = np.zeros(1)
    for island in range(network.island_count):
        inside = network.island == island
        buses = listed(np.array(network.bus_ids)[inside], 5)
        where = f" on the island of bus {buses}" if network.island_count > 1 else ""
        demand, least, most = _needs(case, inside, reach)
        spare_mw = spare_mw + most - demand
        if (short := demand > most + SMALL_MW).any():
            hour, when = _when(short)
            held_back = hour < len(reach[1]) and (reach[1][hour] < units.max_mw)[inside[units.bus]].any()
            cause = ", given the units' initial state and ramps" if held_back else ""
            yield (
                f"In {when}, demand{where} is {demand[hour]:,.1f} MW, "
                f"but supply can reach only {most[hour]:,.1f} MW{cause}."
            )
        if (over := least > demand + SMALL_MW).any():
            hour, when = _when(over)
            yield (
                f"In {when}, demand{where} is {demand[hour]:,.1f} MW, "
                f"but supply cannot fall below {least[hour]:,.1f} MW."
            )
    reserve_mw = _repeated(case, case.reserve_mw)
    if (short := (reserve_mw > spare_mw + SMALL_MW) & (spare_mw >= 0)).any():
        hour, when = _when(short)
        yield (
            f"In {when}, the reserve required is {reserve_mw[hour]:,.1f} MW, "
            f"but at most {spare_mw[hour]:,.1f} MW is spare."
        )


def _bottlenecks(case: Case) -> Iterator[str]:
    """Buses whose demand exceeds their own supply and all their lines together."""
    system, network = case.system, case.system.network
    lines_mw, peak_mw = np.zeros(len(network.bus_ids)), np.zeros(len(network.bus_ids))
    for end in (network.from_bus, network.to_bus):
        np.add.at(lines_mw, end, network.limit_mw)
    np.add.at(peak_mw, system.loads.bus, np.maximum(case.demand_mw.max(axis=0), 0))
    np.add.at(peak_mw, system.generators.bus, -system.generators.max_mw)
    reach = _first_days(case)
    for bus in np.flatnonzero((peak_mw > lines_mw) & (lines_mw > 0))[:20]:
        demand, _, most = _needs(case, np.arange(len(lines_mw)) == bus, reach)
        if (short := demand > most + lines_mw[bus] + SMALL_MW).any():
            hour, when = _when(short)
            yield (
                f"In {when}, demand at bus {network.bus_ids[bus]} is {demand[hour]:,.1f} MW, "
                f"but its own supply and its lines can bring only {most[hour] + lines_mw[bus]:,.1f} MW."
            )


def _units(case: Case) -> Iterator[str]:
    units, penalties = case.system.generators, case.system.penalties
    dearest = [
        steps[-1][1] if steps else cost for steps, cost in zip(units.cost_steps, units.marginal_cost, strict=True)
    ]
    findings = {
        "can never start, since startup_ramp_mw is below min_mw": (units.startup_ramp_mw < units.min_mw)
        & ~(units.must_run & units.initial_on),
        "can never stop, since shutdown_ramp_mw is below min_mw": (units.shutdown_ramp_mw < units.min_mw)
        & ~units.must_run,
        "must stop in hour 1, since they cannot ramp from initial_mw up to min_mw": units.initial_on
        & (units.initial_mw + units.ramp_up_mw < units.min_mw - SMALL_MW),
        "cost more than the penalty for unserved energy, so shedding load is cheaper": np.array(dearest)
        > penalties.unserved,
    }
    for finding, which in findings.items():
        if which.any():
            yield f"These units {finding}: {listed(np.array(units.ids)[which])}."


def _targets(case: Case) -> Iterator[str]:
    storage = case.system.storage
    in_a_day = storage.initial_mwh + case.system.day_hours * storage.charge_mw * storage.charge_efficiency
    if (far := storage.final_mwh > in_a_day + SMALL_MW).any():
        yield (f"These batteries cannot charge to final_mwh in a one-day run: {listed(np.array(storage.ids)[far])}.")


def _records(case: Case) -> Iterator[str]:
    uncertainty = case.uncertainty
    if uncertainty.coverage is not None and case.actual_mw is None and case.actual_demand_mw is None:
        yield "coverage is set, but there is no actual.csv or actual_demand.csv to calibrate intervals from."
    has_intervals = np.any(uncertainty.width) or uncertainty.coverage or case.forecast_low_mw is not None
    if case.system.renewables.ids and not has_intervals:
        yield (
            "The forecast has no intervals, so robust policies have no wind error to hedge; set [uncertainty] width."
        )
