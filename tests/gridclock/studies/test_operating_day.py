"""Runs with updates and trips, as users start, resume and read them."""

import shutil
from pathlib import Path

import pytest

import gridclock
from scenarios.io import write_case
from tests.gridclock.studies.support import assert_same_tables
from tests.simulator.helpers import idle_unit, make_case, series, unit

QUICK_START = Path(__file__).parents[2] / "cases" / "quick-start"
POLICIES = ["deterministic:recommit=true", "box:recommit=true", "box"]


def test_a_run_with_trips_and_updates_resumes_and_is_the_same_on_two_processes(part_a_day):
    wind = {"renewables": [{"id": "W", "bus": "a", "capacity_mw": 60}], "forecast": series(W=[30] * 4)}
    quick = idle_unit("Quick", marginal_cost=50, no_load_cost=90, min_up_h=2, notice_h=1)
    write_case(make_case([unit(mttf_h=6, mttr_h=3, notice_h=2), quick], [110] * 4, **wind), Path("case"))
    settings = {"days": 4, "samples": 2, "outages": "sampled", "wind": "correlated", "width": 0.5}
    whole = gridclock.compare("case", POLICIES, out="whole", **settings)
    trips = [whole.table("trips", policy=policy).drop(columns="policy") for policy in POLICIES]
    assert len(trips[0]) > 4 and all(each.equals(trips[0]) for each in trips)
    assert (whole.table("orders")["last_hour"] > 4).any()
    assert_same_tables(whole, gridclock.compare("case", POLICIES, out="two", jobs=2, **settings))
    for day in (2, 3):
        shutil.copytree("whole", f"cut-{day}")
        lost = [path for path in Path(f"cut-{day}/parts").glob("p*[0-9]") if int(path.name[-4:]) >= day]
        assert len(lost) >= 6
        for path in lost:
            shutil.rmtree(path)
        assert_same_tables(whole, gridclock.resume(f"cut-{day}"))


def test_run_shows_orders_and_trips_by_the_hour_and_the_report_draws_them(cli):
    shutil.copytree(QUICK_START, "case")
    Path("case/outages.csv").write_text("id,first_hour,last_hour,planned\nBase,4,4,0\n")
    shown = " ".join(cli("run", "case", "-p", "deterministic:recommit=true", "--out", "run").out.split())
    assert "hour 2 start Peaker for hours 2-4 hour 4 Base trips, expected back in 1 h" in shown
    assert " 2 120 30-30 0 (+1) 2 " in shown
    layers = {layer.name: layer.z for layer in gridclock.figures("run")["recommitment"].data}
    assert [[cell is not None for cell in row] for row in layers["started"]] == [[False] * 4, [False, True, True, True]]
    assert layers["out"][0][3] is not None and "released" not in layers
    assert "recommitment" not in gridclock.figures(gridclock.compare(QUICK_START, ["deterministic"]))


def test_recommitting_without_notice_times_is_warned_of(cli):
    warned = cli("run", "two-hours", "-p", "box:recommit=true", "--out", "run")
    assert "No unit has a notice_h" in warned.err and "notice_h" in gridclock.Run("run").notes[0]
    assert "1 unit can be ordered during the day, 0 h ahead" in cli("check", QUICK_START).out
    with pytest.raises(gridclock.InputError, match="window_h has no effect without recommit=true"):
        gridclock.compare("two-hours", ["box:window_h=3"])
