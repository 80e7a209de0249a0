"""Ctrl-C while the program is still loading its libraries."""

import subprocess
import sys

import pytest

PROGRAM = """
import signal, sys

class Interrupting:
    def find_spec(self, name, path, target=None):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise {raised}

sys.meta_path.insert(0, Interrupting())
from run_sim import main
main(["plan", "two-hours", "-p", "box"])
"""


@pytest.mark.parametrize("module", ["gridclock", "typer", "numpy", "highspy"])
@pytest.mark.parametrize("raised", ["error", "ImportError('initialization failed') from error"])
def test_ctrl_c_during_an_import_gives_no_traceback(module, raised):
    program = PROGRAM.format(module=module, raised=raised)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "Interrupted.")
    assert "Traceback" not in done.stderr
