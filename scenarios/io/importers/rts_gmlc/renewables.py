"""The wind, solar and hydro plants of an RTS-GMLC folder. Each gives from its PMin to its PMax."""

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.io.importers.rts_gmlc.pointers import ACTUAL, FORECAST, PMAX, PMIN, Pointers
from scenarios.io.importers.rts_gmlc.source import RENEWABLE_KINDS, Source
from scenarios.io.importers.shared import farm_parts, note, sized
from scenarios.io.tables.sheet import Table
from scenarios.io.tabulate import hourly_table


def renewables(source: Source, pointers: Pointers, notes: list[str]) -> dict[str, pd.DataFrame]:
    gen, ids, rows = source.gen, source.gen["GEN UID"], np.flatnonzero(source.is_renewable).tolist()
    unforecast = [row for row in rows if not pointers.has(FORECAST, PMAX, ids[row])]
    unknown = [row for row in unforecast if np.isnan(gen["PMax MW"][row])]
    gen.reject(unknown, "PMax MW", lambda row: f"{ids[row]} needs a value, or a DAY_AHEAD series of it")
    if unknown or not rows:
        return {}
    farms, columns, split, lowered_mw, raised_mw = [], [], [], {}, {}
    for row in rows:
        least_mw, most_mw = _limits_mw(gen, row, pointers)
        if (least_mw > most_mw).any():
            lowered_mw[ids[row]] = (least_mw - most_mw).max()
        if most_mw.max() > gen["PMax MW"][row]:
            raised_mw[ids[row]] = most_mw.max()
        parts = farm_parts(ids[row], np.minimum(least_mw, most_mw), most_mw)
        if len(parts) > 1:
            split.append(ids[row])
        for name, mw, curtailable in parts:
            capacity_mw = np.fmax(gen["PMax MW"][row], mw.max()) if len(parts) == 1 else mw.max()
            site = {"id": name, "bus": gen["Bus ID"][row], "kind": RENEWABLE_KINDS[gen["Unit Type"][row]]}
            farms.append(site | {"capacity_mw": capacity_mw, "curtailable": curtailable})
            columns.append(mw)
    notes.append(
        "A renewable may be curtailed to its PMin at no cost. One whose PMin equals its PMax is not curtailable."
    )
    note(notes, "Renewables with a minimum below their maximum became a fixed and a curtailable farm", split)
    note(notes, "A PMin above PMax was lowered to it, by up to", sized(lowered_mw, lowered_mw.values(), "MW"))
    note(notes, "Capacity was raised from PMax to the peak of the series", sized(raised_mw, raised_mw.values(), "MW"))
    note(
        notes,
        "Renewables without a day-ahead series are forecast at their PMax in every hour",
        sized(ids[unforecast], gen["PMax MW"][unforecast], "MW"),
    )
    names = [str(farm["id"]) for farm in farms]
    forecast_mw, actual_mw = np.split(np.stack(columns, axis=1), [pointers.hours[FORECAST]])
    tables = {"renewables": pd.DataFrame(farms), "forecast": hourly_table(forecast_mw, names)}
    if any(pointers.has(ACTUAL, subject, name) for name in ids[rows] for subject in (PMIN, PMAX)):
        unrecorded = (name for name in ids[rows] if not pointers.has(ACTUAL, PMAX, name))
        note(notes, "Renewables without a real-time series turn out as forecast", unrecorded)
        tables["actual"] = hourly_table(actual_mw, names)
    return tables


def _limits_mw(gen: Table, row: int, pointers: Pointers) -> tuple[Floats, Floats]:
    """A plant's least and most output in the day-ahead hours, followed by the real-time hours."""
    name = gen["GEN UID"][row]
    most_mw = pointers.forecast_mw(PMAX, name, gen["PMax MW"][row])
    least_mw = pointers.forecast_mw(PMIN, name, gen["PMin MW"][row])
    actual_most_mw = pointers.actual_mw(PMAX, name, most_mw)
    must_take = pointers.has(FORECAST, PMIN, name) and (least_mw == most_mw).all()
    actual_least_mw = pointers.actual_mw(PMIN, name, actual_most_mw if must_take else least_mw)
    return np.concatenate([least_mw, actual_least_mw]), np.concatenate([most_mw, actual_most_mw])
