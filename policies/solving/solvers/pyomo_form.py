"""Writing a model's matrix into its Pyomo block, and reading a solver's values back."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from policies.formulation.model import Model
from policies.tolerances import PLANNING_MW
from scenarios.arrays import Floats


def is_plainly_infeasible(model: Model, low: Floats, high: Floats) -> bool:
    """Whether bounds cross or a row without variables fails. Pyomo or the solver would refuse such a model."""
    empty = np.diff(model.matrix().indptr) == 0
    failing = (model.row_low > PLANNING_MW) | (model.row_high < -PLANNING_MW)
    return bool((low > high + PLANNING_MW).any() or (empty & failing).any())


def write(model: Model, low: Floats, high: Floats, *, integral: bool) -> None:
    """Give `model.pyomo` these column bounds, and the rows and the objective as they are now."""
    block, matrix = model.pyomo, model.matrix()
    for column, least, most, integer in zip(model.columns, low.tolist(), high.tolist(), model.integer, strict=True):
        column.domain = pyo.Integers if integer and integral else pyo.Reals
        column.bounds = min(least, most), most
        column.value = None
    block.del_component("objective")
    block.objective = pyo.Objective(expr=model.dot(model.cost, np.arange(len(model.columns))) + model.offset)
    block.del_component("rows")
    block.rows = pyo.ConstraintList()
    for row, (least, most) in enumerate(zip(model.row_low.tolist(), model.row_high.tolist(), strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if entries.start == entries.stop:
            continue
        body = model.dot(matrix.data[entries], matrix.indices[entries])
        if least == most:
            block.rows.add(body == most)
            continue
        if np.isfinite(least):
            block.rows.add(body >= least)
        if np.isfinite(most):
            block.rows.add(body <= most)


def read_values(model: Model, results: Any, low: Floats, high: Floats) -> Floats | None:
    """The columns' values; None if there are none. Some interfaces then hand back a solution that is empty.

    Pyomo leaves out columns that are in no row and have no cost. They get the value nearest to 0.
    """
    if len(results.solution) == 0 or len(results.solution(0).variable) == 0:
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load after some time limits.
    model.pyomo.solutions.load_from(results)
    unused = np.clip(0.0, low, high)
    return np.array([unused[index] if each.value is None else each.value for index, each in enumerate(model.columns)])
