"""The rows of mpc.gen. Output above 0 MW is a unit; output below it is consumption, such as pumping."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Bools, Floats
from scenarios.io.importers.matpower.costs import Cost, read_cost
from scenarios.io.importers.matpower.file import MatpowerFile
from scenarios.io.importers.shared import Fleet, Point, lower_hull, note, sized, slope
from scenarios.io.schema import MOST_MW
from scenarios.io.tables.sheet import Table
from scenarios.io.tabulate import hourly_table

PRICE_WITHOUT_COSTS = 20.0


def unit_ids(gen: Table) -> Any:
    return np.array([f"G{row}" for row in gen.rows], object)


def fixed_consumption_mw(file: MatpowerFile, live: Bools) -> Floats:
    """[row]: what a generator must consume. Without costs, nothing could move one that only consumes from its PG."""
    gen = file.tables["gen"]
    output_mw = gen["PMAX"] if len(file.tables["gencost"]) else np.clip(gen["PG"], gen["PMIN"], gen["PMAX"])
    return np.where(live & (gen["PMAX"] <= 0), -output_mw, 0.0)


def generators(
    file: MatpowerFile, live: Bools, demand_mw: float, segments: int, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """The tables of units, and of the ties that stand for consumption. `demand_mw` is the most fixed demand."""
    gen, ids = file.tables["gen"], unit_ids(file.tables["gen"])
    gen.reject(live & (gen["PMIN"] > gen["PMAX"]), "PMIN", "is above PMAX")
    note(notes, "Generators out of service are left out", ids[~live])
    note(notes, "Generators with no real power are left out", ids[live & (gen["PMAX"] == 0) & (gen["PMIN"] == 0)])
    low_mw, high_mw = _finite_limits_mw(file, live, demand_mw, notes)
    costs = _costs(file, live & ((low_mw < 0) | (high_mw > 0)), notes)
    notes.append(
        "Generator Gk is row k of mpc.gen. Each starts on, at its PG held within its limits, and may stop or start "
        "in any hour. Its hourly ramp is twice RAMP_30, and unlimited where that is 0 or absent."
    )
    fleet, ties, errors = Fleet(), [], {}
    for row, cost in costs.items():
        low, high = low_mw[row], high_mw[row]
        if high > 0:
            unit = _unit(gen, row, max(low, 0), high) | {"startup_cost": cost.startup, "shutdown_cost": cost.shutdown}
            fleet.add({"id": ids[row], **unit}, cost.points(max(low, 0), high, segments))
        if low < min(high, 0):
            pieces = _pieces(cost.points(low, min(high, 0), segments), low, min(high, 0))
            ties += _ties(ids[row], gen["GEN_BUS"][row], pieces)
        if cost.curved and low < high:
            spans = [(low, 0), (0, high)] if low < 0 < high else [(low, high)]
            errors[ids[row]] = max(cost.largest_error(*span, segments) for span in spans)
    note(
        notes,
        f"Polynomial costs became {segments} straight pieces from PMIN to PMAX, exact at their ends; "
        f"between them, they are up to {sum(errors.values()):,.6g} $/h off in all",
        errors,
    )
    return fleet.tables(notes) | _tie_tables(ties, notes)


def _finite_limits_mw(file: MatpowerFile, live: Bools, demand_mw: float, notes: list[str]) -> tuple[Floats, Floats]:
    """PMIN and PMAX. No unit can give more than all that is consumed, so that stands in for an infinite PMAX."""
    gen, ids = file.tables["gen"], unit_ids(file.tables["gen"])
    if len(file.tables["gencost"]):
        raised = live & (gen["PMIN"] < -MOST_MW)
        low_mw = np.where(raised, np.minimum(gen["PG"], gen["PMAX"]).clip(max=0), gen["PMIN"])
        note(notes, "An infinite PMIN became the smaller of PG and 0", sized(ids[raised], low_mw[raised], "MW"))
    else:
        raised = live & (gen["PMIN"] < 0) & (gen["PMAX"] > 0)
        low_mw = gen["PMIN"].clip(min=0)
        note(notes, "A negative PMIN was raised to 0", sized(ids[raised], gen["PMIN"][raised], "MW"))
    unlimited = live & (gen["PMAX"] > MOST_MW)
    ample_mw = demand_mw - low_mw[live].clip(max=0).sum()
    note(notes, f"An infinite PMAX became {ample_mw:,.6g} MW, the most that can be consumed", ids[unlimited])
    return low_mw, np.where(unlimited, np.maximum(low_mw, ample_mw), gen["PMAX"])


def _costs(file: MatpowerFile, wanted: Bools, notes: list[str]) -> dict[int, Cost]:
    """Costs by row. They go by position in the file, so they are matched before any generator is dropped."""
    gen, gencost, rows = file.tables["gen"], file.tables["gencost"], np.flatnonzero(wanted).tolist()
    if not len(gencost):
        notes.append(f"The file has no mpc.gencost, so every generator costs {PRICE_WITHOUT_COSTS:g} $/MWh.")
        return dict.fromkeys(rows, Cost(False, np.array([PRICE_WITHOUT_COSTS, 0.0])))
    if len(gencost) not in (len(gen), 2 * len(gen)):  # A second half prices reactive power.
        gen.problems.add(f"{gencost.label}: {len(gencost)} rows, but mpc.gen has {len(gen)}")
        return {}
    return {row: cost for row in rows if (cost := read_cost(file, row))}


def _unit(gen: Table, row: int, low_mw: float, high_mw: float) -> dict[str, Any]:
    ramp_mw = 2 * gen["RAMP_30"][row] if 0 < gen["RAMP_30"][row] < high_mw else np.inf
    return {
        "bus": gen["GEN_BUS"][row],
        "min_mw": low_mw,
        "max_mw": high_mw,
        "ramp_up_mw": ramp_mw,
        "ramp_down_mw": ramp_mw,
        "initial_on": 1,
        "initial_mw": np.clip(gen["PG"][row], low_mw, high_mw),
    }


def _pieces(curve: list[Point], low_mw: float, high_mw: float) -> list[tuple[float, float]]:
    """The width in MW and the price of each straight piece, from `high_mw` down. The outer pieces run on."""
    hull = lower_hull(curve)
    prices = [slope(left, right) for left, right in pairwise(hull)] or [0.0]
    ends_mw = np.clip([low_mw, *(mw for mw, _ in hull[1:-1]), high_mw], low_mw, high_mw)
    return [(width, price) for width, price in zip(np.diff(ends_mw).tolist(), prices, strict=True) if width][::-1]


def _ties(name: str, bus: str, pieces: list[tuple[float, float]]) -> list[dict[str, Any]]:
    """Each MWh consumed lowers the generator's cost by its piece's price, just as a sale at that price does."""
    return [
        {"id": f"{name}-demand-{count}", "bus": bus, "import_mw": 0.0, "export_mw": width_mw, "price": price}
        for count, (width_mw, price) in enumerate(pieces, start=1)
    ]


def _tie_tables(rows: list[dict[str, Any]], notes: list[str]) -> dict[str, pd.DataFrame]:
    if not rows:
        return {}
    ties = pd.DataFrame(rows)
    note(
        notes,
        "Output below 0 MW is consumption, and became ties that export at the prices of the cost curve",
        sized(ties["id"], ties["export_mw"], "MW"),
    )
    prices = np.tile(ties.pop("price").to_numpy(np.float64).round(9), (24, 1))
    return {"ties": ties, "tie_prices": hourly_table(prices, list(ties["id"]))}
