"""Run the main commands with every dependency at the minimum that pyproject.toml states, in a fresh environment.

    python -m tests.minimum [PYTEST ARGUMENTS]

With arguments, it runs those tests there instead.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
MAIN_COMMANDS = ["-m", "slow", "tests/test_main_commands.py"]
LIBRARY_TESTS = [
    "tests/scenarios/io",
    "tests/policies/solvers",
    "tests/gridclock/studies/test_disks.py",
    "tests/gridclock/studies/test_parallel.py",
]
"""The tests that lean most on other people's code."""


def oldest(project):
    """Each requirement that states a minimum, those of the extras too, pinned to it."""
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    minimums = (re.fullmatch(r"([^<>=~;]+)>=([^,;]+)[^;]*(;.*)?", each) for group in groups for each in group)
    return sorted({f"{found[1]}=={found[2]}{found[3] or ''}" for found in minimums if found})


def main(*pytest_runs):
    pins = oldest(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"])
    print("Installing", *pins, flush=True)
    with tempfile.TemporaryDirectory(prefix="gridclock-minimum-") as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        install = ["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", ".[test]", *pins]
        for command in (install, *(["pytest", "-q", *arguments] for arguments in pytest_runs)):
            if status := subprocess.run([python, "-m", *command], cwd=ROOT).returncode:
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else main(MAIN_COMMANDS, LIBRARY_TESTS))
