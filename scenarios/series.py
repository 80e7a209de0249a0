"""Where a run lies in its case's series, and whether they are long enough."""

from datetime import date, timedelta

from scenarios.arrays import Floats
from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.settings import WorldSettings

HISTORY_DAYS = 7
"""Calibration needs at least this many recorded days before the first day of a run."""


def date_of_row(case: Case, row: int) -> date | None:
    """The date that begins with a row, if the series have dates."""
    if case.first_hour is None or row % 24:
        return None
    return case.first_hour.date() + timedelta(days=row // 24)


def first_row_of_run(case: Case, settings: WorldSettings) -> int:
    """The row of the run's first hour, once it is known that every series reaches to its last."""
    earliest = 0 if settings.coverage is None else HISTORY_DAYS * case.system.day_hours
    first_row = earliest if settings.start is None else _row_of_date(case, settings.start)
    if first_row < earliest:
        raise InputError(
            f"start {settings.start} is too early for coverage, which needs {HISTORY_DAYS} recorded days"
            f" before it: start on {_name_day(case, earliest)} or later, or give a width"
        )
    _check_lengths(case, settings, first_row)
    return first_row


def _row_of_date(case: Case, start: date) -> int:
    if case.first_hour is None:
        raise InputError(f"start is {start}, but the series of {case.name} have hour numbers and no dates")
    row = 24 * (start - case.first_hour.date()).days
    if row < 0:
        raise InputError(f"start is {start}, but the series of {case.name} begin on {case.first_hour.date()}")
    if row % case.system.day_hours:
        raise InputError(f"start is {start}, on which none of the case's {case.system.day_hours}-hour days begins")
    return row


def _check_lengths(case: Case, settings: WorldSettings, first_row: int) -> None:
    day_hours = case.system.day_hours
    end_row = first_row + settings.days * day_hours
    calibrated = settings.coverage is not None
    series: dict[str, Floats | None] = {
        "demand": case.demand_mw,
        "forecast": case.forecast_mw,
        "reserve": case.reserve_mw,
        "bids": case.bid_set.bid,
        "available": case.available_mw,
        "cost_factors": case.cost_factors,
        "tie_prices": case.tie_prices,
    }
    if settings.width is None:
        series |= {"forecast_low": case.forecast_low_mw, "forecast_high": case.forecast_high_mw}
    if settings.load_width is None:
        series |= {"demand_low": case.demand_low_mw, "demand_high": case.demand_high_mw}
    if settings.bid_paths == "recorded":
        series["actual_bids"] = case.actual_bids
    records = {"actual": case.actual_mw, "actual_demand": case.actual_demand_mw}
    if calibrated or settings.wind == "recorded":
        series |= records

    def repeats(name: str, values: Floats) -> bool:
        # The history of a record that repeats would be its future.
        return len(values) == day_hours and not (calibrated and name in records)

    short = {
        name: len(values)
        for name, values in series.items()
        if values is not None and values.size and len(values) < end_row and not repeats(name, values)
    }
    if short:
        history = f", after {HISTORY_DAYS} days of history for coverage" if calibrated and not settings.start else ""
        raise InputError(
            f"the run needs {settings.days} day(s) from {_name_day(case, first_row)}{history}, but the series"
            f" of {case.name} end with {_name_day(case, min(short.values()) - day_hours)}"
            f" ({', '.join(short)})"
        )


def _name_day(case: Case, row: int) -> str:
    return str(date_of_row(case, row) or f"day {row // case.system.day_hours + 1}")
