"""Classical two-stage robust commitment, whose second stage sees the whole day (Cho 2021, equations 2.3 and 2.4)."""

from dataclasses import replace

import numpy as np

from policies.deterministic.scheduled import SchedulePolicy
from policies.formulation.model import Terms
from policies.formulation.starts import expected_start
from policies.formulation.windows import windows
from policies.solving.bid_set import worst_first_stage_cost
from policies.solving.ccg import solve
from policies.three_stage.master import CoupledProblem, Scene
from scenarios.uncertainty import Sources
from simulator.contract import DayAhead, Plan


class Anticipative(SchedulePolicy):
    """Robust only if the whole day's wind were known at once; run hour by hour, it can break its promise.

    min over commitment of   fixed cost + max over the day's wind of   min over the day's dispatch of cost
    """

    stateless = True

    def day_ahead(self, view: DayAhead) -> Plan:
        system, view = self.system, expected_start(self.system, view)
        errors = Sources(system, view.forecast).errors
        solved = solve(lambda soft: CoupledProblem(system, view, errors, _day_cost, soft=soft), self.solving, self.gap)
        stage, solution, worst = solved.problem.stage, solved.solution, solved.verdict.detail
        decided = stage.decided(solution)
        committed = Plan(**decided, ranges=windows(system, decided["on"], np.zeros(decided["on"].shape)))
        return replace(
            self.schedule(view, fixed=committed),
            **solved.report(stage.day_cost(solution) + worst),
            **solved.promise(worst_first_stage_cost(stage, solution) + worst),
        )


def _day_cost(scene: Scene) -> Terms:
    """Equation 2.4: one schedule for the whole day, made for this scenario's wind."""
    schedule = scene.ranges(single=True)
    dispatches = scene.dispatch(schedule.high, np.zeros(scene.shift_mw.shape))
    return dispatches.cost + scene.grid.watch(dispatches) + schedule.penalty
