"""Tables as CSV files, in which text stays text."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridclock.studies.storing.files import staged


def arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False)


def save_csv(batches: Iterable[pa.Table], path: Path) -> None:
    """Write a file that appears whole or not at all."""
    with staged(path) as draft:
        write_csv(batches, draft)


def write_csv(batches: Iterable[pa.Table], path: Path) -> None:
    """Numbers keep every digit, and a missing one is an empty cell."""
    with path.open("wb") as file:
        for index, batch in enumerate(batches):
            cells = pa.table([_csv_cells(column) for column in batch.columns], batch.column_names)
            if index == 0:
                file.write(",".join(batch.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(cells, file, pyarrow.csv.WriteOptions(include_header=False))


def _csv_cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front, as does an apostrophe."""
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, r"^([=+\-@\t\r'])", r"'\1")
    return column
