"""Solving a commitment MILP on HiGHS: round the LP relaxation first, and branch only if that leaves a gap.

The relaxation is tight, so a good rounding is often within the gap of its bound. That spares HiGHS's root node,
which on large systems costs many times more than the rounding. Every step is limited by counts and not by time,
so the result does not depend on the machine's load.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.formulation.model import Model
from policies.solving.deadline import Deadline
from policies.solving.gap import Gap
from policies.solving.solvers.diving import WHOLE, dive
from policies.solving.solvers.highs import Status, add_columns, add_rows, has_solution, new_highs, run
from scenarios.arrays import Bools, Floats, Ints

FEW_FRACTIONS = 8
"""Up to this many undecided statuses are first rounded all at once."""
LARGE_INTEGERS = 1_000
LOOSE_GAP = 0.004
"""At a tighter gap the relaxation's own bound is what falls short, and no rounding spares the branching."""
NEIGHBOURHOOD_NODES = 50
NEIGHBOURHOOD_STATUSES = 500
"""A search with more unit-hours free than this takes about as long as the whole problem."""
DIVE_GAPS = 2.0
"""A dive that ends within this many gaps of the bound can often still be mended."""

# The analytic centre takes an interior-point solve, and strong branching half of all iterations.
_ALWAYS = {"mip_find_analytic_centre": False, "mip_pscost_minreliable": 2}
_NEARBY = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
# With a good start, HiGHS's own heuristics and restarts cost more than they gain.
_FROM_START = _NEARBY | {
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True, eq=False)
class Point:
    values: Floats
    objective: float


