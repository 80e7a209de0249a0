"""Series as operators, markets and meters publish them."""

import logging
from datetime import datetime, timedelta

import pandas as pd
import pytest

from scenarios.io import load_case
from scenarios.io.tables import progress
from scenarios.io.tables.times import stamps
from tests.scenarios.io.samples import refusal, small_case

BERLIN = '[files]\ntime_zone = "Europe/Berlin"\n'
DAY = list(range(1, 25))


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def read(tmp_path, text, settings="", **files):
    """The hourly demand, the first hour and the notes."""
    notes = []
    case = load_case(small_case(tmp_path, text, settings, **files), notes)
    return case.demand_mw[:, 0].tolist(), case.first_hour and case.first_hour.isoformat(" ", "minutes"), " ".join(notes)


def stamped(start, count, minutes=60, form="%Y-%m-%d %H:%M"):
    """Rows whose values count from 1."""
    first = datetime.fromisoformat(start)
    return [f"{first + timedelta(minutes=minutes * row):{form}},{row + 1}" for row in range(count)]


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("date,period", "2022-01-01"),
        ("year,month,day,period", "2022,1,1"),
        ("day,period", "1"),
        ("Trading Date,Interval", "1.1.22"),
    ],
)
def test_48_periods_of_one_day_are_half_hours(header, date, tmp_path):
    rows = [f"{date},{period},{100 if period <= 24 else 300}" for period in range(1, 49)]
    demand, _, notes = read(tmp_path, table(f"{header},town", rows))
    assert demand == [100] * 12 + [300] * 12  # 4,800 MWh
    assert "read as 30 minutes each" in notes


@pytest.mark.parametrize(
    ("header", "date", "settings", "hours", "note"),
    [
        ("period", "", "", 48, "the periods were read as hours"),
        ("period", "", "[files]\nperiod_minutes = 30", 24, "rows of 30 minutes"),
        ("date,period", "2022-01-01,", "[files]\nperiod_minutes = 60", 48, ""),
        ("date,hour", "2022-01-01,", "", 48, "running on into the next days"),
    ],
)
def test_the_length_of_a_period_can_be_set(header, date, settings, hours, note, tmp_path):
    demand, _, notes = read(tmp_path, table(f"{header},town", [f"{date}{n},5" for n in range(1, 49)]), settings)
    assert len(demand) == hours
    assert note in notes


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,Hour Ending", "2021-03-01,{}:00"),
        ("date,time", "2021-03-01,{}:00"),
        ("date,HE", "2021-03-01,{}"),
        ("Hour Ending", "{}:00"),
        ("hour", "{}"),
        ("time", "2021-03-01 {:02d}:00"),
    ],
)
def test_a_last_row_of_midnight_ends_the_day(header, row, tmp_path):
    demand, _, notes = read(tmp_path, table(f"{header},town", [f"{row.format(hour % 24)},{hour}" for hour in DAY]))
    assert demand == DAY
    assert "0:00 was read as 24:00" in notes


@pytest.mark.parametrize(("date", "remedy"), [("2021-03-01,", "write 24:00"), ("", "write 24")])
def test_a_first_row_of_midnight_under_hour_ending_is_refused(date, remedy, tmp_path):
    text = table(f"{date and 'date,'}Hour Ending,town", [f"{date}{hour}:00,5" for hour in range(24)])
    assert remedy in refusal(small_case(tmp_path, text))


