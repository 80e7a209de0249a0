"""The tables of an RTS-GMLC folder, as checked columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

import numpy as np

from scenarios.arrays import Bools
from scenarios.io.case_toml import FileOptions
from scenarios.io.folder import find_file
from scenarios.io.importers.shared import note, number, pick
from scenarios.io.problems import Problems, nearest, quoted
from scenarios.io.schema import MOST_DEVICES, Column
from scenarios.io.tables.delimited import read_delimited
from scenarios.io.tables.names import Index, name_key, text_of
from scenarios.io.tables.sheet import Sheet, Table

RENEWABLE_KINDS = {"WIND": "wind", "PV": "solar", "RTPV": "solar", "HYDRO": "hydro", "ROR": "hydro"}
MOST_POINTS = 50
STARTS = ("Hot", "Warm", "Cold")
CO2 = "Emissions CO2 Lbs/MMBTU"
BLANK = "-"
"""The value of a text cell that may be, and is, empty."""
STORAGE_LIMITS = (
    *(f"Min {way} Rate MW" for way in ("Charge", "Discharge")),
    *(f"Max Hourly {way} Ramp {change} MW" for way in ("Charge", "Discharge") for change in ("Up", "Down")),
    "Hourly Retention Rate",
)


def _labels(*names: str, default: str | None = None) -> list[Column]:
    return [Column(name, "label", default) for name in names]


_COLUMNS: dict[str, Sequence[Column]] = {
    "bus": [*_labels("Bus ID", "Area"), number("MW Load"), number("MW Shunt G", 0)],
    "branch": [
        *_labels("UID", "From Bus", "To Bus"),
        *(number("X"), number("Tr Ratio", 0)),
        *(number(name, 0, 0) for name in ("Cont Rating", "STE Rating", "Perm OutRate", "Duration")),
    ],
    "dc_branch": [*_labels("UID", "From Bus", "To Bus"), number("MW Load")],
    "gen": [
        *_labels("GEN UID", "Bus ID", "Unit Type"),
        *_labels("Category", "Fuel", default=BLANK),
        *(number(name, 0, 0) for name in ("PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Pump Load MW")),
        *(number(name, 0, 0) for name in ("MTTF Hr", "MTTR Hr")),
        *(number(name, 0) for name in ("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "VOM")),
        *(number(name, nan, 0) for name in ("PMax MW", "Ramp Rate MW/Min", "Fuel Price $/MMBTU", "HR_avg_0", CO2)),
        *(number(f"Start Time {start} Hr", nan) for start in STARTS),
        *(number(f"Start Heat {start} MMBTU", nan) for start in STARTS),
        *(number(f"Output_pct_{point}", nan, 0) for point in range(MOST_POINTS)),
        *(number(f"HR_incr_{point}", nan) for point in range(1, MOST_POINTS)),
        Column("Storage Roundtrip Efficiency", default=100, least=0, most=100),
    ],
    "storage": [
        *_labels("GEN UID"),
        *_labels("position", default="head"),
        number("Max Volume GWh"),
        *(number(name, 0) for name in ("Initial Volume GWh", "Charge Cost", "Discharge Cost")),
        *(Column(name, default=0, least=0, most=1) for name in ("Min SoC", "End State of Charge")),
        *(number(name, nan) for name in ("Charge Efficiency", "Discharge Efficiency", *STORAGE_LIMITS)),
    ],
    "reserves": [
        *_labels("Reserve Product"),
        *_labels("Eligible Regions", "Eligible Device SubCategories", default=BLANK),
        number("Requirement (MW)", 0, 0),
        number("Timeframe (sec)", nan, 0),
    ],
    "simulation_objects": [*_labels("Simulation_Parameters"), *_labels("DAY_AHEAD", "REAL_TIME", default=BLANK)],
    "timeseries_pointers": _labels("Simulation", "Category", "Object", "Parameter", "Data File"),
}
_REQUIRED = ("bus", "branch", "gen", "timeseries_pointers")
_OTHER_SPELLINGS = {
    "gen": {
        **{f"Start Heat {start} MBTU": f"Start Heat {start} MMBTU" for start in STARTS},
        "Fuel Price $/MBTU": "Fuel Price $/MMBTU",
        "Emissions CO2 Lbs/MBTU": CO2,
    },
    "reserves": dict.fromkeys(("Eligible Gen Types", "Elegible Gen Types"), "Eligible Device SubCategories"),
}
"""The published tables and their README differ. The data's MBTU is a million BTU too."""
_EXPECTED = {
    "branch": ["Cont Rating", "Tr Ratio"],
    "gen": [
        *("PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min", "Non Fuel Start Cost $"),
        *(f"Start Time {start} Hr" for start in STARTS),
        *(f"Start Heat {start} MMBTU" for start in STARTS),
    ],
    "reserves": ["Requirement (MW)"],
}
"""Columns that Egret needs. They have defaults here, so a misspelt one must not go unnoticed."""


