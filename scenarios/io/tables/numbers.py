"""Numbers as people write them: decimal commas, grouped digits, other minus signs, and percentages."""

import re
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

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
_PERCENT_SIGNS = ("%", "％")
_LONG_COLUMN_ROWS = 500
"""From here on it pays to convert the plain numbers of a column all at once."""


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


def share_of_percent(percent: float) -> float:
    """93.7 gives the very float that 0.937 does, which a division by 100 would miss."""
    return float(Decimal(repr(percent)) / 100)


def looks_numeric(cell: object) -> bool:
    return any(read_as(text_of(cell), mark) is not None for mark in _MARKS)


class NumberReader:
    """Reads one table's numbers. Cells such as 1,5 show its decimal mark; 1,500 could be either."""

    def __init__(self, columns: list[NDArray[Any]], declared: str | None, point_is_usual: bool) -> None:
        self._columns = columns
        self._declared = declared
        self._point_is_usual = point_is_usual

    def column(self, cells: NDArray[Any], is_share: bool = False) -> tuple[Floats, dict[int, str]]:
        """The numbers, NaN where a cell is empty or unreadable, and the reason for each unreadable one."""
        if cells.dtype.kind in "fiu":
            return cells.astype(np.float64), {}
        values = self._plain_numbers(cells) if len(cells) >= _LONG_COLUMN_ROWS else np.full(len(cells), np.nan)
        reasons = {}
        for row in np.flatnonzero(np.isnan(values)).tolist():
            try:
                values[row] = self._cell(cells[row])
            except Unreadable as error:
                try:
                    values[row] = self._percentage(text_of(cells[row]), is_share, error)
                except Unreadable as cause:
                    reasons[row] = str(cause)
        return values, reasons

    def _plain_numbers(self, cells: NDArray[Any]) -> Floats:
        """The cells that are digits with at most a decimal mark; NaN for those that need a closer look."""
        values = np.full(len(cells), np.nan)
        try:
            texts = pc.utf8_trim_whitespace(pa.array(cells, pa.string()))
        except (pa.ArrowException, UnicodeError):  # Not all are text.
            return values

        def matching(pattern: str) -> Any:
            return pc.fill_null(pc.match_substring_regex(texts, pattern), False).to_numpy(zero_copy_only=False)

        plain = matching(r"^-?\d+([.,]\d+)?$")
        for mark in _MARKS:
            may_be_grouped = matching(rf"^-?[1-9]\d?\d?[{mark}]\d\d\d$")
            if may_be_grouped.any() and self._decimal_mark(mark) != mark:
                plain &= ~may_be_grouped
        values[plain] = pc.replace_substring(texts.filter(plain), ",", ".").cast(pa.float64())
        return values

    def _percentage(self, text: str, is_share: bool, not_a_number: Unreadable) -> float:
        if not text.endswith(_PERCENT_SIGNS) or not looks_numeric(text[:-1]):
            raise not_a_number
        if not is_share:
            raise Unreadable(f"{quoted(text)} is a percentage, but this column is no share; give it in its own unit")
        return share_of_percent(self._cell(text[:-1]))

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
            mark = self._decimal_mark("," if "," in text else ".")
            if mark is None:
                raise Unreadable(f"{quoted(text)} is ambiguous: it could be {point:g} or {comma:g}; {self._remedy()}")
            return point if mark == "." else comma
        number = comma if point is None else point
        if number is None:
            raise Unreadable(f"{quoted(text)} is not a number")
        return number

    def _decimal_mark(self, in_cell: str) -> str | None:
        """The table's decimal mark, for a cell such as 1,500 whose own mark is `in_cell`; None if it is not known."""
        if self._evidence:
            return next(iter(self._evidence)) if len(self._evidence) == 1 else None
        return self._declared or ("." if self._point_is_usual and in_cell == "." else None)

    def _remedy(self) -> str:
        if self._evidence:
            return f"the table has both {' and '.join(map(quoted, self._evidence.values()))}; use one decimal mark"
        return 'set decimal = "." or "," under [files] in case.toml'

    @cached_property
    def _evidence(self) -> dict[str, str]:
        """For each decimal mark, a cell that can only be read with it."""
        evidence: dict[str, str] = {}
        for cells in self._columns:
            texts = [cell for cell in cells if isinstance(cell, str)] if cells.dtype == object else []
            for text in dict.fromkeys(texts):
                may_show_point = "." in text or text.count(",") > 1  # As 1,234,567 does.
                if (may_show_point and "." not in evidence) or ("," in text and "," not in evidence):
                    number = text_of(text).rstrip("".join(_PERCENT_SIGNS)).strip()
                    marks = [mark for mark in _MARKS if read_as(number, mark) is not None]
                    if len(marks) == 1:
                        evidence.setdefault(marks[0], text)
        return evidence
