"""Everything in examples/ runs, and does what it says."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import gridclock
from gridclock.studies import launch
from tests.test_install import OFFLINE, PIP, call

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
MERIT, SPARE, THREE, FRONT = (
    f"{EXAMPLES / name}"
    for name in (
        "merit_order.py:MeritOrder",
        "spare_capacity.py:SpareCapacity",
        "three_winds.py:ThreeWinds",
        "weather_front.py:WeatherFront",
    )
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    # Drawing a report takes longer than these runs.
    monkeypatch.setattr(launch, "write_report", lambda run: run.folder / "report.html")


def test_merit_order_on_two_hours_is_as_worked_by_hand():
    run = gridclock.run("two-hours", MERIT)
    # Only slow is on. It gives 80 MW, and then cannot fall below 60 MW when 30 MW are wanted.
    assert run.table("generators", id="slow")["mw"].tolist() == [80, 60]
    assert run.summary["net_cost"].item() == pytest.approx(140 * 10 + 30 * 1000)


@pytest.mark.parametrize(("margin", "units"), [(0, {"slow"}), (0.5, {"slow", "fast"}), (1, {"slow", "fast", "peaker"})])
def test_the_margin_commits_units_in_merit_order(margin, units):
    assert set(gridclock.plan("two-hours", f"{MERIT}:margin={margin}").generators.query("on")["id"]) == units


def test_the_examples_give_the_same_days_on_two_processes():
    one, two = (
        gridclock.compare("four-bus", [MERIT, SPARE, THREE], source=FRONT, days=2, samples=3, jobs=jobs)
        for jobs in (1, 2)
    )
    assert len(one.summary) == 9 and one.table("generators").equals(two.table("generators"))
    assert one.table("violations", policy=SPARE).empty


@pytest.mark.parametrize("policy", [MERIT, SPARE, THREE], ids=["merit", "spare", "three"])
def test_the_example_policies_pass_the_audit(policy):
    assert gridclock.audit("four-bus", policy, days=2, cuts=3).verdict == "passed"


def test_spare_capacity_is_box_with_more_units_on():
    box, slack, spare = (gridclock.plan("four-bus", policy) for policy in ("box", f"{SPARE}:spare_mw=0", SPARE))
    assert slack.worst_case == pytest.approx(box.worst_case, rel=2e-4)
    assert spare.certified and spare.worst_case > box.worst_case + 100
    # The highest net demands are 175, 169 and 206 MW; three units have 402 MW at most.
    assert spare.generators["on"].all() and not box.generators["on"].all()


def test_spare_capacity_that_does_not_exist_shows_in_the_plan():
    plan = gridclock.plan("two-hours", SPARE)
    assert "least violation" in plan.notes and not plan.guaranteed


def test_spare_capacity_works_with_the_options_of_box():
    run = gridclock.run("four-bus", f"{SPARE}:intraday=true,replan=true,widen=true", wind="corners", samples=2)
    assert run.table("violations").empty and run.table("generators")["on"].all()


def test_three_winds_on_two_hours_is_as_worked_by_hand():
    # The ranges of box, at the mean of its days with 0, 50 and 100 MW of wind.
    assert gridclock.plan("two-hours", THREE).objective == pytest.approx((5400 + 2900 + 2200) / 3)


def test_the_front_passes_each_farm_once():
    farms = gridclock.run("four-bus", MERIT, source=FRONT, samples=12).table("renewables")
    high = np.isclose(farms["available_mw"], farms["high_mw"])
    assert (high | np.isclose(farms["available_mw"], farms["low_mw"])).all()
    paths = farms.assign(high=high).sort_values("hour").groupby(["sample", "id"])["high"].agg(tuple)
    assert set(paths) == {(True,) * hours + (False,) * (3 - hours) for hours in range(4)}


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("merit_order", "tutorials/own-policy.md"),
        ("spare_capacity", "guides/extending.md"),
        ("three_winds", "guides/extending.md"),
    ],
)
def test_the_guide_shows_the_example_as_it_is(name, page):
    code = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8").split("\n\n", 1)[1]
    assert f"```python\n{code}```" in (ROOT / "docs" / page).read_text(encoding="utf-8")


def test_the_examples_import_only_what_is_public():
    text = "".join(path.read_text(encoding="utf-8") for path in EXAMPLES.glob("*.py"))
    modules = set(re.findall(r"(?m)^(?:from|import) ([\w.]+)", text))
    assert modules == {"functools", "gridclock", "gridclock.gym", "gridclock.toolkit", "numpy", "pydantic"}


def test_the_trained_agent_beats_the_untrained_one_and_passes_the_audit():
    ended = runpy.run_path(str(EXAMPLES / "train_agent.py"))
    assert ended["run"].statistics().loc["trained", "verdict"] == "cheaper" and ended["audit"].verdict == "passed"


def test_the_notebook_is_stored_clean_and_draws_its_plots(tmp_path, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    notebook = nbformat.read(folder / "study.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert any("MeritOrder" in data.get("text/html", "") for data in shown)
    plots = [data[kind] for data in shown for kind in data if "plotly" in kind]
    assert [len(plot["data"]) for plot in plots] == [1, 4, 2]


@pytest.mark.slow
def test_the_example_policy_and_the_lessons_work_from_an_installed_wheel(tmp_path):
    call(sys.executable, *PIP, "wheel", *OFFLINE, ROOT, cwd=tmp_path)
    call(sys.executable, *PIP, "install", *OFFLINE, "--target", "site", *tmp_path.glob("*.whl"), cwd=tmp_path)
    shutil.copy(EXAMPLES / "merit_order.py", "mine.py")
    python = ("env", f"PYTHONPATH={tmp_path / 'site'}", sys.executable)
    homes = "print(*map(__import__, ['gridclock', 'policies', 'run_sim', 'scenarios', 'simulator']))"
    assert call(*python, "-c", homes, cwd=tmp_path).count(str(tmp_path / "site")) == 5
    command = (*python, "site/bin/gridclock")
    assert "31,400" in call(*command, "run", "two-hours", "--policy", "mine.py:MeritOrder", cwd=tmp_path)
    call(*command, "teach", "2", "--html", "lesson.html", cwd=tmp_path)
    assert 'type="range"' in (tmp_path / "lesson.html").read_text(encoding="utf-8")
