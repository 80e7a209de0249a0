"""From a Case back to its settings and tables, with nothing lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.case import Case
from scenarios.forecast import DAILY_BID_FIELDS, HOURLY_BID_FIELDS
from scenarios.io.devices import implied_buses
from scenarios.io.schema import BUS_COLUMNS, FORMAT, SERIES, TABLES


def settings_of(case: Case) -> dict[str, Any]:
    """The content of case.toml. Defaults are written out, for the user to see and edit."""
    settings = {
        "format": FORMAT,
        "name": case.name,
        "description": case.description or None,
        "day_hours": int(case.system.day_hours),
        "base_mva": float(case.system.network.base_mva),
        "first_hour": case.first_hour,
        "uncertainty": case.uncertainty.model_dump(exclude_none=True),
        "penalties": case.system.penalties.model_dump(),
    }
    return {key: value for key, value in settings.items() if value is not None}


def tables_of(case: Case) -> dict[str, pd.DataFrame]:
    """The tables that the case needs, by name. A limit that does not exist is NaN, an empty cell."""
    system = case.system
    tables = {name: _device_table(case, name) for name in BUS_COLUMNS}
    if system.network.bus_ids != tuple(implied_buses(tables)):
        tables["buses"] = pd.DataFrame({"id": system.network.bus_ids})
    units = system.generators
    for name, steps in (("cost_curves", units.cost_steps), ("startup_costs", units.startup_tiers)):
        rows = [(unit, *step) for unit, own in zip(units.ids, steps, strict=True) for step in own]
        tables[name] = pd.DataFrame(rows, columns=[column.name for column in TABLES[name]])
    for name, kind in SERIES.items():
        values = getattr(case, kind.field)
        if values is not None and values.size:
            tables[name] = hourly_table(values, getattr(system, kind.devices).ids)
    if case.reserve_mw.any() or len(case.reserve_mw) != system.day_hours:
        tables["reserve"] = hourly_table(case.reserve_mw[:, None], ["reserve_mw"])
    hours, customers = case.bid_set.bid.shape
    keys = {"hour": np.repeat(np.arange(hours) + 1, customers), "id": list(system.customers.ids) * hours}
    tables["bids"] = pd.DataFrame(
        keys | {name: _cells(getattr(case.bid_set, name).ravel()) for name in HOURLY_BID_FIELDS}
    )
    return {name: table for name, table in tables.items() if len(table)}


def hourly_table(values: Floats, ids: Sequence[str]) -> pd.DataFrame:
    """An [hour, device] array as a series table."""
    hours = pd.DataFrame({"hour": np.arange(len(values)) + 1})
    return pd.concat([hours, pd.DataFrame(values, columns=list(ids), copy=False)], axis=1)


def _device_table(case: Case, name: str) -> pd.DataFrame:
    network = case.system.network
    record: Any = network if name == "lines" else getattr(case.system, name)
    columns: dict[str, Any] = {"id": list(network.line_ids if name == "lines" else record.ids)}
    for column in TABLES[name][1:]:
        values = np.asarray(getattr(case.bid_set if column.name in DAILY_BID_FIELDS else record, column.name))
        columns[column.name] = [network.bus_ids[bus] for bus in values] if column.is_bus else _cells(values)
    return pd.DataFrame(columns)


def _cells(values: Any) -> Any:
    if values.dtype.kind == "f":
        return np.where(np.isinf(values), np.nan, values)
    return values.astype(np.int64) if values.dtype.kind == "b" else values
