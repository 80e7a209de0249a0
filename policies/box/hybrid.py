"""Ranges that are safe for the whole set, at least expected cost (Cho 2021, section 2.8)."""

from dataclasses import replace

from pydantic import Field

from policies.box.master import BoxProblem
from policies.box.ranged import RangeOptions, RangePolicy, sounder
from policies.formulation.model import total
from policies.notes import with_notes
from policies.solving.ccg import Loop
from policies.solving.deadline import Deadline
from simulator.contract import DayAhead, IntraDay, Plan

GROUPS = 5


class Hybrid(RangePolicy):
    """Ranges that are safe for all wind in the set, at least mean cost over typical wind.

    min over commitment and ranges of   fixed cost + mean over scenarios of dispatch cost
    such that every wind in the set can be dispatched, at a total cost of at most `cap`
    """

    stateless = True

    class Options(RangeOptions):
        scenarios: int = Field(
            8, ge=1, le=500, description="Typical outcomes in each hour that the mean is taken over."
        )
        cap: float | None = Field(None, description="The most, in $, that a day's worst case may cost.")
        intraday: bool = Field(False, description="Solve the ranges again for the intra-day intervals.")

    def day_ahead(self, view: DayAhead) -> Plan:
        problem = self.formulate(view)
        stage = problem.stage
        if self.options.cap is not None:
            problem.cap_day(self.options.cap, beside=total(stage.commitment.cost[stage.day]) - stage.worst_utility)
        deadline = Deadline(self.solving.time_limit)
        plan = self._least_expected(problem, deadline)
        if plan is None:
            # The cap is too low, no ranges are safe, or time ran out: come as close as the worst case allows.
            late, plan = deadline.passed, self.least_worst_case(view, tiebreak=True)
            notes = with_notes(["fallback", *plan.notes], {"time limit": late})
            plan = replace(plan, notes=notes, certified=plan.certified and not late)
        return plan

    def intra_day(self, view: IntraDay) -> Plan | None:
        if not self.options.intraday:
            return None
        problem = self.formulate(view, fixed=view.plan)
        if view.plan.guaranteed:
            problem.cap_day(float(view.plan.memo["worst_dispatch_cost"]))
        return sounder(self._least_expected(problem, Deadline(self.solving.time_limit), view.plan), view.plan)

    def _least_expected(self, problem: BoxProblem, deadline: Deadline, earlier: Plan | None = None) -> Plan | None:
        """With many scenarios, a few group means give a commitment and a bound first, which often suffice."""
        scenarios, loop = self.options.scenarios, Loop(problem, self.solving, self.gap, deadline)
        coarse = None
        if scenarios > 2 * GROUPS and earlier is None:
            problem.minimize_expected(scenarios, GROUPS)
            coarse = Loop(problem, self.solving, self.gap / 2, deadline).optimize()
            if coarse is None:
                return None
        expected = problem.minimize_expected(scenarios)
        solved = loop.optimize(coarse)
        if solved is None:
            return None
        return self.announce(solved, earlier, float(solved.solution[total(expected[problem.stage.day])]))
