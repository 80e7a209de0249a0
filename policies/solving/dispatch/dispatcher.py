"""Real-time dispatch: the cheapest set-points inside the ranges, then physical headroom, and shedding last."""

from collections.abc import Sequence

import numpy as np

from policies.formulation.levels import range_ends
from policies.formulation.ramping import stopping_ceiling_mw
from policies.memo import ConsumptionMemo
from policies.solving.dispatch.hourly import Blocks, Headroom, HourlyProgram
from policies.solving.dispatch.merit_order import MeritOrder
from policies.solving.solvers.highs import SolverError
from policies.tolerances import NOISE_MW
from scenarios.arrays import Floats
from scenarios.system import System
from simulator.contract import Dispatch, Plan, RealTime

Bounds = tuple[Floats, Floats]


class Dispatcher:
    """Solves one hour: by merit order where that breaks no limit, and otherwise as an LP.

    No unit is run so high that it could miss a planned stop. The LP starts afresh each day, so a day's
    set-points never depend on what was solved before it.
    """

    def __init__(self, system: System, *, battery_price: float | None = None) -> None:
        """`battery_price` is what moving a battery out of its bounds costs, if not the emergency penalty."""
        self._system, self._blocks = system, Blocks(system)
        blocks, levels = self._blocks, self._blocks.levels
        self.levels = levels
        self._leaving_price = np.full(blocks.count, system.penalties.emergency)
        if battery_price is not None:
            self._leaving_price[levels.units.stop :] = battery_price
        self._merit_order = MeritOrder(blocks)
        self._no_curtailment = np.zeros(len(levels.curtailable))
        self._no_storage = np.zeros(2 * len(system.storage.ids) + len(levels.curtailable))
        self._hourly: HourlyProgram | None = None
        self._plans: tuple[Plan | None, Plan | None] = (None, None)
        self.cost = 0.0
        """What the last dispatch's levels cost, without penalties."""

    def dispatch(self, view: RealTime, bounds: Sequence[Bounds] = (), consumed_mw: Floats | None = None) -> Dispatch:
        """Set-points within the first of `bounds` that allows any, or else as close to the last as it pays to be.

        Bounds are [level] arrays over generators, charging and discharging; by default, the plan's ranges.
        Customers consume `consumed_mw`; by default, what the plan's memo holds under that name.
        """
        t, levels = view.hour - 1, self._blocks.levels
        fixed_mw = levels.fixed_mw(view.wind_mw, view.demand_mw)
        if len(self._system.customers.ids):
            consumed_mw = self._planned_consumption(view) if consumed_mw is None else consumed_mw
            fixed_mw -= levels.at_buses(consumed_mw, self._system.customers.bus)
        floor_mw, ceiling_mw = self.physical_limits(view)
        headroom = None
        for low_mw, high_mw in bounds or [(self._low_mw[t], self._high_mw[t])]:
            if len(self._no_curtailment):
                low_mw, high_mw = (
                    np.append(low_mw, self._no_curtailment),
                    np.append(high_mw, view.wind_mw[levels.curtailable]),
                )
            low_mw = np.minimum(np.maximum(low_mw, floor_mw), ceiling_mw)
            high_mw = np.minimum(np.maximum(high_mw, low_mw), ceiling_mw)
            found = self._merit_order.fill(low_mw, high_mw, fixed_mw)
            if found is not None and self._keeps_reserve(view, found[0]):
                return self._set_points(view, found[0], consumed_mw, found[1])
            hourly = self._hourly = self._hourly or HourlyProgram(self._blocks, leaving_price=self._leaving_price)
            headroom = headroom or self._headroom(view, floor_mw, ceiling_mw, consumed_mw)
            hourly.load(low_mw, high_mw, view.wind_mw, fixed_mw, headroom)
            values = hourly.program.solve(soft=False)
            if values is not None:
                break
        else:
            values = hourly.program.solve(soft=True)
        if values is None:
            raise SolverError("an hour's dispatch has no solution even with load shed")
        inside, above, below, unserved, surplus = (
            values[hourly.columns[name]].clip(min=0) for name in ("inside", "above", "below", "unserved", "surplus")
        )
        dispatch = self._set_points(view, inside + above - below, consumed_mw, hourly.prices())
        return dispatch._replace(unserved_mw=unserved, surplus_mw=surplus)

    def _prepare(self, view: RealTime) -> None:
        self._plans, day_hours = (view.plan, view.tomorrow), self._system.day_hours
        self._low_mw, self._high_mw = range_ends(view.plan.ranges)
        self._on = view.plan.on if view.tomorrow is None else np.vstack([view.plan.on[:day_hours], view.tomorrow.on])
        self._stopping_mw = np.where(self._on, stopping_ceiling_mw(self._system.generators, self._on), np.inf)

    def _planned_consumption(self, view: RealTime) -> Floats:
        if planned := ConsumptionMemo.find(view.plan):
            return planned.consumed_mw[view.hour - 1]
        return view.briefing.bid_set.min_mw[view.hour - 1] * (False if view.plan.won is None else view.plan.won)

    def physical_limits(self, view: RealTime) -> Bounds:
        """[level]: what this hour allows, curtailment included, without putting a planned stop out of reach."""
        if view.plan is not self._plans[0] or view.tomorrow is not self._plans[1]:
            self._prepare(view)
        if view.hour == 1:
            self._hourly = None
        storage, stored_mwh = self._system.storage, view.state.stored_mwh
        ceilings = [
            np.maximum(np.minimum(view.ceiling_mw, self._stopping_mw[view.hour - 1]), view.floor_mw),
            np.minimum(storage.charge_mw, (storage.capacity_mwh - stored_mwh) / storage.charge_efficiency),
            np.minimum(storage.discharge_mw, stored_mwh * storage.discharge_efficiency),
            view.wind_mw[self.levels.curtailable],
        ]
        return np.concatenate([view.floor_mw, self._no_storage]), np.concatenate(ceilings)

    def _keeps_reserve(self, view: RealTime, block_mw: Floats) -> bool:
        required_mw = view.briefing.forecast.reserve_mw[view.hour - 1]
        if not required_mw:
            return True
        spare_mw = self._reserve_top_mw(view) - self._blocks.join(block_mw)[self.levels.units]
        return bool(spare_mw.clip(0, self._system.generators.reserve_mw).sum() >= required_mw - NOISE_MW)

    def _reserve_top_mw(self, view: RealTime) -> Floats:
        stopping = ~self._on[view.hour] if view.hour < len(self._on) else False
        top_mw = np.minimum(view.ceiling_mw, np.where(stopping, self._system.generators.shutdown_ramp_mw, np.inf))
        return np.maximum(top_mw, view.floor_mw)

    def _headroom(self, view: RealTime, floor_mw: Floats, ceiling_mw: Floats, consumed_mw: Floats | None) -> Headroom:
        levels, system = self._blocks.levels, self._system
        firm_mw = np.where(system.renewables.curtailable, 0.0, view.wind_mw)
        put_in_mw, taken_mw = levels.fixed_exchange_mw(firm_mw, view.demand_mw)
        put_in_mw += levels.at_buses(view.floor_mw, system.generators.bus)
        if consumed_mw is not None:
            taken_mw += levels.at_buses(consumed_mw, system.customers.bus)
        required_mw = float(view.briefing.forecast.reserve_mw[view.hour - 1])
        top_mw = self._reserve_top_mw(view) if required_mw else np.full(len(view.on), np.inf)
        return Headroom(floor_mw, ceiling_mw, taken_mw, put_in_mw, top_mw, required_mw)

    def _set_points(
        self, view: RealTime, block_mw: Floats, consumed_mw: Floats | None, price: Floats | None
    ) -> Dispatch:
        self.cost = float(block_mw.dot(self._blocks.price))
        return self.levels.set_points(self._blocks.join(block_mw), view.wind_mw, consumed_mw, price)
