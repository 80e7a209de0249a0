"""The thermal units of an RTS-GMLC folder, by the conventions of Egret and Prescient."""

from math import ceil, isnan, nan
from typing import Any

import numpy as np

from scenarios.io.importers.shared import Fleet, Point, number
from scenarios.io.schema import Column
from scenarios.io.tables.sheet import Table

MOST_POINTS = 12
_STARTS = ("Hot", "Warm", "Cold")

GEN_COLUMNS = (
    *(Column(name, "label") for name in ("GEN UID", "Bus ID", "Unit Type")),
    number("PMax MW", least=0),
    *(number(name, 0, 0) for name in ("PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Pump Load MW")),
    *(number(name, 0) for name in ("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "VOM")),
    *(number(name, nan, 0) for name in ("Ramp Rate MW/Min", "Fuel Price $/MMBTU", "HR_avg_0")),
    Column("Storage Roundtrip Efficiency", default=100, least=0, most=100),
    *(number(f"Start {what.format(start)}", nan) for start in _STARTS for what in ("Time {} Hr", "Heat {} MBTU")),
    *(number(f"Output_pct_{point}", nan, 0) for point in range(MOST_POINTS)),
    *(number(f"HR_incr_{point}", nan) for point in range(1, MOST_POINTS)),
)

CONVENTIONS = [
    "Thermal costs are the fuel price times the heat-rate curve, plus VOM, with break points rounded to 0.1 MW. A "
    "start costs its hot, warm or cold fuel, by the hours off.",
    "Minimum up and down times and start-up times are rounded up to whole hours. An hourly ramp is 60 times the rate"
    " a minute. A unit is at its minimum in its first and its last hour on.",
]


def thermal_fleet(gen: Table, rows: list[int], initial: dict[str, tuple[float, float]]) -> Fleet:
    """`initial` has, for some units, the hours on (or, if negative, off) and the output before hour 1."""
    fleet = Fleet()
    for row in rows:
        unit = {name: values[row] for name, values in gen.values.items()}
        needed = ["Fuel Price $/MMBTU", "HR_avg_0", "Output_pct_0"]
        shares = [unit[f"Output_pct_{point}"] for point in range(MOST_POINTS)]
        count = next((point for point, share in enumerate(shares) if isnan(share)), MOST_POINTS)
        missing = [name for name in [*needed, *(f"HR_incr_{point}" for point in range(1, count))] if isnan(unit[name])]
        for name in missing:
            gen.reject([row], name, f"the thermal unit {unit['GEN UID']} needs a value")
        if not missing:
            fleet.add(_limits(unit, initial), _curve(unit, shares[:count]), _starts(unit))
    return fleet


def _limits(unit: dict[str, Any], initial: dict[str, tuple[float, float]]) -> dict[str, Any]:
    min_mw, ramp_mw = unit["PMin MW"], round(60 * unit["Ramp Rate MW/Min"], 9)
    hours, output_mw = initial.get(unit["GEN UID"], (np.inf, nan))
    return {
        "id": unit["GEN UID"],
        "bus": unit["Bus ID"],
        "min_mw": min_mw,
        "max_mw": unit["PMax MW"],
        "ramp_up_mw": ramp_mw,
        "ramp_down_mw": ramp_mw,
        "startup_ramp_mw": min_mw,
        "shutdown_ramp_mw": min_mw,
        "min_up_h": ceil(unit["Min Up Time Hr"]),
        "min_down_h": ceil(unit["Min Down Time Hr"]),
        "shutdown_cost": unit["Non Fuel Shutdown Cost $"],
        "initial_on": hours > 0,
        "initial_mw": output_mw if hours > 0 else 0.0,
        "initial_hours": np.floor(abs(hours)),
    }


def _curve(unit: dict[str, Any], shares: list[float]) -> list[Point]:
    """Heat rates are in BTU/kWh, which is a thousandth of a MMBTU/MWh."""
    curve: list[Point] = []
    last_mw = fuel_mmbtu = 0.0
    for point, share in enumerate(shares):
        mw = round(float(share * unit["PMax MW"]), 1)
        if point and mw <= last_mw:  # Unused points are filled with zeros.
            break
        fuel_mmbtu += (mw - last_mw) * unit[f"HR_incr_{point}" if point else "HR_avg_0"] / 1000
        curve.append((mw, fuel_mmbtu * unit["Fuel Price $/MMBTU"] + mw * unit["VOM"]))
        last_mw = mw
    return curve


def _starts(unit: dict[str, Any]) -> list[tuple[float, float]]:
    """No start is sooner than the minimum down time. Of two from the same hour, the colder holds."""
    costs: dict[float, float] = {}
    for start in _STARTS:
        hours, heat = unit[f"Start Time {start} Hr"], unit[f"Start Heat {start} MBTU"]
        if not isnan(hours) and not isnan(heat):
            cost = heat * unit["Fuel Price $/MMBTU"] + unit["Non Fuel Start Cost $"]
            costs[ceil(max(hours, unit["Min Down Time Hr"], 1))] = round(cost, 6)
    return sorted(costs.items()) or [(1, unit["Non Fuel Start Cost $"])]