@dataclass(frozen=True)
class Source:
    """A table for each file, with no rows if an optional file is absent. All report to one list of problems."""

    folder: Path
    bus: Table
    branch: Table
    dc_branch: Table
    gen: Table
    storage: Table
    reserves: Table
    simulation_objects: Table
    timeseries_pointers: Table

    @property
    def is_storage(self) -> Bools:
        """[row of gen.csv]. Prescient's documentation goes by the Unit Type, and Egret's parser by the Fuel."""
        return (self.gen["Unit Type"] == "STORAGE") | (self.gen["Fuel"] == "Storage")

    @property
    def is_renewable(self) -> Bools:
        return np.isin(self.gen["Unit Type"], list(RENEWABLE_KINDS)) & ~self.is_storage

    @property
    def is_csp(self) -> Bools:
        return (self.gen["Unit Type"] == "CSP") & ~self.is_storage

    @property
    def is_thermal(self) -> Bools:
        return ~(self.is_storage | self.is_renewable | self.is_csp)

    def setting(self, name: str, stage: str) -> tuple[int, str] | None:
        """The position and the text of a parameter of simulation_objects.csv, if it has that row."""
        names = [name_key(each) for each in self.simulation_objects["Simulation_Parameters"]]
        if name_key(name) not in names:
            return None
        row = names.index(name_key(name))
        return row, self.simulation_objects[stage][row]


def read_source(folder: Path, problems: Problems) -> Source:
    """The tables, with each bus spelt as in bus.csv and each Unit Type in capitals."""
    tables = {stem: _read_table(folder, stem, problems) for stem in _COLUMNS}
    problems.raise_any()
    for stem, column in (("bus", "Bus ID"), ("gen", "GEN UID"), ("reserves", "Reserve Product")):
        _reject_repeats(tables[stem], column)
    buses = Index(list(tables["bus"]["Bus ID"]))
    ends = [(stem, end) for stem in ("branch", "dc_branch") for end in ("From Bus", "To Bus")]
    for stem, column in [("gen", "Bus ID"), *ends]:
        tables[stem][column][:] = tables["bus"]["Bus ID"][tables[stem].positions(column, buses, "is not in bus.csv")]
    problems.raise_any()
    tables["gen"]["Unit Type"][:] = [kind.upper() for kind in tables["gen"]["Unit Type"]]
    return Source(folder, **tables)


def read_sheet(path: Path, expected: Sequence[str]) -> Sheet:
    """A table in which "NA" is an empty cell."""
    sheet = read_delimited(path, path.name, [name_key(name) for name in expected], FileOptions(), 10 * MOST_DEVICES)
    columns = [
        np.array(["" if text_of(cell).upper() in ("NA", "N/A", "NAN") else cell for cell in cells], object)
        for cells in sheet.columns
    ]
    return replace(sheet, columns=columns)


def names_in(cell: str) -> list[str]:
    """The names in a cell such as "(Gas CT, Coal)"."""
    return [] if cell == BLANK else [name.strip() for name in re.split("[,;]", cell.strip("()")) if name.strip()]


def _read_table(folder: Path, stem: str, problems: Problems) -> Table:
    path, sheet = find_file(folder, f"{stem}.csv"), Sheet(f"{stem}.csv", [], [], np.zeros(0, np.int64))
    with problems.collecting():
        if path is not None:
            sheet = _respelt(read_sheet(path, [column.name for column in _COLUMNS[stem]]), stem)
        may_have_no_rows = stem not in ("bus", "gen") and bool(sheet.header)
        if stem in _REQUIRED and not len(sheet.rows) and not may_have_no_rows:
            problems.add(f"{stem}.csv: missing or empty, and an RTS-GMLC folder needs it")
    if len(sheet.rows):
        _check_expected(sheet, stem, problems)
    return pick(_without_remarks(sheet), _COLUMNS[stem], problems)


def _respelt(sheet: Sheet, stem: str) -> Sheet:
    usual: Mapping[str, str] = {name_key(other): name for other, name in _OTHER_SPELLINGS.get(stem, {}).items()}
    return replace(sheet, header=[usual.get(name_key(name), name) for name in sheet.header])


def _check_expected(sheet: Sheet, stem: str, problems: Problems) -> None:
    present, known = set(map(name_key, sheet.header)), {name_key(column.name) for column in _COLUMNS[stem]}
    unread = [name for name in sheet.header if name_key(name) not in known]
    absent = [name for name in _EXPECTED.get(stem, ()) if name_key(name) not in present]
    for name in absent:
        if misspelt := nearest(name, unread, 0.9):
            problems.add(f"{sheet.label}: column {quoted(misspelt)} is not read; did you mean {quoted(name)}?")
    note(problems.notes, f"{sheet.label} lacks these columns, which count as no limit and no cost", absent)


def _without_remarks(sheet: Sheet) -> Sheet:
    """The published emission rates have the remark "Unit-specific" where there is no one number."""
    columns = [
        np.where([name_key(cell) == "unit_specific" for cell in cells], "", cells)
        if name_key(name) == name_key(CO2)
        else cells
        for name, cells in zip(sheet.header, sheet.columns, strict=True)
    ]
    return replace(sheet, columns=columns)


def _reject_repeats(table: Table, column: str) -> None:
    first: dict[str, int] = {}
    again = [row for row, name in enumerate(table[column]) if first.setdefault(name, row) != row]
    table.reject(again, column, lambda row: f"{quoted(table[column][row])} is already in an earlier row")
