"""The branches and DC lines of a MATPOWER case."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Bools, Floats
from scenarios.io.importers.shared import note, sized, with_emergency_limits
from scenarios.io.schema import MOST_MW
from scenarios.io.tables.sheet import Table


def lines(branch: Table, live: Bools, base_mva: float, notes: list[str]) -> pd.DataFrame:
    ids, loop = _link_ids(branch), branch["F_BUS"] == branch["T_BUS"]
    note(notes, "Branches out of service are left out", ids[~live])
    note(notes, "Branches from a bus to itself are left out", ids[live & loop])
    live = live & ~loop
    reactance_pu = branch["BR_X"] * np.where(branch["TAP"] == 0, 1, branch["TAP"])
    branch.reject(
        live & (reactance_pu == 0),
        "BR_X",
        lambda row: (
            f"branch {ids[row]} has a reactance of zero, which leaves its flow undefined; "
            "merge its buses, or give a small value such as 0.0001"
        ),
    )
    notes.append("A line's limit is RATE_A, where 0 means none. Its reactance is BR_X times TAP, where 0 means 1.")
    if not live.any():
        notes.append("No branch is in service, so all buses are taken as one, without limits.")
    rating_mw = _unlimited_if_huge(np.where(branch["RATE_A"] == 0, np.inf, branch["RATE_A"]))
    by_angle_mw = _flows_at_angle_limits_mw(branch, reactance_pu, base_mva)
    least_mw, most_mw = np.clip(by_angle_mw, -rating_mw, rating_mw)
    limit_mw = _unlimited_if_huge(np.maximum(-least_mw, most_mw))
    tighter, one_sided = live & (limit_mw < rating_mw), live & ~np.isclose(-least_mw, most_mw)
    note(
        notes,
        "ANGMIN and ANGMAX allow less flow than RATE_A, and set the limit",
        sized(ids[tighter], limit_mw[tighter], "MW"),
    )
    note(
        notes,
        "A line has one limit for both directions, so the tighter end of these angle limits is left out",
        (f"{ids[row]} ({least_mw[row]:.6g} to {most_mw[row]:.6g} MW)" for row in np.flatnonzero(one_sided)),
    )
    columns = {
        "id": ids,
        "from_bus": branch["F_BUS"],
        "to_bus": branch["T_BUS"],
        "reactance_pu": reactance_pu,
        "limit_mw": limit_mw,
        "shift_deg": branch["SHIFT"],
    }
    emergency_mw = _unlimited_if_huge(np.where(branch["RATE_C"] > 0, branch["RATE_C"], branch["RATE_B"]))
    if (emergency_mw == rating_mw)[live].all():  # Files with no emergency ratings often repeat RATE_A.
        emergency_mw = np.zeros(len(emergency_mw))
    return with_emergency_limits(pd.DataFrame(columns)[live], emergency_mw[live], "RATE_C, or else RATE_B", notes)


def _unlimited_if_huge(limit_mw: Floats) -> Floats:
    return np.where(limit_mw > MOST_MW, np.inf, limit_mw)


def _flows_at_angle_limits_mw(branch: Table, reactance_pu: Floats, base_mva: float) -> Floats:
    """[least or most, branch]: flow = base_mva · (angle − shift) / reactance, at ANGMIN and ANGMAX.

    There is no limit at or beyond 360 degrees, nor if both are 0.
    """
    low_deg, high_deg = branch["ANGMIN"], branch["ANGMAX"]
    free = (low_deg == 0) & (high_deg == 0)
    low_deg = np.where(free | (low_deg <= -360), -np.inf, low_deg)
    high_deg = np.where(free | (high_deg >= 360), np.inf, high_deg)
    with np.errstate(all="ignore"):  # A reactance of zero is refused, or out of service.
        return np.sort(base_mva * np.radians([low_deg, high_deg] - branch["SHIFT"]) / reactance_pu, axis=0)


def transfers(dcline: Table, live: Bools, ample_mw: float, notes: list[str]) -> pd.DataFrame:
    """DC lines. `ample_mw` stands in for a limit that is infinite."""
    ids = _link_ids(dcline, "DC")
    dcline.reject(live & (dcline["PMIN"] > dcline["PMAX"]), "PMIN", "is above PMAX")
    low_mw, high_mw = (np.where(np.isnan(dcline[end]), dcline["PF"], dcline[end]) for end in ("PMIN", "PMAX"))
    unlimited = live & ((low_mw < -MOST_MW) | (high_mw > MOST_MW))
    low_mw = np.where(low_mw < -MOST_MW, np.minimum(-ample_mw, high_mw), low_mw)
    high_mw = np.where(high_mw > MOST_MW, np.maximum(ample_mw, low_mw), high_mw)
    loss_mw = dcline["LOSS0"] + dcline["LOSS1"] * np.maximum(-low_mw, high_mw)
    lossy = live & (loss_mw != 0)
    note(notes, "DC lines out of service are left out", ids[~live])
    note(notes, "DC lines are dispatched between PMIN and PMAX, and carry PF under a policy that sets none", ids[live])
    note(notes, f"An infinite limit of a DC line became {ample_mw:,.6g} MW, the most demand", ids[unlimited])
    note(notes, "The losses of DC lines are left out; at full flow they are", sized(ids[lossy], loss_mw[lossy], "MW"))
    columns = {
        "id": ids,
        "from_bus": dcline["F_BUS"],
        "to_bus": dcline["T_BUS"],
        "mw": np.clip(dcline["PF"], low_mw, high_mw),
        "min_mw": low_mw,
        "max_mw": high_mw,
    }
    return pd.DataFrame(columns)[live]


def _link_ids(table: Table, prefix: str = "") -> Any:
    """Ids such as 1-2, and 1-2-2 for a second circuit. Rows out of service count, so ids are stable."""
    seen: Counter[str] = Counter()
    ids = []
    for name in (f"{prefix}{start}-{end}" for start, end in zip(table["F_BUS"], table["T_BUS"], strict=True)):
        seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
    return np.array(ids, object)
