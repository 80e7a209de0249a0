"""The check of the oldest libraries covers every dependency."""

import tomllib

from tests.minimum import ROOT, oldest


def test_minimums_become_pins():
    extras = {"a": ["dask[distributed]>=2024.8,<2030", "data"], "b": ["ruff~=0.17", "x>=1; os_name == 'nt'"]}
    pins = oldest({"dependencies": ["numpy>=2.0"], "optional-dependencies": extras})
    assert pins == ["dask[distributed]==2024.8", "numpy==2.0", "x==1; os_name == 'nt'"]


def test_every_dependency_states_a_minimum():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    assert len(oldest({"dependencies": required, "optional-dependencies": {}})) == len(required)
