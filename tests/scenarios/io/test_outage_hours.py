"""The hours of outages, in every form that series accept."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from scenarios.errors import InputError
from scenarios.io import case_from_tables, load_case
from tests.scenarios.io.samples import small_case

BERLIN = '[files]\ntime_zone = "Europe/Berlin"'


def demand(form="%Y-%m-%d %H:%M", start=datetime(2025, 3, 1), days=3):
    return "time,town\n" + "".join(f"{start + timedelta(hours=hour):{form}},5\n" for hour in range(24 * days))


def read(tmp_path, hours, series=None, settings=""):
    """The rows of each outage, and the notes on outages.csv."""
    notes = []
    folder = small_case(tmp_path, series or demand(), settings, outages=f"id,first_hour,last_hour\nG,{hours}\n")
    rows = [(outage.first_row, outage.last_row) for outage in load_case(folder, notes).outages]
    return rows, " ".join(note for note in notes if note.startswith("outages.csv"))


@pytest.mark.parametrize(
    "hours",
    [
        "25,48",
        "25.0,2025-03-02 23:00",
        "2025-03-02,2025-03-02",
        "20250302,20250302",
        "2 March 2025,2 Mar 2025 11:00 PM",
        "02.03.2025 00:00,02.03.2025 23:59",
        "2025-03-02T00:30,2025-03-02 24:00",
        "45718,45718.958333",
    ],
)
def test_the_second_day(hours, tmp_path):
    assert read(tmp_path, hours) == ([(24, 47)], "")


def test_stamps_in_any_zone_across_both_changes_of_the_clocks(tmp_path):
    rng, berlin = np.random.default_rng(0), ZoneInfo("Europe/Berlin")
    start = datetime(2025, 3, 1, tzinfo=berlin).astimezone(UTC)
    spans = np.sort(rng.integers(0, 8000, (60, 2))).tolist()
    forms = [
        lambda moment: moment.isoformat(),
        lambda moment: f"{moment.astimezone(berlin):%Y-%m-%d %H:%M}",
        lambda moment: f"{moment.astimezone(berlin):%d.%m.%Y %H:%M %Z}",
        lambda moment: moment.astimezone(ZoneInfo("America/New_York")).isoformat(),
        lambda moment: f"{moment.timestamp():.0f}",
    ]
    rows = [",".join(rng.choice(forms)(start + timedelta(hours=hour)) for hour in span) for span in spans]
    assert read(tmp_path, "\nG,".join(rows), settings=BERLIN)[0] == list(map(tuple, spans))


def test_a_repeated_local_hour_counts_twice(tmp_path):
    rows, _ = read(tmp_path, "2025-10-26 02:00,2025-10-26 02:00", demand(start=datetime(2025, 10, 1)), BERLIN)
    assert rows == [(25 * 24 + 2, 25 * 24 + 3)]


@pytest.mark.parametrize(("form", "first_row"), [("%d/%m/%Y %H:%M", 33 * 24), ("%m/%d/%Y %H:%M", 3 * 24)])
def test_day_and_month_are_in_the_order_of_the_series(form, first_row, tmp_path):
    assert read(tmp_path, "03/04/2025,03/04/2025", demand(form, days=5))[0] == [(first_row, first_row + 23)]


def test_numbers_count_from_0_if_the_series_do(tmp_path):
    rows, notes = read(tmp_path, "0,1", "hour,town\n0,5\n1,5\n", "day_hours = 2")
    assert rows == [(0, 1)]
    assert "counted from 0" in notes


def test_outages_may_reach_beyond_the_series(tmp_path):
    rows, notes = read(tmp_path, "2025-02-01,2025-02-28\nG,2025-02-01,2025-03-01\nG,70,9999")
    assert rows == [(0, 23), (69, 9998)]
    assert "row 2 end before the series begin" in notes


def test_a_last_hour_at_midnight_is_noted(tmp_path):
    rows, notes = read(tmp_path, "1,2025-03-02 00:00")
    assert rows == [(0, 24)]
    assert "last_hour is 00:00 in row 2" in notes


@pytest.mark.parametrize(
    ("hours", "series", "message"),
    [
        ("03/04/2025,03/04/2025", None, "could have the day or the month first"),
        ("2025-03-01 05:00Z,9", None, "the stamp has a time zone, and the series have none"),
        ("2025-03-01,9", "hour,town\n" + "".join(f"{hour + 1},5\n" for hour in range(24)), "needs series with dates"),
        ("1.5,9", None, "must be whole"),
    ],
)
def test_an_hour_that_could_be_two_is_refused(hours, series, message, tmp_path):
    with pytest.raises(InputError, match=rf"outages.csv, row 2 \(G\), column first_hour: .*{message}"):
        read(tmp_path, hours, series)


def test_a_frame_may_hold_dates_and_times():
    outages = {"id": "G", "first_hour": pd.to_datetime(["2025-03-01 05:00"]), "last_hour": [date(2025, 3, 2)]}
    units = {"id": ["G"], "bus": "A", "max_mw": 9, "marginal_cost": 1}
    tables = {"generators": pd.DataFrame(units), "outages": pd.DataFrame(outages)}
    (outage,) = case_from_tables({"first_hour": datetime(2025, 3, 1)}, tables).outages
    assert (outage.first_row, outage.last_row) == (5, 47)


def local_demand(header, form):
    """Three days in which the clocks go forward, at 02:00 on the second."""
    hours = pd.date_range("2025-03-29", periods=72, freq="h", tz="Europe/Berlin")
    return f"{header},town\n" + "".join(f"{hour:{form}},5\n" for hour in hours)


@pytest.mark.parametrize(
    "series",
    [local_demand("Time (CET/CEST)", "%d/%m/%Y %H:%M"), local_demand("time", "%d/%m/%Y %H:%M%z")],
    ids=["zone in the header", "offsets"],
)
def test_stamps_are_on_the_clock_of_the_series_when_it_changes(series, tmp_path):
    hours = "30/03/2025 01:00,30/03/2025 03:00\nG,2025-03-30T22:00Z,01/04/2025 00:30"
    rows, notes = read(tmp_path, hours, series)
    assert rows == [(25, 26), (47, 71)]
    assert "on the clock of demand.csv" in notes


@pytest.mark.parametrize(("settings", "rows"), [('[files]\nstamps = "ending"', (4, 23)), ("", (5, 24))])
def test_stamps_are_ends_only_if_the_settings_say_so(settings, rows, tmp_path):
    series = demand(start=datetime(2025, 3, 1, 1))
    found, notes = read(tmp_path, "2025-03-01 05:00,2025-03-02 00:00", series, settings)
    assert found == [rows]
    assert ("though those of demand.csv are ends" in notes) == (not settings)


def test_an_hour_at_which_the_clocks_change_is_noted(tmp_path):
    rows, notes = read(tmp_path, "2025-03-30 02:00,2025-03-30 04:00", local_demand("time", "%Y-%m-%d %H:%M"), BERLIN)
    assert rows == [(26, 27)]
    assert "the clocks change at the first_hour of row 2" in notes
