"""A whole policy with no planning model: gridclock run four-bus --policy examples/merit_order.py:MeritOrder"""

import numpy as np
from pydantic import Field

from gridclock import DayAhead, Dispatch, Plan, Policy, PolicyOptions, RealTime
from gridclock.toolkit import windows


class MeritOrder(Policy):
    """Commit the cheapest units that cover the day's peak; each hour, load the cheapest first."""

    stateless = True
    knows_steps = True

    class Options(PolicyOptions):
        margin: float = Field(0.2, ge=0, description="Capacity to commit beyond the peak, as a share of it.")

    def day_ahead(self, view: DayAhead) -> Plan:
        units, forecast = self.system.generators, view.forecast
        net_mw = forecast.demand.point_mw.sum(axis=1) - forecast.wind.point_mw.sum(axis=1)
        on = np.tile(units.must_run, (forecast.hours, 1))
        for unit in units.marginal_cost.argsort(kind="stable"):
            on[:, unit] |= on @ units.max_mw < net_mw.max() * (1 + self.options.margin)
        mw = [self.load(need_mw, on[0] * units.min_mw, on[0] * units.max_mw) for need_mw in net_mw]
        return Plan(on, windows(self.system, on, np.array(mw)))

    def real_time(self, view: RealTime) -> Dispatch:
        return Dispatch(self.load(view.demand_mw.sum() - view.wind_mw.sum(), view.floor_mw, view.ceiling_mw))

    def load(self, need_mw: float, floor_mw: np.ndarray, ceiling_mw: np.ndarray) -> np.ndarray:
        mw = floor_mw.copy()
        for unit in self.system.generators.marginal_cost.argsort(kind="stable"):
            mw[unit] += np.clip(need_mw - mw.sum(), 0, ceiling_mw[unit] - mw[unit])
        return mw
