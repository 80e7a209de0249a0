"""A table as it was found, and its columns as checked arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.arrays import Bools, Floats, Ints
from scenarios.io.problems import MOST_ALIKE, Problems, listed, nearest, printable, quoted, suggestion
from scenarios.io.schema import Column
from scenarios.io.tables.names import Index, name_key, text_of
from scenarios.io.tables.numbers import NumberReader, looks_numeric

_FLAGS = {
    **dict.fromkeys(["1", "1.0", "1,0", "true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero"], 1.0),
    **dict.fromkeys(["0", "0.0", "0,0", "false", "f", "no", "n", "off", "falsch", "faux", "falso"], 0.0),
    "": np.nan,
}
_NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "name", "source"}


@dataclass(frozen=True)
class Sheet:
    """Cells under a header, not yet understood. `rows` are their numbers in an editor or a spreadsheet."""

    label: str
    header: list[str]
    columns: list[NDArray[Any]]
    rows: Ints
    decimal: str | None = None
    point_is_usual: bool = True
    """False in a file with semicolons, where 1.500 may well be fifteen hundred."""

    @classmethod
    def from_frame(cls, label: str, frame: pd.DataFrame) -> "Sheet":
        """Rows are numbered as in the CSV file that the frame would give. A named index is a column."""
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        elif isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.reset_index(names="time", allow_duplicates=True)
        columns = [
            cells.to_numpy()
            if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiu"
            else cells.to_numpy(object)
            for _, cells in frame.items()
        ]
        sheet = cls(label, [text_of(name) for name in frame.columns], columns, np.arange(len(frame)) + 2)
        filled = frame.notna().any(axis=1).to_numpy(bool)
        return sheet if filled.all() else sheet.only(filled)

    def without(self, positions: Iterable[int]) -> "Sheet":
        kept = sorted(set(range(len(self.header))) - set(positions))
        return replace(self, header=[self.header[k] for k in kept], columns=[self.columns[k] for k in kept])

    def only(self, kept: Bools) -> "Sheet":
        return replace(self, columns=[cells[kept] for cells in self.columns], rows=self.rows[kept])

    def is_note(self, position: int) -> bool:
        """Whether a column that the format does not know may be passed over: no number in it can be meant."""
        name = self.header[position]
        if name.startswith("#") or name_key(name) in _NOTES:
            return True
        texts = [text_of(cell) for cell in self.columns[position]]
        if not name or name_key(name) in ("index", "unnamed_0"):  # Row numbers, as pandas and R write them.
            counts = [str(number) for number in range(len(texts) + 1)]
            if texts in (counts[:-1], counts[1:]):
                return True
        return not any(text and (text.casefold() in _FLAGS or looks_numeric(text)) for text in texts)


class Table:
    """Checked columns. A cell with a problem is NaN or empty, which later checks pass over."""

    def __init__(self, sheet: Sheet, problems: Problems) -> None:
        self.label, self.rows, self.problems = sheet.label, sheet.rows, problems
        self.values: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(self["id"])

    def reject(self, wrong: Bools | Sequence[int], column: str, reason: str | Callable[[int], str]) -> None:
        """Report a problem in each row that a mask or a list of positions picks."""
        positions = np.flatnonzero(wrong) if isinstance(wrong, np.ndarray) else wrong
        for position in positions[:MOST_ALIKE]:
            name = self["id"][position] if "id" in self.values and column != "id" else ""
            place = f"row {self.rows[position]}" + (f" ({quoted(name)[1:-1]})" if name else "")
            text = reason if isinstance(reason, str) else reason(position)
            self.problems.add(f"{self.label}, {place}, column {column}: {text}")
        if len(positions) > MOST_ALIKE:
            self.problems.add(f"{self.label}, column {column}: {len(positions) - MOST_ALIKE:,} more rows like these")

    def require_order(self, low: str, high: str) -> None:
        self.reject(self[low] > self[high], low, lambda row: f"{self[low][row]:g} is above {high}, {self[high][row]:g}")

    def positions(self, column: str, index: Index, absent: str) -> Ints:
        """Where each label of a column is in `index`; −1, and a problem, if it is not."""
        labels = self[column]
        found = np.array([index.find(label) for label in labels], np.int64)
        self.reject(
            (found < 0) & (labels != "") & ("" not in index.labels),
            column,
            lambda row: f"{quoted(labels[row])} {absent}{suggestion(labels[row], index.labels)}",
        )
        return found


def read_columns(sheet: Sheet, columns: Sequence[Column], problems: Problems) -> Table:
    """Read the columns of the format, whatever their order and spelling."""
    by_key = {column.name.replace("_", ""): position for position, column in enumerate(columns)}
    found = [by_key.get(name_key(name).replace("_", ""), -1) if name[:1] != "#" else -1 for name in sheet.header]
    return read_matched(sheet, columns, found, problems, "is not a column of this table")


def read_matched(sheet: Sheet, columns: Sequence[Column], found: list[int], problems: Problems, unknown: str) -> Table:
    """Read a sheet whose k-th column is `columns[found[k]]`, or unknown if that is −1."""
    _check_header(sheet, columns, found, problems, unknown)
    cells = dict(zip(found, sheet.columns, strict=True))
    numeric = [cells[k] for k, column in enumerate(columns) if k in cells and column.kind != "label"]
    numbers = NumberReader(numeric, sheet.decimal, sheet.point_is_usual)
    table = Table(sheet, problems)
    for position, column in enumerate(columns):
        if position not in cells:
            blank = "" if column.kind == "label" else np.nan
            value = blank if column.default is None else column.default
            values = np.full(len(table), value, object if column.kind == "label" else np.float64)
        elif column.kind == "label":
            values = _labels(table, column, cells[position])
        elif column.kind == "flag":
            values = _flags(table, column, cells[position])
        else:
            values = _numbers(table, column, *numbers.column(cells[position]))
        table.values[column.name] = values
    return table


def _check_header(sheet: Sheet, columns: Sequence[Column], found: list[int], problems: Problems, unknown: str) -> None:
    present = set(found)
    absent = {column.name: column for position, column in enumerate(columns) if position not in present}
    seen, strangers = set(), []
    for position, (name, match) in enumerate(zip(sheet.header, found, strict=True)):
        if match >= 0 and match in seen:
            problems.add(f"{sheet.label}, column {columns[match].name}: the header has it twice")
        seen.add(match)
        if match < 0 and not name.startswith("#"):
            strangers.append(position)
    for count, position in enumerate(strangers):
        name = sheet.header[position]
        note = sheet.is_note(position)
        meant = nearest(name, absent, 0.75 if note else 0.5) if count < 5 * MOST_ALIKE else None
        if meant is not None:
            del absent[meant]
            problems.add(f"{sheet.label}: column {quoted(name)} {unknown}; did you mean {quoted(meant)}?")
        elif not note and not name:
            row = next(row for row, cell in zip(sheet.rows, sheet.columns[position], strict=True) if text_of(cell))
            problems.add(f"{sheet.label}, row {row}: a value stands in a column that has no name")
        elif not note:
            problems.add(f"{sheet.label}: column {quoted(name)} {unknown}; to keep it as a note, start its name with #")
        elif name and name_key(name) not in _NOTES:
            problems.notes.append(f"{sheet.label}: the column {quoted(name)} {unknown}, and was not read.")
    missing = [name for name, column in absent.items() if column.default is None]
    if missing and len(sheet.rows):
        problems.add(f"{sheet.label}: no column for {listed(map(quoted, missing))}")


def _labels(table: Table, column: Column, cells: NDArray[Any]) -> NDArray[Any]:
    labels = np.array([text_of(cell) or column.default or "" for cell in cells], object)
    table.reject(labels == "", column.name, "the cell is empty")
    wrong = [
        row for row, label in enumerate(labels) if len(label) > 200 or printable(label) != label or label[:1] == "#"
    ]
    table.reject(wrong, column.name, lambda row: bad_label(labels[row]))
    labels[wrong] = ""
    return labels


def bad_label(label: str) -> str:
    if any("\udc80" <= character <= "\udcff" for character in label):
        return (
            f"{quoted(label)} is not in the UTF-8 encoding; save the file as UTF-8, "
            'or, in a case folder, name its code page in case.toml: [files] encoding = "cp1252"'
        )
    if label.startswith("#"):
        return f"{quoted(label)}: a name may not start with #; to make the row a comment, put a space after the #"
    return f"{quoted(label)} has a line break or a control character, or more than 200 characters"


def _flags(table: Table, column: Column, cells: NDArray[Any]) -> Floats:
    texts = [text_of(cell).casefold() for cell in cells]
    wrong = [row for row, text in enumerate(texts) if text not in _FLAGS]
    table.reject(wrong, column.name, lambda row: f"{quoted(cells[row])} must be 1 or 0 (yes or no, true or false)")
    return np.array([_FLAGS.get(text, np.nan) if text else column.default for text in texts], np.float64)


def _numbers(table: Table, column: Column, values: Floats, unreadable: dict[int, str]) -> Floats:
    empty = np.isnan(values)
    empty[list(unreadable)] = False
    hint = "; leave it empty for no limit" if column.default in (np.inf, -np.inf) else ""
    table.reject(
        list(unreadable), column.name, lambda row: unreadable[row] + hint * unreadable[row].endswith("a number")
    )
    given = values != column.default
    low, high = given & (values < column.least), given & (values > column.most)
    table.reject(low, column.name, lambda row: f"{values[row]:g} must be at least {column.least:g}")
    table.reject(high, column.name, lambda row: f"{values[row]:g} must be at most {column.most:g}{hint}")
    values[low | high] = np.nan
    if column.kind == "whole":
        broken = np.floor(values) < values
        table.reject(broken, column.name, lambda row: f"{values[row]:g} must be a whole number")
        values[broken] = np.nan
    if column.default is None:
        table.reject(empty, column.name, "the cell is empty")
    else:
        values[empty] = column.default
    return values + 0.0  # −0.0 becomes 0.0, so that equal cases have equal hashes.
