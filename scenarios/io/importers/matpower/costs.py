"""The rows of mpc.gencost, as points on cost curves."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.io.importers.matpower.file import MatpowerFile
from scenarios.io.importers.shared import Point

PIECEWISE = 1
MOST_COEFFICIENTS = 10


@dataclass(frozen=True)
class Cost:
    """A generator's cost in $/h: a polynomial from its highest power down, or the MW and cost of each point in turn."""

    piecewise: bool
    values: Floats
    startup: float = 0.0
    shutdown: float = 0.0

    @property
    def curved(self) -> bool:
        return not self.piecewise and bool(self.values[:-2].any())

    def points(self, low_mw: float, high_mw: float, segments: int) -> list[Point]:
        """Points that give the cost from `low_mw` to `high_mw`. A polynomial is met at the ends of equal pieces."""
        if self.piecewise:
            return list(zip(self.values[::2].tolist(), self.values[1::2].tolist(), strict=True))
        mw = np.linspace(low_mw, high_mw, segments + 1) if self.curved else np.array([0.0, high_mw or low_mw])
        return list(zip(mw.tolist(), np.polyval(self.values, mw).tolist(), strict=True))

    def largest_error(self, low_mw: float, high_mw: float, segments: int) -> float:
        """How far, in $/h, the straight pieces are from a polynomial at their middles."""
        mw, cost = np.array(self.points(low_mw, high_mw, segments)).T
        return float(abs((cost[1:] + cost[:-1]) / 2 - np.polyval(self.values, (mw[1:] + mw[:-1]) / 2)).max())


def read_cost(file: MatpowerFile, row: int) -> Cost | None:
    """The cost in this row of mpc.gencost, or None after a problem."""
    table = file.tables["gencost"]
    piecewise = table["MODEL"][row] == PIECEWISE
    count = int(table["NCOST"][row]) * (2 if piecewise else 1)
    values = file.costs[row, :count]
    place = f"{table.label}, row {row + 1}"
    if (abs(values) <= 1e12).sum() < count or (not piecewise and count > MOST_COEFFICIENTS):
        table.problems.add(
            f"{place}: NCOST asks for {count} numbers after it (a polynomial, up to {MOST_COEFFICIENTS})"
        )
    elif piecewise and (count < 2 or (np.diff(values[::2]) <= 0).any()):
        table.problems.add(f"{place}: the points of a piecewise cost must rise in MW")
    else:
        return Cost(piecewise, values, table["STARTUP"][row], table["SHUTDOWN"][row])
    return None
