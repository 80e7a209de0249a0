"""The first and last hours of outages, numbers or time stamps, as rows of the series."""

import re
from datetime import datetime, time, timedelta

import numpy as np

from scenarios.arrays import Floats
from scenarios.io.problems import listed, quoted
from scenarios.io.tables.numbers import read_as
from scenarios.io.tables.sheet import Table
from scenarios.io.tables.times.conventions import Conventions
from scenarios.io.tables.times.stamps import parse_stamp
from scenarios.io.tables.times.zones import HOUR_S

ENDS = ("first_hour", "last_hour")
MOST_HOUR_NUMBER = 10_000_000
"""Later than any stamp can be, and less than a date that is written as a number, such as 20200710."""

_DAY_AND_MONTH = re.compile(r"\d\d?[/-] ?\d\d?[/-]")
_EXCEL_DAYS = re.compile(r"\d{5}([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"\d:\d|\dT\d|\d ?[ap]m|^\d{5}[.,]\d|^\d{10}|\d{4}.* \d\d?h?$", re.IGNORECASE)


def read_rows(table: Table, series: Conventions) -> tuple[Floats, Floats]:
    """Each outage's first and last row, from 0 and perhaps outside the series; NaN after a problem."""
    if not series.all_were_read:  # That has been reported, and without them no hour can be judged.
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    numbers = _hour_numbers(table)
    stamped = {end: np.isnan(numbers[end]) & (table[end] != "") for end in ENDS}
    day_first = _day_is_first(table, series)
    origin = 1
    if not np.isnan(list(numbers.values())).all() and series.count_from_zero == {True}:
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


def _day_is_first(table: Table, series: Conventions) -> bool | None:
    """The order of day and month that the table's own dates show, or else those of the series; None if neither do."""
    dates = [(end, row, text) for end in ENDS for row, text in enumerate(table[end]) if _DAY_AND_MONTH.match(text)]
    stamps = {order: [parse_stamp(text, order) for _, _, text in dates] for order in (True, False)}
    if stamps[True] == stamps[False]:
        return True
    if stamps[True].count(None) != stamps[False].count(None):
        return stamps[True].count(None) < stamps[False].count(None)
    if len(series.day_first) == 1:
        return True in series.day_first
    end, row, text = next(date for date, one, other in zip(dates, *stamps.values(), strict=True) if one != other)
    table.reject([row], end, f"{quoted(text)} could have the day or the month first; write the year first")
    return None


def _rows_of_stamps(table: Table, end: str, stamped: np.ndarray, day_first: bool, series: Conventions) -> Floats:
    """The row that holds each stamp. A date without a time stands for its whole day."""
    texts, rows = table[end], np.full(len(table), np.nan)
    stamps = {row: parse_stamp(texts[row], day_first) for row in np.flatnonzero(stamped).tolist()}
    table.reject(
        [row for row, stamp in stamps.items() if stamp is None],
        end,
        lambda row: f"{quoted(texts[row])} is neither an hour's number nor a time stamp, such as 2020-07-10 13:00",
    )
    readable = {row: stamp for row, stamp in stamps.items() if stamp is not None}
    if series.start is None:
        table.reject(list(readable), end, "a time stamp needs series with dates, or first_hour in case.toml")
        return rows
    if not series.has_zone and (zoned := [row for row, stamp in readable.items() if stamp.tzinfo]):
        table.reject(
            zoned, end, "the stamp has a time zone, and the series have none; set [files] time_zone in case.toml"
        )
        return rows
    moments = {row: _moment_within(stamp, texts[row], end, series.stated_ending) for row, stamp in readable.items()}
    start_s = series.in_zone(series.start).timestamp()
    for row, moment in moments.items():
        rows[row] = (series.in_zone(moment).timestamp() - start_s) // HOUR_S
    _note_assumptions(table, end, moments, series)
    return rows


def _moment_within(stamp: datetime, text: str, end: str, marks_ending: bool) -> datetime:
    """A moment in the hour that a stamp names. Where the clocks go back, both hours of that name count."""
    is_last = end == "last_hour"
    if stamp.time() == time() and not _TIME_OF_DAY.search(text):  # A date alone.
        return stamp + timedelta(days=1, seconds=-1) if is_last else stamp
    if marks_ending or (is_last and "24:00" in text):
        stamp -= timedelta(seconds=1)
    return stamp.replace(fold=int(is_last))


def _note_assumptions(table: Table, end: str, moments: dict[int, datetime], series: Conventions) -> None:
    notes = []
    if series.has_zone and not series.stated_zone and any(moment.tzinfo is None for moment in moments.values()):
        notes.append(f"stamps without a time zone were taken to be on the clock of {series.zone_from}.")
    if series.ending_series and not series.stated_ending and moments:
        notes.append(
            f"each stamp was read as the beginning of its hour, though those of {series.ending_series[0]} are ends; "
            'if these are too, set [files] stamps = "ending" in case.toml.'
        )
    at_changes = [
        row
        for row, moment in moments.items()
        if series.in_zone(moment.replace(fold=0)).utcoffset() != series.in_zone(moment.replace(fold=1)).utcoffset()
    ]
    if at_changes:
        notes.append(
            f"the clocks change at the {end} of row {listed(table.rows[at_changes])}. An hour that they repeat counts "
            "both times, and one that they skip not at all; an offset, such as +02:00, names one hour."
        )
    at_midnight = [row for row, moment in moments.items() if moment.time() == time()]
    if end == "last_hour" and at_midnight:
        notes.append(
            f"last_hour is 00:00 in row {listed(table.rows[at_midnight])}, "
            "so the outage takes in that day's first hour, and no more of it."
        )
    table.problems.notes += [text for note in notes if (text := f"{table.label}: {note}") not in table.problems.notes]
