"""From a Case back to its settings and tables, with nothing lost."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from scenarios.arrays import Floats
from scenarios.case import Case
from scenarios.io.bids import DAILY, HOURLY
from scenarios.io.devices import BUS_COLUMNS
from scenarios.io.schema import FORMAT, SERIES, TABLES
from scenarios.io.tables.names import label_key, natural_order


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
    if system.network.bus_ids != _implied_buses(tables):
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
    tables["bids"] = pd.DataFrame(keys | {name: _cells(getattr(case.bid_set, name).ravel()) for name in HOURLY})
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
        values = np.asarray(getattr(case.bid_set if column.name in DAILY else record, column.name))
        is_bus = column.name in BUS_COLUMNS[name]
        columns[column.name] = [network.bus_ids[bus] for bus in values] if is_bus else _cells(values)
    return pd.DataFrame(columns)


def _cells(values: Any) -> Any:
    if values.dtype.kind == "f":
        return np.where(np.isinf(values), np.nan, values)
    return values.astype(np.int64) if values.dtype.kind == "b" else values


def _implied_buses(tables: dict[str, pd.DataFrame]) -> tuple[str, ...]:
    """The buses that a reader would find without buses.csv."""
    sources = ["lines"] if len(tables["lines"]) else list(BUS_COLUMNS)
    labels = {label for name in sources for column in BUS_COLUMNS[name] for label in tables[name][column]}
    return tuple(sorted({label_key(label): label for label in labels}.values(), key=natural_order))


def case_hash(case: Case) -> str:
    """The SHA-256 of all that a case holds. How its files were spelt makes no difference."""
    digest = hashlib.sha256()
    for part in _parts(case):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _parts(getattr(value, field.name))
    elif isinstance(value, BaseModel):
        yield value.model_dump_json(exclude_defaults=True).encode()
    elif isinstance(value, tuple):
        yield b"(%d" % len(value)
        for item in value:
            yield from _parts(item)
    elif isinstance(value, str | datetime | None):
        yield repr(value.isoformat() if isinstance(value, datetime) else value and str(value)).encode()
    else:
        yield str(np.shape(value)).encode()
        yield np.asarray(np.asarray(value, np.float64) + 0.0, "<f8").tobytes()
