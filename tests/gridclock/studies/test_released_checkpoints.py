"""An unfinished run of version 0.1.0, whose checkpoints hold fields by position. Never write it again."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

import gridclock

SECOND_DAY = {
    "deterministic": 2666.456326,
    "affine": 3112.479197,
    "box:replan=true": 2684.109910,
    "dr-robust": 2666.456326,
}
"""The net cost of day 2 when that version ran on. Its plans, memos and opening state are in the checkpoints."""


def test_built_in_policies_go_on_from_the_released_checkpoints():
    shutil.copytree(Path(__file__).with_name("format-1-unfinished"), "old")
    saved = {path: path.read_bytes() for path in Path("old/parts").rglob("*.parquet")}
    assert [path.read_bytes()[:18] for path in Path("old").rglob("*.bin")] == [b"gridclock record 1"] * 4
    with warnings.catch_warnings(action="ignore"):  # Libraries may have changed since, which a resume warns of.
        run = gridclock.resume("old")
    assert {path: path.read_bytes() for path in saved} == saved
    assert run.complete and json.loads(Path("old/run.json").read_bytes())["format"] == 2
    assert run.table("daily", day=2).set_index("policy")["net_cost"].to_dict() == pytest.approx(SECOND_DAY)
    assert run.summary["violations"].tolist() == [0] * 4
    assert all(len(run.table(name)) or name in ("violations", "ties", "orders", "trips") for name in run.table_names)
