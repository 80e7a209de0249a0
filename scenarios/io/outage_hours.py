"""The first and last hours of outages, numbers or time stamps, as rows of the series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.arrays import Floats
from scenarios.io.problems import listed, quoted
from scenarios.io.tables.names import name_key, text_of
from scenarios.io.tables.numbers import read_as
from scenarios.io.tables.sheet import Sheet, Table
from scenarios.io.tables.stamps import parse_stamp

ENDS = ("first_hour", "last_hour")
MOST_HOUR_NUMBER = 10_000_000
"""Later than any stamp can be, and less than a date that is written as a number, such as 20200710."""

_DAY_AND_MONTH = re.compile(r"\d\d?[/-] ?\d\d?[/-]")
_EXCEL_DAYS = re.compile(r"\d{5}([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"\d:\d|\dT\d|\d ?[ap]m|^\d{5}[.,]\d|^\d{10}|\d{4}.* \d\d?h?$", re.IGNORECASE)


@dataclass(frozen=True)
class SeriesHours:
    """How the series of a case tell the time. Outages tell it in the same way."""

    sheets: Sequence[Sheet]
    hours: int
    """The length of the longest."""
    first_hour: datetime | None
    zone: str | None

    def count_from_zero(self) -> bool:
        """Whether every series numbers its hours from 0."""
        lowest = [
            "0" in map(text_of, cells)
            for sheet in self.sheets
            for name, cells in zip(sheet.header, sheet.columns, strict=True)
            if name_key(name) in ("hour", "hours", "hr", "period")
        ]
        return len(lowest) == len(self.sheets) > 0 and all(lowest)

    def fit(self, day_first: bool) -> bool:
        """Whether the series' own dates, such as 01/02/2020, lie within them when they are read in this order."""
        if self.first_hour is None:
            return True
        samples = [cells[:: len(cells) // 20 + 1] for sheet in self.sheets for cells in sheet.columns[:3]]
        dates = [text for cells in samples for text in map(text_of, cells) if _DAY_AND_MONTH.match(text)]
        stamps = [
            stamp for text in dates if (stamp := parse_stamp(text, day_first) or parse_stamp(text, not day_first))
        ]
        days = [(stamp.date() - self.first_hour.date()).days for stamp in stamps]
        readable = all(parse_stamp(text, day_first) or not parse_stamp(text, not day_first) for text in dates)
        return readable and all(-1 <= day <= self.hours / 24 + 1 for day in days)


def read_rows(table: Table, series: SeriesHours) -> tuple[Floats, Floats]:
    """Each outage's first and last row, from 0 and perhaps outside the series; NaN after a problem."""
    numbers = _hour_numbers(table)
    stamped = {end: np.isnan(numbers[end]) & (table[end] != "") for end in ENDS}
    day_first = _day_is_first(table, series)
    origin = 1
    if not np.isnan(list(numbers.values())).all() and series.count_from_zero():
        origin = 0
        table.problems.notes.append(f"{table.label}: hours are counted from 0, as in the series.")
    rows = {}
    for end in ENDS:
        wrong = (numbers[end] < origin) | (numbers[end] % 1 > 0)
        table.reject(wrong, end, f"an hour's number must be whole, and at least {origin}")
        rows[end] = np.where(wrong, np.nan, numbers[end] - origin)
        if stamped[end].any() and day_first is not None:
            rows[end][stamped[end]] = _rows_of_stamps(table, end, stamped[end], day_first, series)[stamped[end]]
    first_row, last_row = rows["first_hour"], rows["last_hour"]
    table.reject(
        last_row < first_row,
        "last_hour",
        lambda row: f"{quoted(table['last_hour'][row])} is before first_hour, {quoted(table['first_hour'][row])}",
    )
    return first_row, last_row


def _hour_numbers(table: Table) -> dict[str, Floats]:
    """NaN where a cell is no hour's number. If one is Excel's count of days, 44022.5, all that can be are."""
    texts = [text for end in ENDS for text in table[end]]
    numbers = np.array(
        [read_as(text, ",") if read_as(text, ".") is None else read_as(text, ".") for text in texts], float
    )
    numbers[abs(numbers) > MOST_HOUR_NUMBER] = np.nan
    may_be_days = np.array([bool(_EXCEL_DAYS.fullmatch(text)) for text in texts])
    if any(re.search(r"[.,]\d*[1-9]", text) for text in np.array(texts)[may_be_days]):
        numbers[may_be_days] = np.nan
    return dict(zip(ENDS, numbers.reshape(len(ENDS), -1), strict=True))


def _day_is_first(table: Table, series: SeriesHours) -> bool | None:
    """The order of day and month that the table's own dates show, or else those of the series; None if neither do."""
    dates = [(end, row, text) for end in ENDS for row, text in enumerate(table[end]) if _DAY_AND_MONTH.match(text)]
    stamps = {order: [parse_stamp(text, order) for _, _, text in dates] for order in (True, False)}
    if stamps[True] == stamps[False]:
        return True
    if stamps[True].count(None) != stamps[False].count(None):
        return stamps[True].count(None) < stamps[False].count(None)
    fitting = [order for order in (True, False) if series.fit(order)]
    if len(fitting) == 1:
        return fitting[0]
    end, row, text = next(date for date, one, other in zip(dates, *stamps.values(), strict=True) if one != other)
    table.reject([row], end, f"{quoted(text)} could have the day or the month first; write the year first")
    return None


def _rows_of_stamps(table: Table, end: str, stamped: np.ndarray, day_first: bool, series: SeriesHours) -> Floats:
    """The row that holds each stamp. A date without a time stands for its whole day."""
    texts, rows = table[end], np.full(len(table), np.nan)
    stamps = {row: parse_stamp(texts[row], day_first) for row in np.flatnonzero(stamped).tolist()}
    table.reject(
        [row for row, stamp in stamps.items() if stamp is None],
        end,
        lambda row: f"{quoted(texts[row])} is neither an hour's number nor a time stamp, such as 2020-07-10 13:00",
    )
    readable = {row: stamp for row, stamp in stamps.items() if stamp is not None}
    if series.first_hour is None:
        table.reject(list(readable), end, "a time stamp needs series with dates, or first_hour in case.toml")
        return rows
    zone = ZoneInfo(series.zone) if series.zone else series.first_hour.tzinfo
    if zone is None and (zoned := [row for row, stamp in readable.items() if stamp.tzinfo]):
        table.reject(
            zoned, end, "the stamp has a time zone, and the series have none; set [files] time_zone in case.toml"
        )
        return rows
    start = series.first_hour if series.first_hour.tzinfo else series.first_hour.replace(tzinfo=zone or UTC)
    for row, stamp in readable.items():
        moment = _last_moment(stamp, texts[row]) if end == "last_hour" else stamp
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone or UTC)
        rows[row] = (moment.timestamp() - start.timestamp()) // 3600
    _note_assumptions(table, end, readable, series)
    return rows


def _last_moment(stamp: datetime, text: str) -> datetime:
    """A date alone, and 24:00, end with their day. Where the clocks go back, both hours of that name count."""
    if stamp.time() == time() and "24:00" in text:
        return stamp - timedelta(seconds=1)
    if stamp.time() == time() and not _TIME_OF_DAY.search(text):
        return stamp + timedelta(days=1, seconds=-1)
    return stamp.replace(fold=1)


def _note_assumptions(table: Table, end: str, stamps: dict[int, datetime], series: SeriesHours) -> None:
    notes, first_hour = table.problems.notes, series.first_hour
    unzoned = any(stamp.tzinfo is None for stamp in stamps.values())
    if unzoned and first_hour is not None and first_hour.tzinfo and not series.zone:
        notes.append(f"{table.label}: {end} has no time zone, and is read in that of the first hour, {first_hour:%Z}.")
    if end == "last_hour":
        at_midnight = [row for row, stamp in stamps.items() if _last_moment(stamp, table[end][row]).time() == time()]
        if at_midnight:
            notes.append(
                f"{table.label}: last_hour is 00:00 in row {listed(table.rows[at_midnight])}, "
                "so the outage takes in that day's first hour, and no more of it."
            )
