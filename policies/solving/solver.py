"""Solves a planning model as it grows: on a kept HiGHS object, or on any solver that Pyomo knows."""

import time
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from policies.formulation.model import Model, Solution
from policies.solving.highs import Status, add_columns, add_rows, has_solution, new_highs, run, set_options
from scenarios.arrays import Floats


class Deadline:
    """A budget of seconds that starts now; None for no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = np.inf if seconds is None else time.monotonic() + seconds

    @property
    def left_s(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s == 0

    def extend(self, seconds: float) -> None:
        self._end += seconds


@dataclass(frozen=True)
class Result:
    status: Status
    solution: Solution | None = None
    bound: float = -np.inf


class Solver(Protocol):
    def relaxed(self, integers: Floats | None = None, seconds: float = np.inf) -> Result:
        """Solve the LP, with the integer columns free between their bounds or fixed at `integers`."""

    def integral(
        self, gap: float, seconds: float = np.inf, start: Floats | None = None, bound: float = -np.inf
    ) -> Result:
        """Solve the MILP, given a known lower `bound` and the integer columns of a known solution.

        With no time left and no start, find any solution at all.
        """


def solver_for(model: Model, name: str = "highs") -> Solver:
    if name == "highs":
        return HighsSolver(model)
    from policies.solving.other_solvers import PyomoSolver

    return PyomoSolver(model, name)


def column_bounds(model: Model, integers: Floats | None) -> tuple[Floats, Floats]:
    low, high = model.low.copy(), model.high.copy()
    if integers is not None:
        fixed = np.flatnonzero(model.integer)[: len(integers)]
        low[fixed] = high[fixed] = integers
    return low, high


class HighsSolver:
    """Keeps the LP and its basis between solves, and passes on only the rows and columns that are new."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lp = new_highs()
        self._relaxation: Floats | None = None

    def relaxed(self, integers: Floats | None = None, seconds: float = np.inf) -> Result:
        self._update(self._lp, *column_bounds(self._model, integers))
        result = self._finish(self._lp, seconds)
        if result.status != "optimal" or result.solution is None:
            return Result(result.status)
        if integers is None:
            self._relaxation = result.solution.values
        return Result("optimal", result.solution, result.solution.objective)

    def integral(
        self, gap: float, seconds: float = np.inf, start: Floats | None = None, bound: float = -np.inf
    ) -> Result:
        model = self._model
        if seconds <= 0 and start is None:
            return self._branch(model.low, model.high, np.inf, None, mip_max_improving_sols=1)
        return self._branch(model.low, model.high, seconds, start, mip_rel_gap=gap)

    def _branch(
        self, low: Floats, high: Floats, seconds: float, start: Floats | None, **options: Any
    ) -> Result:
        highs = new_highs(**options)
        self._update(highs, low, high)
        integer = np.flatnonzero(self._model.integer)
        highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        if start is not None:
            highs.setSolution(len(start), integer[: len(start)], start)
        result = self._finish(highs, seconds)
        return Result(result.status, result.solution, highs.getInfo().mip_dual_bound)

    def _update(self, highs: Any, low: Floats, high: Floats) -> None:
        model, columns, rows = self._model, highs.getNumCol(), highs.getNumRow()
        cost = model.cost
        add_columns(highs, cost[columns:], low[columns:], high[columns:])
        add_rows(highs, model.matrix(rows), model.row_low[rows:], model.row_high[rows:])
        highs.changeColsCost(columns, np.arange(columns), cost[:columns])
        highs.changeColsBounds(columns, np.arange(columns), low[:columns], high[:columns])
        highs.changeRowsBounds(rows, np.arange(rows), model.row_low[:rows], model.row_high[:rows])
        highs.changeObjectiveOffset(model.offset)

    def _finish(self, highs: Any, seconds: float) -> Result:
        status = run(highs, seconds)
        if status == "infeasible" and highs.getInfo().simplex_iteration_count <= 0:
            # Presolve alone said so, and it is sometimes wrong.
            set_options(highs, presolve="off")
            status = run(highs, seconds)
            set_options(highs, presolve="choose")
        if status == "infeasible" or not has_solution(highs):
            return Result(status)
        return Result(
            status, Solution(self._model, np.array(highs.getSolution().col_value), highs.getObjectiveValue())
        )
