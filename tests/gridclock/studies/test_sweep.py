import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridclock
from tests.gridclock.studies.support import MERIT, SEER, assert_same_tables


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
    ],
)
def test_every_point_is_checked_before_any_is_run(cli, vary, message):
    ended = cli("sweep", "four-bus", "-p", MERIT, *(word for item in vary for word in ("--vary", item)))
    assert ended.status == 2 and message in ended.err
    assert not list(Path().iterdir())
