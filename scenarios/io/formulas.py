"""Keeping an id such as =1+1 from being run as a formula when a spreadsheet opens a CSV file.

In format 2 such an id has an apostrophe in front, and so has one that starts with an apostrophe.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.io.tables.sheet import Sheet

_STARTS = ("=", "+", "-", "@", "'")


def needs_guard(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith(_STARTS)


def guarded(cell: Any) -> Any:
    return f"'{cell}" if needs_guard(cell) else cell


def has_formula(table: pd.DataFrame) -> bool:
    """Whether any label needs a guard. The names in a series' header are labels of another table."""
    return any(needs_guard(cell) for _, cells in table.items() if cells.dtype.kind not in "fiu" for cell in cells)


def unguarded(sheet: Sheet, has_labels: bool) -> Sheet:
    """The sheet without the guards in its header and, if it `has_labels`, in its cells."""
    columns = [
        np.array([_unguarded(cell) for cell in cells], object) if has_labels and cells.dtype == object else cells
        for cells in sheet.columns
    ]
    return replace(sheet, header=[_unguarded(name) for name in sheet.header], columns=columns)


def _unguarded(cell: Any) -> Any:
    is_guarded = isinstance(cell, str) and cell.lstrip().startswith("'") and needs_guard(cell.lstrip()[1:])
    return cell.lstrip()[1:] if is_guarded else cell
