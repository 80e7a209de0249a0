"""From Pyomo's linear expressions to the rows of a sparse matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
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

from scenarios.arrays import Floats, Ints

_SUMS, _NUMBERS = {LinearExpression, SumExpression}, {float, int, np.float64}


def compiled(terms: NDArray[Any], column_of: Mapping[int, int]) -> tuple[Any, Floats]:
    """The sparse matrix and the constants of an array of linear expressions, with a row for each entry.

    `column_of` has the column of each variable, by its `id`.
    """
    shape = terms.size, len(column_of)
    if terms.dtype != object:
        return sparse.csr_array(shape), terms.astype(float).ravel()
    expressions = terms.ravel().tolist()
    if all(type(each) is VarData for each in expressions):
        ones = (
            np.ones(terms.size),
            np.array([column_of[id(each)] for each in expressions], int),
            np.arange(terms.size + 1),
        )
        return sparse.csr_array(ones, shape), np.zeros(terms.size)
    columns: list[int] = []
    factors: list[float] = []
    starts, constants = [0], []
    for expression in expressions:
        row: dict[int, float] = {}
        constants.append(_collect(expression, 1.0, row))
        columns += map(column_of.__getitem__, row)
        factors += row.values()
        starts.append(len(columns))
    arrays = (np.array(factors, float), np.array(columns, np.int32), np.array(starts, np.int32))
    matrix = sparse.csr_array(arrays, shape)
    matrix.eliminate_zeros()
    return matrix, np.array(constants, float)


def _collect(node: Any, scale: float, row: dict[int, float]) -> float:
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
            constant += _collect(term, scale, row)
        elif kind is NegationExpression:
            constant += _collect(term.args[0], -scale, row)
        elif kind is ProductExpression and type(term.args[1]) in _NUMBERS:
            constant += _collect(term.args[0], scale * term.args[1], row)
        else:
            linear = LinearRepnVisitor({}).walk_expression(term)
            if linear.nonlinear is not None:
                raise ValueError(f"this expression is not linear: {term}")
            row.update({key: row.get(key, 0.0) + scale * factor for key, factor in linear.linear.items()})
            constant += scale * linear.constant
    return constant


def row_matrix(factors: Floats, columns: Ints, width: int) -> Any:
    """[row, term] factors and columns as a sparse matrix."""
    rows, terms = columns.shape
    entries = np.broadcast_to(factors, columns.shape).flatten(), columns.flatten(), np.arange(rows + 1) * terms
    matrix = sparse.csr_array(entries, (rows, width))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
