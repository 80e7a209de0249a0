"""MATPOWER cases: a network and one hour of demand, made into days."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Bools, Floats
from scenarios.case import Case
from scenarios.import_options import ImportOptions
from scenarios.io.importers.additions import load_shape, wind_farms
from scenarios.io.importers.matpower_file import MatpowerFile
from scenarios.io.importers.shared import Fleet, Point, build, note
from scenarios.io.problems import Problems
from scenarios.io.schema import MOST_CELLS
from scenarios.io.tables.names import Index
from scenarios.io.tables.sheet import Table
from scenarios.io.tabulate import hourly_table

ISOLATED, PIECEWISE = 4, 1
PRICE_WITHOUT_COSTS = 20.0


def read(path: Path, options: ImportOptions, template: Case, notes: list[str]) -> Case:
    """The case of a MATPOWER file. `template` lends the shapes of demand and wind that `options` ask for."""
    file = MatpowerFile(path)
    live = _in_service(file)
    bus, gen = file.tables["bus"], file.tables["gen"]
    notes.append("The network is a DC model: resistance, reactive power, voltage and angle limits are left out.")
    note(notes, "Isolated buses (type 4) are left out, with all that is on them", bus["BUS_I"][~live["bus"]])
    note(notes, "Shunt conductance (GS) is left out at these buses", bus["BUS_I"][live["bus"] & (bus["GS"] != 0)])
    note(notes, "These fields are not read", (f"mpc.{name}" for name in file.other_fields))
    loads = _loads(bus, gen, live, notes)
    shape = load_shape(options.load_shape, template, notes)
    if len(shape) * len(loads) > MOST_CELLS:
        bus.problems.add(f"{options.load_shape}: hours times loads may be at most {MOST_CELLS:,}")
    tables = {
        "buses": pd.DataFrame({"id": bus["BUS_I"][live["bus"]]}),
        "lines": _lines(file.tables["branch"], live["branch"], notes),
        "transfers": _transfers(file.tables["dcline"], live["dcline"], notes),
        **_generators(file, live["gen"], options.segments, notes),
    }
    bus.problems.raise_any()
    nominal_mw = loads["mw"].to_numpy(np.float64)
    demand_mw = np.where(nominal_mw > 0, np.outer(shape, nominal_mw), nominal_mw)
    tables |= {"loads": loads[["id", "bus"]], "demand": hourly_table(demand_mw, loads["id"])}
    settings: dict[str, Any] = {"name": path.stem, "base_mva": file.base_mva}
    if wind := wind_farms(options, list(tables["buses"]["id"]), loads, demand_mw, template, notes):
        settings["uncertainty"] = template.uncertainty.model_dump()
    return build(path.name, settings, tables | wind)


def _in_service(file: MatpowerFile) -> dict[str, Bools]:
    """For each matrix, the rows that are switched on and on no isolated bus."""
    bus = file.tables["bus"]
    bus.reject(pd.Series(bus["BUS_I"]).duplicated().to_numpy(), "BUS_I", "an earlier row has the same number")
    bus.problems.raise_any()
    index, connected = Index(list(bus["BUS_I"])), np.append(bus["BUS_TYPE"] != ISOLATED, False)
    live = {"bus": connected[:-1]}
    for name in ("gen", "branch", "dcline"):
        table = file.tables[name]
        live[name] = table["GEN_STATUS" if name == "gen" else "BR_STATUS"] > 0
        for end in ("GEN_BUS",) if name == "gen" else ("F_BUS", "T_BUS"):
            live[name] &= connected[table.positions(end, index, "is not in mpc.bus")]
    return live


def _link_ids(table: Table, prefix: str = "") -> Any:
    """Ids such as 1-2, and 1-2-2 for a second circuit. Rows out of service count, so ids are stable."""
    seen: Counter[str] = Counter()
    ids = []
    for name in (f"{prefix}{start}-{end}" for start, end in zip(table["F_BUS"], table["T_BUS"], strict=True)):
        seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
    return np.array(ids, object)


def _lines(branch: Table, live: Bools, notes: list[str]) -> pd.DataFrame:
    ids, loop = _link_ids(branch), branch["F_BUS"] == branch["T_BUS"]
    note(notes, "Branches out of service are left out", ids[~live])
    note(notes, "Branches from a bus to itself are left out", ids[live & loop])
    live = live & ~loop
    branch.reject(
        live & (branch["BR_X"] == 0),
        "BR_X",
        lambda row: (
            f"branch {ids[row]} has a reactance of zero, which leaves its flow undefined; "
            "merge its buses, or give a small value such as 0.0001"
        ),
    )
    notes.append("A line's limit is RATE_A, where 0 means none. Its reactance is BR_X times TAP, where 0 means 1.")
    if not live.any():
        notes.append("No branch is in service, so all buses are taken as one, without limits.")
    lines = {
        "id": ids,
        "from_bus": branch["F_BUS"],
        "to_bus": branch["T_BUS"],
        "reactance_pu": branch["BR_X"] * np.where(branch["TAP"] == 0, 1, branch["TAP"]),
        "limit_mw": np.where((branch["RATE_A"] == 0) | (branch["RATE_A"] > 1e7), np.inf, branch["RATE_A"]),
        "shift_deg": branch["SHIFT"],
    }
    return pd.DataFrame(lines)[live]


def _transfers(dcline: Table, live: Bools, notes: list[str]) -> pd.DataFrame:
    ids = _link_ids(dcline, "DC")
    note(notes, "DC lines out of service are left out", ids[~live])
    note(notes, "DC lines carry their PF as a fixed transfer, without loss", ids[live])
    return pd.DataFrame({"id": ids, "from_bus": dcline["F_BUS"], "to_bus": dcline["T_BUS"], "mw": dcline["PF"]})[live]


def _unit_ids(gen: Table) -> Any:
    return np.array([f"G{row}" for row in gen.rows], object)


def _loads(bus: Table, gen: Table, live: dict[str, Bools], notes: list[str]) -> pd.DataFrame:
    loaded = live["bus"] & (bus["PD"] != 0)
    note(notes, "Negative demand is a fixed injection at these buses", bus["BUS_I"][loaded & (bus["PD"] < 0)])
    consuming = live["gen"] & (gen["PMAX"] <= 0) & (gen["PMIN"] < 0)
    note(notes, "Generators that can only consume became fixed loads, at their PG", _unit_ids(gen)[consuming])
    return pd.DataFrame(
        {
            "id": [*(f"L{label}" for label in bus["BUS_I"][loaded]), *_unit_ids(gen)[consuming]],
            "bus": [*bus["BUS_I"][loaded], *gen["GEN_BUS"][consuming]],
            "mw": [*bus["PD"][loaded], *-np.clip(gen["PG"], gen["PMIN"], gen["PMAX"])[consuming]],
        }
    )


def _generators(file: MatpowerFile, live: Bools, segments: int, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Cost rows go by position in the file, so they are matched before any generator is dropped."""
    gen, cost, ids = file.tables["gen"], file.tables["gencost"], _unit_ids(file.tables["gen"])
    gen.reject(live & (gen["PMIN"] > gen["PMAX"]), "PMIN", "is above PMAX")
    if len(cost) not in (0, len(gen), 2 * len(gen)):
        gen.problems.add(f"{cost.label}: {len(cost)} rows, but mpc.gen has {len(gen)}")
        return {}
    producing = live & (gen["PMAX"] > 0)
    note(notes, "Generators out of service are left out", ids[~live])
    note(notes, "Generators with no real power are left out", ids[live & (gen["PMAX"] == 0) & (gen["PMIN"] == 0)])
    note(notes, "A negative PMIN was raised to 0", ids[producing & (gen["PMIN"] < 0)])
    notes.append(
        "Generator Gk is row k of mpc.gen. Each starts on, at its PG held within its limits, and may stop or start "
        "in any hour. Its hourly ramp is twice RAMP_30, and unlimited where that is 0 or absent."
    )
    fleet, curved = Fleet(), []
    for row in np.flatnonzero(producing).tolist():
        low, high = max(gen["PMIN"][row], 0.0), gen["PMAX"][row]
        ramp_mw = 2 * gen["RAMP_30"][row] if 0 < gen["RAMP_30"][row] < high else np.inf
        unit = {"id": ids[row], "bus": gen["GEN_BUS"][row], "min_mw": low, "max_mw": high, "initial_on": 1}
        unit |= {"initial_mw": np.clip(gen["PG"][row], low, high), "ramp_up_mw": ramp_mw, "ramp_down_mw": ramp_mw}
        if not len(cost):
            fleet.add(unit, [(0.0, 0.0), (1.0, PRICE_WITHOUT_COSTS)])
        elif (values := _cost_values(cost, row, file.costs[row], gen.problems)) is not None:
            unit |= {"startup_cost": cost["STARTUP"][row], "shutdown_cost": cost["SHUTDOWN"][row]}
            fleet.add(unit, _curve(cost["MODEL"][row], values, low, high, segments))
            if cost["MODEL"][row] != PIECEWISE and values[:-2].any() and low < high:
                curved.append(ids[row])
    if not len(cost):
        notes.append(f"The file has no mpc.gencost, so every generator costs {PRICE_WITHOUT_COSTS:g} $/MWh.")
    note(notes, f"Polynomial costs became {segments} straight pieces from PMIN to PMAX, exact at their ends", curved)
    return fleet.tables(notes)


def _cost_values(cost: Table, row: int, cells: list[Any], problems: Problems) -> Floats | None:
    piecewise = cost["MODEL"][row] == PIECEWISE
    count = int(cost["NCOST"][row]) * (2 if piecewise else 1)
    numbers = [cell for cell in cells[:count] if not isinstance(cell, str) and abs(cell) <= 1e12]
    values = np.array(numbers, np.float64)
    if len(values) < count or (not piecewise and count > 10):
        problems.add(f"{cost.label}, row {row + 1}: NCOST asks for {count} numbers after it (a polynomial, up to 10)")
    elif piecewise and (count < 2 or (np.diff(values[::2]) <= 0).any()):
        problems.add(f"{cost.label}, row {row + 1}: the points of a piecewise cost must rise in MW")
    else:
        return values
    return None


def _curve(model: float, values: Floats, low_mw: float, high_mw: float, segments: int) -> list[Point]:
    if model == PIECEWISE:
        return list(zip(values[::2].tolist(), values[1::2].tolist(), strict=True))
    points = np.linspace(low_mw, high_mw, segments + 1) if values[:-2].any() else np.array([0.0, high_mw])
    return list(zip(points.tolist(), np.polyval(values, points).tolist(), strict=True))
