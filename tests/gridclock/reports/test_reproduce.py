"""Verdicts follow from the numbers, and the experiments measure what they say."""

import math
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import gridclock
import run_sim
from gridclock.reproduction import demand_response, findings, lab, suite
from gridclock.reproduction.findings import Effect
from gridclock.studies import launch
from tests.gridclock.studies.support import MERIT


def around(percent, margin=0.1):
    return Effect(percent, percent - margin, percent + margin)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (around(2.9), "agrees"),
        (around(1.4), "agrees"),
        (around(3.1), "same sign"),
        (around(1.3), "same sign"),
        (around(-2), "differs"),
        (around(0), "differs"),
        (around(2, 3), "cannot tell"),
        (Effect.sampled([2.0]), "cannot tell"),
        (Effect.sampled([2.0, math.nan]), "cannot tell"),
        (Effect.solved(0.5, gap=0.02), "cannot tell"),
    ],
)
def test_an_effect_against_a_published_two_percent(ours, verdict):
    assert findings.effect("", 2.0, ours).verdict == verdict


def test_levels_and_claims():
    verdicts = [findings.level("", 100, ours).verdict for ours in (102, 96, math.nan)]
    assert verdicts == ["agrees", "differs", "cannot tell"]
    assert Effect.sampled([1, 2, 3]) == pytest.approx((2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-4)
    for percents, positive, rising in [
        ((1, 2, 3), True, True),
        ((1, 0, -1), False, False),
        ((0, 0.1), None, None),
        ((1, 9, 9, 0.5, 0.5, 2), True, None),
    ]:
        effects = [around(percent) for percent in percents]
        assert (findings.all_positive(effects), findings.rising(effects)) == (positive, rising)


@pytest.fixture
def on_four_buses(tmp_path, monkeypatch):
    """Every wind experiment, on a case whose optima are known."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(launch, "write_report", lambda run: None)
    for name, experiment in suite.EXPERIMENTS.items():
        monkeypatch.setitem(suite.EXPERIMENTS, name, experiment._replace(case="four-bus"))
    effort = lab.Effort(samples=2, gap=1e-6, proof_limit=0)
    sets = {"widths": (0.1, 0.5), "day_ahead_widths": (0.2, 0.5), "scenarios": (2,)}
    monkeypatch.setitem(lab.SIZES, "quick", replace(lab.SIZES["quick"], small=effort, replayed_samples=3, **sets))


def test_experiments_report_the_known_optima(on_four_buses):
    results = gridclock.reproduce(["2.7", "stages-300"], out="out").set_index(["experiment", "quantity"])
    box, affine, three_stage = 13_606.10, 14_341.06, 13_196.12
    ours = results["our_value"]
    assert ours["affine-300", "Worst case of box, $"] == pytest.approx(box, abs=0.02)
    assert ours["stages-300", "Three stages: day-ahead worst case, $"] == pytest.approx(three_stage, abs=0.02)
    assert ours["stages-300", "Saving in day-ahead worst case"] == pytest.approx(
        100 - 100 * three_stage / box, abs=1e-3
    )
    unequal = results.loc["affine-24", "Worst case, box and affine"]
    assert (unequal["ours"], unequal["verdict"]) == (f"within {1 - box / affine:.2%}", "differs")


def test_whatever_qualifies_a_result_is_stated(on_four_buses, tmp_path):
    bench = lab.Lab("four-bus", lab.SIZES["quick"], tmp_path)
    bench.compare([f"{MERIT}:note=time limit,promise=1"])
    for phrase in ("four-bus, 2 samples, gap 1e-06", "time limit", "not certified", "had violations"):
        assert phrase in bench.conditions()


def test_worst_case_welfare_by_hand(on_four_buses, tmp_path, monkeypatch):
    """The second unit costs 50 an hour, and earns 100 at the nominal bid but only 20 at the lowest."""
    bids = {"id": ["sure", "unsure"] * 2, "bid": [30, 20] * 2, "bid_min": [30, 12] * 2, "bid_max": [30, 25] * 2}
    tables = {
        "generators": {"id": ["A", "B"], "bus": 1, "max_mw": 10, "marginal_cost": 10, "no_load_cost": [0, 50]},
        "customers": {"id": ["sure", "unsure"], "bus": 1},
        "bids": bids | {"hour": [1, 1, 2, 2], "min_mw": 10, "max_mw": 10},
    }
    case = gridclock.case_from_tables({"format": 1, "day_hours": 2}, {n: pd.DataFrame(t) for n, t in tables.items()})
    gridclock.write_case(case, tmp_path / "pair")
    monkeypatch.setitem(demand_response.TABLE_4_1, "pair", demand_response.TABLE_4_1["rts24-dr"])
    monkeypatch.setitem(suite.EXPERIMENTS, "bids-24", suite.EXPERIMENTS["bids-24"]._replace(case="pair"))
    ours = gridclock.reproduce("bids-24")["our_value"].tolist()
    gain = 100 * (200 / 170 - 1)
    assert ours[:6] == pytest.approx([400, 0, gain, gain, 400, 0], abs=1e-3)


def test_the_command_prints_and_saves_the_same_table(on_four_buses, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit, match="0"):
        run_sim.main(["reproduce", "2.8", "widen", "stages-24", "sensitivity-24", "--out", "out"])
    printed, saved = capsys.readouterr().out, pd.read_csv(tmp_path / "out" / "results.csv")
    page = (tmp_path / "out" / "results.md").read_text(encoding="utf-8")
    assert list(saved["experiment"].unique()) == ["hybrid", "widen", "stages-24", "sensitivity-24"]
    for row in saved.itertuples():
        assert f"| {row.quantity} | {row.published} | {row.ours} | {row.verdict} |" in page
    for text in (printed, page):
        assert f"{len(saved)} published results" in text and "affine-24" in text.rpartition("published results")[2]
    assert max(map(len, printed.splitlines())) <= 80


def test_a_stopped_reproduction_resumes_and_shared_plans_are_those_of_a_plain_run(on_four_buses):
    whole = gridclock.reproduce("sensitivity-24", out="out")
    first, second = (gridclock.open_run(f"out/sensitivity-24/00{number}") for number in (1, 2))
    plain = gridclock.compare("four-bus", second.policies, settings=second.settings, in_memory=True)
    assert plain.table("generators").equals(second.table("generators"))
    assert first.table("plans")["seconds"][0] == second.table("plans")["seconds"][0]

    shutil.rmtree(next((second.folder / "parts").glob("p02-s*")))
    assert gridclock.reproduce("sensitivity-24", out="out", resume=True).equals(whole) and second.complete
    with pytest.raises(gridclock.InputError, match="no reproduction of the full size"):
        gridclock.reproduce("sensitivity-24", size="full", out="out", resume=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"experiments": "widn"}, "Did you mean 'widen'"), ({"size": "huge"}, "unknown size"), ({"jobs": 0}, "jobs")],
)
def test_bad_requests_leave_nothing_behind(on_four_buses, tmp_path, options, message):
    with pytest.raises(gridclock.InputError, match=message):
        gridclock.reproduce(**options)
    assert not list(tmp_path.iterdir())


def test_help_names_every_experiment():
    from gridclock.cli.reproduce import reproduce

    assert all(name in reproduce.__doc__ for name in suite.EXPERIMENTS)


def test_a_worst_case_that_was_not_promised_is_said_so():
    missing = findings.Effect.solved(float("nan"), 1e-4)
    assert str(missing) == findings.level("Worst case", 100, float("nan")).ours == "no promise"
    assert findings.all_positive([missing]) is None
