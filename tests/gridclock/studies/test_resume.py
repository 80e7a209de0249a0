"""A run that stops, however it stops, loses little, never looks whole and can be finished."""

import errno
import json
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

import gridclock
import run_sim
from gridclock.studies import launch
from gridclock.studies.running import batch
from tests.gridclock.studies.support import COUNTING, LULL, MERIT, TOYS, assert_same_tables

POLICIES = ["-p", f"{MERIT}:bias_mw=2", "-p", COUNTING]
AGAIN = ["-p", MERIT, "-p", COUNTING]
START = ["compare", "four-bus", *POLICIES, "--days", "4", "--samples", "12", "--out"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return gridclock.compare("four-bus", POLICIES[1::2], days=4, samples=12, out=tmp_path_factory.mktemp("whole"))


def assert_looks_unfinished(folder):
    assert json.loads((folder / "run.json").read_text())["status"] == "unfinished"
    assert not (folder / "summary.csv").exists()
    with pytest.warns(match="UNFINISHED"):
        assert not gridclock.open_run(folder).complete


def run_until_killed(arguments, folder, steps):
    """Be killed outright just before the process's nth change to the disk."""
    seen = count(1)

    def hook(event, details):
        changes = event in ("os.rename", "os.mkdir", "os.remove") or (event == "open" and "w" in str(details[1]))
        if changes and next(seen) == steps:
            os.kill(os.getpid(), signal.SIGKILL)

    os.chdir(folder)
    batch.SAVE_SECONDS = 0.0
    sys.addaudithook(hook)
    run_sim.main(arguments)


def test_killed_at_20_random_moments(whole, cli, tmp_path):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["gridclock.studies.sweeps", "gridclock.api", "run_sim", "pytest"])
    rng, folder, progress = random.Random(6), tmp_path / "run", []
    for steps in [rng.randint(2, 9), *(rng.randint(1, 110) for _ in range(19))]:
        arguments = ["resume", "run", *AGAIN] if folder.exists() else [*START, "run"]
        process = context.Process(target=run_until_killed, args=(arguments, tmp_path, steps))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        if folder.exists():
            assert_looks_unfinished(folder)
            progress.append(gridclock.Run(folder).days_done)
    assert len(set(progress)) > 10
    assert cli("resume", "run", *AGAIN).status == 0
    assert_same_tables(whole, gridclock.open_run(folder))
    assert not list(folder.rglob("*.partial"))


@pytest.mark.slow
def test_built_in_policies_on_two_processes_killed_at_20_random_times():
    size = ["four-bus", "-p", "deterministic", "-p", "box", "-p", "hindsight", "--days", "10", "--samples", "100"]
    command, rng = [sys.executable, "-m", "run_sim"], random.Random(0)
    subprocess.run([*command, "compare", *size, "--jobs", "2", "--out", "whole"], check=True)
    for _ in range(20):
        arguments = ["resume", "run"] if Path("run").exists() else ["compare", *size, "--out", "run"]
        with subprocess.Popen([*command, *arguments, "--jobs", "2"]) as process:
            time.sleep(rng.uniform(1, 9))
            process.kill()
    assert_same_tables(gridclock.open_run("whole"), gridclock.resume("run"))


@pytest.mark.parametrize("room", [30, 200])
def test_a_full_disk(whole, cli, part_a_day, monkeypatch, room):
    write, written = Path.write_bytes, count()

    def fill_up(path, content):
        if next(written) >= room:
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, content)

    with monkeypatch.context() as full:
        full.setattr(Path, "write_bytes", fill_up)
        ended = cli(*START, "run")
    assert (ended.status, ended.out) == (1, "")
    assert "No space left on device" in ended.err and "gridclock resume run --policy" in ended.err
    assert_looks_unfinished(Path("run"))
    assert gridclock.Run("run").days_done > 0
    monkeypatch.setattr(batch, "SAVE_SECONDS", 3.0)
    assert_same_tables(whole, gridclock.resume("run", AGAIN[1::2]))


def test_a_disk_that_fills_after_the_last_day(cli, monkeypatch):
    def fill_up(run):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as full:
        full.setattr(launch, "write_report", fill_up)
        assert cli("run", "two-hours", "-p", MERIT, "--out", "run").status == 1
    assert gridclock.Run("run").manifest.status == "unfinished"
    assert gridclock.resume("run").manifest.status == "complete"


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_says_how_to_resume_and_a_second_writer_is_refused(cli, jobs):
    tally = Path("tally").resolve()
    arguments = ["compare", "four-bus", "-p", f"{MERIT}:tally={tally},pause=0.2", "--days", "999", "--out", "run"]
    command = [sys.executable, "-m", "run_sim", *arguments, "--jobs", jobs]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not tally.exists() and process.poll() is None:
                time.sleep(0.05)
            second = cli("resume", "run", "-p", MERIT)
        finally:
            process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert second.status == 2 and "being written by another process" in second.err
    assert (process.returncode, out) == (1, "")
    assert "gridclock resume run" in err and "Traceback" not in err
    assert_looks_unfinished(Path("run"))
    with pytest.raises(ProcessLookupError):
        os.kill(int(tally.read_text().split()[1]), 0)


