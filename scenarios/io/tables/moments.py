"""When each row of a series is, from whichever columns say so."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.arrays import Floats, Ints
from scenarios.io.problems import Problems, quoted
from scenarios.io.schema import MOST_HOURS
from scenarios.io.tables.names import text_of
from scenarios.io.tables.numbers import NumberReader
from scenarios.io.tables.sheet import Sheet, Table
from scenarios.io.tables.stamps import parse_stamp

HOUR_S = 3600
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)?(?: ?([ap]m))?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Moments:
    """Each row's seconds since `start`, which is None where hours are only numbered."""

    seconds: Ints
    start: datetime | None = None
    clocks_changed: bool = False

    def name(self, second: int) -> str:
        if self.start is None:
            return f"hour {second / HOUR_S + 1:g}"
        return (self.start + timedelta(seconds=int(second))).isoformat(" ", "minutes")


class TimeColumns:
    """The columns of a sheet that tell the time, by role: stamp, date, year, month, day and hour."""

    def __init__(self, sheet: Sheet, positions: dict[str, int], day_hours: int, zone: str | None) -> None:
        self._sheet, self._day_hours = sheet, day_hours
        self._zone = ZoneInfo(zone) if zone else None
        self._cells = {role: sheet.columns[position] for role, position in positions.items()}
        self._names = {role: sheet.header[position] or "1" for role, position in positions.items()}

    def readings(self, owners: Sequence[str]) -> list[Moments]:
        """One reading, or two if dates may be day first or month first. Rows of one owner differ in time."""
        if {"year", "month", "day"} <= set(self._cells):
            return [self._from_calendar(owners)]
        within = next((role for role in ("hour", "stamp") if role in self._cells), None)
        dated = [role for role in ("stamp", "date", "day", "hour") if self._holds_dates(role)]
        if dated:
            return self._from_stamps(dated[0], within if within != dated[0] else None, owners)
        if within is None:
            role = next(iter(self._cells))
            self._require(np.arange(len(self._sheet.rows)) == 0, role, "is not a date, and there is no column 'hour'")
        seconds = self._clock_seconds(within or "hour")
        if "day" in self._cells and seconds.max() < self._day_hours * HOUR_S:
            seconds += (self._whole("day", 1, MOST_HOURS) - 1) * self._day_hours * HOUR_S
        return [Moments(seconds)]

    def _holds_dates(self, role: str) -> bool:
        cells = self._cells.get(role, np.zeros(0))[:3]
        if role == "hour" and all(text_of(cell).isdigit() for cell in cells):
            return False
        return any(parse_stamp(cell, day_first) for cell in cells for day_first in (True, False))

    def _require(self, wrong: NDArray[Any], role: str, reason: str) -> None:
        problems, texts = Problems(), self._cells[role]
        Table(self._sheet, problems).reject(
            wrong,
            self._names[role],
            lambda row: f"{quoted(text_of(texts[row]))} {reason}" if text_of(texts[row]) else "the cell is empty",
        )
        problems.raise_any()

    def _numbers(self, role: str) -> Floats:
        cells = self._cells[role]
        return NumberReader([cells], self._sheet.decimal, True).column(cells)[0]

    def _whole(self, role: str, least: int, most: int) -> Ints:
        values = self._numbers(role)
        fine = (values >= least) & (values <= most) & (values == np.floor(values))
        self._require(~fine, role, f"must be a whole number from {max(least, 1)} to {most:,}")
        return values.astype(np.int64)

    def _clock_seconds(self, role: str) -> Ints:
        """Seconds from hour numbers, which count from 1 unless there is an hour 0, or from times of day."""
        cells = self._cells[role]
        if not _CLOCK.fullmatch(text_of(cells[0])):
            hours = self._whole(role, 0, MOST_HOURS)
            return (hours - min(hours.min(), 1)) * HOUR_S
        seconds = np.array([_seconds_of_day(text_of(cell)) for cell in cells])
        self._require(seconds < 0, role, "is not a time of day, such as 13:00")
        ends_hours = seconds.max() == 24 * HOUR_S and seconds.min() > 0
        return seconds - seconds.min() * ends_hours

    def _from_calendar(self, owners: Sequence[str]) -> Moments:
        """Year, month, day, and a period of the day: 24 of them are hours, and 288 are five minutes."""
        parts = {"year": (1900, 2200), "month": (1, 12), "day": (1, 31)}
        days = pd.to_datetime({role: self._whole(role, *span) for role, span in parts.items()}, errors="coerce")
        self._require(days.isna().to_numpy(), "day", "is not a day of that month")
        within = next((role for role in ("hour", "stamp") if role in self._cells), None)
        seconds = self._clock_seconds(within) if within else np.zeros(len(days), np.int64)
        periods = seconds.max() // HOUR_S + 1
        if periods > 24 and periods % 24 == 0 and 1440 % periods == 0:
            seconds //= periods // 24
        stamps = days.to_numpy("datetime64[s]") + seconds
        if self._zone:
            return self._moments(stamps.tolist(), owners)
        return Moments((stamps - stamps.min()).astype(np.int64), stamps.min().item())

    def _from_stamps(self, role: str, within: str | None, owners: Sequence[str]) -> list[Moments]:
        cells = self._cells[role]
        month_first = [parse_stamp(cell, False) for cell in cells]
        ambiguous = isinstance(cells[0], str) and re.match(r"\s*\d\d?[/-]\d", cells[0])
        options = [month_first, [parse_stamp(cell, True) for cell in cells]] if ambiguous else [month_first]
        best = min(options, key=lambda stamps: stamps.count(None))
        self._require(
            np.array([stamp is None for stamp in best]), role, "is not a time stamp, such as 2020-07-10 13:00"
        )
        readings = []
        for option in options:
            stamps = [stamp for stamp in option if stamp is not None]
            if len(stamps) < len(option):
                continue
            if within and all(stamp.time() == time() for stamp in stamps):
                seconds = self._clock_seconds(within).tolist()
                stamps = [stamp + timedelta(seconds=second) for stamp, second in zip(stamps, seconds, strict=True)]
            zoned = np.array([stamp.tzinfo is not None for stamp in stamps])
            if not self._zone:
                self._require(zoned != zoned[0], role, "differs from the first row in having a time zone or not")
            readings.append(self._moments(stamps, owners))
        return readings

    def _moments(self, stamps: list[datetime], owners: Sequence[str]) -> Moments:
        if self._zone:
            stamps = _in_zone(stamps, owners, self._zone)
        seconds = np.array([(stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp() for stamp in stamps])
        first, last = stamps[seconds.argmin()], stamps[seconds.argmax()]
        offset = first.utcoffset()
        start = first if offset is None else first.replace(tzinfo=timezone(offset))
        return Moments((seconds - seconds.min()).astype(np.int64), start, offset != last.utcoffset())


def _seconds_of_day(text: str) -> int:
    match = _CLOCK.fullmatch(text)
    if not match or int(match[1]) > 24 or int(match[2]) > 59:
        return -1
    hour = int(match[1]) % 12 + 12 * (match[3].lower() == "pm") if match[3] else int(match[1])
    return hour * HOUR_S + int(match[2]) * 60


def _in_zone(stamps: list[datetime], owners: Sequence[str], zone: ZoneInfo) -> list[datetime]:
    """Local times. When the clocks go back, the second row with the same time is the later hour."""
    seen: Counter[tuple[datetime, str]] = Counter()
    local = []
    for stamp, owner in zip(stamps, owners, strict=True):
        fold = min(seen[stamp, owner], 1)
        local.append(stamp.astimezone(zone) if stamp.tzinfo else stamp.replace(tzinfo=zone, fold=fold))
        seen[stamp, owner] += 1
    return local
