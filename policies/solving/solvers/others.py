"""Planning models on a solver other than the kept HiGHS object, through Pyomo's own interfaces."""

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from policies.formulation.model import Model, Solution
from policies.solving.gap import Gap
from policies.solving.solvers.highs import SolverError
from policies.solving.solvers.solver import Result, column_bounds
from scenarios.arrays import Floats
from scenarios.errors import InputError

OPTION_NAMES = {
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}
"""What each family of solvers calls the gap and the time limit. Any other solver runs with its own defaults."""

_ENDED = pyo.TerminationCondition


def require_solver(name: str) -> Any:
    """Pyomo's interface to a solver that is installed."""
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    raise InputError(f"--solver {name}: Pyomo finds no such solver on this machine; highs is always there")


class PyomoSolver:
    """Hands the whole Pyomo model over for each solve."""

    def __init__(self, model: Model, name: str) -> None:
        self._model, self._name = model, name
        self._option_names = next((names for family, names in OPTION_NAMES.items() if family in name), None)

    def relaxed(self, integers: Floats | None = None, seconds: float = np.inf) -> Result:
        result = self._solve(*column_bounds(self._model, integers), None, seconds)
        return result if result.status == "optimal" else Result(result.status)

    def integral(
        self, gap: Gap, seconds: float = np.inf, start: Floats | None = None, bound: float = -np.inf
    ) -> Result:
        if seconds <= 0 and start is None:
            gap, seconds = Gap(0.5), np.inf
        return self._solve(self._model.low, self._model.high, gap.share, seconds)

    def _solve(self, low: Floats, high: Floats, gap: float | None, seconds: float) -> Result:
        model, solver = self._model, require_solver(self._name)
        if not self._state(low, high, integral=gap is not None):
            return Result("infeasible")
        if self._option_names is not None:
            if gap is not None:
                solver.options[self._option_names[0]] = gap
            if np.isfinite(seconds):
                solver.options[self._option_names[1]] = int(np.ceil(max(seconds, 1)))
        answer = solver.solve(model.pyomo, load_solutions=False)
        ending = answer.solver.termination_condition
        if ending in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded) or (
            ending == _ENDED.other and not answer.solution
        ):
            return Result("infeasible")
        if ending not in (_ENDED.optimal, _ENDED.feasible, _ENDED.maxTimeLimit):
            raise SolverError(f"{self._name} ended with '{ending}'")
        if not answer.solution:
            return Result("stopped")
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            model.pyomo.solutions.load_from(answer)
        values = np.array([column.value or 0.0 for column in model.columns]).clip(low, high)
        solution = Solution(model, values, float(model.cost @ values + model.offset))
        if ending == _ENDED.maxTimeLimit or (ending == _ENDED.feasible and np.isfinite(seconds)):
            return Result("stopped", solution)
        return Result("optimal", solution, solution.objective - (gap or 0.0) * abs(solution.objective))

    def _state(self, low: Floats, high: Floats, *, integral: bool) -> bool:
        """Write today's bounds, rows and objective into the Pyomo model; False if a row without variables fails."""
        model, block = self._model, self._model.pyomo
        for column, least, most, integer in zip(model.columns, low.tolist(), high.tolist(), model.integer, strict=True):
            column.domain = pyo.Integers if integer and integral else pyo.Reals
            column.bounds, column.value = (least, most), None
        block.del_component("rows")
        block.del_component("objective")
        every = np.arange(len(model.columns))
        block.rows = pyo.ConstraintList()
        block.objective = pyo.Objective(expr=model.dot(model.cost, every) + model.offset)
        matrix = model.matrix()
        for row, (least, most) in enumerate(zip(model.row_low.tolist(), model.row_high.tolist(), strict=True)):
            span = slice(*matrix.indptr[row : row + 2])
            if span.start == span.stop:
                if least > 1e-7 or most < -1e-7:
                    return False
            elif np.isfinite(most):
                body = model.dot(matrix.data[span], matrix.indices[span])
                block.rows.add(body == most if least == most else body <= most)
        return True
