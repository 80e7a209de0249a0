"""The storage units of an RTS-GMLC folder: power from gen.csv, and energy from storage.csv."""

import numpy as np
import pandas as pd

from scenarios.arrays import Bools, Floats
from scenarios.io.importers.rts_gmlc.source import STORAGE_LIMITS, Source
from scenarios.io.importers.shared import note, sized
from scenarios.io.tables.names import Index
from scenarios.io.tables.sheet import Table


def storage(source: Source, max_reserve_mw: Floats, notes: list[str]) -> pd.DataFrame:
    """`max_reserve_mw` has a value for each row of gen.csv."""
    gen, volumes, units = source.gen, source.storage, np.flatnonzero(source.is_storage)
    is_head = volumes.positions("position", Index(("head", "tail")), "must be head or tail") == 0
    owners = Index(list(gen["GEN UID"]))
    heads = {owners.find(volumes["GEN UID"][row]): row for row in np.flatnonzero(is_head).tolist()}
    known = np.isin(units, list(heads)) & ~np.isnan(gen["PMax MW"][units])
    note(
        notes,
        "Storage without a PMax, or without a head volume in storage.csv, is left out",
        sized(gen["GEN UID"][units[~known]], np.nan_to_num(gen["PMax MW"][units[~known]]), "MW"),
    )
    units = units[known]
    ids = gen["GEN UID"][units]
    rows = [heads[unit] for unit in units]
    capacity_mwh = 1000 * volumes["Max Volume GWh"][rows]
    note(notes, "Storage is kept, though Egret leaves it out", sized(ids, capacity_mwh, "MWh"))
    _note_what_is_left_out(volumes, is_head, rows, notes)
    one_way = np.sqrt(gen["Storage Roundtrip Efficiency"][units] / 100)
    efficiencies = {
        f"{way.lower()}_efficiency": np.where(np.isnan(own := volumes[f"{way} Efficiency"][rows]), one_way, own)
        for way in ("Charge", "Discharge")
    }
    columns = {
        "id": ids,
        "bus": gen["Bus ID"][units],
        "charge_mw": np.where(gen["Pump Load MW"] > 0, gen["Pump Load MW"], gen["PMax MW"])[units],
        "discharge_mw": gen["PMax MW"][units],
        "capacity_mwh": capacity_mwh,
        "min_mwh": volumes["Min SoC"][rows] * capacity_mwh,
        "initial_mwh": 1000 * volumes["Initial Volume GWh"][rows],
        "final_mwh": volumes["End State of Charge"][rows] * capacity_mwh,
        "charge_cost": volumes["Charge Cost"][rows],
        "discharge_cost": volumes["Discharge Cost"][rows],
        "max_reserve_mw": np.minimum(max_reserve_mw, gen["PMax MW"])[units],
    }
    return pd.DataFrame(columns | efficiencies)


def _note_what_is_left_out(volumes: Table, is_head: Bools, kept: list[int], notes: list[str]) -> None:
    others = [row for row in range(len(volumes)) if row not in kept and is_head[row]]
    note(
        notes,
        "The other head volumes of storage.csv, such as hydro reservoirs, are left out",
        sized(volumes["GEN UID"][others], 1000 * volumes["Max Volume GWh"][others], "MWh"),
    )
    note(
        notes,
        "These limits of storage are left out",
        (
            f"{name} of {volumes['GEN UID'][row]} ({volumes[name][row]:g})"
            for row in kept
            for name in STORAGE_LIMITS
            if not np.isnan(volumes[name][row])
        ),
    )
