import pytest

import run_sim


@pytest.fixture
def teach(capsys, monkeypatch, tmp_path):
    """Runs the command with no terminal, and gives its exit status and all that it wrote."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            run_sim.main(["teach", *map(str, arguments)])
        return ended.value.code, "".join(capsys.readouterr())

    return invoke
