"""Reading a run: filters, totals, caveats and words."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridclock
from gridclock.reports import caveats, words
from gridclock.studies import results
from tests.gridclock.studies.support import LULL, MERIT, SEER


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    policies = [SEER, f"{MERIT}:bias_mw=-30,promise=100,note=time limit", f"{MERIT}:bias_mw=5"]
    return gridclock.compare("four-bus", policies, days=3, samples=5, out=tmp_path_factory.mktemp("run"))


def test_filters_equal_filtering_the_whole_table(run):
    whole = run.table("generators")
    chosen = whole.query("policy == @run.policies[1] and sample in (2, 5) and day == 3 and id == 'G2'")
    table = run.table("generators", policy=run.policies[1], sample=[5, 2], day=3, id="G2", columns=["hour", "mw"])
    assert len(table) == 6
    pd.testing.assert_frame_equal(table, chosen[["hour", "mw"]].reset_index(drop=True))


def test_rows_are_in_the_order_of_policy_sample_day_and_hour(run):
    keys = run.table("costs")[["policy", "sample", "day", "hour"]]
    assert list(keys.itertuples(index=False, name=None)) == [
        (policy, sample, day, hour)
        for policy in run.policies
        for sample in range(1, 6)
        for day in (1, 2, 3)
        for hour in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("name", "filters", "message"),
    [
        ("generator", {}, "Did you mean 'generators'"),
        ("costs", {"policy": "box"}, "unknown policy 'box'"),
        ("costs", {"sample": 0}, "no sample 0"),
        ("costs", {"day": range(3, 5)}, "no day 4"),
        ("costs", {"id": "G1"}, "unknown column 'id'"),
    ],
)
def test_a_wrong_choice_is_an_error_and_not_an_empty_table(run, name, filters, message):
    with pytest.raises(gridclock.InputError, match=message):
        run.table(name, **filters)


def test_a_promise_is_the_sum_of_the_day_ahead_worst_cases(run):
    assert run.statistics()["worst_case"].tolist() == pytest.approx([np.nan, 600, np.nan], nan_ok=True)


def test_reliability_figures_follow_from_the_hourly_table(run):
    hourly = run.table("buses", policy=run.policies[1]).groupby(["sample", "day", "hour"])["unserved_mw"].sum()
    row = run.statistics().iloc[1]
    assert row["loss_of_load_hours"] == (hourly > 0).sum() / 5 > 0
    assert row["unserved_mwh"] == pytest.approx(hourly.sum() / 5)


def test_totals_do_not_depend_on_chunks(run, monkeypatch):
    monkeypatch.setattr(results, "CHUNK_ROWS", 1)
    pd.testing.assert_frame_equal(gridclock.Run(run.folder).summary, run.summary, check_exact=True)


def test_the_baseline_is_the_first_real_policy_and_the_yardstick_the_clairvoyant_one(run):
    assert (run.baseline, run.yardstick) == (run.policies[1], SEER)
    assert run.statistics(SEER)["verdict"].tolist() == ["baseline", "dearer", "dearer"]


def test_every_caveat_has_a_footnote(run):
    counts = "not certified (15 of 15 plans); not guaranteed (15 of 15 plans); time limit (15 of 15 plans)."
    assert caveats.footnotes(run) == [f"{run.policies[1]}: {counts}"]


@pytest.mark.parametrize(
    ("case", "other", "options", "phrase"),
    [
        ("four-bus", "bias_mw=50", {}, "One sample cannot tell"),
        ("two-hours", "bias_mw=50", {"samples": 3}, "All samples gave the same outcome"),
        ("four-bus", "pause=0", {"samples": 3}, "ties with"),
        ("four-bus", "bias_mw=-50", {"samples": 8}, "at 95% confidence"),
        ("four-bus", "bias_mw=8", {"samples": 2}, "These 2 samples cannot tell"),
        ("four-bus", "bias_mw=-0.001", {"samples": 8, "gap": 0.01}, "smaller than the solver's gap"),
    ],
)
def test_the_answer_claims_no_more_than_the_samples_show(case, other, options, phrase):
    answer = words.answer(gridclock.compare(case, [MERIT, f"{MERIT}:{other}"], **options))
    assert phrase in " ".join(answer)


def test_coverage_is_shown_when_wind_can_leave_its_intervals(run):
    assert words.coverage(run) is None
    escaping = gridclock.run("four-bus", MERIT, escape=True, samples=30)
    wind = escaping.table("renewables")
    held = wind["available_mw"].between(wind["low_mw"], wind["high_mw"]).mean()
    assert held < 1 and f"{held:.1%} day-ahead" in words.coverage(escaping)
    assert "100.0% day-ahead" in words.coverage(gridclock.run("four-bus", MERIT, source=LULL))


def test_a_run_folder_of_format_1_keeps_opening(cli, blank_reports):
    """The folder was written by version 0.1.0. Never write it again: users have such folders too."""
    shutil.copytree(Path(__file__).with_name("format-1"), "old")
    old = gridclock.open_run("old")
    assert old.complete and old.policies == ["box"] and old.case.system.day_hours == 2
    assert old.statistics().loc["box", ["mean", "worst_case"]].tolist() == pytest.approx([2200, 5400])
    assert cli("report", "old").status == cli("export", "old", "--to", "csv").status == 0
    assert blank_reports(old).stat().st_size > 0
    new = gridclock.run("two-hours", MERIT)
    for name in old.table_names:
        assert set(old.table(name).columns) <= set(new.table(name).columns)


def test_an_unfinished_sweep_of_format_1_goes_on_from_its_checkpoint():
    """It holds the first plan, and day 1 of sample 1 of the first point. Never write it again."""
    shutil.copytree(Path(__file__).with_name("format-1-sweep"), "old")
    (part,) = Path("old/point-001/parts").glob("*-d0001-0001")
    saved = (part / "plans.parquet").read_bytes()
    with pytest.warns(match="UNFINISHED"):
        assert [run.days_done for run in gridclock.open_sweep("old").runs] == [1, 0]
    with warnings.catch_warnings(action="ignore"):  # Libraries may have changed since, which a resume warns of.
        old = gridclock.resume("old")
    assert (part / "plans.parquet").read_bytes() == saved
    new = gridclock.sweep("two-hours", ["box"], vary={"lookahead": [2, 0]}, days=2, samples=2)
    assert old.statistics()["mean"].tolist() == pytest.approx(new.statistics()["mean"].tolist())


def test_every_column_is_documented(run):
    manual = (Path(__file__).parents[3] / "docs/reference/runs.md").read_text(encoding="utf-8")
    names = {name for table in run.table_names for name in (table, *run.table(table).columns)}
    assert {name for name in names if f"`{name}`" not in manual} <= {"policy", "sample"}


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "damaged"), ("[]", "damaged"), ('{"format": 3}', "newer"), ('{"format": 1}', "damaged: created")],
)
def test_a_damaged_or_later_manifest(content, message):
    Path("run.json").write_text(content)
    with pytest.raises(gridclock.InputError, match=message):
        gridclock.open_run(".")
