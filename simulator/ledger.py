"""Turns the logs of many days, samples and policies into the run's tables, a whole column at a time."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.arrays import Floats
from scenarios.forecaster import lead_hours
from scenarios.system import System
from simulator.log import Costs, DayLog
from simulator.physics import TOLERANCE_MW

OPERATING_COSTS = ("no_load", "startup", "shutdown", "energy", "storage", "curtailment")

_DEVICE_COLUMNS = {
    "generators": {
        "on": "on",
        "mw": "mw",
        "low_mw": "ranges.low_mw",
        "high_mw": "ranges.high_mw",
        "reserve_mw": "reserve_mw",
    },
    "storage": {
        "charge_mw": "charge_mw",
        "discharge_mw": "discharge_mw",
        "stored_mwh": "stored_mwh",
        "charge_low_mw": "ranges.charge_low_mw",
        "charge_high_mw": "ranges.charge_high_mw",
        "discharge_low_mw": "ranges.discharge_low_mw",
        "discharge_high_mw": "ranges.discharge_high_mw",
    },
    "renewables": {
        "low_mw": "day_ahead.wind.low_mw",
        "high_mw": "day_ahead.wind.high_mw",
        "available_mw": "outcome.wind_mw",
        "used_mw": "used_mw",
        "forecast_mw": "day_ahead.wind.point_mw",
        "intraday_low_mw": "intra_day.wind.low_mw",
        "intraday_high_mw": "intra_day.wind.high_mw",
    },
    "customers": {"won": "won", "bid": "outcome.bids", "mw": "consumed_mw"},
    "buses": {"demand_mw": "bus_demand_mw", "unserved_mw": "unserved_mw", "surplus_mw": "surplus_mw", "price": "price"},
    "lines": {"flow_mw": "flow_mw"},
}
"""For each table with a row a device and hour: its columns, and where in a `DayLog` each comes from."""

_WHOLE, _REAL, _TEXT, _FLAG = pa.int64(), pa.float64(), pa.string(), pa.bool_()


def tables(logs: Sequence[DayLog], system: System) -> dict[str, pa.Table]:
    """Every table, with rows in the order of the logs. Column types never depend on the values."""
    days = _Days(logs, system.day_hours)
    ids = {
        "generators": system.generators.ids,
        "storage": system.storage.ids,
        "renewables": system.renewables.ids,
        "customers": system.customers.ids,
        "buses": system.network.bus_ids,
        "lines": system.network.line_ids,
    }
    return {
        "daily": _daily(days),
        "plans": _plans(days),
        "convergence": _convergence(days),
        "events": _events(days),
        "costs": _costs(days),
        **{name: _devices(days, ids[name], columns) for name, columns in _DEVICE_COLUMNS.items()},
        "violations": _violations(days),
    }


class _Days:
    """Logs side by side."""

    def __init__(self, logs: Sequence[DayLog], hours: int) -> None:
        self.logs, self.hours = logs, hours
        self._stacks: dict[str, np.ndarray] = {}
        self._keys = {
            name: pa.array([getattr(log, name) for log in logs], kind)
            for name, kind in (("policy", _TEXT), ("sample", _WHOLE), ("day", _WHOLE))
        }

    def stack(self, path: str) -> np.ndarray:
        """[log, hour, device]: an attribute of every log, without look-ahead hours."""
        if path not in self._stacks:
            read = attrgetter(path)
            if not self.logs:
                stack = np.zeros((0, self.hours, 1), bool if path in ("on", "won", "revised") else float)
            elif path == "won":
                stack = np.repeat(np.array([log.won for log in self.logs])[:, None], self.hours, axis=1)
            else:
                stack = np.array([read(log)[: self.hours] for log in self.logs])
            self._stacks[path] = stack if stack.ndim == 3 else stack[:, :, None]
        return self._stacks[path]

    def hourly(self, path: str) -> Floats:
        """[log, hour]: the sum over devices."""
        return self.stack(path).sum(axis=2)

    def total(self, path: str) -> Floats:
        """[log]: the sum over hours and devices."""
        return self.hourly(path).sum(axis=1)

    def keys(self, rows_per_log: int | list[int]) -> dict[str, pa.Array]:
        """The columns policy, sample and day."""
        owner = pa.array(np.repeat(np.arange(len(self.logs)), np.asarray(rows_per_log, np.int64)))
        return {name: values.take(owner) for name, values in self._keys.items()}

    def hourly_keys(self, devices: int) -> dict[str, Any]:
        """The columns policy, sample, day and hour."""
        hour = np.tile(np.repeat(np.arange(1, self.hours + 1, dtype=np.int64), devices), len(self.logs))
        return {**self.keys(self.hours * devices), "hour": hour}


def _devices(days: _Days, ids: tuple[str, ...], columns: dict[str, str]) -> pa.Table:
    id_column = pa.array(ids, _TEXT).take(np.tile(np.arange(len(ids)), len(days.logs) * days.hours))
    values = {name: pa.array(days.stack(path).ravel(), from_pandas=name == "price") for name, path in columns.items()}
    return pa.table({**days.hourly_keys(len(ids)), "id": id_column, **values})


def _costs(days: _Days) -> pa.Table:
    return pa.table({**days.hourly_keys(1), **{name: days.stack(f"costs.{name}").ravel() for name in Costs._fields}})


def _daily(days: _Days) -> pa.Table:
    operating = np.sum([days.total(f"costs.{name}") for name in OPERATING_COSTS], axis=0)
    penalty, utility = days.total("costs.penalty"), days.total("costs.utility")
    return pa.table(
        {
            **days.keys(1),
            "operating_cost": operating,
            "penalty_cost": penalty,
            "utility": utility,
            "net_cost": operating + penalty - utility,
            "emergency_mwh": days.total("emergency_mwh"),
            "unserved_mwh": days.total("unserved_mw"),
            "surplus_mwh": days.total("surplus_mw"),
            "overload_mwh": days.total("overload_mwh"),
            "curtailed_mwh": (days.stack("outcome.wind_mw") - days.stack("used_mw")).sum(axis=2).sum(axis=1),
            "violations": pa.array([len(log.violations) for log in days.logs], _WHOLE),
            "loss_of_load_hours": pa.array((days.hourly("unserved_mw") > 0).sum(axis=1), _WHOLE),
            "worst_case": pa.array([log.plans[0].worst_case for log in days.logs], _REAL),
            "seconds": pa.array([log.seconds for log in days.logs], _REAL),
            "day_ahead_coverage": _coverage(days, "day_ahead"),
            "intraday_coverage": _coverage(days, "intra_day"),
        }
    )


def _coverage(days: _Days, stage: str) -> pa.Array:
    """The share of farm-hours and load-hours inside their intervals; null if nothing was uncertain.

    A value that was forecast as certain counts only if it missed, or nights would flatter every solar farm.
    """
    held = counted = np.zeros(len(days.logs))
    for part in ("wind", "demand"):
        actual_mw = days.stack(f"outcome.{part}_mw")
        low_mw, high_mw = days.stack(f"{stage}.{part}.low_mw"), days.stack(f"{stage}.{part}.high_mw")
        inside = np.maximum(low_mw - actual_mw, actual_mw - high_mw) <= TOLERANCE_MW
        counts = ~inside | (days.stack(f"day_ahead.{part}.high_mw") > days.stack(f"day_ahead.{part}.low_mw"))
        held, counted = held + (inside & counts).sum(axis=(1, 2)), counted + counts.sum(axis=(1, 2))
    return pa.array(held / np.maximum(counted, 1), mask=counted == 0)


def _from_rows(days: _Days, rows_of_logs: list[Sequence[tuple[Any, ...]]], **kinds: pa.DataType) -> pa.Table:
    rows = [row for own in rows_of_logs for row in own]
    columns = {name: pa.array([row[at] for row in rows], kind) for at, (name, kind) in enumerate(kinds.items())}
    return pa.table({**days.keys([len(own) for own in rows_of_logs]), **columns})


def _plans(days: _Days) -> pa.Table:
    return _from_rows(
        days,
        [[(*plan[:7], "; ".join(plan.notes)) for plan in log.plans] for log in days.logs],
        stage=_TEXT,
        objective=_REAL,
        bound=_REAL,
        worst_case=_REAL,
        guaranteed=_FLAG,
        certified=_FLAG,
        seconds=_REAL,
        notes=_TEXT,
    )


def _convergence(days: _Days) -> pa.Table:
    rows: list[Sequence[tuple[Any, ...]]] = [
        [(plan.stage, at, *bounds) for plan in log.plans for at, bounds in enumerate(plan.convergence, 1)]
        for log in days.logs
    ]
    return _from_rows(days, rows, stage=_TEXT, iteration=_WHOLE, lower=_REAL, upper=_REAL)


def _violations(days: _Days) -> pa.Table:
    rows: list[Sequence[tuple[Any, ...]]] = [log.violations for log in days.logs]
    return _from_rows(days, rows, hour=_WHOLE, kind=_TEXT, id=_TEXT, amount=_REAL, cost=_REAL)


def _events(days: _Days) -> pa.Table:
    """A row an event, in words. Each day's two plans come first, though they were made on the day before."""
    count, hours = len(days.logs), days.hours
    keys = days.keys(hours + 2)
    place = np.tile(np.arange(hours + 2), count)
    offset = np.concatenate([-np.array(lead_hours(hours)), np.arange(hours)])
    # Texts are built stage by stage; this is where each row finds its own.
    source = np.concatenate(
        [np.arange(2 * count).reshape(2, count).T, 2 * count + np.arange(count * hours).reshape(count, hours)], axis=1
    )
    return pa.table(
        {
            "policy": keys["policy"],
            "sample": keys["sample"],
            "time": (keys["day"].to_numpy() - 1) * hours + offset[place],
            "stage": pa.array(["day-ahead", "intra-day", "real-time"]).take(np.minimum(place, 2)),
            "revealed": pa.concat_arrays(_revealed(days)).take(source.ravel()),
            "decided": pa.concat_arrays(_decided(days)).take(source.ravel()),
            "day": keys["day"],
            "hour": pa.array(place - 1, _WHOLE, mask=place < 2),
        }
    )


