"""Clearing a day's bids under a fixed commitment, and the bids that make this cost most (Cho 2021, 4.2 and 4.5)."""

from dataclasses import dataclass

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Solution, total
from policies.solving.ccg import Loop
from policies.solving.deadline import Deadline
from policies.solving.mixture import Mixed, Mixture
from policies.solving.schedule_problem import ScheduleProblem
from scenarios.arrays import Floats
from simulator.contract import progress
from simulator.solver_settings import SolverSettings


@dataclass(frozen=True, eq=False)
class Assessment:
    """A commitment's worst-case net cost, look-ahead included, lies between `lower` and `upper`."""

    problem: ScheduleProblem
    mixed: Mixed
    """The schedules that prove `upper`."""
    lower: float
    bids: Floats
    """The worst that were found: no clearing of them costs less than `lower`."""
    stopped: bool
    """The time ran out first."""

    @property
    def upper(self) -> float:
        return self.mixed.cost

    @property
    def day_cost(self) -> float:
        """Whatever the bids, one of the schedules costs no more than this over the day alone."""
        problem, values = self.problem, self.mixed.weights @ self.mixed.schedules
        ahead = total(problem.cost[problem.stage.day.stop :])
        return self.upper - float(Solution(problem.model, values, self.upper)[ahead])

    @property
    def menu(self) -> Floats:
        """[schedule, integer column]: their winners."""
        integer = self.problem.model.integer[: self.mixed.schedules.shape[1]]
        return self.mixed.schedules[:, integer]

    @property
    def likeliest(self) -> Solution:
        """The schedule of greatest weight."""
        return Solution(self.problem.model, self.mixed.schedules[self.mixed.weights.argmax()], self.upper)


class Clearing(ScheduleProblem):
    """min over winners and a schedule of   cost − bid · consumption,   for bids that `price` sets.

    The stage has a fixed commitment, and bids of zero for the day, so `cost` leaves out the day's utility.
    """

    def __init__(self, stage: FirstStage, settings: SolverSettings, *, soft: bool = False) -> None:
        super().__init__(stage, soft=soft)
        self._settings = settings
        self._consumed = self.model.index(stage.consumption.mw[stage.day])
        self._total = total(self.cost)

    def price(self, bids: Floats) -> None:
        self.model.minimize(self._total, self.model.dot(-bids.ravel(), self._consumed.ravel()))

    def worst_bids(
        self, winners: Floats, gap: float, deadline: Deadline, enough: float = -np.inf
    ) -> Assessment:
        """The inner iteration, from some `winners` that can be served, until the worst case is known within `gap`.

        It also ends once the worst case is shown to be at most `enough`.
        """
        found = [winners]
        master = self._master(found)
        known: Mixed | None = None
        lower, bids = -np.inf, None
        while (mixed := master.solve(np.inf if known is None else deadline.left_s)) is not None:
            if sum(len(self.grid.enforce(Solution(self.model, each, 0.0))) for each in mixed.schedules):
                master = self._master(found)
                continue
            known, bids = mixed, mixed.bids if bids is None else bids
            if mixed.cost <= enough or mixed.cost - lower <= gap * abs(mixed.cost) + 1e-6:
                return Assessment(self, known, lower, bids, stopped=False)
            if deadline.passed:
                break
            rows = len(self.model.rows)
            self.price(mixed.bids)
            cleared = Loop(self, self._settings, gap / 2, Deadline(deadline.left_s)).optimize()
            if cleared is None or cleared.notes:
                break
            if cleared.lower > lower:
                lower, bids = cleared.lower, mixed.bids
            progress.info("worst bids, bounds %s to %s", f"{lower:,.0f}", f"{mixed.cost:,.0f}")
            winners = cleared.loop.integers(cleared.solution)
            repeated = any(np.array_equal(winners, each) for each in found)
            if repeated or mixed.cost - lower <= gap * abs(mixed.cost) + 1e-6:
                return Assessment(self, known, lower, bids, stopped=False)
            found.append(winners)
            if len(self.model.rows) > rows:
                master = self._master(found)
            else:
                master.add(winners)
        assert known is not None and bids is not None
        return Assessment(self, known, lower, bids, stopped=True)

    def _master(self, found: list[Floats]) -> Mixture:
        self.model.minimize(self._total)
        master = Mixture(self.model, self._consumed, self.stage.view.bid_set)
        for winners in found:
            master.add(winners)
        return master


def share_lines(source: ScheduleProblem, target: ScheduleProblem) -> None:
    """Write into one schedule's model the line limits that another has needed."""
    target.grid.write(np.argwhere(source.grid.limits.written & ~target.grid.limits.written))
