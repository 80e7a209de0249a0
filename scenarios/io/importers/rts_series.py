"""The series of an RTS-GMLC folder, found through its pointer file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.io.case_toml import CaseSettings, FileOptions
from scenarios.io.folder import find_file
from scenarios.io.problems import Problems, quoted
from scenarios.io.schema import most_rows
from scenarios.io.tables.delimited import read_delimited
from scenarios.io.tables.hours import TIME_COLUMNS, CaseHours
from scenarios.io.tables.names import Index, name_key
from scenarios.io.tables.series import read_series
from scenarios.io.tables.sheet import Table

FORECAST, ACTUAL = "day_ahead", "real_time"


class Pointers:
    """Which file holds each series. Series are read in MW, by the hour, and all from the same first hour."""

    def __init__(self, table: Table, folder: Path) -> None:
        self.case_hours = CaseHours(CaseSettings())
        self._table, self._folder = table, folder
        keys = zip(table["Simulation"], table["Category"], table["Parameter"], table["Object"], strict=True)
        self._rows = {(*map(name_key, key[:3]), key[3]): row for row, key in enumerate(keys)}
        self._used: set[int] = set()

    def unused(self) -> list[str]:
        """The kinds of series that nothing has asked for."""
        table = self._table
        rows = sorted(set(self._rows.values()) - self._used)
        return list(dict.fromkeys(f"{table['Category'][row]} {table['Parameter'][row]}" for row in rows))

    def read(self, stage: str, category: str, parameter: str, names: Sequence[str]) -> dict[str, Floats]:
        """The [hour] values of each of `names` that has this series. Each file is read once."""
        by_file: dict[str, dict[str, int]] = {}
        for name in names:
            if (row := self._rows.get((stage, category, parameter, name))) is not None:
                by_file.setdefault(self._table["Data File"][row], {})[name] = row
                self._used.add(row)
        series: dict[str, Floats] = {}
        problems = Problems()
        for file, rows in by_file.items():
            with problems.collecting():
                values = self._read_file(self._locate(file, min(rows.values())), list(rows), problems)
                series.update(zip(rows, values.T, strict=True))
        problems.raise_any()
        return series

    def _locate(self, file: str, row: int) -> Path:
        """The published pointer file spells some paths in another letter case than the files have."""
        path = Path(file).parent if Path(file).is_absolute() else self._folder
        for part in [Path(file).name] if Path(file).is_absolute() else file.replace("\\", "/").split("/"):
            found = find_file(path, part)
            if found is None:
                place = f"{self._table.label}, row {self._table.rows[row]}, column Data File"
                raise InputError(f"{place}: there is no {quoted(part)} in {path}")
            path = found
        return path

    def _read_file(self, path: Path, names: list[str], problems: Problems) -> Floats:
        sheet = read_delimited(path, path.name, TIME_COLUMNS, FileOptions(), most_rows("demand"))
        if not len(sheet.rows):
            raise InputError(f"{path.name}: the file has no rows")
        wanted = Index(names)
        others = [
            at for at, name in enumerate(sheet.header) if wanted.find(name) < 0 and name_key(name) not in TIME_COLUMNS
        ]
        return read_series(sheet.without(others), names, 0, self.case_hours, problems, "").values


def side_by_side(series: Sequence[Floats]) -> Floats:
    """[hour, series], over the hours that all have."""
    hours = min(map(len, series))
    return np.stack([values[:hours] for values in series], axis=1)
