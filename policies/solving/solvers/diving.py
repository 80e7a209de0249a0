"""Rounding a relaxation step by step, with the LP solved again after each."""

from typing import Any

import numpy as np

from policies.solving.deadline import Deadline
from policies.solving.gap import Gap
from policies.solving.solvers.highs import run
from scenarios.arrays import Floats, Ints

WHOLE = 1e-6
"""A value this close to a whole number is one."""
STEP_SHARE = 0.15
CAREFUL_SOLVES = 250
"""After this many no step is taken again, and after twice as many the dive is given up."""


def dive(
    lp: Any, values: Floats, objective: float, statuses: Ints, most: float, gap: Gap, deadline: Deadline
) -> Floats | None:
    """From the solution that `lp` holds, switch on the units that are most nearly on, a few at a time.

    A step that uses up too much of the room below `most` is taken again with fewer units, and for one unit the other
    way. Returns values with whole `statuses`, or None once the objective is above `most`.
    """
    solves = 0

    def bound(chosen: Ints, low: float, high: float) -> None:
        lp.changeColsBounds(len(chosen), np.sort(chosen), np.full(len(chosen), low), np.full(len(chosen), high))

    def attempt(chosen: Ints, status: float) -> float:
        nonlocal solves
        solves += 1
        bound(chosen, status, status)
        return lp.getObjectiveValue() if run(lp, deadline.left_s) == "optimal" else np.inf

    while len(undecided := statuses[abs(values[statuses] - values[statuses].round()) > WHOLE]):
        allowed = objective + max(most - objective, gap.at(objective)) / 8
        ranked = undecided[np.argsort(-values[undecided], kind="stable")]
        chosen = ranked[: max(int(STEP_SHARE * len(ranked)), 1)]
        while (objective := attempt(chosen, 1)) > allowed and len(chosen) > 1 and solves < CAREFUL_SOLVES:
            bound(chosen, 0, 1)
            chosen = chosen[: max(len(chosen) // 3, 1)]
        if objective > allowed and len(chosen) == 1:
            off = attempt(chosen, 0)
            objective = off if off <= objective else attempt(chosen, 1)
        if objective > most or solves > 2 * CAREFUL_SOLVES:
            return None
        values = np.array(lp.getSolution().col_value)
    return values
