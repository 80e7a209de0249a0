"""Commitment of greatest worst-case welfare, when customers' bids are uncertain (Cho 2021, chapter 4)."""

from dataclasses import replace
from typing import Any

import numpy as np

from policies.demand_response.master import NestedProblem
from policies.demand_response.rebidding import Rebidder
from policies.deterministic.master import ScheduleProblem
from policies.deterministic.scheduled import SchedulePolicy
from policies.formulation.first_stage import FirstStage
from policies.formulation.levels import Levels
from policies.formulation.model import Model, Solution, total
from policies.formulation.starts import expected_start, workable_start
from policies.notes import with_notes
from policies.solving.ccg import Loop, NoSolutionError, Solved, Verdict, solve
from policies.solving.deadline import Deadline
from scenarios.arrays import Floats
from scenarios.system import System
from scenarios.uncertainty import Sources
from simulator.contract import DayAhead, Dispatch, IntraDay, Plan, RealTime
from simulator.solver_settings import SolverSettings

NOISE = 1e-6


class DemandResponseRobust(SchedulePolicy):
    """Commitment of greatest worst-case welfare over the customers' bids, with wind at its forecast.

    by the day:   min over commitment of   max over bids of   min over winners and a schedule of   cost − utility
    hourly:       min over commitment, winners and a schedule of   max over bids of   cost − utility

    It promises a worst case only if wind and load are certain, since it does not hedge them.
    """

    stateless = True

    def __init__(self, system: System, options: Any = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self._levels = Levels(system)
        self._rebidder: Rebidder | None = None

    def day_ahead(self, view: DayAhead) -> Plan:
        if not self.system.customers.ids:
            return self.schedule(view)
        view = expected_start(self.system, view)
        plan = self._fixed_winners(view) if view.bids_revealed == "hourly" else self._nested(view)
        unhedged = len(Sources(self.system, view.forecast).uncertain)
        return replace(plan, worst_case=None, certified=False) if unhedged else plan

    def intra_day(self, view: IntraDay) -> Plan | None:
        """Clear the day's bids; or, if they come hourly, schedule the same winners for a forecast that has moved."""
        if not self.system.customers.ids:
            return None
        plan, start = view.plan, expected_start(self.system, view)
        as_assumed = np.allclose(_assumptions(start), plan.memo["assumptions"], rtol=0, atol=NOISE)
        if view.bids is None and as_assumed:
            return None
        try:
            solved = solve(lambda soft: self._formulate(start, soft, plan, view.bids), self.solving, self.gap)
        except NoSolutionError:
            return replace(plan, worst_case=None, guaranteed=False, certified=False, notes=("ranges kept",))
        if plan.worst_case is None or not as_assumed or not solved.guaranteed:
            return _plan(solved)
        return self._within_promise(solved, plan)

    def real_time(self, view: RealTime) -> Dispatch:
        if not self.system.customers.ids:
            return super().real_time(view)
        if view.briefing.bids is None:
            view = view._replace(plan=self._revised(view))
        return self._on_schedule(view, super().real_time(view))._replace(plan=view.plan)

    def _formulate(
        self, view: DayAhead, soft: bool, fixed: Plan | None = None, bids: Floats | None = None
    ) -> ScheduleProblem:
        """One schedule for `bids` or, without them, for the worst in the set and the winners of any `fixed` plan."""
        start, robust = workable_start(self.system, view, fixed) if soft else view, bids is None
        prices = view.bid_set.bid if bids is None else bids
        stage = FirstStage(Model(), self.system, start, fixed=fixed, bids=prices, robust_bids=robust)
        if fixed is not None and robust:
            stage.model.bound(stage.consumption.won, fixed.memo["winners"], fixed.memo["winners"])
        return ScheduleProblem(stage, soft=soft)

    def _fixed_winners(self, view: DayAhead) -> Plan:
        """One MILP, in which the bid set is dualized."""
        return _plan(solve(lambda soft: self._formulate(view, soft), self.solving, self.gap), promise=True)

    def _nested(self, view: DayAhead) -> Plan:
        """Equation 4.1. Until the bids come, the plan shows one of the schedules that prove its worst case."""
        deadline = Deadline(self.solving.time_limit)
        solved = solve(
            lambda soft: NestedProblem(self._formulate(view, soft), self.solving, deadline, soft=soft),
            self.solving,
            self.gap,
        )
        worst = solved.verdict.detail or solved.problem.assess(solved.solution)
        if worst is None:
            # The time ran out on a commitment that only fractions of customers can balance.
            plan = self._fixed_winners(view)
            notes = with_notes(plan.notes, {"time limit": True, "fallback": True})
            memo = {**plan.memo, "menu": plan.memo["winners"].reshape(1, -1)}
            return replace(plan, bound=None, certified=False, notes=notes, memo=memo)
        notes = with_notes(solved.notes, {"time limit": worst.stopped})
        solved = replace(solved, verdict=Verdict(False, worst.upper, certified=True), notes=notes)
        decided = _decided(worst.problem, worst.likeliest, solved.soft)
        decided["memo"]["menu"] = worst.menu
        return Plan(**decided, **solved.report(worst.day_cost), **solved.promise(worst.day_cost))

    def _within_promise(self, cleared: Solved[ScheduleProblem], plan: Plan) -> Plan:
        """The cleared plan, unless the gap or the look-ahead has drawn on the day's promise.

        Then one of the sets of winners that proved the promise keeps it, and the best of those is taken.
        """
        assert plan.worst_case is not None
        problem, most = cleared.problem, plan.worst_case + NOISE + 1e-9 * abs(plan.worst_case)
        if problem.day_cost(cleared.solution) > most:
            problem.model.at_most("promise", total(problem.cost[problem.stage.day]), most)
            loop = Loop(problem, self.solving, self.gap, Deadline())
            choices = [cleared.loop.integers(cleared.solution), *plan.memo["menu"]]
            kept = [found for winners in choices if (found := loop.repair(winners, prove=False))]
            if not kept:
                return _plan(cleared)
            solution, verdict = min(kept, key=lambda found: found[0].objective)
            cleared = replace(cleared, solution=solution, verdict=verdict)
        return _plan(cleared, promise=True)

    def _revised(self, view: RealTime) -> Plan:
        """The plan with its remaining hours solved again, now that this hour's bids are known."""
        plan = view.plan
        if view.hour == 1:
            start = expected_start(self.system, view.briefing)
            self._rebidder = Rebidder(self._formulate(start, bool(plan.memo["soft"]), plan))
        assert self._rebidder is not None
        solution = self._rebidder.revise(view)
        if solution is None:
            return plan
        decided = _decided(self._rebidder.problem, solution, bool(plan.memo["soft"]))
        new, old = decided["ranges"], plan.ranges
        later = np.arange(len(plan.on))[:, None] >= view.hour
        low_mw, high_mw = np.where(later, new.low_mw, old.low_mw), np.where(later, new.high_mw, old.high_mw)
        return replace(plan, ranges=replace(old, low_mw=low_mw, high_mw=high_mw), memo=decided["memo"])

    def _on_schedule(self, view: RealTime, dispatch: Dispatch) -> Dispatch:
        """The schedule itself if the hour is as it assumed, since later hours build on it; else `dispatch`."""
        memo, forecast, t = view.plan.memo, view.briefing.forecast, view.hour - 1
        levels, level_mw = self._levels, memo["level_mw"][t]
        floor_mw, ceiling_mw = self.dispatcher.physical_limits(view)
        stored_mwh = memo["stored_mwh"][t - 1] if t else expected_start(self.system, view.briefing).start.stored_low_mwh
        misses = (
            view.wind_mw - forecast.wind.point_mw[t],
            view.demand_mw - forecast.demand.point_mw[t],
            view.state.stored_mwh - stored_mwh,
            level_mw[: len(floor_mw)] - level_mw[: len(floor_mw)].clip(floor_mw, ceiling_mw),
        )
        if memo["soft"] or abs(np.concatenate(misses)).max() > 10 * NOISE:
            return dispatch
        return levels.set_points(level_mw, view.wind_mw, memo["consumed_mw"][t], dispatch.price)


def _plan(solved: Solved[ScheduleProblem], *, promise: bool = False) -> Plan:
    cost = solved.problem.day_cost(solved.solution)
    trust = solved.promise(cost) if promise else {"guaranteed": solved.guaranteed}
    return Plan(**_decided(solved.problem, solved.solution, solved.soft), **solved.report(cost), **trust)


def _decided(problem: ScheduleProblem, solution: Solution, soft: bool) -> dict[str, Any]:
    decided = problem.decided(solution)
    decided["memo"] |= {
        "level_mw": solution[problem.dispatch.terms].clip(min=0),
        "winners": solution[problem.stage.consumption.won].round(),
        "assumptions": _assumptions(problem.stage.view),
        "soft": np.array(soft),
    }
    return decided


def _assumptions(view: DayAhead) -> Floats:
    """All that a schedule takes for granted and that the intra-day event can change."""
    forecast, start = view.forecast, view.start
    parts = (forecast.wind.point_mw, forecast.demand.point_mw, start.on, start.low_mw, start.stored_low_mwh)
    return np.concatenate([part.ravel() for part in parts])
