"""Two-stage robust commitment in which each level is an affine function of the hour's forecast errors."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from policies.affine.master import AffineProblem
from policies.formulation.first_stage import FirstStage
from policies.formulation.interpolation import Interpolation
from policies.formulation.model import Model, total
from policies.formulation.starts import workable_start
from policies.planner import Planner
from policies.solving.bid_set import worst_first_stage_cost
from policies.solving.ccg import Solved, solve
from policies.solving.dispatch.merit_order import NOISE_MW
from scenarios.arrays import Floats
from simulator.contract import DayAhead, Dispatch, Plan, PolicyOptions, RealTime


class Affine(Planner):
    """Commitment and an affine rule of least worst-case cost; each hour, the rule is evaluated.

    level[t] = a[t] + b[t] · error[t], where the rule's least and greatest values form valid ranges

    Where the rule does not apply, as when wind has left the set, the hour is dispatched by LP inside those ranges.
    """

    stateless = True

    class Options(PolicyOptions):
        rule: Literal["total", "per-farm"] = Field("total", description="Respond to the total error, or to each one.")
        tiebreak: bool = Field(True, description="Among rules of equal worst case, take the cheapest for typical wind.")

    def day_ahead(self, view: DayAhead) -> Plan:
        def formulate(soft: bool) -> AffineProblem:
            stage = FirstStage(Model(), self.system, workable_start(self.system, view) if soft else view)
            return AffineProblem(stage, per_source=self.options.rule == "per-farm", soft=soft)

        solved = solve(formulate, self.solving, self.gap)
        problem, stage = solved.problem, solved.problem.stage
        penalties = total(problem.ranges.penalty[stage.day], problem.overload_cost(self.system.day_hours))
        worst = float(solved.solution[total(problem.worst[stage.day]) + penalties])
        if self.options.tiebreak and solved.guaranteed and not solved.loop.deadline.passed:
            solved = _break_ties(solved)
        solution, levels = solved.solution, self.dispatcher.levels
        anchored_mw = solution[problem.terms[..., : levels.curtailed.stop]]
        decided = stage.decided(solution)
        decided["memo"] |= {
            "anchored_mw": anchored_mw,
            "held_mw": solution[problem.ranges.held],
            **_rule_domain(problem),
        }
        return Plan(
            **decided,
            **solved.report(stage.day_cost(solution) + worst),
            **solved.promise(worst_first_stage_cost(stage, solution) + worst),
            ranges=levels.to_ranges(*problem.reached(solution)),
        )

    def real_time(self, view: RealTime) -> Dispatch:
        memo, levels, t = view.plan.memo, self.dispatcher.levels, view.hour - 1
        floor_mw, ceiling_mw = self.dispatcher.physical_limits(view)
        injected_mw = np.append(view.wind_mw, -view.demand_mw)
        tested_mw = np.append(injected_mw, injected_mw.sum())
        if view.plan.guaranteed and _within(tested_mw, memo["set_low_mw"][t], memo["set_high_mw"][t]):
            weights = Interpolation(memo["anchors_mw"][:, t], memo["groups"]).weights(injected_mw)
            level_mw = (weights @ memo["anchored_mw"][:, t]).clip(min=0)
            if _within(level_mw, floor_mw, ceiling_mw):
                return levels.set_points(level_mw, view.wind_mw, memo["consumed_mw"][t])
        return self.dispatcher.dispatch(view)


def _break_ties(solved: Solved[AffineProblem]) -> Solved[AffineProblem]:
    problem, solution = solved.problem, solved.solution
    problem.stage.fix(solution)
    for hours in (problem.stage.day, slice(problem.stage.day.stop, None)):
        problem.model.at_most("cap", total(problem.worst[hours]), solution[problem.worst[hours]].sum())
    problem.minimize_expected()
    found = solved.loop.repair(None, prove=False)
    if found is None or found[1].refined:
        return replace(solved, notes=(*solved.notes, "ranges kept"))
    return replace(solved, solution=found[0])


def _rule_domain(problem: AffineProblem) -> dict[str, Floats]:
    """The rule's anchors and groups, and its set, over the injections of all farms and loads and then their total."""
    forecast, moving = problem.sources.forecast, problem.sources.uncertain
    wind, demand = forecast.wind, forecast.demand
    anchors_mw = np.tile(np.hstack([wind.point_mw, -demand.point_mw]), (len(problem.anchors_mw), 1, 1))
    anchors_mw[..., moving] += problem.anchors_mw
    groups = np.zeros((len(problem.groups), anchors_mw.shape[2]))
    groups[:, moving] = problem.groups
    return {
        "anchors_mw": anchors_mw,
        "groups": groups,
        "set_low_mw": np.column_stack([wind.low_mw, -demand.high_mw, forecast.net_low_mw]),
        "set_high_mw": np.column_stack([wind.high_mw, -demand.low_mw, forecast.net_high_mw]),
    }


def _within(mw: Floats, low_mw: Floats, high_mw: Floats) -> bool:
    return bool(((mw >= low_mw - 10 * NOISE_MW) & (mw <= high_mw + 10 * NOISE_MW)).all())
