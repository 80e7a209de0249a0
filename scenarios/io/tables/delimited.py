"""CSV files, with any usual separator."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from scenarios.errors import InputError
from scenarios.io.case_toml import FileOptions
from scenarios.io.schema import MOST_CELLS
from scenarios.io.tables.header import HEADER_WITHIN_ROWS, Row, find_header, has_content, sheet_of
from scenarios.io.tables.names import name_key, text_of
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.sheet import Sheet
from scenarios.io.tables.text import read_text

SEPARATORS = (",", ";", "\t", "|", " ")
LARGE_FILE_CHARACTERS = 100_000


def read_delimited(path: Path, label: str, expected: Collection[str], options: FileOptions, most_rows: int) -> Sheet:
    """The table in a text file. The separator is the one that brings out most of the `expected` names."""
    text = read_text(path, label, options.encoding)
    if (
        text.count("\n") > most_rows
        and (count := len(re.findall(r"(?m)^.*?\w", text))) > most_rows + HEADER_WITHIN_ROWS
    ):
        raise InputError(f"{label}: {count:,} rows; the limit is {most_rows:,}")
    heads = {separator: _head(text, separator) for separator in SEPARATORS}
    scores = {separator: find_header(head, expected) for separator, head in heads.items()}
    separator = max(SEPARATORS[:-1], key=lambda each: scores[each][0])
    if scores[separator][0][1] < 2 and scores[" "][0][0] > scores[separator][0][0]:
        separator = " "
    if text.count(separator) > MOST_CELLS:
        raise InputError(f"{label}: {text.count(separator):,} cells; the limit is {MOST_CELLS:,}")
    if separator == "," and "hour" in expected and len(text) > LARGE_FILE_CHARACTERS:
        sheet = _read_clean(text, label, heads[","][scores[","][1] :])
        if sheet is not None:
            return replace(sheet, decimal=options.decimal)
    sheet = sheet_of(label, _all_rows(text, separator, label), expected)
    return replace(sheet, decimal=options.decimal, point_is_usual=separator != ";")


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(number, str(error)) from None


def _head(text: str, separator: str) -> list[Row]:
    rows = (row for row in _rows(text[:2_000_000], separator) if has_content(row[1]))
    head: list[Row] = []
    try:
        for row in islice(rows, HEADER_WITHIN_ROWS):
            head.append(row)
            if len(head) > 1 and min(len(row[1]), len(head[-2][1])) > 200:  # No title is that wide.
                break
    except csv.Error:
        pass  # With the right separator, `_all_rows` reports it.
    return head


def _all_rows(text: str, separator: str, label: str) -> list[Row]:
    try:
        try:
            return list(_rows(text, separator, strict=True))
        except csv.Error as error:
            if "expected after" not in error.args[1]:
                raise
            return list(_rows(text, separator))  # Spaces after a closing quote do no harm.
    except csv.Error as error:
        raise InputError(f"{label}, row {error.args[0]}: a quote is never closed, or a cell is far too long") from None


def _read_clean(text: str, label: str, head: list[Row]) -> Sheet | None:
    """Read a long series many times faster, and in less memory; None if anything in it needs forgiving."""
    if len(head) < 2 or head[1][0] != head[0][0] + 1 or len(head[0][1]) != len(head[1][1]):
        return None
    (number, header), (_, first) = head[:2]
    types = {
        str(position): pa.float64() if name_key(name) != "id" and (not cell or looks_numeric(cell)) else pa.string()
        for position, (name, cell) in enumerate(zip(header, first, strict=True))
    }
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.rstrip("\n").encode()),
            arrow_csv.ReadOptions(use_threads=False, skip_rows=number, column_names=list(types)),
            arrow_csv.ParseOptions(ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=types, null_values=[""]),
            memory_pool=pa.system_memory_pool(),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    columns = [
        np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in each.chunks]) for each in table.columns
    ]
    for cells, column in zip(columns, table.columns, strict=True):
        if cells.dtype != object and np.isnan(cells).sum() != column.null_count:  # A cell that reads "nan".
            return None
    if table.column(0).null_count or (columns[0].dtype == object and not all(has_content([c]) for c in columns[0])):
        return None
    return Sheet(label, [text_of(name) for name in header], columns, np.arange(len(table)) + number + 1)
