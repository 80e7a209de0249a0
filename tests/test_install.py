"""Installed outside the checkout, from a wheel and from a git URL, gridclock does its main job.

Only gridclock itself is installed. Its dependencies are those of the running interpreter, so no network is used.
"""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ["pyproject.toml", "README.md", ".gitignore", "run_sim.py", "gridclock", "policies", "scenarios", "simulator"]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    call("git", "init", "--quiet", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Snapshot", cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_installed_copy_compares_policies(origin, repository, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/gridclock"
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    # Folders listed in a .pth file have their own .pth files ignored, the checkout's editable install among them.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    requirement = f"git+{repository.as_uri()}"
    if origin == "wheel":
        call(sys.executable, *PIP, "wheel", *OFFLINE, repository, cwd=tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    call(python, *PIP, "install", *OFFLINE, "--ignore-installed", requirement, cwd=tmp_path)

    homes = "print(*map(__import__, ['gridclock', 'policies', 'run_sim', 'scenarios', 'simulator']))"
    assert call(python, "-c", homes, cwd=tmp_path).count(str(packages)) == 5
    shutil.copy(ROOT / "tests/gridclock/studies/toys.py", tmp_path)
    policies = ["-p", "box", "-p", "hindsight", "-p", "toys.py:Merit"]
    shown = call(command, "compare", "two-hours", *policies, "--jobs", "2", "--out", "run", cwd=tmp_path)
    assert "2,200" in shown and "1,700" in shown
    assert (tmp_path / "run/summary.csv").exists() and (tmp_path / "run/report.html").exists()
    assert "valid" in call(command, "check", "rts24-mixed", cwd=tmp_path)
