import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridclock
from tests.gridclock.studies.support import MERIT, SEER, assert_same_tables
from tests.gridclock.studies.test_one_record import record
from tests.simulator.helpers import idle_unit, make_case


def test_each_point_equals_a_comparison_of_its_own():
    vary = {"width": [0.1, 0.4], "line-scale": [1, float("inf")], "Merit:bias_mw": [0, 4]}
    sweep = gridclock.sweep("four-bus", [f"{MERIT}:bias_mw=9", SEER], vary=vary, samples=3, out="sweep")
    policies = [f"{MERIT}:bias_mw=0", f"{MERIT}:bias_mw=4", SEER]
    assert sweep.runs[3].policies == policies
    alone = gridclock.compare("four-bus", policies, width=0.4, line_scale=float("inf"), samples=3)
    assert_same_tables(sweep.runs[3], alone)
    table = pd.read_csv("sweep/sweep.csv")
    assert table["width"].tolist() == [0.1] * 6 + [0.4] * 6
    assert table["option_bias_mw"].fillna(-1).tolist() == [0, 4, -1] * 4
    assert table["mean"].tolist()[-3:] == pytest.approx(alone.statistics()["mean"].tolist())


def test_a_sweep_resumes(cli):
    first = cli("sweep", "four-bus", "-p", MERIT, "--vary", "seed=1,2", "--vary", "bias_mw=0,1", "--out", "sweep")
    shutil.rmtree("sweep/point-002/parts")
    assert not gridclock.Sweep("sweep").complete
    assert cli("report", "sweep").status == 2
    assert cli("resume", "sweep", "-p", MERIT).out == first.out == cli("report", "sweep").out


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "Say what to vary"),
        (["width"], "write a name and its values"),
        (["width=0.1,7"], "width = 7"),
        (["width=0.1,0.1"], "different values"),
        (["widht=0.1,0.2"], "Did you mean 'width'"),
        (["bias_mw=1,x"], "bias_mw = x"),
        (["wind=uniform,recorded"], "has no record"),
        (["generators.max_nw=1,2"], "Did you mean 'max_mw'"),
        (["generators.G9.max_mw=1,2"], "no row of generators.csv has the id 'G9'"),
        (["generators.max_mw=1x,big"], "give a number, or a factor"),
        (["generators.max_mw=1x,-5"], "with generators.max_mw = -5: generators.csv, row 2 (G1), column max_mw"),
        (["ties.import_mw=1,2"], "has no ties"),
        (["penalties.unserve=1,2"], "Did you mean 'unserved'"),
    ],
)
def test_every_point_is_checked_before_any_is_run(cli, vary, message):
    ended = cli("sweep", "four-bus", "-p", MERIT, *(word for item in vary for word in ("--vary", item)))
    assert ended.status == 2 and message in ended.err
    assert not list(Path().iterdir())


def test_a_sweep_names_the_best_value_and_draws_cost_against_unserved_energy(cli):
    gridclock.write_case(record(), "case")
    ended = cli("sweep", "case", "-p", "deterministic", "--vary", "reserve=0,0.2", "--days", "all", "--out", "sweep")
    shown, sweep = " ".join(ended.out.split()), gridclock.Sweep("sweep")
    cost, unserved_mwh = (sweep.statistics()[name].tolist() for name in ("operating_cost", "unserved_mwh"))
    best = f"deterministic with reserve=0.2 does best, with a cost of ${cost[1]:,.0f} and no load unserved."
    assert best in shown and "over reserve=0 comes from day 9" in shown and "A higher reserve than any" in shown
    page = Path("sweep/report.html").read_text("utf-8")
    (line,) = json.loads(page.partition('id="figures">')[2].partition("</script>")[0])["frontier"][0][1]["data"]
    assert best in page and line["x"] + line["y"] == pytest.approx(unserved_mwh + cost, abs=0.01)


def test_a_sweep_varies_columns_and_penalties_of_the_case(cli):
    case = make_case([idle_unit(max_mw=40), idle_unit("Dear", max_mw=20, marginal_cost=50)], [100])
    vary = {"generators.G.max_mw": ["1x", 70], "generators.marginal_cost": ["2x"], "penalties.unserved": [1000, "2x"]}
    sweep = gridclock.sweep(case, ["deterministic"], vary=vary, out="sweep")
    assert sweep.statistics()["mean"].tolist() == [2800 + 40_000, 2800 + 800_000, 3400 + 10_000, 3400 + 200_000]
    assert pd.read_csv("sweep/sweep.csv")["generators.G.max_mw"].tolist() == ["1x", "1x", "70", "70"]
    shutil.rmtree("sweep/point-004/parts")
    shown = " ".join(cli("resume", "sweep").out.split())
    assert "203,400" in shown and "differ in penalties.unserved, so their costs are not like for like" in shown
