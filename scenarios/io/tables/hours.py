"""Putting the rows of every series on one line of hours, without gap or overlap."""

from collections.abc import Sequence
from datetime import datetime, time

import numpy as np

from scenarios.arrays import Ints
from scenarios.errors import InputError
from scenarios.io.case_toml import CaseSettings
from scenarios.io.problems import MOST_ALIKE, Problems, nearest, quoted
from scenarios.io.schema import MOST_HOURS
from scenarios.io.tables.moments import HOUR_S, Moments, TimeColumns
from scenarios.io.tables.names import Index, name_key, text_of
from scenarios.io.tables.sheet import Sheet
from scenarios.io.tables.stamps import parse_stamp

TIME_COLUMNS = {
    **dict.fromkeys(("hour", "hours", "hr", "period", "hour_ending"), "hour"),
    **dict.fromkeys(("time", "timestamp", "time_stamp", "datetime", "date_time", "snapshot"), "stamp"),
    **{role: role for role in ("date", "year", "month", "day")},
}
"""The role of each column name that tells the time."""

_SUMMER_TIME = '; if the clocks changed, set a zone in case.toml, as in [files] time_zone = "Europe/Berlin"'


class CaseHours:
    """Reads the hours of one series after another. All that have dates must begin at the same moment."""

    def __init__(self, settings: CaseSettings) -> None:
        self.day_hours = settings.day_hours
        self.first_hour = settings.first_hour
        self._set_by = "first_hour in case.toml"
        self._zone = settings.files.time_zone

    def read(
        self, sheet: Sheet, ids: Sequence[str], problems: Problems, repeats: bool = False
    ) -> tuple[Ints | None, Sheet]:
        """Each row's hour from 0, or None after a problem; and the sheet without its time columns.

        Several rows share an hour if they are evenly spaced within it or, with `repeats`, name different ids.
        """
        positions = _time_columns(sheet, Index(ids))
        rest = sheet.without(positions.values())
        if not positions:
            meant = nearest("hour", sheet.header)
            hint = f"; is {quoted(meant)} meant to be 'hour'?" if meant else "; a series needs one of the two"
            problems.add(f"{sheet.label}: no column 'hour' or 'time'{hint}")
            return None, sheet.without([sheet.header.index(meant)] if meant else [])
        owners = [""] * len(sheet.rows)
        if repeats and "id" in (keys := [name_key(name) for name in sheet.header]):
            owners = [text_of(cell) for cell in sheet.columns[keys.index("id")]]
        with problems.collecting():
            moments = self._choose(TimeColumns(sheet, positions, self.day_hours, self._zone).readings(owners), sheet)
            if "hour" not in positions:
                self._check_time_of_day(moments, sheet.label)
            self._check_steps(moments, sheet, repeats)
            self._check_start(moments, sheet.label)
            hour = moments.seconds // HOUR_S
            kept = hour < self._whole_days(moments, sheet.label)
            if not kept.all():
                problems.notes.append(
                    f"{sheet.label}: the clocks change, so the series does not end with a whole day; "
                    f"the hours from {moments.name(moments.seconds[~kept].min())} on were left out."
                )
            return hour[kept], rest if kept.all() else rest.only(kept)
        return None, rest

    def _choose(self, readings: list[Moments], sheet: Sheet) -> Moments:
        """Day first or month first: the one whose rows lie closer, or else that starts as others do."""
        span = min(reading.seconds.max() for reading in readings)
        best = {reading.start: reading for reading in readings if reading.seconds.max() == span}
        fitting = [reading for start, reading in best.items() if _same_moment(start, self.first_hour)]
        if len(best) > 1 and not fitting:
            one, other = (f"{start:%Y-%m-%d}" for start in best)
            raise InputError(
                f"{sheet.label}, row {sheet.rows[0]}: the date is ambiguous: it could be {one} or {other}; "
                f"write the year first, or set first_hour = {one} or {other} in case.toml"
            )
        return (fitting or list(best.values()))[0]

    def _check_time_of_day(self, moments: Moments, label: str) -> None:
        if self.day_hours > 1 and len(moments.seconds) > 1 and not (moments.seconds % (24 * HOUR_S)).any():
            raise InputError(f"{label}: every row has the same time of day; add a column 'hour' or 'period'")

    def _check_steps(self, moments: Moments, sheet: Sheet, repeats: bool) -> None:
        order = np.argsort(moments.seconds, kind="stable")
        seconds, rows = moments.seconds[order], sheet.rows[order]
        steps = np.diff(seconds)
        step = HOUR_S if repeats else _usual_step(steps)
        problems = Problems()
        if seconds[0] > 0:
            problems.add(f"{sheet.label}, row {rows[0]}: begins with {moments.name(seconds[0])}; hours count from 1")
        wrong = np.flatnonzero((steps != step) & ((steps > 0) | (not repeats)))
        for at in wrong[:MOST_ALIKE]:
            if steps[at] == 0:
                fault = f"{moments.name(seconds[at])} is already in row {rows[at]}"
            elif steps[at] % step == 0:
                fault = f"a gap: no row for {moments.name(seconds[at] + step)}"
                if steps[at] > 2 * step:
                    fault += f" to {moments.name(seconds[at + 1] - step)}"
            else:
                fault = f"{steps[at] / 60:g} minutes after row {rows[at]}, where the usual step is {step / 60:g}"
            unzoned = moments.start is not None and moments.start.tzinfo is None
            hint = _SUMMER_TIME if unzoned and steps[at] in (0, HOUR_S + step) else ""
            problems.add(f"{sheet.label}, row {rows[at + 1]}: {fault}{hint}")
        if len(wrong) > MOST_ALIKE:
            problems.add(f"{sheet.label}: {len(wrong) - MOST_ALIKE:,} more gaps or repeated hours")
        if not problems and (seconds[-1] + step) % HOUR_S:
            problems.add(f"{sheet.label}, row {rows[-1]}: the last hour is not complete")
        problems.raise_any()

    def _check_start(self, moments: Moments, label: str) -> None:
        if moments.start is None:
            return
        if self.first_hour is None:
            if self.day_hours % 24 == 0 and moments.start.time() != time():
                raise InputError(
                    f"{label}: begins at {moments.name(0)}, not at midnight. A stamp marks the start of its hour; "
                    "for days in another zone set [files] time_zone in case.toml, "
                    "and for days that do begin at this time set first_hour"
                )
            self.first_hour, self._set_by = moments.start, label
        elif not _same_moment(moments.start, self.first_hour):
            first = self.first_hour.isoformat(" ", "minutes")
            raise InputError(f"{label}: begins at {moments.name(0)}, but {self._set_by} has {first}")

    def _whole_days(self, moments: Moments, label: str) -> int:
        """The hours to keep: all, unless changed clocks leave the last day one hour long or short."""
        hours = int(moments.seconds.max()) // HOUR_S + 1
        days, rest = divmod(hours, self.day_hours)
        if hours > MOST_HOURS:
            raise InputError(f"{label}: {hours:,} hours; the limit is {MOST_HOURS:,}")
        if moments.clocks_changed and ((rest == 1 and days) or (rest == self.day_hours - 1 and days > 1)):
            return hours - rest
        if rest:
            cause = (
                "the clocks change in it, but every day has day_hours" if moments.clocks_changed else "see day_hours"
            )
            raise InputError(f"{label}: {hours:,} hours are not whole days of {self.day_hours} ({cause} in case.toml)")
        return hours


def _time_columns(sheet: Sheet, ids: Index) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, name in enumerate(sheet.header):
        key = name_key(name)
        role = TIME_COLUMNS.get(key.removesuffix("_h").removesuffix("_local"))
        if role and name[:1] != "#" and (ids.find(name) < 0 or (position == 0 and key == "hour")):
            positions.setdefault(role, position)
    if not positions and sheet.header and ids.find(sheet.header[0]) < 0:
        first = sheet.columns[0][0]
        if parse_stamp(first, True) or parse_stamp(first, False):
            positions["stamp"] = 0
    return positions


def _usual_step(steps: Ints) -> int:
    """The commonest step between rows if it divides an hour, and otherwise an hour."""
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    step = int(sizes[counts.argmax()]) if len(sizes) else HOUR_S
    return step if HOUR_S % step == 0 else HOUR_S


def _same_moment(one: datetime | None, other: datetime | None) -> bool:
    """A time without a zone is taken to be in that of the other."""
    if one is None or other is None:
        return False
    return one == other if one.tzinfo and other.tzinfo else one.replace(tzinfo=None) == other.replace(tzinfo=None)
