"""Dates and times as people write them."""

import re
from datetime import UTC, date, datetime, timedelta

import pandas as pd

from scenarios.io.tables.names import text_of

_ZONE_HOURS = {
    "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_YEAR_LAST = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d),?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)


def parse_stamp(cell: object, day_first: bool) -> datetime | None:
    """The moment that a cell names, or None. `day_first` decides 01/02/2020; 01.02.2020 always is."""
    text = cell.isoformat() if isinstance(cell, date) and cell is not pd.NaT else text_of(cell)
    try:
        stamp = _parse(" ".join(text.split())[:80], day_first)
        if stamp is None or not 1900 <= stamp.year <= 2200:
            return None
        return (stamp + timedelta(seconds=0.5)).replace(microsecond=0)  # Excel's times are a little off.
    except (ValueError, OverflowError):
        return None


def _parse(text: str, day_first: bool) -> datetime | None:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    if re.fullmatch(r"1\d{9}(000)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    if match := _YEAR_LAST.match(text):
        day, month = (match[1], match[3]) if day_first or match[2] == "." else (match[3], match[1])
        year = match[4] if len(match[4]) == 4 else datetime.strptime(match[4], "%y").year
        text = f"{year}-{int(month):02d}-{int(day):02d}{text[match.end() :]}"
        date.fromisoformat(text[:10])
    text, is_day_end = re.subn(r"(?<=[ T])24:00", "00:00", text)
    try:
        stamp = datetime.fromisoformat(text)
    except ValueError:
        text = _with_offset(text)
        has_date = re.match(r"\d{4}\D\d\d?\D\d", text) or re.search(r"\d.[^\W\d]{3}.*\d\d|[^\W\d]{3}.*\d.*\d{4}", text)
        if not has_date or re.search(r"\d:\d\d.* (?![AP]M$)[A-Z]{2,5}$", text):  # A zone that we do not know.
            return None
        stamp = pd.Timestamp(text).to_pydatetime(warn=False)
    return stamp + timedelta(days=is_day_end)


def _with_offset(text: str) -> str:
    """Turn a closing "CEST" or "UTC+2" into "+02:00"."""
    match = re.search(r" ?([A-Z]{3,4})(?:([+-]\d\d?):?(\d\d)?)?$", text)
    if not match or match[1] not in _ZONE_HOURS:
        return text
    return f"{text[: match.start()]}{int(match[2] or _ZONE_HOURS[match[1]]):+03d}:{match[3] or '00'}"
