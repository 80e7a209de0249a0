import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import gridclock
from tests.gridclock.studies.support import TOYS

TEXT = 'case = "four-bus"  # Größe\npolicies = ["box"]\ndays = 2\nline-scale = inf\n'
CONTENT = {"case": "four-bus", "policies": ["box"], "days": 2, "line_scale": float("inf")}


def read(content):
    Path("study.toml").write_bytes(content)
    return gridclock.read_study("study.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_as_editors_save_it(encoding, ending):
    assert read(TEXT.replace("\n", ending).replace("days", "Days").encode(encoding)) == CONTENT


def test_values_as_people_type_them():
    assert read(b'days = "7"\nwind = "Corners "') == {"days": 7, "wind": "corners"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"day = 2", "unknown option 'day'. Did you mean 'days'"),
        (b"days = 0\nwidth = 2", r"days = 0: .*\n.*width = 2"),
        (b"days = true", "days = True"),
        (b"days = ", "not valid TOML"),
        (b"format = 2", "newer"),
        (b"case = 3", "case must be text"),
        (b"policies = [1]", "policies must be a list of text"),
        (b"[vary]\nwidth = 0.1", "must hold lists"),
        (b"time_limit = 1\ntime-limit = 2", "given twice"),
        (b'\ncase = "\xe4"', "case is not in the UTF-8 encoding"),
    ],
)
def test_errors_name_the_file_and_the_key(content, message):
    with pytest.raises(gridclock.InputError, match=rf"study\.toml.*{message}"):
        read(content)


def test_random_damage_is_an_input_error_or_nothing():
    rng, refused = random.Random(0), 300
    for _ in range(300):
        damaged = bytearray(TEXT.encode())
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        with suppress(gridclock.InputError):
            read(damaged)
            refused -= 1
    assert refused > 150


def test_paths_are_relative_to_the_file_and_flags_override_it(cli):
    Path("home").mkdir()
    shutil.copy(TOYS, "home/mine.py")
    Path("home/s.toml").write_text('case = "four-bus"\npolicy = "mine.py:Merit"\ndays = 3\nseed = 4\nout = "run"')
    assert cli("compare", "home/s.toml", "--days", "2").status == 0
    run = gridclock.open_run("home/run")
    assert (run.settings.days, run.settings.seed, run.policies) == (2, 4, ["home/mine.py:Merit"])
    assert gridclock.compare(**gridclock.read_study("home/s.toml") | {"out": "other"}).settings.days == 3


def test_the_baseline_stays_with_the_run(cli, blank_reports):
    Path("s.toml").write_text('case = "two-hours"\npolicies = ["deterministic", "box"]\nbaseline = "box"\nout = "run"')
    assert gridclock.compare(**gridclock.read_study("s.toml")).baseline == "box"
    shutil.rmtree("run/parts")
    resumed = gridclock.resume("run")
    assert resumed.statistics()["difference"].tolist() == pytest.approx([31_400 - 2_200, 0])
    assert "Cost above box" in blank_reports(resumed).read_text(encoding="utf-8")
    assert cli("sweep", "s.toml", "--vary", "seed=1,2", "--out", "sweep").status == 0
    assert set(gridclock.open_sweep("sweep").statistics()["baseline"]) == {"box"}
