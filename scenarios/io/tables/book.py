"""Excel files, as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.io.case_toml import FileOptions
from scenarios.io.problems import printable
from scenarios.io.schema import MOST_CELLS, MOST_FILE_BYTES
from scenarios.io.tables.header import Row, find_header, sheet_of
from scenarios.io.tables.progress import say_rows_read
from scenarios.io.tables.sheet import Sheet
from scenarios.io.tables.text import read_bytes

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
_PROGRESS_ROWS = 100_000


def read_lone_table(path: Path, expected: Collection[str], options: FileOptions) -> Sheet:
    """The table in a workbook of its own, which may have sheets of notes too."""
    book = Book(path)
    titles = book.titles
    if len(titles) > 1:
        titles = [title for title in titles if find_header(book.rows(title), expected).expected_names > 0]
    if len(titles) != 1:
        raise InputError(f"{path.name}: {len(titles)} of its sheets look like this table; it must be exactly one")
    return book.sheet(titles[0], expected, options)


class Book:
    """A workbook's cells, with each formula as the value that was saved with it."""

    def __init__(self, path: Path) -> None:
        self._name, self._data = path.name, read_bytes(path, path.name)
        with self._reading():
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(self._data)).infolist())
            if unpacked > MOST_FILE_BYTES:
                raise InputError(f"{path.name}: unpacks to more than the limit of {MOST_FILE_BYTES / 1e6:,.0f} MB")
            self._formulas = self._open(data_only=False)
            self.titles: list[str] = [sheet.title for sheet in self._formulas.worksheets]
            if not self.titles:
                raise InputError(f"{path.name}: the workbook has no sheet")

    def sheet(self, title: str, expected: Collection[str], options: FileOptions) -> Sheet:
        sheet = sheet_of(f"{self._name}, sheet {title}", self.rows(title), expected, ragged=True)
        return replace(sheet, decimal=options.decimal)

    def rows(self, title: str) -> list[Row]:
        with self._reading():
            rows, formulas = [], []
            for number, cells in self._cells(self._formulas[title]):
                rows.append((number, [cell.value for cell in cells]))
                formulas += [(number, column) for column, cell in enumerate(cells) if cell.data_type == "f"]
            if not formulas:
                return list(rows)
            saved = dict(self._cells(self._open(data_only=True)[title]))
            for number, column in formulas:
                cell = saved[number][column]
                if cell.value is None and cell.data_type == "n":
                    raise InputError(
                        f"{self._name}, sheet {title}, row {number}, cell {cell.coordinate}: "
                        "the formula has no "
                        "saved value; open the workbook in a spreadsheet program and save it"
                    )
            return [(number, [cell.value for cell in cells]) for number, cells in saved.items()]

    def _cells(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
        count = 0
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            if count > MOST_CELLS or number > EXCEL_ROWS:
                raise InputError(f"{self._name}, sheet {sheet.title}: over the limit of {MOST_CELLS:,} cells")
            if number % _PROGRESS_ROWS == 0:
                say_rows_read(f"{self._name}, sheet {sheet.title}", number)
            if cells:
                yield number, cells

    def _open(self, data_only: bool) -> Any:
        from openpyxl import load_workbook  # Slow to import, and most runs never need it.

        return load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """openpyxl has no error of its own for a damaged file, and warns of styles that we do not need."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            cause = printable(str(error))[:100]
            raise InputError(
                f"{self._name}: not an .xlsx workbook, or damaged, or locked by a password ({cause})"
            ) from None
