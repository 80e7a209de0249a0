"""Whatever changes the numbers stays with the results."""

import json
import pickle
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import gridclock
from gridclock.reports import words
from scenarios.io import case_hash, load_case
from tests.gridclock.studies.support import LULL, MERIT

UNREAD = "The file 'weather.csv' is no table of a case, and was not read."
MATPOWER = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 90 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0];
"""


def flowing(text):
    return " ".join(text.split())


@pytest.fixture
def case():
    """Its wind has a record that misses the forecast, and no interval."""
    return Path(shutil.copytree(Path(__file__).with_name("no-intervals"), "case"))


@pytest.fixture
def untidy(case):
    (case / "weather.csv").write_text("hour,rain\n1,2\n")
    return case


@pytest.mark.parametrize("line", ["compare -q", "run -p affine -q", "plan -p box", "sweep -p box --vary seed=1,2"])
def test_a_set_of_no_width_is_warned_of_once_and_footnoted(cli, case, line):
    ended = cli(*line.split(), case)
    assert ended.status == 0 and ended.err.count("warning: These farms have no interval") == 1
    assert "--coverage" in ended.err and "--width" in ended.err
    assert flowing(ended.out).count("* These farms have no interval") == 1


@pytest.mark.parametrize("progress", [False, True])
def test_python_and_the_report_warn_of_it(case, blank_reports, progress):
    with pytest.warns(match="no interval.*: W.*--coverage"):
        run = gridclock.run(case, "box", progress=progress)
    assert "Warning:</strong> These farms" in blank_reports(run).read_text(encoding="utf-8")
    with pytest.warns(match="--coverage"):
        assert "--coverage" in gridclock.plan(case, "box").to_dict()["study_notes"][0]


@pytest.mark.parametrize(
    ("policy", "options", "warned"),
    [
        ("deterministic", {}, None),
        ("box", {"width": 0.5}, None),
        ("box", {"wind": "uniform"}, None),
        ("box", {"source": LULL, "width": 0.5}, None),
        ("box", {"source": LULL}, "No farm and no load"),
        (MERIT, {}, None),
        (f"{MERIT}:promise=5", {}, "These farms"),
    ],
)
def test_only_a_policy_that_hedges_what_can_differ_is_warned_of(case, policy, options, warned):
    with warnings.catch_warnings(record=True, action="always") as caught:
        notes = gridclock.run(case, policy, **options).notes
        assert list(gridclock.plan(case, policy, **options).study_notes) == notes
    assert [str(each.message) for each in caught] == 2 * notes
    assert [note.startswith(warned) for note in notes] == [True] * bool(warned)


def test_loads_with_a_record_and_no_interval(case):
    (case / "actual_demand.csv").write_text("hour,L\n1,50\n2,53\n")
    with pytest.warns(match="These loads have no interval.*: L.*--load-width"):
        gridclock.plan(case, "box", width=0.5)
    assert gridclock.plan(case, "box", width=0.5, load_width=0.2).study_notes == ()
    (case / "actual_demand.csv").write_text("hour,L\n1,50\n2,50\n")
    assert gridclock.plan(case, "box", width=0.5).study_notes == ()


def test_bids_with_a_record_and_no_interval(case):
    (case / "customers.csv").write_text("id,bus\nC,A\n")
    (case / "bids.csv").write_text("hour,id,min_mw,max_mw,bid\n1,C,0,5,60\n2,C,0,5,60\n")
    (case / "actual_bids.csv").write_text("hour,C\n1,60\n2,5\n")
    with pytest.warns(match="bids have no interval.*: C"):
        gridclock.plan(case, "dr-robust")


@pytest.mark.parametrize("line", ["compare -q", "run -q", "plan -q", "plan --json -q", "sweep -q --vary seed=1,2"])
def test_an_unread_file_shows_in_every_command(cli, untidy, line):
    assert flowing(cli(*line.split(), "-p", MERIT, untidy).out).count(UNREAD) == 1


def test_notes_travel_with_a_case_object_and_leave_its_hash_alone(untidy, blank_reports):
    case = gridclock.load_case(untidy)
    assert case.notes == pickle.loads(pickle.dumps(case)).notes == replace(case, name="other").notes == (UNREAD,)
    assert case_hash(case) == case_hash(load_case(untidy)) and UNREAD in gridclock.check(case)
    run = gridclock.run(case, MERIT)
    assert json.loads((run.folder / "run.json").read_text())["case_notes"] == run.notes == [UNREAD]
    assert gridclock.open_run(run.folder).case.notes == gridclock.plan(case, MERIT).study_notes == (UNREAD,)
    assert "is no table of a case" in blank_reports(run).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:These farms")
def test_a_resumed_run_keeps_its_notes(untidy):
    whole = gridclock.run(untidy, "box")
    shutil.rmtree(whole.folder / "parts")
    assert gridclock.resume(whole.folder).notes == whole.notes and len(whole.notes) == 2


@pytest.mark.parametrize(("to", "opened"), [("mine", "mine"), ("mine", "mine/case.toml"), ("a.xlsx", "a.xlsx")])
def test_the_notes_of_an_import_stay_with_the_written_case(to, opened):
    Path("tiny.m").write_text(MATPOWER)
    notes = gridclock.import_case("tiny.m", to)
    assert notes and gridclock.run(opened, MERIT).notes == notes


def test_notes_saved_in_another_encoding_do_not_stop_a_run(case):
    (case / "assumptions.txt").write_text("- Süd has no limit.\n", "cp1252")
    (note,) = gridclock.open_run(gridclock.run(case, MERIT).folder).notes
    assert note.endswith("d has no limit.")


def test_a_plan_says_how_its_settings_were_read(case):
    for name, values in (("actual", "15"), ("forecast", "20")):
        (case / f"{name}.csv").write_text("hour,W\n" + "".join(f"{hour},{values}\n" for hour in range(1, 17)))
    assert "serve as history" in gridclock.plan(case, MERIT, coverage=0.9).study_notes[0]


def test_one_sample_gets_the_caveat_about_the_gap():
    policies = [MERIT, f"{MERIT}:bias_mw=-0.001"]
    answer = " ".join(words.answer(gridclock.compare("four-bus", policies, gap=0.02)))
    assert "smaller than the solver's gap of 2%" in answer and "One sample cannot tell" in answer
    assert "gap" not in " ".join(words.answer(gridclock.compare("four-bus", policies, gap=1e-9)))


@pytest.mark.parametrize("command", ["plan", "run", "compare"])
def test_to_promise_nothing_is_no_failure(cli, command):
    shown = cli(command, "two-hours", "-p", f"{MERIT}:note=fallback").out
    assert "nothing" in shown and "fallback" in shown and "guaranteed" not in shown and "certified" not in shown


def test_functions_of_one_run_refuse_a_sweep_and_say_what_to_give():
    sweep = gridclock.sweep("two-hours", [MERIT], vary={"seed": [1]})
    for function in (gridclock.figures, gridclock.report, lambda given: gridclock.export(given, "csv")):
        for given in (sweep, sweep.folder):
            with pytest.raises(gridclock.InputError, match=r"is a sweep\..* one of its runs"):
                function(given)
    assert "dispatch" in gridclock.figures(sweep.runs[0].folder)


def test_the_default_comparison_keeps_its_policies_and_adds_a_fair_baseline():
    run = gridclock.compare("two-hours")
    assert run.policies == ["deterministic", "box", "deterministic:reserve=0.1"] and run.baseline == "deterministic"
    swept = gridclock.sweep("two-hours", vary={"reserve": [0, 0.1]})
    assert swept.runs[0].policies == ["deterministic:reserve=0", "deterministic:reserve=0.1", "box"]
