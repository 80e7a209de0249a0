"""A run's tables as CSV files or as one Excel workbook, in which text stays text."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from gridclock.studies.results import Names, Numbers, Run
from gridclock.studies.storing.csv_files import arrow, write_csv
from gridclock.studies.storing.files import staged
from gridclock.studies.validation import refuse_unknown
from scenarios.errors import InputError

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""
WORKBOOK_ROWS = 5_000_000

Tables = dict[str, Callable[[], Iterable[pa.Table]]]


def export(
    run: Run,
    to: str | Path,
    format: str | None = None,
    table: Names = None,
    policy: Names = None,
    sample: Numbers = None,
) -> list[Path]:
    """Write tables into the folder `to`, or to the workbook `to`, and list the files. Nothing is overwritten."""
    to = Path(to).expanduser()
    is_workbook = to.suffix.lower() == ".xlsx"
    format = (format or ("xlsx" if is_workbook else "csv")).lower()
    refuse_unknown([format], ["xlsx"] if is_workbook else ["csv", "xlsx"], kind="format")
    chosen = _choose(run, [table] if isinstance(table, str) else list(table or ()), policy, sample)
    if format == "xlsx":
        paths = [to if is_workbook else to / "results.xlsx"]
    else:
        paths = [to / f"{name}.csv" for name in chosen]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} already exists and is never overwritten. Choose a new folder.")
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{paths[0].parent} cannot be created: {error.strerror}.") from None
    with ExitStack() as all_or_none:
        drafts = [all_or_none.enter_context(staged(path)) for path in paths]
        if format == "xlsx":
            _write_workbook(chosen, drafts[0])
        else:
            for batches, draft in zip(chosen.values(), drafts, strict=True):
                write_csv(batches(), draft)
    return paths


def _choose(run: Run, names: Sequence[str], policy: Names, sample: Numbers) -> Tables:
    # Refuse a bad choice before anything is written.
    next(run.batches("summary", policy=policy, sample=sample))
    known = [*run.table_names, "statistics"]
    refuse_unknown(names, known, kind="table")

    def reader(name: str) -> Callable[[], Iterable[pa.Table]]:
        if name == "statistics":
            return lambda: [arrow(run.statistics().reset_index())]
        return lambda: run.batches(name, policy=policy, sample=sample)

    chosen = {name: reader(name) for name in names or known}
    if run.complete:
        return chosen
    warning = pa.table({"days_done": [run.days_done], "days_total": [run.days_total]})
    return {"UNFINISHED": lambda: [warning], **chosen}


def _write_workbook(tables: Tables, path: Path) -> None:
    """A sheet a table. One that is too long for a sheet goes on in `name 2`, `name 3` and so on."""
    from openpyxl import Workbook

    total = 0
    for batch in (batch for batches in tables.values() for batch in batches()):
        total += len(batch)
        if total > WORKBOOK_ROWS:
            raise InputError(
                f"A workbook takes at most {WORKBOOK_ROWS:,} rows. "
                "Choose fewer with --table, --policy or --sample, or export CSV."
            )
    workbook = Workbook(write_only=True)
    for name, batches in tables.items():
        sheet, pages, room = None, 0, 0
        for header, row in _rows(batches()):
            if sheet is None or (not room and row is not None):
                pages, room = pages + 1, SHEET_ROWS
                sheet = workbook.create_sheet(name if pages == 1 else f"{name} {pages}")
                sheet.freeze_panes = "A2"
                sheet.append(header)
            if row is not None:
                sheet.append([_cell(sheet, value) for value in row])
                room -= 1
    workbook.save(path)


def _rows(batches: Iterable[pa.Table]) -> Iterator[tuple[list[str], tuple[Any, ...] | None]]:
    """Each row with its header; each batch starts with no row, so that an empty table has its header too."""
    for batch in batches:
        header = batch.column_names
        yield header, None
        for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            yield header, row


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, str) and (value[:1] in "=#" or not value.isprintable()):
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        cell.quotePrefix = True
        return cell
    return value
