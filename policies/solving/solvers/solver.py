"""What the C&CG loop asks of a solver."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from policies.formulation.model import Model, Solution
from policies.solving.gap import Gap
from policies.solving.solvers.highs import Status
from scenarios.arrays import Floats

ANY_SOLUTION_GAP = 0.5
"""The gap to work to when time is up and any solution will do."""


@dataclass(frozen=True)
class Result:
    """How a solve ended, the best solution that it found, and a proved lower bound on the objective."""

    status: Status
    solution: Solution | None = None
    bound: float = -np.inf


class Solver(Protocol):
    def relaxed(self, integers: Floats | None = None, seconds: float = np.inf) -> Result:
        """Solve the LP, with the integer columns free between their bounds or fixed at `integers`."""

    def integral(
        self, gap: Gap, seconds: float = np.inf, start: Floats | None = None, bound: float = -np.inf
    ) -> Result:
        """Solve the MILP, given a known lower `bound` and the integer columns of a known solution.

        With no time left and no start, find any solution at all.
        """


def column_bounds(model: Model, integers: Floats | None) -> tuple[Floats, Floats]:
    """The model's column bounds, with its first integer columns fixed at `integers`."""
    low, high = model.low.copy(), model.high.copy()
    if integers is not None:
        fixed = np.flatnonzero(model.integer)[: len(integers)]
        low[fixed] = high[fixed] = integers
    return low, high
