"""Rows that exclude ranges under which some corner has no dispatch, at far less cost than adding that dispatch."""

from collections import Counter
from typing import Any

import numpy as np

from policies.formulation.model import Solution, Terms
from policies.formulation.ranges import OperatingRanges
from policies.solving.dispatch.program import VIOLATION_MW
from policies.solving.search.hourly_search import HourlySearch
from policies.solving.search.worst_case import Worst

CUTS_A_CORNER = 4


class BreachCuts:
    """The MW by which a corner breaks its limits is convex in the ends of the ranges, so its tangent must reach 0."""

    def __init__(self, search: HourlySearch, ranges: OperatingRanges, consumed: Terms) -> None:
        self._search, self._ranges, self._consumed = search, ranges, consumed
        self._tries: Counter[tuple[int, bytes]] = Counter()

    @property
    def needed(self) -> bool:
        """Whether any corner has been cut off."""
        return bool(self._tries)

    def cut(self, solution: Solution, t: int, worst: Worst) -> bool:
        """Add a row for each violated corner of hour `t`, unless the worst one keeps coming back."""
        key = (t, worst.response.error_mw.tobytes())
        if not worst.response.violated or self._tries[key] >= CUTS_A_CORNER:
            return False
        self._tries[key] += 1
        model, ranges, levels = solution.model, self._ranges, self._ranges.levels
        low_mw, high_mw = solution[ranges.low[t]], solution[ranges.high[t]]
        self._search.load(t, low_mw, np.maximum(high_mw, low_mw), solution[self._consumed[t]])
        cuts: dict[bytes, tuple[float, Any]] = {}
        for response in (worst.response, *worst.others):
            breach_mw, relief = self._search.breach(response.error_mw)
            gain = (relief[levels.bus] * levels.sign).round(9)
            terms = np.append(np.where(gain[levels.ranged] > 0, ranges.high[t], ranges.low[t]), self._consumed[t])
            gain = np.append(gain[levels.ranged], gain[levels.consumed])
            needed_mw = breach_mw + float(gain @ solution[terms])
            if breach_mw > VIOLATION_MW and needed_mw > cuts.get(gain.tobytes(), (-np.inf,))[0]:
                cuts[gain.tobytes()] = (needed_mw, model.dot(gain, model.index(terms)))
        for needed_mw, relieved in cuts.values():
            model.at_most("breach", needed_mw, relieved)
        return bool(cuts)
