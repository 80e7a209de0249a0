"""The deterministic problem (Cho 2021, equation 2.1): one schedule for the point forecast."""

from typing import Any

import numpy as np

from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Solution, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.formulation.windows import windows
from policies.solving.lines_only import LinesOnly


class ScheduleProblem(LinesOnly):
    """min first-stage cost + dispatch cost, over one schedule that balances the point forecast."""

    def __init__(self, stage: FirstStage, *, soft: bool = False) -> None:
        self.stage = stage
        model, system, view = stage.model, stage.system, stage.view
        self.schedule = OperatingRanges(model, system, stage.commitment, view, single=True, soft=soft)
        self.schedule.cover(view.forecast)
        self.grid = Grid(model, system, stage.commitment, soft=soft)
        super().__init__(model, self.grid)
        wind_mw, demand_mw = view.forecast.wind.point_mw, view.forecast.demand.point_mw
        hours = np.arange(view.forecast.hours)
        self.dispatch = self.grid.dispatch(hours, self.schedule.high, stage.consumption.mw, wind_mw, demand_mw)
        overload_cost = self.grid.watch(self.dispatch)
        self.cost: Terms = stage.cost + self.schedule.penalty + self.dispatch.cost + overload_cost
        """[hour]"""
        model.minimize(self.cost)

    def decided(self, solution: Solution) -> dict[str, Any]:
        """The fields of a `Plan` that a schedule settles."""
        schedule, decided = self.schedule, self.stage.decided(solution)
        mw = schedule.decided(solution)[0][:, schedule.levels.units]
        decided["memo"] |= {
            "schedule_mw": mw,
            "stored_mwh": solution[schedule.stored_low],
            "held_mw": solution[schedule.held],
        }
        return decided | {"ranges": windows(self.stage.system, decided["on"], mw)}

    def day_cost(self, solution: Solution) -> float:
        return float(solution[total(self.cost[self.stage.day])])
