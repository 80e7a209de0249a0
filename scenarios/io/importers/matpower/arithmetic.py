"""The value of a MATLAB expression, such as 50/3 or mpc.bus(:, PD) / 1e3. It is parsed, and never run."""

import ast
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scenarios.arrays import Floats, Ints

Values = Mapping[str, Floats]
"""Variables by name, and a case's fields as "mpc.bus". A number is an array of no dimensions."""

_EVERY = "__every__"
"""Stands for the index `:`, which Python's parser does not take between round brackets."""
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")
} | {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OPERATORS: dict[type, Callable[[Floats, Floats], Floats]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
LONGEST_EXPRESSION = 300


class NotArithmetic(Exception):
    """The text is more than arithmetic on known values."""


def evaluate(text: str, values: Values) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(_value(_parse(text), values), np.float64)


def selection(text: str, values: Values) -> tuple[Floats, tuple[Ints, ...]]:
    """The matrix that a text such as mpc.bus(:, [PD QD]) names, and the index of those cells."""
    return _selection(_parse(text), values)


def _parse(text: str) -> ast.expr:
    if len(text) > LONGEST_EXPRESSION or not re.fullmatch(r"[\w\s.,:()\[\]+\-*/^]*", text, re.ASCII) or "**" in text:
        raise NotArithmetic
    text = re.sub(r"\[(.*?)\]", lambda match: f"[{','.join(match[1].replace(',', ' ').split())}]", text)
    if re.search(r"(?<![\w.])[\d.]+(?![eE][+-]?\d)[A-Za-z_]", text):  # Python has numbers such as 0x1F and 1_000.
        raise NotArithmetic
    try:
        return ast.parse(text.strip().replace("^", "**").replace(":", _EVERY), mode="eval").body
    except (SyntaxError, MemoryError):
        raise NotArithmetic from None


def _value(node: ast.expr, values: Values) -> Any:
    match node:
        case ast.Constant(value=int() | float() as constant):
            return np.float64(constant)
        case ast.Name() | ast.Attribute() if ast.unparse(node) in values:
            return values[ast.unparse(node)]
        case ast.Name(id=name) if name in _CONSTANTS:
            return np.float64(_CONSTANTS[name])
        case ast.UnaryOp(op=ast.UAdd()):
            return _value(node.operand, values)
        case ast.UnaryOp(op=ast.USub()):
            return -_value(node.operand, values)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _operation(node, values)
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, values))
        case ast.Call():
            matrix, cells = _selection(node, values)
            chosen = matrix[cells]
            return chosen[0, 0] if chosen.size == 1 else chosen
    raise NotArithmetic


def _operation(node: ast.BinOp, values: Values) -> Floats:
    """Only a matrix with a number is taken, since MATLAB's operators on two matrices do not go cell by cell."""
    left, right = _value(node.left, values), _value(node.right, values)
    if isinstance(node.op, ast.Pow):
        # MATLAB reads a^b^c from the left, and Python from the right.
        if np.ndim(left) or np.ndim(right) or "**" in ast.unparse(node.right):
            raise NotArithmetic
    elif np.ndim(right) and (np.ndim(left) or isinstance(node.op, ast.Div)):
        raise NotArithmetic
    return _OPERATORS[type(node.op)](left, right)


def _selection(node: ast.expr, values: Values) -> tuple[Floats, tuple[Ints, ...]]:
    if not isinstance(node, ast.Call) or len(node.args) != 2:
        raise NotArithmetic
    matrix = _value(node.func, values)
    if np.ndim(matrix) != 2:
        raise NotArithmetic
    rows, columns = (_positions(index, size, values) for index, size in zip(node.args, matrix.shape, strict=True))
    return matrix, np.ix_(rows, columns)


def _positions(index: ast.expr, size: int, values: Values) -> Ints:
    """MATLAB counts from 1."""
    if isinstance(index, ast.Name) and index.id == _EVERY:
        return np.arange(size)
    numbers = [_value(each, values) for each in (index.elts if isinstance(index, ast.List) else [index])]
    if any(np.ndim(number) or not 1 <= number <= size or number % 1 for number in numbers):
        raise NotArithmetic
    return np.array(numbers, np.int64) - 1
