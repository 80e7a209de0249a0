"""Format 1 of a case: its tables, their columns, and the limits on size."""

from dataclasses import dataclass
from math import inf
from typing import Literal

FORMAT = 1

MOST_BUSES = 10_000
MOST_LINES = 20_000
MOST_DEVICES = 20_000
MOST_HOURS = 200_000
MOST_DAY_HOURS = 168
MOST_CELLS = 50_000_000
MOST_FILE_BYTES = 500_000_000
MOST_MW = 1e7
MOST_MWH = 1e10
MOST_PRICE = 1e7
MOST_COST = 1e10


@dataclass(frozen=True)
class Column:
    """A column without a default is required. A default of NaN is worked out from other columns."""

    name: str
    kind: Literal["label", "number", "whole", "flag"] = "number"
    default: float | str | None = None
    least: float = -inf
    most: float = inf


def _label(name: str) -> Column:
    return Column(name, "label")


def _power(name: str, default: float | None = None) -> Column:
    return Column(name, "number", default, 0, MOST_MW)


def _energy(name: str, default: float | None = None) -> Column:
    return Column(name, "number", default, 0, MOST_MWH)


def _price(name: str, default: float | None = None, least: float = -MOST_PRICE) -> Column:
    return Column(name, "number", default, least, MOST_PRICE)


def _cost(name: str, default: float | None = None, least: float = 0) -> Column:
    return Column(name, "number", default, least, MOST_COST)


DERIVED = float("nan")
_DEVICE = (_label("id"), _label("bus"))
_LINK = (_label("id"), _label("from_bus"), _label("to_bus"))

TABLES: dict[str, tuple[Column, ...]] = {
    "buses": (_label("id"),),
    "lines": (
        *_LINK,
        Column("reactance_pu", least=-1e6, most=1e6),
        _power("limit_mw", inf),
        Column("shift_deg", default=0, least=-360, most=360),
    ),
    "transfers": (*_LINK, Column("mw", least=-MOST_MW, most=MOST_MW)),
    "generators": (
        *_DEVICE,
        _power("min_mw", 0),
        _power("max_mw"),
        _power("reserve_mw", inf),
        _power("ramp_up_mw", inf),
        _power("ramp_down_mw", inf),
        _power("startup_ramp_mw", inf),
        _power("shutdown_ramp_mw", inf),
        Column("min_up_h", "whole", 1, 0, MOST_HOURS),
        Column("min_down_h", "whole", 1, 0, MOST_HOURS),
        _cost("no_load_cost", 0, -MOST_COST),
        _cost("startup_cost", 0),
        _cost("shutdown_cost", 0),
        _price("marginal_cost"),
        Column("initial_on", "flag", DERIVED),
        _power("initial_mw", DERIVED),
        Column("initial_hours", "whole", inf, 0, 1e9),
        Column("must_run", "flag", 0),
    ),
    "cost_curves": (_label("id"), _power("from_mw"), _price("marginal_cost")),
    "startup_costs": (_label("id"), Column("after_h", "whole", None, 1, MOST_HOURS), _cost("cost")),
    "storage": (
        *_DEVICE,
        _power("charge_mw"),
        _power("discharge_mw"),
        _energy("capacity_mwh"),
        _energy("initial_mwh", 0),
        Column("charge_efficiency", default=1, least=0.01, most=1),
        Column("discharge_efficiency", default=1, least=0.01, most=1),
        _price("charge_cost", 0, 0),
        _price("discharge_cost", 0, 0),
        _energy("final_mwh", 0),
        _price("final_value", 0, 0),
    ),
    "renewables": (
        *_DEVICE,
        _power("capacity_mw"),
        Column("curtailable", "flag", 0),
        Column("kind", "label", "wind"),
        _price("curtail_cost", 0, 0),
    ),
    "loads": _DEVICE,
    "customers": (
        *_DEVICE,
        _energy("min_energy_mwh", 0),
        _energy("max_energy_mwh", inf),
        _cost("bid_sum_min", -inf, -MOST_COST),
        _cost("bid_sum_max", inf, -MOST_COST),
    ),
}

BIDS = (
    _label("id"),
    _power("min_mw", 0),
    _power("max_mw"),
    _price("bid"),
    _price("bid_min", DERIVED),
    _price("bid_max", DERIVED),
    _price("bid_step_min", -inf),
    _price("bid_step_max", inf),
)
"""bids.csv has these after its hours."""

KINDS = ("wind", "solar", "hydro")


@dataclass(frozen=True)
class Series:
    """A table with a row for each hour and a column for each id in the table `devices`."""

    field: str
    devices: str
    least: float
    required: bool = False


SERIES = {
    "demand": Series("demand_mw", "loads", -MOST_MW, required=True),
    "demand_low": Series("demand_low_mw", "loads", -MOST_MW),
    "demand_high": Series("demand_high_mw", "loads", -MOST_MW),
    "actual_demand": Series("actual_demand_mw", "loads", -MOST_MW),
    "forecast": Series("forecast_mw", "renewables", 0, required=True),
    "forecast_low": Series("forecast_low_mw", "renewables", 0),
    "forecast_high": Series("forecast_high_mw", "renewables", 0),
    "actual": Series("actual_mw", "renewables", 0),
    "actual_bids": Series("actual_bids", "customers", -MOST_PRICE),
}

TABLE_NAMES = (*TABLES, "bids", "reserve", *SERIES)


def most_rows(table: str) -> int:
    """The most rows that a table may have."""
    if table in ("cost_curves", "startup_costs"):
        return 50 * MOST_DEVICES
    if table in TABLES:
        return {"buses": MOST_BUSES, "lines": MOST_LINES}.get(table, MOST_DEVICES)
    return 5_000_000 if table == "bids" else 12 * MOST_HOURS
