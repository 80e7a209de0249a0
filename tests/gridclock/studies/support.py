"""What the tests of studies share."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gridclock import Run

TOYS = Path(__file__).with_name("toys.py")
MERIT, COUNTING, SEER, DOOMED, LULL = (f"{TOYS}:{name}" for name in ("Merit", "Counting", "Seer", "Doomed", "Lull"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def assert_same_tables(run: Run, other: Run):
    """Every table is equal bit for bit, apart from timings. Policies are matched by their place."""
    assert run.complete and other.complete
    assert run.table_names == other.table_names
    for name in run.table_names:
        ours, theirs = (each.table(name).drop(columns="seconds", errors="ignore") for each in (run, other))
        theirs["policy"] = theirs["policy"].replace(dict(zip(other.policies, run.policies, strict=True)))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)
