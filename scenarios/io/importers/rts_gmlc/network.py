"""The buses, branches and demand of an RTS-GMLC folder."""

import numpy as np
import pandas as pd

from scenarios.io.importers.rts_gmlc.pointers import ACTUAL, FORECAST, LOAD, STAGES, Pointers
from scenarios.io.importers.rts_gmlc.source import Source
from scenarios.io.importers.shared import note, shunt_loads, sized, with_emergency_limits
from scenarios.io.problems import quoted
from scenarios.io.tables.sheet import Table
from scenarios.io.tabulate import hourly_table

HOURS_A_YEAR = 8760


def network(source: Source, notes: list[str], *, dispatch_links: bool) -> dict[str, pd.DataFrame]:
    branch, link = source.branch, source.dc_branch
    branch.reject(branch["X"] == 0, "X", "a reactance of zero leaves the flow undefined")
    notes.append(
        "The network is a DC model. A line's limit is its continuous rating; its reactance is X times any tap."
    )
    if not len(branch) and len(source.bus) > 1:
        notes.append("branch.csv has no rows, so all buses are taken as one, without limits.")
    rating_mw = abs(link["MW Load"])
    how = (
        "are dispatched either way up to their MW Load, which they carry by default"
        if dispatch_links
        else "carry their MW Load"
    )
    note(notes, f"DC links have no loss. They {how}", sized(link["UID"], rating_mw, "MW"))
    limits = {"min_mw": -rating_mw, "max_mw": rating_mw} if dispatch_links else {}
    lines, links = (
        pd.DataFrame({"id": table["UID"], "from_bus": table["From Bus"], "to_bus": table["To Bus"]})
        for table in (branch, link)
    )
    lines["reactance_pu"] = branch["X"] * np.where(branch["Tr Ratio"] == 0, 1, branch["Tr Ratio"])
    lines["limit_mw"] = np.where(branch["Cont Rating"] == 0, np.inf, branch["Cont Rating"])
    lines = with_emergency_limits(lines, branch["STE Rating"], "STE Rating", notes)
    if (fails := (branch["Perm OutRate"] > 0) & (branch["Duration"] > 0)).any():
        notes.append("A line has Perm OutRate permanent outages in a year of service, each of its Duration in hours.")
        lines["mttf_h"] = HOURS_A_YEAR / np.where(fails, branch["Perm OutRate"], np.nan)
        lines["mttr_h"] = np.where(fails, branch["Duration"], np.nan)
    return {
        "buses": pd.DataFrame({"id": source.bus["Bus ID"]}),
        "lines": lines,
        "transfers": links.assign(mw=link["MW Load"], **limits),
    }


def loaded_areas(bus: Table) -> list[str]:
    return list(dict.fromkeys(bus["Area"][bus["MW Load"] != 0]))


def demand(bus: Table, pointers: Pointers, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Each bus has a fixed share of its area's demand."""
    loaded, areas = np.flatnonzero(bus["MW Load"]), loaded_areas(bus)
    total_mw = pd.Series(bus["MW Load"]).groupby(bus["Area"]).sum().to_dict()
    _note_areas(bus, total_mw, pointers, notes)
    forecast = {area: pointers.forecast_mw(LOAD, area, total_mw[area]) for area in areas}
    stages = {"demand": (FORECAST, forecast)}
    if any(pointers.has(ACTUAL, LOAD, area) for area in areas):
        stages["actual_demand"] = (ACTUAL, {area: pointers.actual_mw(LOAD, area, forecast[area]) for area in areas})
        unrecorded = (area for area in areas if not pointers.has(ACTUAL, LOAD, area))
        note(notes, "Areas without a real-time series turn out as forecast", unrecorded)
    loads = pd.DataFrame({"id": [f"L{label}" for label in bus["Bus ID"][loaded]], "bus": bus["Bus ID"][loaded]})
    shunts = shunt_loads(bus["Bus ID"], bus["MW Shunt G"], "MW Shunt G", notes)
    tables = {"loads": pd.concat([loads, shunts[["id", "bus"]]], ignore_index=True)}
    for name, (stage, area_mw) in stages.items():
        mw = np.tile([*bus["MW Load"][loaded], *shunts["mw"]], (pointers.hours[stage], 1))
        for load, area in enumerate(bus["Area"][loaded]):
            if total_mw[area]:
                mw[:, load] = area_mw[area] * (mw[:, load] / total_mw[area])
        tables[name] = hourly_table(mw, list(tables["loads"]["id"]))
    return tables


def _note_areas(bus: Table, total_mw: dict[str, float], pointers: Pointers, notes: list[str]) -> None:
    notes.append("Each area's demand is shared among its buses in proportion to their MW Load.")
    for area, mw in total_mw.items():
        if not mw and (sizes := [size for stage in STAGES if (size := pointers.size(stage, LOAD, area))]):
            message = f"the MW Load of area {quoted(area)} adds up to 0, so its series ({sizes[0]})"
            if area in loaded_areas(bus):
                bus.problems.add(f"{bus.label}, column MW Load: {message} cannot be shared among its buses")
            else:
                notes.append(f"{bus.label}: {message} is left out.")
    fixed = [area for area in loaded_areas(bus) if not pointers.has(FORECAST, LOAD, area)]
    for area in fixed:
        pointers.reject_misspelt(LOAD, area)
    note(
        notes,
        "Areas without a day-ahead series are forecast at their MW Load in every hour",
        sized(fixed, (total_mw[area] for area in fixed), "MW"),
    )
