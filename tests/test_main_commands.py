"""Each main command as a user runs it. `make test-minimum` runs these on the oldest libraries."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

from gridclock.cli.application import COMMANDS
from tests.scenarios.io.samples import matpower_file

pytestmark = pytest.mark.slow

COMPARE = "compare four-bus -p deterministic -p affine -p box -p three-stage -p hindsight --days 2 --samples 2"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gridclock(command, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "run_sim", *command.split()], capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr and "Warning:" not in done.stderr, done.stderr
    return done.stdout + done.stderr * bool(status)


def costs(folder):
    return pd.read_csv(f"{folder}/summary.csv")["net_cost"].tolist()


def test_help_and_lists():
    overview = gridclock("--help")
    for name in (command.__name__.rstrip("_") for group in COMMANDS.values() for command in group):
        assert name in overview and f"Usage: gridclock {name}" in gridclock(f"{name} --help")
    assert "rts24" in gridclock("cases") and "three-stage" in gridclock("policies")
    assert gridclock("--version").startswith("gridclock ")


def test_bad_input_is_named():
    assert "--dayz" in gridclock("run two-hours --dayz 2", 2)
    assert "days" in gridclock("run two-hours -p box --days 0", 2)
    assert "widen" in gridclock("run two-hours -p box:widen=perhaps", 2)


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_plan(solver):
    plan = json.loads(gridclock(f"plan two-hours -p box --json --solver {solver}"))
    assert plan["certified"] and plan["worst_case"] == pytest.approx(5400)


def test_run_and_sweep():
    gridclock("run rts24-dr -p dr-robust --out bids")
    gridclock("sweep four-bus -p box --vary width=0.2,0.4 --vary box:widen=false,true --samples 2 --out sweep")
    assert len(costs("bids")) == 1 and len(pd.read_csv("sweep/sweep.csv")) == 4


def test_compare_resume_report_and_export():
    gridclock(f"{COMPARE} --jobs 2 --out run")
    expected = costs("run")
    for path in (Path("run/summary.csv"), Path("run/report.html")):
        path.unlink()
    gridclock("resume run")
    assert costs("run") == expected and len(expected) == 10
    assert "hindsight" in gridclock("report run") and "Plotly" in Path("run/report.html").read_text(encoding="utf-8")
    gridclock("export run --to csv")
    gridclock("export run --to all.xlsx")
    assert costs("csv") == expected
    assert pd.read_excel("all.xlsx", "summary")["net_cost"].tolist() == pytest.approx(expected)


def test_a_cluster(tmp_path):
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", local_directory=tmp_path, **quiet) as dask:
        gridclock(f"{COMPARE} --scheduler {dask.scheduler_address} --out there")
    gridclock(f"{COMPARE} --out here")
    assert costs("there") == costs("here")


def test_import_and_check(tmp_path):
    for source, target in (("four-bus", "case.xlsx"), ("rts-gmlc", "rts"), (matpower_file(tmp_path).name, "matpower")):
        gridclock(f"import {source} --to {target}")
        assert "bus" in gridclock(f"check {target}")
    plans = [json.loads(gridclock(f"plan {case} -p box --json")) for case in ("four-bus", "case.xlsx")]
    assert plans[0]["worst_case"] == pytest.approx(plans[1]["worst_case"])


def test_audit_and_teach():
    gridclock("audit four-bus -p box --cuts 2")
    assert "5,400" in gridclock("teach 3 --auto")
