"""What `dr-robust` remembers beside its schedule."""

from dataclasses import dataclass

from policies.memo import Memo
from scenarios.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class ClearingMemo(Memo):
    level_mw: Floats
    """[hour, level]: the whole dispatch of the schedule."""
    winners: Floats
    """[day, customer]: for the day, and then its look-ahead."""
    assumptions: Floats
    """All that the schedule takes for granted and that the intra-day event can change."""
    soft: Bools
    """One flag: whether the schedule is one of least violation."""


@dataclass(frozen=True, eq=False)
class ProofMemo(Memo):
    winner_sets: Floats
    """[set, day and customer]: whatever the bids, one of these keeps the day's promise."""