def _revealed(days: _Days) -> list[pa.Array]:
    def intervals(stage: str, bids: list[str]) -> pa.Array:
        wind, load = (
            [days.total(f"{stage}.{part}.{end}_mw") for end in ("low", "high")] for part in ("wind", "demand")
        )
        ending = pa.array(bids, _TEXT)
        return _sentence("wind ", wind[0], " to ", wind[1], " MWh, load ", load[0], " to ", load[1], " MWh", ending)

    has_customers = any(len(log.won) for log in days.logs[:1])
    hourly = np.repeat([has_customers and log.bids_revealed == "hourly" for log in days.logs], days.hours)
    wind_mw, load_mw = days.hourly("outcome.wind_mw"), days.hourly("outcome.demand_mw")
    return [
        intervals("day_ahead", [", the bid set" * has_customers] * len(days.logs)),
        intervals(
            "intra_day", [", the day's bids" * (has_customers and log.bids_revealed == "day") for log in days.logs]
        ),
        _sentence("wind ", wind_mw, " MW, load ", load_mw, " MW", _where(hourly, ", this hour's bids")),
    ]


def _decided(days: _Days) -> list[pa.Array]:
    def winners(log: DayLog, stage: int) -> str:
        return f", {log.plans[stage].winners} of {len(log.won)} customers" if len(log.won) else ""

    day_ahead = [f"{log.plans[0].unit_hours} unit-hours on, ranges{winners(log, 0)}" for log in days.logs]
    intra_day = [f"ranges{winners(log, 1)}" if len(log.plans) > 1 else "plan kept" for log in days.logs]
    battery_mw = days.hourly("discharge_mw") - days.hourly("charge_mw")
    real_time = _sentence(
        *("generation ", days.hourly("mw"), " MW, storage ", battery_mw, " MW, wind ", days.hourly("used_mw"), " MW"),
        _where(days.stack("revised"), ", new ranges"),
    )
    return [pa.array(day_ahead, _TEXT), pa.array(intra_day, _TEXT), real_time]


def _sentence(*parts: Any) -> pa.Array:
    """Join words, columns of words, and arrays of numbers, which are rounded to whole ones."""
    texts = [
        pa.array(np.rint(part.ravel()).astype(np.int64)).cast(_TEXT) if isinstance(part, np.ndarray) else part
        for part in parts
    ]
    return pc.binary_join_element_wise(*texts, "")


def _where(condition: np.ndarray, words: str) -> pa.Array:
    return pa.array(["", words]).take(condition.ravel().astype(np.int64))