@pytest.mark.parametrize("name", ["Merit", "Counting"])
def test_a_policy_that_fails_keeps_its_days_and_can_be_mended(cli, name):
    file = Path(shutil.copy(TOYS, "mine.py"))
    ended = cli("run", "four-bus", "-p", f"mine.py:{name}:fail_on=3", "--days", "4", "--out", "run")
    assert ended.status == 1 and "Traceback" not in ended.err
    assert f"policy mine.py:{name}:fail_on=3, sample 1, day 3, hour 2" in ended.err
    assert 'raise ZeroDivisionError("the toy broke")' in Path("run/error.txt").read_text()
    assert gridclock.Run("run").daily["day"].tolist() == [1, 2]
    assert gridclock.Run("run").summary.empty
    assert_looks_unfinished(Path("run"))
    assert "UNFINISHED" in cli("report", "run").out
    assert "UNFINISHED" in cli("export", "run", "--to", "csv").err and Path("csv/UNFINISHED.csv").exists()

    file.write_text(file.read_text().replace('raise ZeroDivisionError("the toy broke")', "pass"))
    ended = cli("resume", "run", "-p", f"mine.py:{name}")
    assert ended.status == 0 and "was changed before the run was resumed" in ended.out
    assert not Path("run/error.txt").exists()
    assert_same_tables(gridclock.open_run("run"), gridclock.run("four-bus", f"{TOYS}:{name}", days=4))


def unfinished(**options):
    """A run of a file that leaves a mark whenever it is executed, less its last day."""
    Path("mine.py").write_text(TOYS.read_text() + "\nPath('executed').touch()\n")
    run = gridclock.run("four-bus", "mine.py:Merit", days=2, samples=2, out="run", **options)
    shutil.rmtree(max(run.folder.glob("parts/*-d*")))
    Path("executed").unlink()
    return run.folder


def test_no_command_runs_code_that_a_folder_names(cli, part_a_day):
    folder = unfinished()
    assert cli("report", folder).status == cli("export", folder, "--to", "csv").status == 0
    ended = cli("resume", folder)
    assert ended.status == 2 and "--policy mine.py:Merit" in ended.err
    manifest = folder / "run.json"
    manifest.write_text(manifest.read_text().replace('"built_in": false', '"built_in": true'))
    assert cli("resume", folder).status == 2
    assert not Path("executed").exists()


def test_a_solver_must_be_named_again_since_it_may_be_a_program(cli, part_a_day):
    folder = unfinished(solver="./program")
    assert "--solver ./program" in cli("resume", folder, "-p", "mine.py:Merit").err
    assert cli("resume", folder, "-p", "mine.py:Merit", "--solver", "./program").status == 0


def test_a_source_must_be_named_again(cli, part_a_day):
    folder = unfinished(source=LULL)
    assert "--source" in cli("resume", folder, "-p", "mine.py:Merit").err
    assert cli("resume", folder, "-p", "mine.py:Merit", "--source", LULL).status == 0
    assert gridclock.Run(folder).complete


def test_an_edited_case_is_refused(part_a_day):
    demand = unfinished() / "case" / "demand.csv"
    demand.write_text(demand.read_text().replace("97", "98"))
    with pytest.raises(gridclock.InputError, match="was changed after the run began"):
        gridclock.resume("run", ["mine.py:Merit"])


def test_damage_is_named_and_deleting_the_part_mends_it(part_a_day):
    size = {"days": 3, "samples": 2, "line_scale": float("inf"), "width": (0.1, 0.3)}
    run = gridclock.run("four-bus", "box", out="run", **size)
    file = sorted(run.folder.glob("parts/*/lines.parquet"))[1]
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(gridclock.InputError, match=r"lines\.parquet is damaged"):
        run.table("lines")
    shutil.rmtree(file.parent)
    (run.folder / "parts" / "p01-first-plan.bin").write_bytes(b"junk")
    assert not gridclock.Run("run").complete
    assert_same_tables(gridclock.resume("run"), gridclock.run("four-bus", "box", **size))
