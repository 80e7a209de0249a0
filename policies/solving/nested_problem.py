"""The outer master of the nested C&CG (Cho 2021, equation 4.4): a commitment against the bid profiles found so far."""

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model, Solution, total
from policies.scheduled import scheduled
from policies.solving.ccg import SEARCH_SHARE, Solved, Verdict
from policies.solving.clearing import Assessment, Clearing, share_lines
from policies.solving.deadline import Deadline
from policies.solving.schedule_problem import ScheduleProblem
from scenarios.arrays import Floats
from simulator.contract import Plan
from simulator.solver_settings import SolverSettings


class NestedProblem:
    """min over commitment of   max over profiles p of   min over winners and a schedule of   cost − bid[p] · consumption

    Each profile has a copy of the winners and the schedule. The objective is the first copy's cost, plus the most by
    which another exceeds it. `best` is the best commitment assessed so far, beginning with that of the `seed`.
    """

    def __init__(
        self, seed: Solved[ScheduleProblem], settings: SolverSettings, gap: float, deadline: Deadline
    ) -> None:
        self._seed, self._settings, self._gap, self._deadline = seed, settings, gap, deadline
        self._assessed: set[bytes] = set()
        self._copies: list[ScheduleProblem] = []
        self.model = Model()
        self._excess = self.model.variables("excess", (1,))
        self.best = self._assess(seed.problem, seed.solution)
        self._add_profile(self.best.bids)

    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        """Add the line limits that a copy breaks, or else the worst bids for this commitment."""
        present = [copy for copy in self._copies if copy.stage.columns.stop <= len(solution.values)]
        if sum(len(copy.grid.enforce(solution)) for copy in present):
            return Verdict(True, self.best.upper, certified=True)
        first = self._copies[0]
        integers = solution.values[first.stage.columns][self.model.integer[first.stage.columns]]
        refined = False
        if np.allclose(integers, integers.round(), rtol=0, atol=1e-6) and not self._settled(solution):
            found = self._assess(first, solution)
            self.best = min(self.best, found, key=lambda each: each.upper)
            refined = found.lower > solution.objective + tolerance
            if refined:
                self._add_profile(found.bids)
        return Verdict(refined, self.best.upper, certified=True)

    def _settled(self, solution: Solution) -> bool:
        return self._deadline.passed or _key(self._copies[0], solution) in self._assessed

    def _assess(self, problem: ScheduleProblem, solution: Solution) -> Assessment:
        """The subproblem, equation 4.5."""
        self._assessed.add(_key(problem, solution))
        stage = problem.stage
        fixed, no_bids = Plan(**scheduled(problem, solution)), 0 * stage.view.bid_set.bid[stage.day]
        clearing = Clearing(
            FirstStage(Model(), stage.system, stage.view, fixed=fixed, bids=no_bids),
            self._settings,
            soft=self._seed.soft,
        )
        share_lines(problem, clearing)
        winners = solution[stage.consumption.won].round().ravel()
        return clearing.worst_bids(winners, SEARCH_SHARE * self._gap, self._deadline)

    def _add_profile(self, bids: Floats) -> None:
        model, seed = self.model, self._seed.problem
        shared = self._copies[0].stage.commitment if self._copies else None
        stage = FirstStage(model, seed.stage.system, seed.stage.view, bids=bids, commitment=shared)
        copy = ScheduleProblem(stage, soft=self._seed.soft)
        share_lines(self._copies[-1] if self._copies else seed, copy)
        self._copies.append(copy)
        if shared is not None:
            model.at_most("profile", total(copy.cost) - total(self._copies[0].cost), self._excess)
        model.minimize(self._copies[0].cost, self._excess)


def _key(problem: ScheduleProblem, solution: Solution) -> bytes:
    return np.hstack(problem.stage.commitment.decided(solution)).tobytes()
