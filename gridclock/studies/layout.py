"""Reading the tables of a run's parts in today's layout, whichever release wrote each part."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.errors import InputError
from scenarios.io import load_case
from simulator.ledger.tables import tables
from simulator.tolerances import PROMISE_TOLERANCE, PROMISE_TOLERANCE_SHARE

NEWER_TABLES = ("ties", "transfers")
"""Those that a part of format 1 lacks."""


@cache
def schemas() -> dict[str, pa.Schema]:
    """The tables that a part has today. Their columns are the same for every system, so the smallest serves."""
    return {name: table.schema for name, table in tables([], load_case("two-hours").system).items()}


def _promise_kept(daily: pa.Table) -> pa.Array:
    days = daily.select(["net_cost", "worst_case", "violations"]).to_pandas()
    most = days["worst_case"] + PROMISE_TOLERANCE + PROMISE_TOLERANCE_SHARE * days["worst_case"].abs()
    return pa.array((days["violations"] == 0) & (days["net_cost"] <= most), mask=most.isna().to_numpy())


IMPLIED: dict[tuple[str, str], Callable[[pa.Table], pa.Array]] = {("daily", "promise_kept"): _promise_kept}
"""By table and column, what follows from a part that is older than the column. Any other is empty there."""


def stored_schema(path: Path) -> pa.Schema:
    """Today's columns of a table, and then any others that this file of it has."""
    today = schemas().get(path.stem, pa.schema([]))
    if _is_newer_table(path):
        return today
    return pa.schema([*today, *(field for field in _read(path, None).schema if field.name not in today.names)])


def read_part(path: Path, schema: pa.Schema, columns: Sequence[str]) -> pa.Table:
    """Some columns of `schema`, whether or not the file has them."""
    wanted = pa.schema([schema.field(name) for name in columns])
    if _is_newer_table(path):
        return wanted.empty_table()
    table = _read(path, columns)
    for field in wanted:
        if field.name not in table.column_names:
            implied = IMPLIED.get((path.stem, field.name))
            table = table.append_column(field, implied(table) if implied else pa.nulls(len(table), field.type))
    return table.select(columns).cast(wanted)


def _is_newer_table(path: Path) -> bool:
    """Whether the part was written before there was such a table, and has not merely lost its file."""
    return path.stem in NEWER_TABLES and not path.exists() and _is_of_format_1(path.parent)


def _is_of_format_1(part: Path) -> bool:
    return "covered" not in _read(part / "daily.parquet", None).column_names


def _read(path: Path, columns: Sequence[str] | None) -> pa.Table:
    """Those columns; or all, if the file lacks one of them."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            has_all = columns is not None and set(columns) <= set(file.schema_arrow.names)
            table = file.read(columns if has_all else None, use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is damaged: {error}\nDelete the folder {path.parent}, and `gridclock resume` runs it again."
        ) from None
    plain = [(f.name, f.type.value_type if pa.types.is_dictionary(f.type) else f.type) for f in table.schema]
    return table.cast(pa.schema(plain))
