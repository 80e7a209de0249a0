"""Series with time stamps in place of hour numbers."""

import pandas as pd
import pytest

from scenarios.io import load_case
from tests.scenarios.io.samples import refusal, small_case

BERLIN = '[files]\ntime_zone = "Europe/Berlin"'


def hours(start, count=48, zone=None, step="h"):
    return list(pd.date_range(start, periods=count, freq=step, tz=zone))


def series(stamps, spelling="%Y-%m-%d %H:%M", header="time"):
    spell = spelling if callable(spelling) else lambda stamp: stamp.strftime(spelling)
    return f"{header};town\n" + "".join(f"{spell(stamp)};{value}\n" for value, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S"),
        ("hour", "%Y-%m-%d %H:%M"),
        ("", "%Y-%m-%d %H:%M:%S.000"),
        ("Time stamp", "%Y/%m/%d %H:%M"),
        ("Datum", "%d.%m.%Y %H:%M"),
        ("datetime", "%d/%m/%Y %H:%M"),
        ("datetime", "%m/%d/%y %I:%M %p"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", "%B %d, %Y %H:%M"),
        ("date;time", "%d.%m.%Y;%H:%M"),
        ("date;hour", lambda stamp: f"{stamp:%Y%m%d};{stamp.hour + 1}"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("Year;Month;Day;Period", lambda stamp: f"{stamp:%Y;%m;%d};{stamp.hour + 1}"),
        ("time", lambda stamp: f"{43831 + (stamp - pd.Timestamp('2020-01-01')) / pd.Timedelta('1D'):.6f}"),
    ],
)
def test_spellings(header, spelling, tmp_path):
    case = load_case(small_case(tmp_path, series(hours("2020-02-03"), spelling, header)))
    assert case.first_hour.isoformat() == "2020-02-03T00:00:00"
    assert case.demand_mw[:, 0].tolist() == list(range(48))


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("hour", "%H"),
        ("time", "%H:%M"),
        ("day;hour", lambda stamp: f"1;{stamp.hour + 1}"),
        ("hour", lambda stamp: f"{stamp.hour + 1}:00"),
    ],
)
def test_hours_without_dates_in_any_order(header, spelling, tmp_path):
    first, *rows = series(hours("2020-02-03", 24), spelling, header).splitlines()
    case = load_case(small_case(tmp_path, "\n".join([first, *rows[::-1]])))
    assert case.first_hour is None
    assert case.demand_mw[:, 0].tolist() == list(range(24))


def test_one_day_of_01_02_is_ambiguous_until_first_hour_settles_it(tmp_path):
    folder = small_case(tmp_path, series(hours("2020-02-01", 24), "%d/%m/%Y %H:%M"))
    assert "ambiguous: it could be 2020-01-02 or 2020-02-01" in refusal(folder)
    (folder / "case.toml").write_text("first_hour = 2020-02-01")
    assert load_case(folder).first_hour.month == 2


@pytest.mark.parametrize(("start", "offset"), [("2021-03-27", "+01:00"), ("2021-10-30", "+02:00")])
@pytest.mark.parametrize(
    ("spelling", "settings"),
    [
        ("%Y-%m-%d %H:%M%z", ""),
        ("%Y-%m-%d %H:%M %Z", ""),
        ("%Y-%m-%d %H:%M", BERLIN),
        (lambda stamp: stamp.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"), BERLIN),
    ],
)
def test_every_hour_counts_once_when_the_clocks_change(start, offset, spelling, settings, tmp_path):
    case = load_case(small_case(tmp_path, series(hours(start, 72, "Europe/Berlin"), spelling), settings))
    assert case.demand_mw[:, 0].tolist() == list(range(72))
    assert case.first_hour.isoformat() == f"{start}T00:00:00{offset}"


@pytest.mark.parametrize(("start", "count", "kept"), [("2021-03-27", 71, 48), ("2021-10-30", 73, 72)])
def test_local_days_across_a_change_keep_their_whole_24_hours(start, count, kept, tmp_path):
    notes = []
    case = load_case(small_case(tmp_path, series(hours(start, count, "Europe/Berlin")), BERLIN), notes)
    assert "were left out" in notes[0]
    assert case.demand_mw[:, 0].tolist() == list(range(kept))


DAYS = hours("2021-06-01")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (series(hours("2021-03-28", 24, "Europe/Berlin")), "row 4: a gap: no row for 2021-03-28 02:00; if the clocks"),
        (
            series(hours("2021-10-31", 24, "Europe/Berlin")),
            "row 5: 2021-10-31 02:00 is already in row 4; if the clocks",
        ),
        (series(DAYS[:5] + DAYS[8:]), "row 7: a gap: no row for 2021-06-01 05:00 to 2021-06-01 07:00"),
        (series(hours("2021-06-01 02:00")), "not at midnight"),
        (series(DAYS[:30]), "30 hours are not whole days of 24"),
        (series(DAYS).replace("06-02 03", "06-31 03"), "row 29, column time: '2021-06-31 03:00' is not a time stamp"),
        (series(DAYS).replace("02 03:00", "02 03:00Z"), "row 29, column time: '2021-06-02 03:00Z' differs"),
        (series(DAYS).replace("02 03:00", "02 03:20"), "row 29: 80 minutes after row 28"),
        (series(DAYS, "%Y-%m-%d %H:%M IST"), "row 2, column time"),
        (series(hours("2021-06-01", 95, step="15min")), "the last hour is not complete"),
        ("hour,town\n2,1\n3,1\n", "hours count from 1"),
    ],
    ids=range(11),
)
def test_faults_name_the_row(text, cause, tmp_path):
    assert cause in refusal(small_case(tmp_path, text))


def test_quarter_hours_are_averaged(tmp_path):
    case = load_case(small_case(tmp_path, series(hours("2021-06-01", 96, step="15min"))))
    assert case.demand_mw[:, 0].tolist() == [4 * hour + 1.5 for hour in range(24)]


def test_series_must_begin_together(tmp_path):
    folder = small_case(tmp_path, series(DAYS), actual_demand=series(DAYS[24:]))
    assert refusal(folder) == "actual_demand.csv: begins at 2021-06-02 00:00, but demand.csv has 2021-06-01 00:00"
