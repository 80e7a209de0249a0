"""What the policies with a single schedule share: windows around it, and a real time that follows it."""

from typing import Any

from policies.deterministic.following import ScheduleFollower
from policies.deterministic.master import ScheduleProblem
from policies.deterministic.memo import expected_start
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model
from policies.formulation.starts import workable_start
from policies.memo import SolveMemo
from policies.planner import Planner
from policies.solving.ccg import solve
from scenarios.arrays import Floats
from scenarios.system import System
from simulator.contract import DayAhead, Dispatch, Plan, RealTime
from simulator.solver_settings import SolverSettings


class SchedulePolicy(Planner):
    """Base of `deterministic`, `anticipative` and `dr-robust`."""

    def __init__(self, system: System, options: Any = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self.dispatcher = self._follower = ScheduleFollower(system)

    def schedule(self, view: DayAhead, *, fixed: Plan | None = None, bids: Floats | None = None) -> Plan:
        """The cheapest schedule for the point forecast. `FirstStage` has `fixed` and `bids`.

        It is guaranteed only if nothing is uncertain, and promises no cost.
        """
        view = expected_start(self.system, view)
        solved = solve(lambda soft: self.formulate(view, soft, fixed, bids), self.solving, self.gap)
        problem, solution = solved.problem, solved.solution
        plan = solved.with_figures(problem.plan(solution), problem.stage, problem.day_cost(solution))
        return solved.with_promise(plan, problem.stage, worst_case=None) if SolveMemo.of(plan).certain else plan

    def formulate(
        self, view: DayAhead, soft: bool, fixed: Plan | None = None, bids: Floats | None = None
    ) -> ScheduleProblem:
        start = workable_start(self.system, view, fixed) if soft else view
        return ScheduleProblem(FirstStage(Model(), self.system, start, fixed=fixed, bids=bids), soft=soft)

    def real_time(self, view: RealTime) -> Dispatch:
        return self._follower.follow(view)