@pytest.mark.parametrize(
    ("header", "settings", "first_hour", "noted"),
    [
        ("time", "", "2025-03-01 00:00", True),
        ("time", "first_hour = 2025-03-01", "2025-03-01 00:00", True),
        ("Interval End", "", "2025-03-01 00:00", False),
        ("time", '[files]\nstamps = "ending"', "2025-03-01 00:00", False),
        ("time", '[files]\nstamps = "beginning"', "2025-03-01 00:15", False),
        ("Period start", '[files]\nstamps = "ending"', "2025-03-01 00:15", False),
        ("time", "first_hour = 2025-03-01T00:15:00", "2025-03-01 00:15", False),
    ],
)
def test_stamps_from_a_quarter_past(header, settings, first_hour, noted, tmp_path):
    text = table(f"{header},town", stamped("2025-03-01 00:15", 8, 15))
    demand, start, notes = read(tmp_path, text, f"day_hours = 2\n{settings}")
    assert (demand, start, "read as the end of its period" in notes) == ([2.5, 6.5], first_hour, noted)
    assert "rows of 15 minutes were averaged to hours, so a peak is that of the hourly means" in notes


def test_short_days_from_one_o_clock_begin_then_with_a_note(tmp_path):
    _, start, notes = read(tmp_path, table("time,town", stamped("2025-03-01 01:00", 2)), "day_hours = 2")
    assert start == "2025-03-01 01:00"
    assert 'stamps = "ending"' in notes


def test_a_day_of_utc_is_not_taken_for_the_ends_of_local_hours(tmp_path):
    text = table("time,town", stamped("2022-01-05 00:00", 24, form="%Y-%m-%dT%H:%MZ"))
    assert "begins at 2022-01-05 01:00+01:00, not at midnight" in refusal(small_case(tmp_path, text, BERLIN))


@pytest.mark.parametrize("settings", ["", "first_hour = 2022-07-01T00:00:00"])
@pytest.mark.parametrize(
    ("headers", "zones"), [(("time", "time"), ("+02:00", "Z")), (("Time (CET/CEST)", "time_utc"), ("", ""))]
)
def test_series_in_two_zones_must_begin_at_one_moment(headers, zones, settings, tmp_path):
    def series(which, start):
        return table(f"{headers[which]},town", stamped(start, 24, form=f"%Y-%m-%dT%H:%M{zones[which]}"))

    folder = small_case(tmp_path, series(0, "2022-07-01"), settings, actual_demand=series(1, "2022-07-01"))
    assert "the two are in different time zones, and 2 hours apart" in refusal(folder)
    (folder / "actual_demand.csv").write_text(series(1, "2022-06-30 22:00"))
    notes = []
    assert load_case(folder, notes).actual_demand_mw[:, 0].tolist() == DAY
    assert "in another time zone than demand.csv" in notes[0]


def test_stamps_without_a_zone_beside_stamps_with_one_are_noted(tmp_path):
    in_utc = table("time,town", stamped("2022-07-01", 24, form="%Y-%m-%dT%H:%MZ"))
    notes = read(tmp_path, table("time,town", stamped("2022-07-01", 24)), actual_demand=in_utc)[2]
    assert notes == "demand.csv: the stamps name no zone, and were taken to be on the clock of actual_demand.csv."


def intervals(day, hours, form="%d.%m.%Y %H:%M", closing=""):
    """A cell for each of these hours on the clock, counted from the day's midnight."""
    begins = [datetime.fromisoformat(day) + timedelta(hours=hour) for hour in hours]
    return [f"{begin:{form}} - {begin + timedelta(hours=1):{form}}{closing}" for begin in begins]


def quoted_rows(cells, empty=None):
    values = iter(range(1, 999))
    return [f'"{cell}","{"" if row == empty else next(values)}"' for row, cell in enumerate(cells)]


OLDER_FORMS = [("Time (CET/CEST)", ""), ("MTU (CET)", ""), ("MTU", " (CET/CEST)"), ("MTU", " (CET)")]


@pytest.mark.parametrize(("header", "closing"), OLDER_FORMS)
def test_entso_e_has_an_empty_row_for_the_spring_hour(header, closing, tmp_path):
    rows = quoted_rows(intervals("2020-03-29", range(25), closing=closing), empty=2)
    demand, start, notes = read(tmp_path, table(f'"{header}","town"', rows))
    assert (demand, start) == (DAY, "2020-03-29 00:00")
    assert "2020-03-29 02:00, which the clocks skip" in notes


