"""What each policy costs above hindsight."""

import statistics

from benchmarks.measure import compare

POLICIES = (
    "deterministic",
    "deterministic:reserve=0.1",
    "affine",
    "box:tiebreak=false",
    "box",
    "box:widen=true",
    "box:intraday=true",
    "box:replan=true",
    "three-stage",
    "hybrid",
    "hybrid:replan=true",
)
SEED = 2026


def excess() -> None:
    """One day of rts24 at width 0.3, over 100 uniform samples."""
    rows = compare("rts24", *POLICIES, "hindsight", samples=100, seed=SEED, jobs=2).result["rows"]

    def mean(policy: str, column: str) -> float:
        return statistics.mean(float(row[column]) for row in rows if row["policy"] == policy)

    for policy in POLICIES:
        above = mean(policy, "net_cost") / mean("hindsight", "net_cost") - 1
        print(f"  {policy:<44}{above:>8.2%} above hindsight, {mean(policy, 'violations'):.2f} violations a day")
