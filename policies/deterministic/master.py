"""The deterministic problem (Cho 2021, equation 2.1): one schedule for the point forecast."""

import numpy as np

from policies.deterministic.memo import ScheduleMemo
from policies.formulation.first_stage import FirstStage
from policies.formulation.model import Solution, Terms, total
from policies.formulation.network import Grid
from policies.formulation.ranges import OperatingRanges
from policies.formulation.stretch import Stretch
from policies.formulation.windows import windows
from policies.solving.lines_only import LinesOnly
from scenarios.arrays import Floats
from simulator.contract import Plan


class ScheduleProblem(LinesOnly):
    """min first-stage cost + dispatch cost

    over one schedule, with the rows of `OperatingRanges` for low = high, and those of `Grid` at the point forecast.
    An update often cannot restore the reserve in time, so there its lack is priced from the first.
    """

    def __init__(self, stage: FirstStage, *, soft: bool = False) -> None:
        self.stage = stage
        model, system, view = stage.model, stage.system, stage.view
        may_fall_short = soft or isinstance(view, Stretch)
        self.schedule = OperatingRanges(model, system, stage.commitment, view, single=True, soft=may_fall_short)
        self.schedule.require_capacity(view.forecast)
        self.grid = Grid(model, system, stage.commitment, soft=soft)
        super().__init__(model, self.grid)
        wind_mw, demand_mw = view.forecast.wind.point_mw, view.forecast.demand.point_mw
        hours = np.arange(view.forecast.hours)
        self.dispatch = self.grid.dispatch(hours, self.schedule.high, stage.consumption.mw, wind_mw, demand_mw)
        self.grid.limit_imbalance(self.dispatch, wind_mw, demand_mw, customers=stage.consumption.is_fixed)
        overload_cost = self.grid.watch(self.dispatch)
        self.cost: Terms = stage.cost + self.schedule.penalty + self.dispatch.cost + overload_cost
        """[hour]"""
        model.minimize(self.cost)

    def plan(self, solution: Solution) -> Plan:
        """The plan that announces windows around the schedule. It has no figures, and promises nothing."""
        commitment, memo = self.stage.commitment, self.memo(solution)
        on, _ = commitment.decided(solution)
        ranges = windows(self.stage.system, on, memo.schedule_mw, commitment.conditions.available_mw)
        return memo.added_to(self.stage.plan(solution, ranges))

    def memo(self, solution: Solution) -> ScheduleMemo:
        schedule, units = self.schedule, self.schedule.levels.units
        level_mw, _ = schedule.decided(solution)
        return ScheduleMemo(
            **schedule.reserve(solution).stored(),
            schedule_mw=level_mw[:, units],
            stored_mwh=solution[schedule.stored_low],
            battery_mw=level_mw[:, units.stop :],
        )

    def level_mw(self, solution: Solution) -> Floats:
        """[hour, level]: the whole dispatch, with the solver's rounding noise taken off."""
        return np.maximum(solution[self.dispatch.terms], self.grid.levels.least_mw)

    def day_cost(self, solution: Solution) -> float:
        return float(solution[total(self.cost[self.stage.day])])
