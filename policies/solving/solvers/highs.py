"""HiGHS through highspy, with its pitfalls handled in one place."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import highspy
import numpy as np

from scenarios.arrays import Floats

Status = Literal["optimal", "infeasible", "stopped"]

DEVEX, STEEPEST_EDGE = 1, 2
"""Values of `simplex_dual_edge_weight_strategy`. The second takes fewer steps, and the first cheaper ones."""

_STATUS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kObjectiveTarget: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "stopped",
    highspy.HighsModelStatus.kSolutionLimit: "stopped",
    highspy.HighsModelStatus.kIterationLimit: "stopped",
    highspy.HighsModelStatus.kObjectiveBound: "stopped",
}

_reset_scheduler = highspy.Highs.resetGlobalScheduler


class SolverError(RuntimeError):
    """The solver gave neither a solution nor a proof that there is none."""


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Run HiGHS on a task scheduler that is neither inherited from the user's models nor left to them.

    HiGHS keeps one scheduler for each thread of the program, and refuses to run with any other number of threads.
    """
    _reset_scheduler(True)
    try:
        yield
    finally:
        _reset_scheduler(True)


class _Highs(highspy.Highs):
    def run(self) -> Any:
        """As under `own_scheduler`, which would cost the hourly LP more than the two resets do."""
        _reset_scheduler(True)
        status = super().run()
        _reset_scheduler(True)
        return status


def new_highs(**options: Any) -> Any:
    """A silent solver on one thread, so that results do not depend on the machine's load."""
    highs = _Highs()
    set_options(highs, output_flag=False, threads=1, **options)
    return highs


def set_options(highs: Any, **options: Any) -> None:
    """Set options, and refuse a misspelt one, which HiGHS itself would pass over."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refuses the option {name} = {value!r}")


def add_columns(highs: Any, cost: Floats, low: Floats, high: Floats) -> None:
    nothing = np.zeros(0, np.int32)
    _checked(highs.addCols(len(cost), cost, low, high, 0, nothing, nothing, np.zeros(0)))


def add_rows(highs: Any, matrix: Any, low: Floats, high: Floats) -> None:
    """Add the rows of a CSR matrix."""
    _checked(highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data))


def run(highs: Any, seconds: float | None = None) -> Status:
    """Solve for at most `seconds`. After numerical trouble, start afresh with other methods."""
    if seconds is not None:
        # The limit counts all the time that this solver object has ever run.
        set_options(highs, time_limit=highs.getRunTime() + max(seconds, 0.0))
    highs.run()
    for remedy in ({}, {"presolve": "off"}, {"solver": "ipm"}):
        if highs.getModelStatus() in _STATUS:
            break
        usual = {name: highs.getOptionValue(name)[1] for name in remedy}
        highs.clearSolver()
        set_options(highs, **remedy)
        highs.run()
        set_options(highs, **usual)
    if highs.getModelStatus() not in _STATUS:
        raise SolverError(
            f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'; "
            f"look for costs or limits that differ by many orders of magnitude. The model is in {_saved(highs)}"
        )
    return _STATUS[highs.getModelStatus()]


def has_solution(highs: Any) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible)


def _saved(highs: Any) -> str:
    handle, path = tempfile.mkstemp(".mps", "gridclock-")
    os.close(handle)
    highs.writeModel(path)
    return path


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the model; look for a cost or limit of absurd size")
