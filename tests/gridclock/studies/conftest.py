import sys

import pytest

import run_sim
from gridclock.studies import launch
from gridclock.studies.running import batch
from tests.gridclock.studies.support import Outcome


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(autouse=True, scope="package")
def blank_reports():
    """Drawing a report takes longer than most of these runs. Gives the function that really draws one."""

    def blank(run, baseline=None):
        (path := run.folder / "report.html").touch()
        return path

    with pytest.MonkeyPatch.context() as patch:
        real = launch.write_report
        patch.setattr(launch, "write_report", blank)
        yield real


@pytest.fixture
def part_a_day(monkeypatch):
    monkeypatch.setattr(batch, "SAVE_SECONDS", 0.0)


@pytest.fixture
def cli(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            run_sim.main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return invoke
