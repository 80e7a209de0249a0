import sys

import pytest

import run_sim
from simulator.study import tasks
from tests.study.support import Outcome


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def part_a_day(monkeypatch):
    monkeypatch.setattr(tasks, "SAVE_SECONDS", 0.0)


@pytest.fixture
def cli(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            run_sim.main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return invoke
