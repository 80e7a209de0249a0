"""A policy made of the toolkit's blocks: gridclock plan four-bus --policy examples/three_winds.py:ThreeWinds"""

import numpy as np

from gridclock import DayAhead, Dispatch, Plan, Policy, RealTime, SolverSettings, System
from gridclock.toolkit import Dispatcher, FirstStage, Grid, Model, OperatingRanges, plan_from, solve


class ThreeWinds(Policy):
    """Commitment and ranges of least mean cost over low, forecast and high wind."""

    stateless = True

    def __init__(self, system: System, options: object = None, solving: SolverSettings | None = None) -> None:
        super().__init__(system, options, solving)
        self.dispatcher = Dispatcher(system)

    def day_ahead(self, view: DayAhead) -> Plan:
        model, wind, hours = Model(), view.forecast.wind, np.arange(view.forecast.hours)
        stage = FirstStage(model, self.system, view)
        ranges = OperatingRanges(model, self.system, stage.commitment, view, soft=True)
        grid = Grid(model, self.system, stage.commitment, soft=True)
        cost = stage.cost + ranges.penalty
        for wind_mw in (wind.low_mw, wind.point_mw, wind.high_mw):
            level = model.variables("level", ranges.low.shape)
            model.at_most("above_low", ranges.low, level)
            model.at_most("below_high", level, ranges.high)
            dispatch = grid.dispatch(hours, level, stage.consumption.mw, wind_mw, view.forecast.demand.point_mw)
            cost = cost + (dispatch.cost + grid.watch(dispatch)) / 3
        model.minimize(cost)
        solved = solve(model, self, grid)
        if solved is None:
            raise RuntimeError("found no ranges that can follow today's")
        return plan_from(solved, stage, ranges, cost)

    def real_time(self, view: RealTime) -> Dispatch:
        return self.dispatcher.dispatch(view)
