"""Numbers as people write them: decimal commas, grouped digits, and other minus signs."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.io.problems import quoted
from scenarios.io.tables.names import text_of

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(([{group} '])\d{{3}})(\2\d{{3}})*([{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_INDIAN = re.compile(r"[+-]?[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "’": "'", "\udca0": " ", "∞": "inf"})
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_MARKS = ".,"


class Unreadable(ValueError):
    """A cell that is no number, or could be two."""


def read_as(text: str, mark: str) -> float | None:
    """The number that `text` is if `mark` is the decimal mark, or None."""
    if not text.isascii():
        text = re.sub(r"\s", " ", text.translate(_SPELLINGS).translate(_FULL_WIDTH)).strip()
    text = re.sub(r"^([+-]?)\$ ?| ?\$$", r"\1", text) if "$" in text else text
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text) or (mark == "." and _INDIAN.fullmatch(text)):
        text = re.sub(f"[{other} ']", "", text)
    if other in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def looks_numeric(cell: object) -> bool:
    return any(read_as(text_of(cell), mark) is not None for mark in _MARKS)


class NumberReader:
    """Reads one table's numbers. Cells such as 1,5 show its decimal mark; 1,500 could be either."""

    def __init__(self, columns: list[NDArray[Any]], declared: str | None, point_is_usual: bool) -> None:
        self._columns = columns
        self._declared = declared
        self._point_is_usual = point_is_usual
        self._evidence: dict[str, str] | None = None

    def column(self, cells: NDArray[Any]) -> tuple[Floats, dict[int, str]]:
        """The numbers, NaN where a cell is empty or unreadable, and the reason for each unreadable one."""
        if cells.dtype.kind in "fiu":
            return cells.astype(np.float64), {}
        values, reasons = np.full(len(cells), np.nan), {}
        for row, cell in enumerate(cells):
            try:
                values[row] = self._cell(cell)
            except Unreadable as error:
                reasons[row] = str(error)
        return values, reasons

    def _cell(self, cell: Any) -> float:
        if type(cell) is str and _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
            return float(cell)
        if isinstance(cell, float):
            return float(cell)
        text = text_of(cell)
        if not text:
            return np.nan
        point, comma = read_as(text, "."), read_as(text, ",")
        if point is not None and comma is not None and point != comma:
            return point if self._mark(text, point, comma) == "." else comma
        number = comma if point is None else point
        if number is None:
            raise Unreadable(f"{quoted(text)} is not a number")
        return number

    def _mark(self, text: str, point: float, comma: float) -> str:
        if self._evidence is None:
            self._evidence = self._find_evidence()
        if len(self._evidence) == 1:
            return next(iter(self._evidence))
        if not self._evidence and self._declared:
            return self._declared
        if not self._evidence and self._point_is_usual and "," not in text:
            return "."
        fix = 'set decimal = "." or "," under [files] in case.toml'
        if self._evidence:
            fix = f"the table has both {' and '.join(map(quoted, self._evidence.values()))}; use one decimal mark"
        raise Unreadable(f"{quoted(text)} is ambiguous: it could be {point:g} or {comma:g}; {fix}")

    def _find_evidence(self) -> dict[str, str]:
        """For each decimal mark, a cell that can only be read with it."""
        evidence: dict[str, str] = {}
        for cells in self._columns:
            texts = [cell for cell in cells if isinstance(cell, str)] if cells.dtype == object else []
            for text in dict.fromkeys(texts):
                if ("." in text and "." not in evidence) or "," in text:
                    marks = [mark for mark in _MARKS if read_as(text_of(text), mark) is not None]
                    if len(marks) == 1:
                        evidence.setdefault(marks[0], text)
        return evidence