class Branching:
    """One MILP solve. `best` and `bound` hold its outcome."""

    def __init__(self, model: Model, gap: Gap, bound: float, deadline: Deadline) -> None:
        self._model, self._gap, self._deadline = model, gap, deadline
        self._matrix, self._integer = model.matrix(), np.flatnonzero(model.integer)
        self._is_large = len(self._integer) >= LARGE_INTEGERS
        self.best: Point | None = None
        self.bound, self._tried_hard = bound, False

    @property
    def closed(self) -> bool:
        return self.best is not None and self.best.objective <= self._target

    def round(self, lp: Any, relaxed: Point) -> None:
        """Look for solutions near the relaxation, which is the last that `lp` solved."""
        statuses, values = self._model.statuses, relaxed.values
        self.bound = max(self.bound, relaxed.objective)
        fractional = abs(values - values.round()) > WHOLE
        undecided = fractional[statuses]
        if not self.closed and undecided.sum() <= FEW_FRACTIONS:
            self._round_at_once(lp, values, np.flatnonzero(self._model.integer & fractional))
        self._search(undecided, values)
        if self.closed or not (self._is_large and statuses.size) or self._gap.share < LOOSE_GAP or self._far_off(8):
            return
        self._tried_hard = True
        # The relaxation runs a part of a unit for long, where a whole one must run at other hours or not at all.
        their_days = undecided.any(axis=0) | _around_switches(values[statuses])
        if their_days.sum() <= NEIGHBOURHOOD_STATUSES:
            self._search(their_days, values, _NEARBY)
        if self.closed:
            return
        most = self.bound + DIVE_GAPS * (self._target - self.bound)
        dived = dive(lp, values, relaxed.objective, statuses.ravel(), most, self._gap, self._deadline)
        if dived is not None:
            self._search(np.zeros(statuses.shape, bool), dived)
            self._search(abs(dived - values)[statuses] > WHOLE, dived, _NEARBY)

    def branch(self) -> Status:
        """HiGHS's branch and bound on the whole problem, with its own heuristics where ours have failed."""
        model, unaided = self._model, self._tried_hard or self._far_off(50, 0.02)
        options: dict[str, Any] = _stopping_at(self._gap) | ({} if unaided else _FROM_START)
        if not (unaided or self._is_large):
            options["presolve"] = "off"  # On a small model with a good start, it costs more than it saves.
        status, highs = self._run(model.low, model.high, self.best, options)
        if status == "infeasible" and self.best is None and "presolve" not in options:
            # Presolve sometimes says so of a problem that has a solution.
            status, highs = self._run(model.low, model.high, None, options | {"presolve": "off"})
        if status == "infeasible":
            return "infeasible" if self.best is None else "optimal"
        self.bound = max(self.bound, highs.getInfo().mip_dual_bound)
        return status

    def offer(self, point: Point) -> None:
        if self.best is None or point.objective < self.best.objective:
            self.best = point

    @property
    def _target(self) -> float:
        """The greatest objective that is within the gap of the bound."""
        return self.bound + self._gap.at(self.bound) / (1 + self._gap.share * (self.bound < 0)) + 1e-7

    def _far_off(self, gaps: float, share: float = 0.0) -> bool:
        """Whether the best solution is above the bound by more than that many gaps, and that share."""
        if self.best is None:
            return share > 0
        allowed = Gap(max(gaps * self._gap.share, share), self._gap.least_scale)
        return self.best.objective - self.bound > allowed.at(self.best.objective)

    def _round_at_once(self, lp: Any, values: Floats, fractional: Ints) -> None:
        """Round units on, and other columns the way that breaks their rows less; solve the LP that is left."""
        model, part = self._model, self._matrix[:, fractional].tocoo()
        activity = (self._matrix @ values)[part.row]
        broken = []
        for rounded in (np.floor, np.ceil):
            moved = activity + part.data * (rounded(values) - values)[fractional[part.col]]
            excess = np.maximum(moved - model.row_high[part.row], model.row_low[part.row] - moved).clip(min=0)
            broken.append(np.bincount(part.col, excess, len(fractional)))
        whole = values.round()
        rounded_up = (broken[1] < broken[0]) | np.isin(fractional, model.statuses)
        whole[fractional] = np.floor(values[fractional]) + rounded_up
        columns = self._integer
        lp.changeColsBounds(len(columns), columns, whole[columns], whole[columns])
        if run(lp, self._deadline.left_s) == "optimal":
            self.offer(Point(np.array(lp.getSolution().col_value), lp.getObjectiveValue()))
        lp.changeColsBounds(len(columns), columns, model.low[columns], model.high[columns])

    def _search(self, free: Bools, values: Floats, heuristics: Mapping[str, Any] = _FROM_START) -> None:
        """A short branch and bound with the statuses that are not `free` at their `values`.

        The few other integers are always left to the solver.
        """
        if self.closed or self._deadline.passed:
            return
        fixed, low, high = self._model.statuses[~free], self._model.low.copy(), self._model.high.copy()
        low[fixed] = high[fixed] = values[fixed].round()
        fits = self.best is not None and (abs(self.best.values - values)[fixed] < 0.5).all()
        options = {**_stopping_at(self._gap.part(0.25)), "mip_max_nodes": NEIGHBOURHOOD_NODES, **heuristics}
        self._run(low, high, self.best if fits else None, options)

    def _run(self, low: Floats, high: Floats, start: Point | None, options: dict[str, Any]) -> tuple[Status, Any]:
        model, highs = self._model, new_highs(**_ALWAYS, **options)
        if np.isfinite(self.bound):
            highs.setOptionValue("objective_target", self._target)
        add_columns(highs, model.cost, low, high)
        add_rows(highs, self._matrix, model.row_low, model.row_high)
        highs.changeObjectiveOffset(model.offset)
        highs.changeColsIntegrality(len(self._integer), self._integer, np.ones(len(self._integer), np.uint8))
        if start is not None:
            highs.setSolution(len(start.values), np.arange(len(start.values)), start.values)
        status = run(highs, self._deadline.left_s)
        if status != "infeasible" and has_solution(highs):
            self.offer(Point(np.array(highs.getSolution().col_value), highs.getObjectiveValue()))
        return status, highs


def _around_switches(on: Floats) -> Bools:
    """[hour, unit]: the hours just before and just after a start or a stop."""
    switched = abs(np.diff(on, axis=0)) > WHOLE
    return np.pad(switched, ((1, 0), (0, 0))) | np.pad(switched, ((0, 1), (0, 0)))


def _stopping_at(gap: Gap) -> dict[str, float]:
    return {"mip_rel_gap": gap.share, "mip_abs_gap": max(gap.at(0.0), 1e-6)}