@pytest.mark.parametrize(("header", "closing"), OLDER_FORMS)
def test_entso_e_has_the_autumn_hour_twice(header, closing, tmp_path):
    rows = quoted_rows(intervals("2020-10-25", [0, 1, 2, *range(2, 24)], closing=closing))
    demand, _, notes = read(tmp_path, table(f'"{header}","town"', rows))
    assert demand == DAY
    assert "the hours from 2020-10-25 23:00+01:00 on were left out" in notes


@pytest.mark.parametrize(
    ("day", "night", "rest"),
    [
        ("2025-03-30", ["30/03/2025 01:00:00 (CET) - 30/03/2025 03:00:00 (CEST)"], range(3, 25)),
        (
            "2024-10-27",
            [
                "27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST)",
                "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)",
                "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00",
            ],
            range(3, 23),
        ),
    ],
)
def test_newer_entso_e_exports_name_the_zone_only_where_the_clocks_change(day, night, rest, tmp_path):
    cells = [*intervals(day, [0], "%d/%m/%Y %H:%M:%S"), *night, *intervals(day, rest, "%d/%m/%Y %H:%M:%S")]
    rows = [f'{row},"BZN|AT"' for row in quoted_rows(cells)]
    assert read(tmp_path, table('"MTU (CET/CEST)","town","Area"', rows))[0] == DAY


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time", quoted_rows(intervals("2020-02-01", range(24)))),
        ("time", quoted_rows(intervals("2020-02-01", range(24), "%d/%m/%Y %H:%M"))),
        (
            "time",
            [row.replace(" - ", "/") for row in quoted_rows(intervals("2020-02-01", range(24), "%Y-%m-%dT%H:%M"))],
        ),
        ("time", [f"2020-02-01 {hour - 1:02d}:00 - {hour % 24:02d}:00,{hour}" for hour in DAY]),
        ("date,time", [f"2020-02-01,{hour - 1}:00-{hour - 1}:59,{hour}" for hour in DAY]),
    ],
)
def test_intervals(header, rows, tmp_path):
    assert read(tmp_path, table(f"{header},town", rows)) == (DAY, "2020-02-01 00:00", "")


def test_intervals_may_change_their_length(tmp_path):
    rows = ["23:00 - 00:00,10", "00:00 - 00:15,20", "00:15 - 01:00,40"]
    dated = [f"{day} {row}" for day, row in zip(("30.09.2025", "01.10.2025", "01.10.2025"), rows, strict=True)]
    assert read(tmp_path, table("time,town", dated), "day_hours = 2")[0] == [10, 35]


