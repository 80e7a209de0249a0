"""The statements of a MATPOWER file around its matrices. MATPOWER's distribution cases convert units in them."""

import re
from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.io.importers.matpower.arithmetic import NotArithmetic, evaluate, selection
from scenarios.io.problems import quoted

_COLUMN_NAMES = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
)
_COLUMN_NUMBERS = {name: at for names in _COLUMN_NAMES for at, name in enumerate(names.split(), start=1)}
"""What MATPOWER's idx_bus, idx_gen and idx_brch define."""
_BLOCK_START = re.compile(r"(if|for|parfor|while|switch|try)\b")
_EQUALS = r"(?<![=<>~!])=(?!=)"
_BLOCK_END = re.compile(r"end(if|for|while|switch)?$")


def plain_code(text: str) -> str:
    """The code without comments, quoted text and continuation marks, and with its result named mpc."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        if not depth:
            lines.append(re.sub(r"('[^']*')|[%#].*", lambda match: "''" if match[1] else "", line))
        depth -= bool(depth) and line.strip() == "%}"
    code = re.sub(r"\.\.\..*\n", " ", "\n".join(lines))
    function = re.search(r"\bfunction\s+\[?(\w+)\]?\s*=.*", code)
    if function is None:
        return code
    code = code[: function.start()] + code[function.end() :]
    return code if function[1] == "mpc" else re.sub(rf"\b{function[1]}\b", "mpc", code)


def follow_statements(code: str, matrices: dict[str, Floats], label: str) -> tuple[float, list[str]]:
    """Apply the code's arithmetic to `matrices`, in place. Returns baseMVA, or NaN, and the statements applied.

    Any other change to a matrix is refused, as is one inside a loop or under a condition that may be true.
    """
    values = {name: np.array(float(at)) for name, at in _COLUMN_NUMBERS.items()}
    fields = {f"mpc.{name}": matrix for name, matrix in matrices.items()}
    applied = []
    for target, expression, certain in _assignments(code, values):
        name = re.split(r"[\s({]", target, maxsplit=1)[0]
        try:
            replaces_case = re.search(r"^mpc$|^\[.*\bmpc\b|^mpc\s*\(|^mpc\.\(", target)
            if (replaces_case and not expression.startswith("struct")) or (name == "mpc.baseMVA" and not certain):
                raise NotArithmetic
            if name not in fields:
                _assign(target, expression if certain else "", values)
            elif not certain or (target == name and name in values):
                raise NotArithmetic
            elif target == name:
                values[name] = fields[name]
            else:
                _change_cells(target, expression, values)
                applied.append(f"{target} = {expression}")
        except NotArithmetic:
            raise InputError(
                f"{label}: it changes its data with code, {quoted(f'{target} = {expression}')}, "
                "which is not run here; load it in MATPOWER and write plain data with savecase"
            ) from None
    return float(values.get("mpc.baseMVA", np.nan)), applied


def _assign(target: str, expression: str, values: dict[str, Floats]) -> None:
    """Remember a number. Of anything else, forget the old value, so that a later use of it is refused."""
    if re.fullmatch(r"idx_(bus|gen|brch)", expression):
        return
    try:
        value = evaluate(expression, values)
    except NotArithmetic:
        value = None
    for name in re.findall(r"[\w.]+", target.partition("(")[0]):
        values.pop(name, None)
    if value is not None and not value.ndim:
        values[target] = value


def _change_cells(target: str, expression: str, values: dict[str, Floats]) -> None:
    (matrix, cells), value = selection(target, values), evaluate(expression, values)
    if value.ndim and value.shape != matrix[cells].shape:
        raise NotArithmetic
    matrix[cells] = value


def _assignments(code: str, values: dict[str, Floats]) -> Iterator[tuple[str, str, bool]]:
    """Each assignment's two sides, and whether it is certain to run once. Those under a false `if` are skipped."""
    skipped: list[bool] = []  # One for each open block.
    may_have_returned = False
    for statement in _statements(code):
        if start := _BLOCK_START.match(statement):
            flag = values.get(statement[start.end() :].strip(" ()"))
            skipped.append(start[1] == "if" and flag is not None and not flag.any())
        elif skipped and _BLOCK_END.match(statement):
            skipped.pop()
        elif skipped and re.match(r"else(if)?\b", statement):
            skipped[-1] = False
        may_have_returned |= bool(re.match(r"(return|function)\b", statement))
        sides = [side.strip() for side in re.split(_EQUALS, statement, maxsplit=1)]
        if len(sides) == 2 and not any(skipped):
            # Without a comma, a block's first statement follows its condition.
            after_keyword = re.match(r"(?:if|else|elseif|while|try)\b.*?(\bmpc\b.*)", sides[0])
            yield after_keyword[1] if after_keyword else sides[0], sides[1], not (skipped or may_have_returned)


def _statements(code: str) -> Iterator[str]:
    """Outside brackets, a statement ends with its line, a semicolon or a comma."""
    depth = start = 0
    for mark in re.finditer(r"[\[({\])};,\n]", code + "\n"):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth = max(depth - 1, 0)
        elif not depth:
            yield code[start : mark.start()].strip()
            start = mark.end()
    if depth:  # A bracket was left open, and would hide every statement after it.
        yield from map(str.strip, re.split(r"[;\n]", code[start:]))
