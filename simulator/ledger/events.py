"""The table of events: what was revealed and decided at each, in words."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.forecaster import lead_hours
from simulator.ledger.days import TEXT, WHOLE, Days
from simulator.log import DayLog


def events(days: Days) -> pa.Table:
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
            "hour": pa.array(place - 1, WHOLE, mask=place < 2),
        }
    )


def _revealed(days: Days) -> list[pa.Array]:
    def intervals(stage: str, ending: pa.Array) -> pa.Array:
        wind, load = (
            [days.total(f"{stage}.{part}.{end}_mw") for end in ("low", "high")] for part in ("wind", "demand")
        )
        return _sentence("wind ", wind[0], " to ", wind[1], " MWh, load ", load[0], " to ", load[1], " MWh", ending)

    bidding = np.array([len(log.won) > 0 for log in days.logs], bool)
    by_day = np.array([log.bids_revealed == "day" for log in days.logs], bool)
    hourly = np.repeat(bidding & ~by_day, days.hours)
    wind_mw, load_mw = days.hourly("outcome.wind_mw"), days.hourly("outcome.demand_mw")
    return [
        intervals("day_ahead", _where(bidding, ", the bid set")),
        intervals("intra_day", _where(bidding & by_day, ", the day's bids")),
        _sentence("wind ", wind_mw, " MW, load ", load_mw, " MW", _where(hourly, ", this hour's bids")),
    ]


def _decided(days: Days) -> list[pa.Array]:
    def winners(log: DayLog, stage: int) -> str:
        return f", {log.plans[stage].winners} of {len(log.won)} customers" if len(log.won) else ""

    day_ahead = [f"{log.plans[0].unit_hours} unit-hours on, ranges{winners(log, 0)}" for log in days.logs]
    intra_day = [f"ranges{winners(log, 1)}" if len(log.plans) > 1 else "plan kept" for log in days.logs]
    battery_mw = days.hourly("discharge_mw") - days.hourly("charge_mw")
    units_mw, wind_mw = days.hourly("mw"), days.hourly("used_mw")
    revised = _where(days.stack("revised"), ", new ranges")
    real_time = _sentence("generation ", units_mw, " MW, storage ", battery_mw, " MW, wind ", wind_mw, " MW", revised)
    return [pa.array(day_ahead, TEXT), pa.array(intra_day, TEXT), real_time]


def _sentence(*parts: Any) -> pa.Array:
    """Join words, columns of words, and arrays of numbers, which are rounded to whole ones."""
    texts = [
        pa.array(np.rint(part.ravel()).astype(np.int64)).cast(TEXT) if isinstance(part, np.ndarray) else part
        for part in parts
    ]
    return pc.binary_join_element_wise(*texts, "")


def _where(condition: np.ndarray, words: str) -> pa.Array:
    return pa.array(["", words]).take(condition.ravel().astype(np.int64))
