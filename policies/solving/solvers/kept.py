"""Solves a planning model on a HiGHS object that is kept as the model grows."""

import numpy as np

from policies.formulation.model import Model, Solution
from policies.solving.deadline import Deadline
from policies.solving.gap import Gap
from policies.solving.solvers.branching import Branching, Point
from policies.solving.solvers.highs import (
    DEVEX,
    STEEPEST_EDGE,
    add_columns,
    add_rows,
    new_highs,
    run,
    set_options,
)
from policies.solving.solvers.solver import Result, column_bounds
from scenarios.arrays import Floats

FRESH_GROWTH = 1.4
"""A model that has grown by more than this factor is solved faster with presolve than from its old basis."""

# Most columns of a robust model cost nothing, and the default perturbation is too small to part their ties.
_FRESH = {"simplex_dual_edge_weight_strategy": STEEPEST_EDGE, "dual_simplex_cost_perturbation_multiplier": 100.0}
# From an old basis, steepest edge first computes a weight for every row, which can take ten times the solve.
_WARM = {"simplex_dual_edge_weight_strategy": DEVEX, "dual_simplex_cost_perturbation_multiplier": 1.0}


class HighsSolver:
    """Keeps the LP and its basis between solves, and passes on only the rows and columns that are new."""

    def __init__(self, model: Model) -> None:
        self._model, self._lp = model, new_highs()

    def relaxed(self, integers: Floats | None = None, seconds: float = np.inf) -> Result:
        lp = self._lp
        if len(self._model.columns) > FRESH_GROWTH * lp.getNumCol():
            lp.clearSolver()
        self._update(*column_bounds(self._model, integers))
        presolved = not lp.getBasis().valid
        set_options(lp, **(_FRESH if presolved else _WARM))
        status = run(lp, seconds)
        if status == "infeasible" and presolved:
            # Presolve sometimes says so of a problem that has a solution.
            set_options(lp, presolve="off")
            status = run(lp, seconds)
            set_options(lp, presolve="choose")
        if status != "optimal":
            return Result(status)
        objective = lp.getObjectiveValue()
        return Result(status, Solution(self._model, np.array(lp.getSolution().col_value), objective), objective)

    def integral(
        self, gap: Gap, seconds: float = np.inf, start: Floats | None = None, bound: float = -np.inf
    ) -> Result:
        anything = seconds <= 0 and start is None
        deadline = Deadline(None if anything else seconds)
        branching = Branching(self._model, Gap(0.5, gap.least_scale) if anything else gap, bound, deadline)
        known = None if start is None else self.relaxed(start, deadline.left_s).solution
        if known is not None and start is not None and len(start) == self._model.integer.sum():
            branching.offer(Point(known.values, known.objective))
        relaxed = self.relaxed(None, deadline.left_s)
        status = relaxed.status
        if relaxed.solution is not None:
            branching.round(self._lp, Point(relaxed.solution.values, relaxed.solution.objective))
            status = "optimal" if branching.closed else "stopped" if deadline.passed else branching.branch()
        best = branching.best
        return Result(
            status, None if best is None else Solution(self._model, best.values, best.objective), branching.bound
        )

    def _update(self, low: Floats, high: Floats) -> None:
        model, lp = self._model, self._lp
        columns, rows, cost = lp.getNumCol(), lp.getNumRow(), model.cost
        add_columns(lp, cost[columns:], low[columns:], high[columns:])
        add_rows(lp, model.matrix(rows), model.row_low[rows:], model.row_high[rows:])
        lp.changeColsCost(columns, np.arange(columns), cost[:columns])
        lp.changeColsBounds(columns, np.arange(columns), low[:columns], high[:columns])
        lp.changeRowsBounds(rows, np.arange(rows), model.row_low[:rows], model.row_high[:rows])
        lp.changeObjectiveOffset(model.offset)
