"""One process, two processes and a cluster give the same tables."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil
import pytest
from distributed import Client, KilledWorker, LocalCluster

import gridclock
from gridclock.studies import launch
from gridclock.studies.running import batch, cluster, cluster_worker, processes
from gridclock.studies.running.pools import packed
from gridclock.studies.running.tasks import Ended, Task
from gridclock.studies.settings import Execution
from gridclock.studies.watch import Watcher, silent
from tests.gridclock.studies.support import COUNTING, DOOMED, LULL, MERIT, TOYS, assert_same_tables

SIZE = {"days": 4, "samples": 3, "wind": "correlated"}


def policies(file=TOYS, killer=None):
    """The policy named `killer` kills its worker once, on day 3."""
    return [
        (f"{file}:{name}", {"bias_mw": 2} | ({"die_once": str(Path("died").resolve())} if name == killer else {}))
        for name in ("Merit", "Counting", "Seer")
    ] + ["box"]


class Recorder(Watcher):
    def __init__(self, then=lambda: None):
        self.notes, self.warnings, self.then = set(), [], then

    def opened(self, folder, manifest):
        self.then()

    def noted(self, label, text):
        self.notes.add(text)

    def warn(self, text):
        self.warnings.append(text)


def started(named, watcher, **execution):
    study = launch.prepare("four-bus", named, gridclock.Settings(**SIZE))
    return launch.start(study, Execution(**execution), watcher)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return gridclock.compare("four-bus", policies(), out=tmp_path_factory.mktemp("alone"), **SIZE)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
        silence_logs=100,
    ) as local:
        yield local


def test_where_parts_end_changes_nothing(alone, part_a_day):
    run = gridclock.compare("four-bus", policies(), **SIZE)
    assert len(list(run.folder.glob("parts/*/daily.parquet"))) == 4 * 4 * 3
    assert not list(run.folder.glob("parts/*/checkpoint.bin"))
    assert_same_tables(alone, run)


def test_parts_that_end_inside_a_batch_of_samples_change_nothing(alone, monkeypatch):
    monkeypatch.setattr(batch, "PART_ROWS", 3 * 260)
    assert_same_tables(alone, gridclock.compare("four-bus", policies(), **SIZE))


@pytest.mark.parametrize("killer", [None, pytest.param("Merit", marks=pytest.mark.slow), "Counting"])
def test_two_processes(alone, killer):
    run = started(policies(killer=killer), watcher := Recorder(), jobs=2)
    assert_same_tables(alone, run)
    assert len(watcher.warnings) == bool(killer)
    assert "planning day 4" in watcher.notes


def test_pieces_of_one_sample_run_on_a_cluster(dask):
    size = {"days": 7, "split_days": 3}
    on_cluster = gridclock.compare("four-bus", policies(), scheduler=dask.scheduler_address, **size)
    assert_same_tables(gridclock.compare("four-bus", policies(), **size), on_cluster)


@pytest.mark.parametrize("killer", [pytest.param(None, marks=pytest.mark.slow), "Merit"])
def test_a_cluster_that_cannot_see_the_policy_file(alone, dask, killer):
    file = Path(shutil.copy(TOYS, "mine.py"))
    watcher = Recorder(then=lambda: file.unlink(missing_ok=True))
    run = started(policies(file, killer), watcher, scheduler=dask.scheduler_address)
    assert Path("died").exists() == bool(killer)
    assert_same_tables(alone, run)
    assert "planning day 4" in watcher.notes


def test_a_failure_on_the_cluster_names_policy_day_and_hour(dask):
    with pytest.raises(gridclock.RunError, match=r"Merit:fail_on=2, sample 1, day 2, hour 2.*the toy broke"):
        gridclock.run("four-bus", f"{MERIT}:fail_on=2", days=3, scheduler=dask.scheduler_address, out="run")
    assert gridclock.Run("run").days_done == 1


def test_a_worker_with_another_solver_is_refused(dask, monkeypatch):
    ours = cluster.versions() | {"highspy": "0.1"}
    monkeypatch.setattr(cluster, "versions", lambda: ours)
    with pytest.raises(gridclock.RunError, match=r"worker has highspy .* this machine has 0\.1"):
        gridclock.run("four-bus", MERIT, scheduler=dask.scheduler_address)


def test_a_scheduler_that_does_not_answer_leaves_no_folder(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ended = cli("run", "two-hours", "-p", MERIT, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert ended.status == 2 and "No Dask scheduler answers" in ended.err
    assert not Path("runs").exists()


@pytest.mark.parametrize("cluster", [False, True])
def test_the_first_plan_is_solved_once_and_both_workers_work(cluster, dask):
    dask.wait_for_workers(2)
    where = {"scheduler": dask.scheduler_address} if cluster else {"jobs": 2}
    tally = Path("tally").resolve()
    gridclock.run("four-bus", (MERIT, {"tally": str(tally)}), days=2, samples=40, **where)
    days, processes = zip(*(line.split() for line in tally.read_text().splitlines()), strict=True)
    assert days.count("1") == 1
    assert len(set(processes)) == 2 and str(os.getpid()) not in processes


def test_a_task_that_kills_every_worker_ends_the_run():
    with pytest.raises(gridclock.RunError, match="3 workers in a row died"), pytest.warns(match="worker died"):
        gridclock.run("two-hours", DOOMED, jobs=2)


def test_a_fatal_task_kills_no_dask_worker(dask):
    with Client(dask.scheduler_address, set_as_default=False) as client:
        before = client.run(os.getpid)
        with pytest.raises(gridclock.RunError, match="3 workers in a row died"), pytest.warns(match="worker died"):
            gridclock.run("two-hours", DOOMED, scheduler=dask.scheduler_address)
        assert client.run(os.getpid) == before


def test_a_task_that_dask_has_given_up_on_is_not_sent_again(dask, monkeypatch):
    result = mock.Mock(side_effect=KilledWorker("task", mock.Mock(), allowed_failures=3))
    monkeypatch.setattr("distributed.Future.result", result)
    with pytest.raises(gridclock.RunError, match="4 workers in a row died"):
        gridclock.run("two-hours", MERIT, scheduler=dask.scheduler_address)
    assert result.call_count == 1


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("cluster", "stop"), [(False, signal.SIGINT), (True, signal.SIGINT), (True, signal.SIGKILL)])
def test_stopping_a_run_ends_its_tasks_in_the_middle_of_a_solve(cluster, stop, dask):
    tally = Path("tally").resolve()
    where = ["--scheduler", dask.scheduler_address] if cluster else ["--jobs", "2"]
    command = [sys.executable, "-m", "run_sim", "run", "two-hours", "-p", f"{TOYS}:Stuck:tally={tally}", *where]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: tally.exists() and tally.read_text().endswith("\n"))
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    wait_until(lambda: all(has_ended(int(pid)) for pid in tally.read_text().split()))


def test_a_dask_worker_lets_an_idle_process_go():
    tally = Path("tally").resolve()
    study = launch.prepare("two-hours", [f"{MERIT}:tally={tally}"], gridclock.Settings())
    host, task = cluster_worker._Host(), Task(1, plan_only=True)
    with mock.patch("threading.Timer") as timer:
        assert host.run("study", packed(study), task, silent, lambda: True)[-1] == Ended()
    pid = int(tally.read_text().split()[1])
    assert not has_ended(pid)
    timer.call_args.args[1]()
    assert has_ended(pid)


def test_on_windows_a_worker_is_started_out_of_the_reach_of_ctrl_c():
    with mock.patch("sys.platform", "win32"), mock.patch("subprocess.Popen") as popen, mock.patch("threading.Thread"):
        processes.WorkerProcess(b"", print, print)
    assert popen.call_args.kwargs["creationflags"] == 0x200 and "start_new_session" not in popen.call_args.kwargs


def test_a_script_with_its_own_classes_needs_no_main_guard():
    script = TOYS.read_text() + (
        "\nimport gridclock\n"
        "print('once')\n"
        "policies = [(Merit, {'bias_mw': 1}), Counting]\n"
        "gridclock.compare('four-bus', policies, source=Lull(), samples=3, days=2, jobs=2, out='two')\n"
    )
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "once\n"), done.stderr
    two = gridclock.open_run("two")
    assert two.policies == ["Merit:bias_mw=1", "Counting"]
    assert two.manifest.policies[0].stateless
    assert_same_tables(
        two, gridclock.compare("four-bus", [f"{MERIT}:bias_mw=1", COUNTING], source=LULL, samples=3, days=2)
    )
    wind = two.table("renewables")
    assert (wind["available_mw"] == wind["low_mw"]).all()
