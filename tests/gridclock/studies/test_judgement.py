"""Covered days and kept promises are counted by the day, in new run folders and in those of format 1."""

import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridclock
from tests.gridclock.studies.support import MERIT, TOYS


@pytest.fixture
def calm():
    """Four days of one hour. `box` promises 50 MW less the least wind, 10 MW, at $10: $400. Day 3 costs $450."""
    tables = {
        "generators": {"id": ["G"], "bus": "A", "max_mw": 99, "marginal_cost": 10},
        "loads": {"id": ["L"], "bus": "A"},
        "demand": {"hour": [1], "L": 50},
        "renewables": {"id": ["W"], "bus": "A", "capacity_mw": 40},
        "forecast": {"hour": [1], "W": 20},
        "actual": {"hour": [1, 2, 3, 4], "W": [30, 30, 5, 30]},
    }
    settings = {"day_hours": 1, "uncertainty": {"width": 0.5}}
    gridclock.write_case(gridclock.case_from_tables(settings, {k: pd.DataFrame(t) for k, t in tables.items()}), "calm")
    return "calm"


def flowing(text):
    return " ".join(text.split())


def test_a_promise_broken_on_one_day_is_not_hidden_by_the_others(cli, calm, blank_reports):
    shown = flowing(cli("compare", calm, "-p", "box", "-p", MERIT, "--days", 4, "--samples", 2, "--out", "run").out)
    run = gridclock.open_run("run")
    counts = ["promised_days", "kept_days", "certified_days", "covered_days"]
    box = run.summary.iloc[0]
    assert box["net_cost"] < box["worst_case"] == pytest.approx(1600) and box[counts].tolist() == [4, 3, 4, 3]
    assert run.statistics()[counts].values.tolist() == [[8, 6, 8, 6], [0, 0, 0, 6]]
    assert re.search(r"days certified covered kept broken \S+ box 8 8 6 6 2 ", shown)
    page = blank_reports(run).read_text(encoding="utf-8")
    for text in (shown, page):
        assert "Promises were broken: by box on 2 of 8 days." in text
        assert "box: promise broken on 2 days that were not covered." in text
        assert "2 days uncovered, by day-ahead set: farm W (2)." in text
    kept, broken = gridclock.figures(run)["promise"].data
    assert kept.x == pytest.approx([-200] * 6) and len(broken.x) == 2 and min(broken.x) >= 50
    assert "day 3<br>not covered: day-ahead set: farm W" in broken.customdata[0]


def test_a_day_and_a_sweep_give_the_cause_beside_the_certificate(cli, calm):
    days = flowing(cli("run", calm, "-p", "box", "--days", 4).out).split("day-ahead, at")[1:]
    assert "The promise of $400 was kept. The day was covered." in days[0]
    assert re.search(r"\$400, certified.*was broken.*not covered: day-ahead set: farm W, hour 1\.", days[2])
    swept = flowing(cli("sweep", calm, "-p", "box", "--days", 4, "--vary", "width=0.5,1").out)
    assert "0.5 box 4 4 3 3 1 1.0 box 4 4 4 4 0" in swept and "width 0.5, box: promise broken on 1 day" in swept


def test_a_promise_broken_on_a_covered_day_is_not_blamed_on_the_wind(cli, calm):
    shown = flowing(cli("compare", calm, "-p", f"{MERIT}:promise=5", "-p", f"{TOYS}:Boaster:promise=5").out)
    assert "1 day that was covered but not certified." in shown
    assert "1 day that was covered and certified, so the certificate was false" in shown


def test_a_plan_has_the_figures_of_its_row_in_a_run():
    plan, row = gridclock.plan("four-bus", "box", gap=0.2), gridclock.run("four-bus", "box", gap=0.2).table("plans")
    for name in ("horizon_objective", "horizon_bound", "gap"):
        stored = row[name][0]
        assert plan.to_dict()[name] == getattr(plan, name) == (None if np.isnan(stored) else pytest.approx(stored))


@pytest.mark.parametrize("folder", ["format-1", "format-1-unfinished"])
def test_a_folder_of_format_1_has_every_table_and_column_of_today(cli, blank_reports, folder):
    shutil.copytree(Path(__file__).with_name(folder), "old")
    new = gridclock.run("two-hours", MERIT)
    with warnings.catch_warnings(action="ignore"):  # It may be unfinished, and libraries may have changed since.
        before = gridclock.open_run("old")
        old_days = before.daily
        assert cli("export", "old", "--to", "before").status == 0
        for run in (before, gridclock.resume("old")):
            assert run.table_names == new.table_names
            for name in run.table_names:
                assert [c for c in run.table(name) if c not in ("date", "timestamp")] == list(new.table(name))
            assert blank_reports(run).stat().st_size > 0
    assert cli("report", "old").status == cli("export", "old", "--to", "after.xlsx").status == 0
    assert old_days[["certified", "covered", "uncovered_by"]].isna().all(axis=None)
    assert list(old_days["promise_kept"].isna()) == list(old_days["worst_case"].isna())
    assert run.summary["covered_days"].isna().any()
    assert run.daily["certified"].notna().sum() == len(run.daily) - len(old_days)


def test_what_format_1_did_not_store_follows_from_its_case():
    run = gridclock.Run(Path(__file__).with_name("format-1-unfinished"))
    hours, scale = len(run.table("costs")), run.settings.line_scale
    assert run.table("transfers")[["id", "mw"]].values.tolist() == [["cable", 12.5]] * hours
    assert run.table("lines")["limit_mw"].tolist() == [1250.5 * scale, np.inf, 80 * scale] * hours
    assert run.table("generators")["available_mw"].tolist() == list(run.case.system.generators.max_mw) * hours
    assert run.table("ties").empty and (run.table("costs")[["co2", "trade"]] == 0).all(axis=None)


def test_a_newer_part_that_has_lost_a_table_is_damaged():
    run = gridclock.run("two-hours", MERIT)
    next(run.folder.glob("parts/*/ties.parquet")).unlink()
    with pytest.raises(gridclock.InputError, match="damaged"):
        run.table("ties")


def test_a_promise_of_format_1_is_judged_from_its_stored_figures(cli):
    shutil.copytree(Path(__file__).with_name("format-1"), "old")
    assert gridclock.open_run("old").table("daily", columns=["promise_kept"])["promise_kept"].tolist() == [True]
    shown = flowing(cli("report", "old").out)
    assert "box 1 - - 1 0" in shown and "cover is unknown for 1 day" in shown
