"""The deterministic problem (Cho 2021, equation 2.1): one schedule for the point forecast."""

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Solution, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.solving.ccg import Verdict
from policies.solving.deadline import Deadline


class ScheduleProblem:
    """min first-stage cost + dispatch cost, over one schedule that balances the point forecast."""

    def __init__(self, stage: FirstStage, *, soft: bool = False) -> None:
        self.stage, self.model = stage, stage.model
        model, system, view = stage.model, stage.system, stage.view
        self.schedule = OperatingRanges(model, system, stage.commitment, view, single=True, soft=soft)
        self.schedule.cover(view.forecast)
        self.grid = Grid(model, system, stage.commitment, soft=soft)
        wind_mw, demand_mw = view.forecast.wind.point_mw, view.forecast.demand.point_mw
        hours = np.arange(view.forecast.hours)
        self.dispatch = self.grid.dispatch(hours, self.schedule.high, stage.consumption.mw, wind_mw, demand_mw)
        overload_cost = self.grid.watch(self.dispatch)
        self.cost: Terms = stage.cost + self.schedule.penalty + self.dispatch.cost + overload_cost
        """[hour]"""
        model.minimize(self.cost)

    def examine(self, solution: Solution, tolerance: float, proof: Deadline | None) -> Verdict:
        """All that a schedule can overlook is a line limit."""
        if len(self.grid.enforce(solution)):
            return Verdict(refined=True)
        return Verdict(refined=False, objective=solution.objective, certified=True)

    def day_cost(self, solution: Solution) -> float:
        return float(solution[total(self.cost[self.stage.day])])
