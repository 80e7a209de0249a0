"""The charts show the run's own numbers, and only what applies."""

import shutil

import numpy as np
import pandas as pd
import pytest

import gridclock
import run_sim
from gridclock.reports import outcomes
from gridclock.reports.charts import answer as answer_chart
from gridclock.reports.charts import whole_runs, window
from gridclock.studies.running import batch
from tests.gridclock.reports.support import EVERY_CHART, NASTY, charts_of, page_of, traces_of, words_of
from tests.gridclock.studies.support import MERIT, SEER


def test_it_opens_with_the_answer_worked_out_by_hand(gust):
    assert "<h1>box has the lowest cost, $2,200, 29.41% above hindsight.</h1>" in words_of(gust)
    view = charts_of(gust)["answer"][()]
    assert view["layout"]["yaxis"]["ticktext"] == ["hindsight", "box", "anticipative"]
    assert view["data"][0]["x"][:2] == [0, pytest.approx(100 * 500 / 1700, abs=1e-4)]


def test_the_gust_is_drawn_as_it_happened(gust):
    charts = charts_of(gust)
    assert traces_of(charts["wind"]["wind",])["actual"]["y"][1:-1] == [50, 100]
    stack = traces_of(charts["dispatch"]["anticipative",])
    assert (stack["slow"]["y"], stack["surplus"]["y"]) == ([80, 60], [0, -30])
    assert traces_of(charts["promise"][()])["box"]["x"] == [2200 - 5400]


def test_the_gusts_cost_is_split_and_its_units_are_named_where_they_fit(gust):
    charts = charts_of(gust)
    parts = {name: trace["x"] for name, trace in traces_of(charts["spending"][()]).items()}
    assert charts["spending"][()]["layout"]["yaxis"]["ticktext"] == ["hindsight", "box", "anticipative"]
    assert parts == {"fuel": [1700, 1700, 1400], "starts and stops": [0, 500, 0], "penalties": [0, 0, 30_000]}
    assert [name["text"] for name in charts["dispatch"]["box",]["layout"]["annotations"]] == ["slow", "fast"]
    # Under box, slow can rise by 30 MW and then by 40, fast by 10 and 40, and the peaker by 30 once it has started.
    held_mw = traces_of(charts["reserve"]["box",])["held by units"]["y"]
    assert held_mw in ([40, 110], [70, 110])


def test_charts_that_do_not_apply_vanish(gust, mixed):
    assert set(charts_of(mixed)) == EVERY_CHART
    assert EVERY_CHART - set(charts_of(gust)) == {"distribution", "daily", "storage", "customers", "lines"}


def test_every_stack_meets_its_demand(mixed):
    for view in charts_of(mixed)["dispatch"].values():
        *layers, demand = view["data"]
        assert np.sum([layer["y"] for layer in layers], axis=0) == pytest.approx(demand["y"][1:-1], abs=0.06)


def test_stored_energy_starts_where_the_day_before_ended(mixed):
    stored_mwh = mixed.table("storage", policy="hindsight", sample=1)["stored_mwh"]
    drawn = gridclock.figures(mixed, policy="hindsight", sample=1, day=2)["storage"].data[0]
    assert drawn.y == pytest.approx(stored_mwh[2:].tolist(), abs=0.006) and drawn.x0 == 3.5


def test_a_policy_keeps_a_colour_of_its_own(mixed):
    charts, colours = charts_of(mixed), {}
    for policy in ("box", "hindsight"):
        colours[policy] = {
            traces_of(charts["distribution"]["welfare",])[policy]["marker"]["color"],
            traces_of(charts["reliability"][()])[policy]["marker"]["color"],
            traces_of(charts["daily"]["welfare",])[policy]["line"]["color"],
            traces_of(charts["storage"][policy, "<s>S</s>"])["stored"]["line"]["color"],
            traces_of(charts["ranges"][policy, "7"])["output"]["line"]["color"],
        }
    assert len(colours["box"]) == len(colours["hindsight"]) == 1 and colours["box"] != colours["hindsight"]


def test_figures_show_the_chosen_sample_day_policy_and_unit(mixed):
    figures = gridclock.figures(mixed, policy="hindsight", id=NASTY[3], sample=4, day=2)
    assert set(figures) >= EVERY_CHART - {"convergence", "prices"}
    path = figures["ranges"].data[-1]
    rows = mixed.table("generators", policy="hindsight", id=NASTY[3], sample=4, day=2)
    assert path.y[1:-1] == pytest.approx(rows["mw"].tolist(), abs=0.006) and path.x0 + 1 == 4
    flow_mw = mixed.table("lines", policy="hindsight", sample=4, day=2)["flow_mw"]
    assert figures["lines"].data[0].z[0] == pytest.approx((100 * flow_mw.abs() / 60).tolist(), abs=0.06)
    days = mixed.daily.query("policy == 'box'").groupby("day")["net_cost"].mean()
    assert figures["daily"].data[0].y == pytest.approx((-days).tolist(), abs=0.006)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"policy": "bx"}, "Did you mean 'box'"),
        ({"id": "nobody"}, "unknown id 'nobody'"),
        ({"sample": 6}, "no sample 6"),
        ({"day": [2, 1]}, "consecutive"),
        ({"day": 3}, "no day 3"),
    ],
)
def test_figures_refuse_what_the_run_lacks(mixed, choice, message):
    with pytest.raises(gridclock.InputError, match=message):
        gridclock.figures(mixed, **choice)


