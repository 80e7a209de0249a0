"""What the policies with operating ranges share: real time is a one-hour LP inside the ranges."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from policies.box.master import BoxProblem
from policies.box.replanning import Replanner
from policies.box.widening import widened
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Model, total
from policies.formulation.ranges import OperatingRanges
from policies.formulation.starts import workable_start
from policies.notes import with_notes
from policies.planner import Planner
from policies.solving.bid_set import worst_first_stage_cost
from policies.solving.ccg import Loop, NoSolutionError, Solved, solve
from simulator.contract import DayAhead, Dispatch, IntraDay, Plan, PolicyOptions, RealTime

TIEBREAK_SCENARIOS = 3
TIEBREAK_ROUNDS = 20
"""New ranges take about as many rounds to establish as the first did, so beyond this they are not tried."""


class RangeOptions(PolicyOptions):
    widen: bool = Field(False, description="Grow the planned ranges as far as ramps and storage allow.")
    replan: bool = Field(False, description="Solve the remaining ranges again after each hour.")


class RangePolicy(Planner):
    """Base of `box`, `hybrid` and `three-stage`."""

    _replanner: Replanner | None = None

    @property
    def robust_bids(self) -> bool:
        """Whether winners and consumption are chosen for the worst bids, and not for the nominal ones."""
        return False

    def formulate(self, view: DayAhead, soft: bool = False, fixed: Plan | None = None) -> BoxProblem:
        """The problem of least worst-case cost; with `fixed`, for that plan's commitment. Variants add rows to it."""
        view = workable_start(self.system, view, fixed) if soft else view
        stage = FirstStage(Model(), self.system, view, fixed=fixed, robust_bids=fixed is None and self.robust_bids)
        return BoxProblem(stage, soft=soft, tied=type(self).formulate is RangePolicy.formulate)

    def real_time(self, view: RealTime) -> Dispatch:
        dispatch = self.dispatcher.dispatch(view)
        if not (self.options.replan and view.plan.guaranteed) or view.hour == self.system.day_hours:
            return dispatch
        if view.hour == 1 or self._replanner is None:
            self._replanner = Replanner(self.formulate(view.briefing, fixed=view.plan), view.plan, self.solving)
        return dispatch._replace(plan=self._replanner.revise(view, dispatch, self.dispatcher.cost))

    def least_worst_case(self, view: DayAhead, *, tiebreak: bool) -> Plan:
        """Commitment and ranges of least worst-case cost (equation 2.5)."""
        solved = solve(lambda soft: self.formulate(view, soft), self.solving, self.gap)
        return self.announce(self.break_ties(solved) if tiebreak else solved)

    def refit(self, view: IntraDay, *, tiebreak: bool) -> Plan | None:
        """Ranges of least worst-case cost for the narrower intervals (equation 3.2), within the day's promise."""
        try:
            solved = solve(lambda soft: self.formulate(view, soft, view.plan), self.solving, self.gap)
        except NoSolutionError:
            return None
        promised = float(view.plan.memo["worst_dispatch_cost"])
        day = solved.problem.stage.day
        if view.plan.guaranteed and solved.guaranteed and solved.verdict.detail[day].sum() > promised * (1 + 1e-9):
            # The look-ahead has drawn on the day's cost.
            problem = self.formulate(view, fixed=view.plan)
            problem.cap_day(promised)
            solved = Loop(problem, self.solving, self.gap).optimize() or solved
        return self.announce(self.break_ties(solved) if tiebreak else solved, view.plan)

    def break_ties(self, solved: Solved[BoxProblem]) -> Solved[BoxProblem]:
        """Among the ranges with this worst case, take those cheapest for typical wind, if they can be shown to hold."""
        problem, loop, day = solved.problem, solved.loop, solved.problem.stage.day
        if "time limit" in solved.notes or not np.isfinite(solved.verdict.objective):
            return solved
        kept = replace(solved, notes=(*solved.notes, "ranges kept"))
        if loop.rounds > TIEBREAK_ROUNDS:
            return kept
        model, worst = problem.model, solved.verdict.detail
        problem.stage.fix(solved.solution)
        problem.minimize_expected(TIEBREAK_SCENARIOS)
        estimate = solved.solution[problem.worst[day]].sum()
        slack = 0.0 if problem.stage.fixed else max(estimate + loop.tolerance(solved.solution) - worst[day].sum(), 0.0)
        problem.cap_day(worst[day].sum(), slack=slack)
        model.at_most("cap_ahead", total(problem.worst[day.stop :]), worst[day.stop :].sum())
        found = loop.repair(None, prove=solved.verdict.certified, rounds=TIEBREAK_ROUNDS)
        if found is None or not np.isfinite(found[1].objective) or found[1].certified < solved.verdict.certified:
            return replace(kept, notes=with_notes(kept.notes, {"time limit": loop.deadline.passed}))
        objective = solved.verdict.objective + found[1].detail[day].sum() - worst[day].sum()
        return replace(solved, solution=found[0], verdict=replace(found[1], objective=objective))

    def announce(
        self, solved: Solved[BoxProblem], earlier: Plan | None = None, dispatch_cost: float | None = None
    ) -> Plan:
        """The plan for a solution, widened if that is asked for. `ranged_plan` has the other arguments."""
        problem, solution, stage = solved.problem, solved.solution, solved.problem.stage
        worst = float(solved.verdict.detail[stage.day].sum() + solution[total(problem.ranges.penalty[stage.day])])
        plan = ranged_plan(solved, problem.ranges, worst, earlier, dispatch_cost)
        plan = replace(plan, memo={**plan.memo, "held_mw": solution[problem.ranges.held]})
        return widened(self.system, stage.view, plan) if self.options.widen and plan.guaranteed else plan


def ranged_plan(
    solved: Solved[Any],
    ranges: OperatingRanges,
    worst: float,
    earlier: Plan | None = None,
    dispatch_cost: float | None = None,
) -> Plan:
    """The plan that announces `ranges`, and promises that the day's dispatch costs at most `worst`.

    Its objective counts `dispatch_cost`, by default the worst one. `earlier` is the plan whose first stage the
    solution took over.
    """
    stage, solution = solved.problem.stage, solved.solution
    first_costs = (
        np.array([stage.day_cost(solution), worst_first_stage_cost(stage, solution)])
        if earlier is None
        else earlier.memo["first_stage_costs"]
    )
    decided = stage.decided(solution)
    decided["memo"] |= {"first_stage_costs": first_costs, "worst_dispatch_cost": np.array(worst)}
    return Plan(
        **decided,
        **solved.report(first_costs[0] + (worst if dispatch_cost is None else dispatch_cost)),
        **solved.promise(first_costs[1] + worst),
        ranges=ranges.levels.to_ranges(*ranges.decided(solution)),
    )


def sounder(new: Plan | None, old: Plan) -> Plan | None:
    """`new`, unless it gives up a guarantee or a proof that `old` has for a set that contains the new one."""
    if new is None or new.guaranteed < old.guaranteed or new.certified < old.certified:
        return replace(old, notes=("ranges kept",), convergence=())
    return new
