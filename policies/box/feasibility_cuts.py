"""Rows that exclude ranges under which some corner has no dispatch, at far less cost than adding that dispatch."""

from collections import Counter
from typing import Any

import numpy as np

from policies.formulation.model import Solution, Terms
from policies.formulation.ranges import OperatingRanges
from policies.solving.search.hourly_search import HourlySearch
from policies.solving.search.worst_case import Worst
from policies.tolerances import VIOLATION_MW
from scenarios.arrays import Floats

CUTS_A_CORNER = 4


class FeasibilityCuts:
    """Benders feasibility cuts. A corner's least violation is convex in the ends x of the ranges, so its tangent at
    the solution x₀ must reach zero:

        violation(x₀) − relief · (x − x₀) ≤ 0
    """

    def __init__(self, search: HourlySearch, ranges: OperatingRanges, consumed: Terms) -> None:
        self._search, self._ranges, self._consumed = search, ranges, consumed
        self._tries: Counter[tuple[int, bytes]] = Counter()

    @property
    def any_added(self) -> bool:
        return bool(self._tries)

    def add(self, solution: Solution, t: int, low_mw: Floats, high_mw: Floats, worst: Worst) -> bool:
        """Add a row for each corner that hour `t` violates in these ranges, unless the worst keeps coming back."""
        key = (t, worst.response.error_mw.tobytes())
        if not worst.response.violated or self._tries[key] >= CUTS_A_CORNER:
            return False
        self._tries[key] += 1
        model, ranges, levels = solution.model, self._ranges, self._ranges.levels
        consumed_mw = solution[self._consumed[t]]
        self._search.load(t, low_mw, high_mw, consumed_mw)
        # Of cuts with the same factors, only the strongest counts.
        cuts: dict[bytes, tuple[float, Any]] = {}
        for response in (worst.response, *worst.also_violated):
            violation_mw, bus_relief = self._search.least_violation(response.error_mw)
            relief = (bus_relief[levels.bus] * levels.sign).round(9)
            raises = relief[levels.ranged] > 0
            ends = np.append(np.where(raises, ranges.high[t], ranges.low[t]), self._consumed[t])
            relief = np.append(relief[levels.ranged], relief[levels.consumed])
            needed_mw = violation_mw + float(relief @ np.append(np.where(raises, high_mw, low_mw), consumed_mw))
            strongest_mw, _ = cuts.get(relief.tobytes(), (-np.inf, None))
            if violation_mw > VIOLATION_MW and needed_mw > strongest_mw:
                cuts[relief.tobytes()] = (needed_mw, model.dot(relief, model.index(ends)))
        for needed_mw, relieved in cuts.values():
            model.at_most("feasibility_cut", needed_mw, relieved)
        return bool(cuts)
