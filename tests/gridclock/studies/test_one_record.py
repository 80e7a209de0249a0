"""A verdict from one record, and runs that are split into pieces."""

import shutil
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gridclock
from gridclock.studies import launch
from gridclock.studies.by_day import daily_interval, decisive_days
from gridclock.studies.running.pools import ProcessPool
from tests.gridclock.studies.support import COUNTING, MERIT, assert_same_tables
from tests.simulator.helpers import battery, idle_unit, make_case, series, unit


@pytest.mark.parametrize("days", [24, 120])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_the_interval_holds_a_known_difference_19_times_in_20(days, correlation):
    noise = lfilter([1], [1, -correlation], np.random.default_rng(days).standard_normal((1000, days + 30)))
    low, high = np.transpose([daily_interval(record, 0.95) for record in 3 + noise[:, 30:]])
    assert 0.92 <= np.mean((low <= 3) & (high >= 3)) <= 0.98


def test_a_huge_penalty_weakens_only_the_case_of_the_policy_that_paid_it():
    steady = np.random.default_rng(0).normal(10, 2, 30)
    spike = 5000 * (np.arange(30) == 7)
    assert daily_interval(steady + spike, 0.95)[0] > 0 and daily_interval(-steady - spike, 0.95)[1] < 0
    low, high = daily_interval(spike - steady, 0.95)
    assert low < 0 < high
    assert decisive_days(steady + spike).tolist() == [7] and not len(decisive_days(steady + spike / 100))


def record(days=16, **more):
    """Days of two hours. On the ninth the wind fails, which only reserve makes up for."""
    actual_mw = 30 + np.random.default_rng(0).uniform(-5, 5, 2 * days) - 25 * (np.arange(2 * days) == 17)
    wind = {"forecast": series(W=[30] * 2 * days), "actual": series(W=actual_mw)}
    units = [unit(), idle_unit("Peaker", marginal_cost=50, no_load_cost=100)]
    farms = [{"id": "W", "bus": "a", "capacity_mw": 50}]
    return make_case(units, [120] * 2 * days, 2, renewables=farms, **wind, **more)


def test_one_record_gets_a_verdict_that_names_the_days_which_decide_it(cli):
    policies = ["deterministic:reserve=0.2", "deterministic", f"{MERIT}:bias_mw=1"]
    run = gridclock.compare(record(), policies, days="all", out="run")
    statistics = run.statistics()
    assert run.settings.days == 16 and statistics["verdict"].tolist() == ["baseline", "cannot tell", "dearer"]
    assert statistics.loc["deterministic", ["paired_by", "decisive_days"]].tolist() == ["day", "9"]
    shown = " ".join(cli("report", "run").out.split())
    assert "These 16 days cannot tell it from deterministic." in shown and "Day by day, it beats" in shown
    assert "over deterministic comes from day 9; on the other days it trails by $3,000." in shown
    repeated = gridclock.compare(record(), policies, days="all", samples=2).statistics()
    assert repeated["difference_low"].tolist() == statistics["difference_low"].tolist()
    assert set(gridclock.compare(record(), policies, days=11).statistics()["verdict"][1:]) == {"cannot tell"}


def test_all_days_end_with_the_shortest_series(cli):
    assert gridclock.run("island", MERIT, days="all", start=date(2025, 3, 30)).settings.days == 2
    assert "one day that repeats" in cli("run", "rts24", "-p", "box", "--days", "all").err
    assert "end with 2025-03-31" in cli("run", "island", "-p", "box", "--days", "all", "--start", "2025-04-01").err
    assert cli("run", "island", "-p", "box", "--days", "0").status == 2


def test_pieces_meet_the_same_days_and_forget_their_start_in_the_warm_up():
    outages = [{"id": "G", "first_hour": 3, "last_hour": 12, "planned": planned} for planned in (0, 1)]
    for outage in outages:
        settings = {"days": "all", "wind": "uniform", "width": 0.2, "samples": 2}
        whole, split = (
            gridclock.run(record(10, outages=[outage]), "box", **settings, split_days=days) for days in (None, 4)
        )
        for name in ("renewables", "generators", "costs", "trips", "violations"):
            pd.testing.assert_frame_equal(whole.table(name), split.table(name))
        assert "3 pieces" in " ".join(split.notes) and "pieces" not in " ".join(whole.notes)


def test_a_split_run_is_the_same_on_two_jobs_and_after_a_resume(part_a_day):
    case, policies = record(10, storage=battery(initial_mwh=90)), ["deterministic", COUNTING]
    settings = {"days": "all", "split_days": 4, "samples": 2}
    one = gridclock.compare(case, policies, out="one", **settings)
    assert one.daily["day"].tolist() == [*range(1, 11)] * 4
    assert_same_tables(one, gridclock.compare(case, policies, jobs=2, **settings))
    shutil.copytree("one", "cut")
    for part in [*Path("cut/parts").glob("*-d0002-*"), *Path("cut/parts").glob("*-d0008-*")]:
        shutil.rmtree(part)
    assert (gridclock.Run("cut").days_done, len(gridclock.Run("cut").summary)) == (4 * (1 + 3 + 2), 0)
    assert_same_tables(one, gridclock.resume("cut", [COUNTING]))


def test_the_pieces_of_one_sample_use_every_job():
    for split_days, processes in ((None, 1), (2, 2)):
        study = launch.prepare("two-hours", ["box"], gridclock.Settings(days=4, split_days=split_days))
        with closing(ProcessPool(study, print, jobs=2)) as pool:
            assert pool.size() == processes


def test_a_piece_goes_on_from_its_checkpoint_after_a_failure(part_a_day, tmp_path):
    policy, settings = f"{MERIT}:bias_mw=2,tally={tmp_path / 'tally'}", {"days": 9, "split_days": 5}
    with pytest.raises(gridclock.RunError):
        gridclock.run("four-bus", f"{policy},fail_on=8", out="run", **settings)
    assert gridclock.Run("run").daily["day"].tolist() == [1, 2, 3, 6, 7]
    manifest = Path("run/run.json")
    manifest.write_text(manifest.read_text().replace('"fail_on": "8"', '"fail_on": "0"'))
    (tmp_path / "tally").unlink()
    with pytest.warns(match="was changed"):
        resumed = gridclock.resume("run", [MERIT])
    assert sorted(line.split()[0] for line in (tmp_path / "tally").read_text().splitlines()) == ["5", "6", "9"]
    assert (
        resumed.daily["net_cost"].tolist() == gridclock.run("four-bus", policy, **settings).daily["net_cost"].tolist()
    )


def test_penalties_on_most_days_are_no_cause_for_doubt():
    """Thousands of $ by which a policy without reserve was dearer on the island's days."""
    dearer = np.array(
        [19, -2, -5, 0, 70, 852, 217, 27, 580, -3, 8, -5, -7, 393, 111, 232, 365, 102, 894, 1063, 0, 40, 923, 1173.0]
    )
    low, high = daily_interval(dearer, 0.95)
    assert 0 < low < dearer.mean() < high and daily_interval(-dearer, 0.95) == (-high, -low)
