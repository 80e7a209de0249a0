"""A linear model written with arrays of Pyomo variables and expressions, and compiled to a matrix as it grows."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyomo.core import ConcreteModel, Var
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn.linear import LinearRepnVisitor
from scipy import sparse

from scenarios.arrays import Bools, Floats, Ints

Terms = NDArray[Any]
"""An array of Pyomo variables, linear expressions or plain numbers. NumPy's arithmetic works on it."""

NO_HOUR = -1
_SUMS, _NUMBERS = {LinearExpression, SumExpression}, {float, int, np.float64}


class Model:
    """Minimize cost · x + offset, with low ≤ x ≤ high and row_low ≤ matrix · x ≤ row_high.

    Each expression is compiled once, when it is added, so a loop that adds a few rows and solves again pays only
    for those rows. Bounds may be changed in place between solves.
    """

    def __init__(self) -> None:
        self.pyomo = ConcreteModel()
        self.columns: list[Any] = []
        self.low: Floats = np.zeros(0)
        self.high: Floats = np.zeros(0)
        self.integer: Bools = np.zeros(0, bool)
        self.rounded: Bools = np.zeros(0, bool)
        """The integer columns that rounding the relaxation should settle, such as the units' hours."""
        self.hour: Ints = np.zeros(0, int)
        """The hour that each column belongs to."""
        self.rows: list[tuple[str, Any, float]] = []
        """Each row's name, its expression, and the constant within that expression."""
        self.row_low: Floats = np.zeros(0)
        self.row_high: Floats = np.zeros(0)
        self.objective: Any = 0.0
        self.offset = 0.0
        self._cost: Floats = np.zeros(0)
        self._blocks: list[Any] = []
        self._column_of: dict[int, int] = {}
        self._serial = itertools.count()
        self._compiler = LinearRepnVisitor({})

    def variables(
        self,
        name: str,
        shape: tuple[int, ...],
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
        *,
        integer: bool = False,
        hours: ArrayLike | None = None,
    ) -> Terms:
        """Add an array of variables. `hours` gives the hour of each of its rows, by default 0, 1, 2…"""
        count = int(np.prod(shape))
        component = Var(range(count))
        self.pyomo.add_component(f"{name}_{next(self._serial)}", component)
        created = list(component.values())
        self._column_of.update(zip(map(id, created), range(len(self.columns), len(self.columns) + count), strict=True))
        self.columns += created
        row_hours = np.arange(shape[0]) if hours is None else np.broadcast_to(hours, shape[:1])
        self.low = np.append(self.low, np.broadcast_to(low, shape))
        self.high = np.append(self.high, np.broadcast_to(high, shape))
        self.integer = np.append(self.integer, np.full(count, integer))
        self.rounded = np.append(self.rounded, np.zeros(count, bool))
        self.hour = np.append(self.hour, np.repeat(row_hours, count // max(shape[0], 1)))
        return np.fromiter(created, object, count).reshape(shape)

    def at_most(self, name: str, left: Any, right: Any) -> Ints:
        """Require left ≤ right, entry by entry, and return the rows."""
        return self._add_rows(name, _as_terms(left) - _as_terms(right), equal=False)

    def equal(self, name: str, left: Any, right: Any) -> Ints:
        """Require left = right, entry by entry, and return the rows."""
        return self._add_rows(name, _as_terms(left) - _as_terms(right), equal=True)

    def minimize(self, *terms: Any) -> None:
        """Make the sum of all entries of `terms` the objective."""
        self.objective = total(*terms)
        matrix, constants = self.compile([self.objective])
        self._cost, self.offset = matrix.toarray()[0], float(constants[0])

    def bound(self, variables: Terms, low: ArrayLike, high: ArrayLike) -> None:
        columns = self.index(variables)
        self.low[columns], self.high[columns] = low, high

    def index(self, variables: Terms) -> Ints:
        """The column of each variable."""
        return np.array([self._column_of[id(each)] for each in variables.flat], int).reshape(variables.shape)

    def dot(self, factors: Floats, columns: Ints) -> Any:
        """The Pyomo expression Σ factor · variable, built in one step."""
        used = np.flatnonzero(factors)
        variables = [self.columns[column] for column in columns[used].tolist()]
        return LinearExpression(linear_coefs=factors[used].tolist(), linear_vars=variables)

    @property
    def cost(self) -> Floats:
        return np.pad(self._cost, (0, len(self.columns) - len(self._cost)))

    def matrix(self, first_row: int = 0) -> Any:
        """The rows from `first_row` on, as a sparse matrix."""
        wanted, start = [sparse.csr_array((0, len(self.columns)))], 0
        for block in self._blocks:
            if start + block.shape[0] > first_row:
                block.resize((block.shape[0], len(self.columns)))
                wanted.append(block if start >= first_row else block[first_row - start :])
            start += block.shape[0]
        return sparse.vstack(wanted, format="csr")

    def compile(self, expressions: Iterable[Any]) -> tuple[Any, Floats]:
        """The sparse matrix and the constants of some linear expressions."""
        columns: list[int] = []
        factors: list[float] = []
        starts, constants = [0], []
        for expression in expressions:
            row: dict[int, float] = {}
            constants.append(self._collect(expression, 1.0, row))
            columns += map(self._column_of.__getitem__, row)
            factors += row.values()
            starts.append(len(columns))
        arrays = (np.array(factors, float), np.array(columns, np.int32), np.array(starts, np.int32))
        matrix = sparse.csr_array(arrays, (len(constants), len(self.columns)))
        matrix.eliminate_zeros()
        return matrix, np.array(constants, float)

    def _collect(self, node: Any, scale: float, row: dict[int, float]) -> float:
        """Add scale · node to a row of factors by variable, and return its constant.

        Sums, negations and multiples are nearly all there is, and taking them directly is several times faster than
        Pyomo's general walker, which takes the rest.
        """
        constant = 0.0
        for term in node.args if type(node) in _SUMS else (node,):
            kind = type(term)
            if kind is MonomialTermExpression:
                factor, variable = term.args
                row[id(variable)] = row.get(id(variable), 0.0) + scale * factor
            elif kind is VarData:
                row[id(term)] = row.get(id(term), 0.0) + scale
            elif kind in _NUMBERS:
                constant += scale * term
            elif kind in _SUMS:
                constant += self._collect(term, scale, row)
            elif kind is NegationExpression:
                constant += self._collect(term.args[0], -scale, row)
            elif kind is ProductExpression and type(term.args[1]) in _NUMBERS:
                constant += self._collect(term.args[0], scale * term.args[1], row)
            else:
                linear = self._compiler.walk_expression(term)
                if linear.nonlinear is not None:
                    raise ValueError(f"this expression is not linear: {term}")
                row.update({key: row.get(key, 0.0) + scale * factor for key, factor in linear.linear.items()})
                constant += scale * linear.constant
        return constant

    def _add_rows(self, name: str, differences: Any, *, equal: bool) -> Ints:
        differences = _as_terms(differences)
        expressions = differences.ravel().tolist()
        matrix, constants = self.compile(expressions)
        rows = np.arange(len(self.rows), len(self.rows) + len(expressions))
        self._blocks.append(matrix)
        self.rows += zip([name] * len(rows), expressions, constants.tolist(), strict=True)
        self.row_low = np.append(self.row_low, -constants if equal else np.full(len(rows), -np.inf))
        self.row_high = np.append(self.row_high, -constants)
        return rows.reshape(differences.shape)


@dataclass(frozen=True, eq=False)
class Solution:
    """Values of a model's columns. `solution[terms]` evaluates any array of variables or expressions."""

    model: Model
    values: Floats
    objective: float

    def __getitem__(self, terms: Any) -> Floats:
        """Columns that were added after the solve count as zero."""
        if isinstance(terms, np.ndarray) and terms.dtype != object:
            return terms.astype(float)
        terms, values = _as_terms(terms), np.pad(self.values, (0, len(self.model.columns) - len(self.values)))
        try:
            return np.asarray(values[self.model.index(terms)])
        except KeyError:
            matrix, constants = self.model.compile(terms.flat)
            return (matrix @ values + constants).reshape(terms.shape)


def total(*terms: Any) -> Any:
    """The sum of all entries."""
    return sum((entry for each in terms for entry in _as_terms(each).flat), 0.0)


def before(series: Terms, first: Any) -> Terms:
    """Each hour's predecessor, with `first` before the first hour."""
    return np.concatenate([_as_terms(first)[None], _as_terms(series)[:-1]])


def _as_terms(value: Any) -> Terms:
    if isinstance(value, np.ndarray):
        return value if value.dtype == object else value.astype(float).astype(object)
    holder = np.empty((), object)
    holder[()] = value
    return holder
