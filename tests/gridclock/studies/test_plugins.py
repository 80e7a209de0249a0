"""Naming policies."""

import shutil
from pathlib import Path

import pytest

import gridclock
from gridclock.studies.plugins import resolve
from tests.gridclock.studies import toys
from tests.gridclock.studies.support import MERIT, TOYS


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("box", "box", {}),
        ("box: widen = true, replan=false,", "box", {"widen": "true", "replan": "false"}),
        ("some.module:Class", "some.module:Class", {}),
        ("some.module:Outer.Inner:file=C:\\x.csv,n=2", "some.module:Outer.Inner", {"file": "C:\\x.csv", "n": "2"}),
        (f"{MERIT}:bias-mw=1", MERIT, {"bias-mw": "1"}),
    ],
)
def test_a_name_is_parted_from_its_options(text, name, options):
    spec = resolve(text)
    assert (spec.name, spec.options) == (name, options)


def test_every_way_of_naming_gives_the_same_policy(monkeypatch):
    Path("site/toy-1.0.dist-info").mkdir(parents=True)
    Path("site/toy-1.0.dist-info/METADATA").write_text("Name: toy\nVersion: 1.0\n")
    Path("site/toy-1.0.dist-info/entry_points.txt").write_text(
        "[gridclock.policies]\nplugged = plugged_toys:Merit\nbox = plugged_toys:Merit\nbroken = absent:Gone\n"
    )
    shutil.copy(TOYS, "site/plugged_toys.py")
    monkeypatch.syspath_prepend(Path("site").resolve())
    named = [f"{MERIT}:bias-mw=3", "plugged_toys:Merit:bias_mw=3", "plugged:bias_mw=3", (toys.Merit, {"bias_mw": 3})]
    costs = gridclock.compare("four-bus", [*named, MERIT], jobs=2).summary["net_cost"]
    assert costs[:4].nunique() == 1 and costs[4] != costs[0]
    listed = gridclock.policies()["description"]
    assert listed["plugged"] == toys.Merit.__doc__ != listed["box"]
    assert "No module named 'absent'" in listed["broken"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("class Mine(:", r"mine\.py: cannot be loaded: SyntaxError.*line 1"),
        ("x = 1\nimport absent_module", r"mine\.py, line 2: cannot be loaded: ModuleNotFoundError"),
        ("raise SystemExit", "cannot be loaded"),
        ("class Mines: pass", "Did you mean 'Mines'"),
        ("class Mine: pass", "not a subclass of gridclock.Policy"),
    ],
)
def test_a_file_that_holds_no_such_policy(content, message):
    Path("mine.py").write_text(content)
    with pytest.raises(gridclock.InputError, match=message):
        gridclock.plan("two-hours", "mine.py:Mine")


def test_a_constructor_that_raises_is_named(cli):
    Path("mine.py").write_text("import gridclock\nclass Mine(gridclock.Policy):\n  def __init__(self, *a): 1 / 0\n")
    for command in ("plan", "run"):
        ended = cli(command, "two-hours", "-p", "mine.py:Mine")
        assert ended.status == 1 and "policy mine.py:Mine" in ended.err and "line 3" in ended.err


def test_an_object_takes_no_options():
    with pytest.raises(gridclock.InputError, match="Merit is made already"):
        gridclock.run("two-hours", (toys.Merit(gridclock.load_case("two-hours").system), {"bias_mw": 1}))