@pytest.mark.parametrize(
    ("minutes", "count", "expected"),
    [(180, 2, [1, 1, 1, 2, 2, 2]), (90, 4, [1, 1.5, 2, 3, 3.5, 4]), (45, 8, [1.25, 2.5, 3.75, 5.25, 6.5, 7.75])],
)
def test_a_row_counts_for_the_time_that_it_lasts_in_each_hour(minutes, count, expected, tmp_path):
    rows = [f"{number},{row}" for number, row in enumerate(stamped("2025-03-01", count, minutes))]
    demand, _, notes = read(tmp_path, table(",time,town", rows), "day_hours = 6")
    assert demand == expected
    assert f"rows of {minutes} minutes" in notes


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        (
            "time",
            quoted_rows(intervals("2020-03-29", range(24)), empty=2),
            "row 4: an hour has no values; if the clocks",
        ),
        ("Time (CET/CEST)", quoted_rows(intervals("2020-03-29", range(25))), "row 4, column Time (CET/CEST): '29.03"),
        ("Time (CET/CEST)", quoted_rows(intervals("2020-03-29", range(25))), "add (UTC+01:00) to the name"),
        (
            "Time (CET/CEST)",
            quoted_rows(intervals("2020-03-28", range(24)), empty=2),
            "row 4, column town: the cell is",
        ),
        ("Time (CET/CEST)", quoted_rows(intervals("2020-10-25", range(24))), "no row for 2020-10-25 02:00+01:00"),
        ("time", ["1.2.2020 0:00 - 1:00,1", "1.2.2020 0:30 - 2:00,1"], "row 3: begins 30 minutes after row 2"),
        ("time", ["1.2.2020 0:00 - 1:00,1", "1.2.2020 1:00 - 3:00,1"], "row 3: the interval lasts 120 minutes"),
        ("time", ["1.2.2020 0:00 - 1:00,1", "1.2.2020 1:00 - 1:00,1"], "does not end after it begins"),
        (
            "time",
            ["1.2.2020 0:00 - 1:00,1", "1.2.2020 1:00,1"],
            "row 3, column time: '1.2.2020 1:00' is not an interval",
        ),
        ("date,period", [f"2021-03-28,{period},5" for period in range(1, 47)], "time_zone"),
    ],
    ids=range(10),
)
def test_faults_name_the_row_and_the_remedy(header, rows, cause, tmp_path):
    assert cause in refusal(small_case(tmp_path, table(f"{header},town", rows)))


def test_bids_across_the_repeated_hour(tmp_path):
    hours = intervals("2020-10-25", [0, 1, 2, *range(2, 23)])
    rows = [
        f"{cell},{name},1,{hour + extra}" for hour, cell in enumerate(hours) for name, extra in (("a", 0), ("b", 50))
    ]
    files = {"customers": "id,bus\na,A\nb,A\n", "bids": table("time,id,max_mw,bid", rows[::-1])}
    case = load_case(small_case(tmp_path, table("time,town", quoted_rows(hours)), BERLIN, **files))
    assert case.bid_set.bid.tolist() == [[hour, hour + 50] for hour in range(24)]


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_long_series_is_announced_and_its_stamps_are_not_parsed_one_by_one(
    separator, mark, tmp_path, monkeypatch, caplog
):
    parsed, parse = [], stamps.parse_stamp
    monkeypatch.setattr(stamps, "parse_stamp", lambda *cell: parsed.append(cell) or parse(*cell))
    monkeypatch.setattr(progress, "LONG_TABLE_ROWS", 20_000)
    minutes = pd.date_range("2021-06-01", periods=20 * 1440, freq="min").strftime("%d.%m.%Y %H:%M")
    rows = [f"{minute}{separator}{row // 60}{mark}{'25' if row % 2 else '750'}" for row, minute in enumerate(minutes)]
    with caplog.at_level(logging.WARNING):
        assert read(tmp_path, table(f"time{separator}town", rows))[0] == [hour + 0.5 for hour in range(480)]
    assert caplog.messages == ["Reading demand.csv: 28,801 rows ..."]
    assert len(parsed) < 1440 + 100


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("time", ["1.7.2021 00:00 - 2.7.2021 00:00,7"], [7] * 24),
        (
            "Year,Month,Day,Hour,Minute",
            stamped("2021-07-01", 48, 30, "%Y,%m,%d,%H,%M"),
            [2 * hour - 0.5 for hour in DAY],
        ),
        ("Time (Europe/Berlin)", stamped("2021-07-01", 24), DAY),
        ("Time (UTC+1)", stamped("2021-06-30 23:00", 24), DAY),
        ("Delivery Date,HourEnding", [f"07/01/2021,{hour}:00,{hour}" for hour in DAY], DAY),
    ],
    ids=range(5),
)
def test_more_layouts(header, rows, expected, tmp_path):
    demand, start, _ = read(tmp_path, table(f"{header},town", rows), f"first_hour = 2021-07-01\n{BERLIN}")
    assert (demand, start) == (expected, "2021-07-01 00:00")
