import os
import shutil
import sys

import pytest
from pyomo.common import Executable

from tests.policies.solvers.support import SCIP_MAIN, scip_library


@pytest.fixture(scope="package", autouse=True)
def scip_program(tmp_path_factory):
    """Put a `scip` program on the path, if there is none."""
    with pytest.MonkeyPatch.context() as patch:
        if not shutil.which("scip") and (library := scip_library()):
            program = tmp_path_factory.mktemp("programs") / "scip"
            program.write_text(SCIP_MAIN.format(python=sys.executable, library=str(library)))
            program.chmod(0o755)
            patch.setenv("PATH", str(program.parent), prepend=os.pathsep)
        Executable("scip").rehash()
        yield
    Executable("scip").rehash()