def test_thinning_keeps_the_extremes_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(whole_runs, "MOST_DOTS", 4)
    monkeypatch.setattr(window, "MOST_HOURS", 6)
    monkeypatch.setattr(outcomes, "MOST_DAYS", 2)
    monkeypatch.setattr(outcomes, "MOST_LOGGED", 6)
    monkeypatch.setattr(outcomes, "CHUNK_ROWS", 1)
    monkeypatch.setattr(batch, "SAVE_SECONDS", 0.0)
    run = gridclock.run("four-bus", MERIT, days=4, samples=6, out=tmp_path / "run")
    charts, words, costs = charts_of(run), words_of(run), run.summary["net_cost"].round(2)
    dots = charts["distribution"]["cost",]["data"][-1]["x"]
    assert (len(dots), min(dots), max(dots)) == (4, costs.min(), costs.max())
    halves = run.daily.groupby(run.daily["day"] > 2)["net_cost"].mean()
    assert charts["daily"]["cost",]["data"][0]["y"] == pytest.approx(halves.tolist(), abs=0.006)
    violations = run.table("violations")
    assert sum(charts["violations"]["count",]["data"][0]["x"]) == len(violations)
    worst = run.summary["penalty_cost"].idxmax() + 1
    said = ["for 4 of 6 samples", "mean of 2 days", f"sample {worst} of 6, the one with the most penalties; days"]
    for phrase in [*said, f"6 of {len(violations)}.", f"<td>{violations['cost'].max():,.0f}</td>"]:
        assert phrase in words


def test_a_bar_is_cut_only_if_it_dwarfs_two_others():
    for bars, end in [([0, 1, 2, 80], 3.2), ([0, 1, 80], 80), ([0, 1, 2, 9], 9), ([-5, -1, 0], 0)]:
        assert answer_chart._scale_end(np.array(bars), np.array(bars).clip(0)) == end


def test_caveats_come_before_the_details(tmp_path):
    run = gridclock.run("two-hours", f"{MERIT}:note=time limit,promise=9", out=tmp_path / "run")
    top = words_of(run).partition("<nav")[0]
    for phrase in ("time limit:", "1 of 1 plan", "stopped early", "not certified:", "not guaranteed:"):
        assert phrase in top
    assert "Unfinished" not in top


def test_an_unfinished_run_never_looks_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "SAVE_SECONDS", 0.0)
    whole = gridclock.compare("four-bus", [MERIT, SEER], days=2, samples=2, out=tmp_path / "run")
    for part in sorted((whole.folder / "parts").glob("p*-s*"), key=lambda p: p.name[4:], reverse=True):
        shutil.rmtree(part)
        run = gridclock.Run(whole.folder)
        gridclock.report(run)
        assert "<title>UNFINISHED" in page_of(run) and f"Only {run.days_done} of 8 days" in words_of(run)
        assert ("dispatch" in charts_of(run)) == (run.days_done > 0)


def test_the_command_passes_on_its_baseline(tmp_path):
    other = f"{MERIT}:bias_mw=9"
    run = gridclock.compare("two-hours", [MERIT, other], out=tmp_path / "run")
    with pytest.raises(SystemExit, match="0"):
        run_sim.main(["report", str(run.folder), "--baseline", other])
    assert f"Cost above {other}</h3>" in words_of(run)


@pytest.mark.slow
def test_a_thousand_samples_stay_small(tmp_path):
    run = gridclock.compare("rts24", [MERIT, SEER], samples=1000, out=tmp_path / "run")
    assert len(page_of(run)) < 15e6 / 2


def test_two_thousand_buses_stay_small(tmp_path):
    buses = np.arange(2000)
    tables = {
        "generators": {"id": buses[:300], "bus": buses[:300] * 6, "max_mw": 9, "marginal_cost": buses[:300]},
        "lines": {"id": buses[1:], "from_bus": buses[:-1], "to_bus": buses[1:], "reactance_pu": 1, "limit_mw": 50},
        "loads": {"id": ["town"], "bus": 1000},
        "demand": {"hour": range(1, 25), "town": np.linspace(900, 2000, 24)},
    }
    case = gridclock.case_from_tables({"format": 1}, {name: pd.DataFrame(t) for name, t in tables.items()})
    run = gridclock.run(case, MERIT, days=2, out=tmp_path / "run")
    assert len(page_of(run)) < 15e6 / 2
    assert "Of 1,999, only the 20 most loaded lines" in words_of(run)
    assert gridclock.figures(run, id="1999")["lines"].data[0].y[0] == "1999"
