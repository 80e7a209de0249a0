"""Whole runs with short steps and N-1 security: their tables, notes, charts and folders."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridclock
from gridclock.toolkit import windows
from scenarios.errors import InputError

ROOT = Path(__file__).parents[3]
CASES = ROOT / "tests" / "cases"
ISLAND = {"start": "2025-03-10", "days": 2, "step_minutes": 15}
POLICIES = ["deterministic:reserve=0.1,recommit=true", "box"]


class ByTheHour(gridclock.Policy):
    def day_ahead(self, view):
        return gridclock.Plan(np.ones((1, 2), bool), windows(self.system, np.ones((1, 2), bool), np.zeros((1, 2))))

    def real_time(self, view):
        return gridclock.Dispatch([view.demand_mw.sum(), 0])


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    return gridclock.compare("island", POLICIES, **ISLAND, market=True, out=tmp_path_factory.mktemp("steps") / "run")


@pytest.mark.parametrize(
    ("table", "column", "of_hour"),
    [
        ("generators", "mw", "mean"),
        ("generators", "co2_t", "sum"),
        ("storage", "stored_mwh", "last"),
        ("renewables", "used_mw", "mean"),
        ("ties", "mw", "mean"),
        ("buses", "unserved_mw", "mean"),
        ("costs", "energy", "sum"),
        ("energy_prices", "real_time", "mean"),
    ],
)
def test_hourly_tables_hold_the_means_and_energies_of_the_steps(island, table, column, of_hour):
    hourly, steps = island.table(table), island.table(f"{table}_steps")
    keys = [key for key in ("policy", "day", "hour", "id") if key in hourly]
    assert len(steps) == 4 * len(hourly) and "minute" not in hourly
    assert steps.groupby(keys, sort=False)[column].agg(of_hour).tolist() == pytest.approx(hourly[column].tolist())


def test_the_steps_are_the_records_own_rows_with_their_times(island):
    recorded = pd.read_csv(
        ROOT / "scenarios/cases/island/actual_demand.csv", parse_dates=[0], dayfirst=True, index_col=0
    )
    steps = island.table("buses_steps", policy="box").set_index("timestamp")["demand_mw"]
    assert steps.tolist() == pytest.approx(recorded.loc[steps.index, "Island"].tolist()) and len(steps) == 192


def test_the_results_say_what_an_hourly_guarantee_leaves_open(island):
    assert any("says nothing about ramps within the hour" in note for note in island.notes)
    assert not island.daily["covered"].any()
    (line,) = (trace for trace in gridclock.figures(island, policy="box")["steps"].data if trace.name == "units")
    units_mw = island.table("generators_steps", policy="box").groupby(["day", "hour", "minute"])["mw"].sum()
    assert line.y == pytest.approx(units_mw.tolist(), abs=0.06)


def test_accounts_close_at_short_steps(island):
    accounts = island.table("accounts").groupby(["policy", "day"])
    assert accounts[["day_ahead", "real_time", "reserve", "uplift"]].sum().to_numpy() == pytest.approx(0, abs=1e-3)


def test_a_run_keeps_only_its_own_short_rows_and_resumes_from_them(island, tmp_path):
    assert len(pd.read_csv(island.folder / "case" / "actual_steps.csv")) == 192
    hourly = gridclock.run("island", "deterministic", gap=0.1, out=tmp_path / "hourly")
    assert not list(hourly.folder.rglob("*_steps.*"))
    again = gridclock.compare("island", POLICIES, **ISLAND, market=True, jobs=2, out=tmp_path / "again")
    for file in sorted((again.folder / "parts").iterdir())[-1].iterdir():
        file.unlink()
    file.parent.rmdir()
    pd.testing.assert_frame_equal(
        gridclock.resume(again.folder).table("generators_steps"), island.table("generators_steps")
    )


def test_a_sweep_can_vary_the_step(tmp_path):
    sweep = gridclock.sweep(
        CASES / "quarter-hours", ["deterministic"], vary={"step_minutes": [60, 30, 15]}, out=tmp_path / "s"
    )
    assert sweep.statistics()["unserved_mwh"].tolist() == pytest.approx([0, 0, 5])


def test_another_step_is_refused():
    with pytest.raises(InputError, match=r"step_minutes.*must be 5, 10, 15, 20, 30 or 60"):
        gridclock.run("island", "box", step_minutes=7)


def test_a_policy_written_for_hours_runs_with_a_warning_and_its_breaches_are_priced(tmp_path):
    with pytest.warns(UserWarning, match="ByTheHour may have been written for hours"):
        run = gridclock.run(CASES / "two-lines", ByTheHour, security="n-1", step_minutes=20, out=tmp_path / "run")
    breaches = run.table("violations")[["kind", "id", "amount", "cost"]].to_numpy().tolist()
    assert breaches == [["contingency", line, pytest.approx(30), pytest.approx(75_000)] for line in ("North", "South")]
    assert run.summary["contingency_mwh"].item() == pytest.approx(60)
    after = run.table("contingencies")[["id", "lost", "flow_mw", "limit_mw"]].to_numpy().tolist()
    assert after == [["North", "South", pytest.approx(100), 70], ["South", "North", pytest.approx(100), 70]]
    assert gridclock.figures(run)["contingencies"].data[0].z[0] == pytest.approx([100 / 0.7], abs=0.06)


def test_the_market_prices_security(tmp_path):
    run = gridclock.run(CASES / "two-lines", "box", security="n-1", market=True, out=tmp_path / "run")
    assert run.table("energy_prices")[["day_ahead", "real_time"]].to_numpy().ravel() == pytest.approx([10, 10, 50, 50])
    assert run.table("accounts").query("kind == 'lines'")["day_ahead"].item() == pytest.approx(70 * 40)


@pytest.mark.parametrize(
    ("case", "options", "note"),
    [
        ("two-hours", {"security": "n-1"}, "Security n-1 has no effect, as no line has a limit."),
        ("four-bus", {"emergency_factor": 1.2}, "emergency_factor has no effect without security n-1."),
        (CASES / "two-lines", {"security": "n-1", "emergency_factor": 2}, "every line with a limit has its own"),
        ("four-bus", {"security": "n-1", "emergency_factor": 2}, "may carry 2 times their limit_mw"),
    ],
)
def test_what_security_assumes_or_ignores_is_noted(case, options, note):
    assert note in " ".join(gridclock.plan(case, "deterministic", **options).study_notes)
