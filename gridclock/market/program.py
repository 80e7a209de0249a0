"""A linear program that is stated in arrays of column numbers, and gives its duals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from policies.solving.solvers.highs import SolverError, add_columns, add_rows, new_highs, run
from scenarios.arrays import Floats, Ints


class Optimum(NamedTuple):
    values: Floats
    duals: Floats
    """By row: what one more on its right side costs."""


class LinearProgram:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[Floats] = []
        self._column_count = self._row_count = 0

    def columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        """In the shape that the arguments broadcast to."""
        parts = np.broadcast_arrays(low, high, cost)
        self._columns.append(np.reshape(parts, (3, parts[0].size)).astype(float))
        self._column_count += parts[0].size
        return np.arange(self._column_count - parts[0].size, self._column_count).reshape(parts[0].shape)

    def rows(self, low: ArrayLike, high: ArrayLike) -> Ints:
        """Empty rows, to `add` to."""
        parts = np.broadcast_arrays(low, high)
        self._rows.append(np.reshape(parts, (2, parts[0].size)).astype(float))
        self._row_count += parts[0].size
        return np.arange(self._row_count - parts[0].size, self._row_count).reshape(parts[0].shape)

    def add(self, rows: Ints, columns: Ints, factors: ArrayLike = 1.0) -> None:
        parts = np.broadcast_arrays(rows, columns, factors)
        self._entries.append(np.reshape(parts, (3, parts[0].size)).astype(float))

    def soften(self, rows: Ints, price: float) -> None:
        """Let rows be missed either way, at a price."""
        for sign in (1.0, -1.0):
            self.add(rows, self.columns(np.zeros(rows.shape), np.inf, price), sign)

    def solve(self, balances: Ints, more: float) -> Optimum:
        """The duals are those with a hair `more` in the `balances`, rows that equal zero. The values are without."""
        (low, high, cost), (rows, columns, factors) = np.hstack(self._columns), np.hstack(self._entries)
        matrix = sparse.csr_array((factors, (rows.astype(int), columns.astype(int))), (self._row_count, len(cost)))
        highs = new_highs()
        add_columns(highs, cost, low, high)
        add_rows(highs, matrix, *np.hstack(self._rows))
        solutions = []
        for side in (np.full(balances.size, more), np.zeros(balances.size)):
            highs.changeRowsBounds(balances.size, balances.ravel(), side, side)
            if run(highs) != "optimal":
                raise SolverError("a market that may break every limit has no solution")
            solutions.append(highs.getSolution())
        return Optimum(np.array(solutions[1].col_value), np.array(solutions[0].row_dual))
