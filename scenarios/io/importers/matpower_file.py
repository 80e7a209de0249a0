"""The matrices of a MATPOWER file, read by matpowercaseframes and checked."""

import re
from collections.abc import Sequence
from math import inf
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.io.importers.shared import number, pick
from scenarios.io.problems import Problems, quoted
from scenarios.io.schema import MOST_BUSES, Column
from scenarios.io.tables.sheet import Sheet, Table
from scenarios.io.tables.text import read_text

_COLUMNS: dict[str, dict[int, Column]] = {
    "bus": {0: Column("BUS_I", "label"), 1: Column("BUS_TYPE", "whole", None, 1, 4), 2: number("PD"), 4: number("GS")},
    "gen": {
        0: Column("GEN_BUS", "label"),
        1: number("PG"),
        7: number("GEN_STATUS"),
        8: number("PMAX"),
        9: number("PMIN"),
        18: number("RAMP_30", inf),
    },
    "branch": {
        0: Column("F_BUS", "label"),
        1: Column("T_BUS", "label"),
        3: number("BR_X"),
        5: number("RATE_A", inf, 0),
        8: number("TAP"),
        9: number("SHIFT"),
        10: number("BR_STATUS"),
    },
    "dcline": {0: Column("F_BUS", "label"), 1: Column("T_BUS", "label"), 2: number("BR_STATUS"), 3: number("PF")},
    "gencost": {
        0: Column("MODEL", "whole", None, 1, 2),
        1: number("STARTUP"),
        2: number("SHUTDOWN"),
        3: Column("NCOST", "whole", None, 0, 1000),
    },
}
_REQUIRED = ("bus", "gen", "branch")


class MatpowerFile:
    """`tables` has the columns that a DC model needs, and `costs` the numbers after NCOST in each row."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._code = _plain_code(read_text(path, path.name))
        if not re.search(r"mpc\.bus\s*=", self._code):
            raise InputError(f"{self.name}: no mpc.bus; this is not a MATPOWER case of format version 2")
        problems = Problems()
        rows = {name: self._matrix(name, problems) for name in _COLUMNS}
        self._check_is_data()
        self.tables = {name: self._table(name, each, problems) for name, each in rows.items()}
        self.costs = [row[4:] for row in rows["gencost"]]
        self.base_mva = self._base_mva(problems)
        self.other_fields = sorted(set(re.findall(r"\bmpc\.(\w+)", self._code)) - {*_COLUMNS, "version", "baseMVA"})
        problems.raise_any()

    def _check_is_data(self) -> None:
        fields = "|".join([*_COLUMNS, "baseMVA"])
        changes = re.search(rf"(?m)(?:^|;)[ \t]*(mpc(?:\.(?:{fields})\s*\([^=\n]*| ?)=(?! *struct).*)", self._code)
        assigned = re.findall(rf"\bmpc\.({fields})\s*=(?!=)", self._code)
        again = next((name for name in _COLUMNS if assigned.count(name) > 1), None)
        if changes or again:
            raise InputError(
                f"{self.name}: it changes its data with code, "
                f"{quoted(changes[1] if changes else f'mpc.{again} = ...')}, "
                "which is not run here; load it in MATPOWER and write plain data with savecase"
            )

    def _matrix(self, name: str, problems: Problems) -> list[list[object]]:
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
        lines = body[1].replace(",", " ").replace(";", "\n")
        if name == "bus" and (count := sum(bool(line.strip()) for line in lines.split("\n"))) > MOST_BUSES:
            raise InputError(f"{self.name}, mpc.bus: {count:,} buses; the limit is {MOST_BUSES:,}")
        return parse_file(name, f"mpc.{name} = [\n{lines}\n];") or []

    def _table(self, name: str, rows: Sequence[Sequence[object]], problems: Problems) -> Table:
        label, columns = f"{self.name}, mpc.{name}", _COLUMNS[name]
        lengths = [len(row) for row in rows]
        width = int(np.bincount(lengths).argmax()) if rows else 0
        least = max(position + 1 for position, column in columns.items() if column.default is None)
        wrong = [at for at, length in enumerate(lengths) if length < least or (length != width and name != "gencost")]
        for at in wrong[:5]:
            problems.add(f"{label}, row {at + 1}: {lengths[at]} numbers, where {max(width, least)} are expected")
        rows = [] if wrong else rows
        present = [position for position in columns if position < min(lengths, default=0)]
        cells = [np.array([_cell(row[position]) for row in rows], object) for position in present]
        sheet = Sheet(label, [columns[position].name for position in present], cells, np.arange(len(rows)) + 1)
        return pick(sheet, list(columns.values()), problems)

    def _base_mva(self, problems: Problems) -> float:
        match = re.search(r"\bmpc\.baseMVA\s*=\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*[;\n]", self._code)
        if match is None:
            problems.add(f"{self.name}: mpc.baseMVA is missing, or is not a number")
        return float(match[1]) if match else 100.0


def _cell(value: object) -> object:
    """NaN as text, since a float NaN would count as an empty cell."""
    return "NaN" if value != value else value


def _plain_code(text: str) -> str:
    """The code without comments and continuation marks, and with its result named mpc."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        if not depth:
            lines.append(line.partition("%")[0].partition("#")[0])
        depth -= bool(depth) and line.strip() == "%}"
    code = re.sub(r"\.\.\..*\n", " ", "\n".join(lines))
    function = re.search(r"\bfunction\s+\[?(\w+)\]?\s*=.*", code)
    if function is None:
        return code
    code = code[: function.start()] + code[function.end() :]
    return code if function[1] == "mpc" else re.sub(rf"\b{function[1]}\b", "mpc", code)
