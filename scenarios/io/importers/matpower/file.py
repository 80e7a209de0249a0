"""The matrices of a MATPOWER file, read by matpowercaseframes and checked."""

import re
from math import inf, nan
from pathlib import Path

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.io.importers.matpower.arithmetic import NotArithmetic, evaluate
from scenarios.io.importers.matpower.code import follow_statements, plain_code
from scenarios.io.importers.shared import number, pick
from scenarios.io.problems import Problems
from scenarios.io.schema import MOST_BUSES, Column
from scenarios.io.tables.sheet import Sheet, Table
from scenarios.io.tables.text import read_text

_COLUMNS: dict[str, dict[int, Column]] = {
    "bus": {0: Column("BUS_I", "label"), 1: Column("BUS_TYPE", "whole", None, 1, 4), 2: number("PD"), 4: number("GS")},
    "gen": {
        0: Column("GEN_BUS", "label"),
        1: number("PG"),
        7: number("GEN_STATUS"),
        8: Column("PMAX", least=-1e12),
        9: Column("PMIN", most=1e12),
        18: number("RAMP_30", inf),
    },
    "branch": {
        0: Column("F_BUS", "label"),
        1: Column("T_BUS", "label"),
        3: number("BR_X"),
        5: Column("RATE_A", default=inf, least=0),
        6: Column("RATE_B", default=inf),
        7: Column("RATE_C", default=inf),
        8: number("TAP"),
        9: number("SHIFT"),
        10: number("BR_STATUS"),
        11: Column("ANGMIN", default=-360),
        12: Column("ANGMAX", default=360),
    },
    "dcline": {
        0: Column("F_BUS", "label"),
        1: Column("T_BUS", "label"),
        2: number("BR_STATUS"),
        3: number("PF"),
        9: Column("PMIN", default=nan, most=1e12),
        10: Column("PMAX", default=nan, least=-1e12),
        15: number("LOSS0", 0),
        16: number("LOSS1", 0),
    },
    "gencost": {
        0: Column("MODEL", "whole", None, 1, 2),
        1: number("STARTUP"),
        2: number("SHUTDOWN"),
        3: Column("NCOST", "whole", None, 0, 1000),
    },
}
_REQUIRED = ("bus", "gen", "branch")
_FIRST_COST = 4

Rows = list[list[object]]


class MatpowerFile:
    """`tables` has the columns that a DC model needs, and `costs` the numbers after NCOST in each row.

    `statements` are those that changed a matrix, and `other_fields` the unread fields with their count of rows.
    """

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._code = plain_code(read_text(path, path.name))
        if not re.search(r"mpc\.bus\s*=", self._code):
            raise InputError(f"{self.name}: no mpc.bus; this is not a MATPOWER case of format version 2")
        problems = Problems()
        rows = {name: self._rows(name, problems) for name in _COLUMNS}
        matrices = {name: _matrix(each) for name, each in rows.items()}
        self.statements: list[str] = []
        if not problems:
            self.base_mva, self.statements = follow_statements(self._code, matrices, self.name)
            if not 0 < self.base_mva < inf:
                problems.add(f"{self.name}: mpc.baseMVA is missing, or is not a number above 0")
        self.tables = {name: self._table(name, rows[name], matrices[name], problems) for name in _COLUMNS}
        self.costs = matrices["gencost"][:, _FIRST_COST:]
        self.other_fields = self._other_fields()
        problems.raise_any()

    def _rows(self, name: str, problems: Problems) -> Rows:
        """The cells of a matrix, as numbers or, where they are not plain numbers, as text."""
        from matpowercaseframes.reader import parse_file  # Slow to import, and only needed here.

        start = re.search(rf"\bmpc\.{name}\s*=", self._code)
        if start is None:
            if name in _REQUIRED:
                problems.add(f"{self.name}: no mpc.{name}")
            return []
        body = re.match(r"\s*\[([^\[\]=]*)\][ \t]*(?:[;\n]|$)", self._code[start.end() :])
        if body is None:
            problems.add(f"{self.name}: mpc.{name} is not a plain matrix from [ to ]; the file may be cut short")
            return []
        # The parser wants one row a line, and would take a comma for a decimal mark.
        lines = _join_arithmetic(body[1]).replace(",", " ").replace(";", "\n")
        if name == "bus" and (count := _count_rows(lines)) > MOST_BUSES:
            raise InputError(f"{self.name}, mpc.bus: {count:,} buses; the limit is {MOST_BUSES:,}")
        rows = parse_file(name, f"mpc.{name} = [\n{lines}\n];") or []
        return rows if self._are_complete(name, rows, problems) else []

    def _are_complete(self, name: str, rows: Rows, problems: Problems) -> bool:
        lengths = [len(row) for row in rows]
        width = int(np.bincount(lengths).argmax()) if rows else 0
        least = max(position + 1 for position, column in _COLUMNS[name].items() if column.default is None)
        wrong = [at for at, length in enumerate(lengths) if length < least or (length != width and name != "gencost")]
        for at in wrong[:5]:
            problems.add(
                f"{self.name}, mpc.{name}, row {at + 1}: {lengths[at]} numbers, where {max(width, least)} are expected"
            )
        return not wrong

    def _table(self, name: str, rows: Rows, matrix: Floats, problems: Problems) -> Table:
        columns = {position: column for position, column in _COLUMNS[name].items() if position < matrix.shape[1]}
        cells = [matrix[:, position].astype(object) for position in columns]
        for position, column_cells in zip(columns, cells, strict=True):
            for row in np.flatnonzero(np.isnan(matrix[:, position])):  # As text, NaN is not taken for an empty cell.
                column_cells[row] = rows[row][position] if isinstance(rows[row][position], str) else "NaN"
        header = [column.name for column in columns.values()]
        sheet = Sheet(f"{self.name}, mpc.{name}", header, cells, np.arange(len(rows)) + 1)
        return pick(sheet, list(_COLUMNS[name].values()), problems)

    def _other_fields(self) -> dict[str, int]:
        counts = dict.fromkeys(sorted(set(re.findall(r"\bmpc\.(\w+)", self._code))), 0)
        for name, body in re.findall(r"\bmpc\.(\w+)[\w.]*\s*=\s*\[([^\]]*)", self._code):
            counts[name] = max(counts[name], _count_rows(body))
        return {name: count for name, count in counts.items() if name not in (*_COLUMNS, "version", "baseMVA")}


def _join_arithmetic(body: str) -> str:
    """Take the spaces out of a cell such as 50 / 3. As in MATLAB, "1 - 2" is one cell and "1 -2" is two."""
    body = re.sub(r"[ \t]+", " ", body)
    body = re.sub(r" ?([*/^]) ?| ?([+-]) ", r"\1\2", body)
    return re.sub(r"\([^()\n]*\)", lambda match: match[0].replace(" ", ""), body).replace("( ", "(").replace(" )", ")")


def _count_rows(body: str) -> int:
    return sum(bool(row.strip()) for row in re.split(r"[;\n]", body))


def _matrix(rows: Rows) -> Floats:
    """NaN stands for a cell that has no value, and fills up short rows."""
    matrix = np.full((len(rows), max(map(len, rows), default=0)), nan)
    for at, row in enumerate(rows):
        matrix[at, : len(row)] = [_arithmetic(cell) if isinstance(cell, str) else cell for cell in row]
    return matrix


def _arithmetic(cell: str) -> float:
    try:
        return float(evaluate(cell, {}))
    except NotArithmetic:
        return nan
