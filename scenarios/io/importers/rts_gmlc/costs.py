"""What a thermal unit of an RTS-GMLC folder burns and costs. A unit is its row of gen.csv, by column."""

from collections.abc import Mapping
from math import ceil, isnan
from typing import Any

from scenarios.io.importers.rts_gmlc.source import CO2, MOST_POINTS, STARTS
from scenarios.io.importers.shared import Point

TONNES_A_POUND = 0.45359237e-3

Unit = Mapping[str, Any]


def faults(unit: Unit) -> dict[str, str]:
    """For each column that keeps the unit's fuel curve from being drawn, the reason."""
    shares = _shares(unit)
    needed = ["Fuel Price $/MMBTU", "HR_avg_0", "Output_pct_0", *(f"HR_incr_{at}" for at in range(1, len(shares)))]
    found = {name: f"the thermal unit {unit['GEN UID']} needs a value" for name in needed if isnan(unit[name])}
    for at in range(1, len(shares)):
        if shares[at] < shares[at - 1]:
            found[f"Output_pct_{at}"] = f"{shares[at]:g} is below the point before it, {shares[at - 1]:g}"
    if shares and shares[-1] > 2:
        found[f"Output_pct_{len(shares) - 1}"] = f"{shares[-1]:g} is no fraction of PMax MW; write 80% as 0.8"
    return found


def _shares(unit: Unit) -> list[float]:
    """Output_pct up to the first that is empty, or that is a 0 which fills an unused column."""
    shares: list[float] = []
    for at in range(MOST_POINTS):
        share = unit[f"Output_pct_{at}"]
        if isnan(share) or (at and not share):
            break
        shares.append(float(share))
    return shares


def fuel_curve(unit: Unit) -> list[Point]:
    """Points of output in MW and fuel in MMBTU/h. Heat rates are in BTU/kWh, a thousandth of a MMBTU/MWh."""
    curve: dict[float, float] = {}
    last_mw = fuel_mmbtu = 0.0
    for at, share in enumerate(_shares(unit)):
        mw = round(share * float(unit["PMax MW"]), 1)
        fuel_mmbtu += (mw - last_mw) * unit[f"HR_incr_{at}" if at else "HR_avg_0"] / 1000
        curve[mw], last_mw = fuel_mmbtu, mw
    if len(curve) == 1:  # One point has no slope, so its average heat rate holds at every output.
        return [(mw, mw * unit["HR_avg_0"] / 1000) for mw in (0.0, last_mw or 1.0)]
    return list(curve.items())


def cost_curve(unit: Unit) -> list[Point]:
    return [(mw, fuel_mmbtu * unit["Fuel Price $/MMBTU"] + mw * unit["VOM"]) for mw, fuel_mmbtu in fuel_curve(unit)]


def co2_t_per_mwh(unit: Unit) -> float:
    """At the average heat rate of the curve's last point, which is full output."""
    mw, fuel_mmbtu = fuel_curve(unit)[-1]
    return 0.0 if isnan(unit[CO2]) else round(unit[CO2] * TONNES_A_POUND * fuel_mmbtu / mw, 6)


def start_costs(unit: Unit) -> list[tuple[float, float]]:
    """(hours off, cost) from hot to cold. No start is sooner than the minimum down time; in a tie the colder holds."""
    costs: dict[float, float] = {}
    for start in STARTS:
        hours, heat_mmbtu = unit[f"Start Time {start} Hr"], unit[f"Start Heat {start} MMBTU"]
        if not isnan(hours) and not isnan(heat_mmbtu):
            cost = heat_mmbtu * unit["Fuel Price $/MMBTU"] + unit["Non Fuel Start Cost $"]
            costs[ceil(max(hours, unit["Min Down Time Hr"], 1))] = round(cost, 6)
    return sorted(costs.items()) or [(1, unit["Non Fuel Start Cost $"])]


def untimed_start_cost(unit: Unit) -> float:
    """The dearest start fuel that has no start time, and so is never burned."""
    heats = [unit[f"Start Heat {start} MMBTU"] for start in STARTS if isnan(unit[f"Start Time {start} Hr"])]
    return max((heat * unit["Fuel Price $/MMBTU"] for heat in heats if not isnan(heat)), default=0.0)
