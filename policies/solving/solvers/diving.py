"""Rounding a relaxation step by step, with the LP solved again after each."""

from typing import Any

import numpy as np

from policies.solving.deadline import Deadline
from policies.solving.gap import Gap
from policies.solving.solvers.highs import run
from policies.solving.solvers.rounding import is_fractional
from scenarios.arrays import Floats, Ints

STEP_SHARE = 0.15
"""The share of the fractional statuses that one step switches on."""
STEP_COST_SHARE = 1 / 8
"""The share of the room below the cutoff that one step may use up."""
RETRY_DIVISOR = 3
"""A step that costs more is tried again with this many times fewer statuses."""
RETRY_SOLVES = 250
"""After this many LP solves, no step is tried again."""
MOST_SOLVES = 500


def dive(
    lp: Any, values: Floats, objective: float, statuses: Ints, cutoff: float, gap: Gap, deadline: Deadline
) -> Floats | None:
    """From the solution that `lp` holds, switch on the units that are most nearly on, a few at a time.

    Returns values with whole `statuses`, or None once the objective is above `cutoff`.
    """
    diver = _Diver(lp, deadline)
    while True:
        fractional = statuses[is_fractional(values[statuses])]
        if len(fractional) == 0:
            return values
        most_on_first = fractional[np.argsort(-values[fractional], kind="stable")]
        count = max(int(STEP_SHARE * len(fractional)), 1)
        room = max(cutoff - objective, gap.at(objective))
        objective = diver.step(most_on_first[:count], acceptable=objective + STEP_COST_SHARE * room)
        if objective > cutoff or diver.solves > MOST_SOLVES:
            return None
        values = np.array(lp.getSolution().col_value)


class _Diver:
    """An LP in which more and more statuses are fixed."""

    def __init__(self, lp: Any, deadline: Deadline) -> None:
        self._lp = lp
        self._deadline = deadline
        self.solves = 0

    def step(self, statuses: Ints, acceptable: float) -> float:
        """Switch on `statuses`, or as many of the first as keep the objective `acceptable`; return that objective.

        If even one is too costly, it is fixed on or off, whichever is cheaper.
        """
        objective = self._solve_with(statuses, on=True)
        while objective > acceptable and len(statuses) > 1 and self.solves < RETRY_SOLVES:
            self._set_bounds(statuses, 0, 1)
            statuses = statuses[: max(len(statuses) // RETRY_DIVISOR, 1)]
            objective = self._solve_with(statuses, on=True)
        if objective > acceptable and len(statuses) == 1:
            objective_off = self._solve_with(statuses, on=False)
            return objective_off if objective_off <= objective else self._solve_with(statuses, on=True)
        return objective

    def _solve_with(self, statuses: Ints, *, on: bool) -> float:
        """The objective with these statuses fixed; infinite if the LP has no solution in time."""
        self.solves += 1
        self._set_bounds(statuses, float(on), float(on))
        return self._lp.getObjectiveValue() if run(self._lp, self._deadline.left_s) == "optimal" else np.inf

    def _set_bounds(self, columns: Ints, low: float, high: float) -> None:
        count = len(columns)
        self._lp.changeColsBounds(count, np.sort(columns), np.full(count, low), np.full(count, high))
