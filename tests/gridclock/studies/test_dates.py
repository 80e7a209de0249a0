"""Rows, charts and headings carry the dates of a case that has them."""

from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import gridclock
from tests.gridclock.studies.support import MERIT

MARCH = datetime(2025, 3, 1)


def dated(day_hours=24, first_hour=MARCH):
    """Demand counts the hours from the first, so each row tells when it is."""
    hours = range(1, 10 * day_hours + 1)
    tables = {
        "generators": {"id": ["G"], "bus": "A", "max_mw": 999, "marginal_cost": 1},
        "loads": {"id": ["L"], "bus": "A"},
        "demand": {"hour": hours, "L": range(len(hours))},
        "actual_demand": {"hour": hours, "L": range(len(hours))},
    }
    settings = {"day_hours": day_hours, "first_hour": first_hour}
    return gridclock.case_from_tables(settings, {name: pd.DataFrame(table) for name, table in tables.items()})


@pytest.mark.parametrize(
    ("day_hours", "first_hour", "options"),
    [
        (24, MARCH, {}),
        (24, MARCH, {"start": "2025-03-04"}),
        (24, MARCH, {"coverage": 0.9}),
        (5, MARCH, {"coverage": 0.9}),
        (6, MARCH, {"start": "2025-03-02"}),
        (24, datetime(2025, 3, 1, 6, tzinfo=timezone(timedelta(hours=2))), {"start": "2025-03-03"}),
    ],
)
def test_each_row_has_the_time_of_its_row_in_the_case(day_hours, first_hour, options):
    run = gridclock.run(dated(day_hours, first_hour), MERIT, days=2, **options)
    buses, daily, events = (run.table(name) for name in ("buses", "daily", "events"))
    true = [first_hour.replace(tzinfo=None) + timedelta(hours=mw) for mw in buses["demand_mw"]]
    assert list(buses["timestamp"]) == list(events.query("stage == 'real-time'")["timestamp"]) == true
    assert list(daily["timestamp"]) == true[::day_hours]
    assert list(daily["date"]) == [moment.date() for moment in true[::day_hours]]
    assert events["timestamp"][0] == true[0] - timedelta(hours=day_hours / 2)
    assert list(run.table("buses", day=2, columns=["timestamp"])["timestamp"]) == true[day_hours:]
    figures = gridclock.figures(run)
    assert figures["dispatch"].layout.xaxis.range[0] == figures["daily"].data[0].x[0] == str(true[0])


def test_dates_come_last_and_only_if_the_case_has_them():
    with_dates, without = (gridclock.run(dated(first_hour=first), MERIT) for first in (MARCH, None))
    for name in without.table_names:
        added = {"summary": []}.get(name, ["timestamp"])
        added = ["date", *added] if name in ("daily", "plans", "convergence") else added
        assert list(with_dates.table(name)) == [*without.table(name), *added]


def test_exports_and_the_terminal_show_them(cli):
    gridclock.write_case(dated(), "case")
    shown = cli("run", "case", "-p", f"{MERIT}:bias_mw=1", "--start", "2025-03-05", "--out", "run").out
    assert "Day 1, 2025-03-05" in shown and "day-ahead, at 12:00 on 2025-03-04" in shown
    gridclock.export("run", "csv")
    for file in ("csv/costs.csv", "run/violations.csv"):
        assert Path(file).read_text().splitlines()[2].endswith(",2025-03-05 01:00:00")
    (book,) = gridclock.export("run", "book.xlsx", table="daily")
    day, begins = (cell.value for cell in openpyxl.load_workbook(book)["daily"][2][-2:])
    assert (day.date(), begins) == (date(2025, 3, 5), datetime(2025, 3, 5))
