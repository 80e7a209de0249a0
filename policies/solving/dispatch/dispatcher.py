"""Real-time dispatch: the cheapest set-points inside the ranges, then physical headroom, and shedding last."""

from collections.abc import Sequence

import numpy as np

from policies.formulation.commitment import stopping_ceiling_mw
from policies.formulation.levels import range_ends
from policies.solving.dispatch.hourly import Blocks, Headroom, HourlyProgram
from policies.solving.solvers.highs import SolverError
from scenarios.arrays import Floats
from scenarios.system import System
from simulator.contract import Dispatch, Plan, RealTime

NOISE_MW = 1e-6
Bounds = tuple[Floats, Floats]


class Dispatcher:
    """Solves one hour: by merit order where that breaks no limit, and otherwise as an LP.

    No unit is run so high that it could miss a planned stop. Ties in the merit order go by the order of the case's
    files, and the LP starts afresh each day, so a day's set-points never depend on what was solved before it.
    """

    def __init__(self, system: System, *, battery_price: float | None = None) -> None:
        """`battery_price` is what moving a battery out of its bounds costs, if not the emergency penalty."""
        self._system, self._blocks = system, Blocks(system)
        blocks, levels, network = self._blocks, self._blocks.levels, system.network
        self.levels = levels
        self._leaving_price = np.full(blocks.count, system.penalties.emergency)
        if battery_price is not None:
            self._leaving_price[levels.units.stop :] = battery_price
        self._order = np.argsort(blocks.price * blocks.sign, kind="stable")
        self._rank = self._order.argsort()
        self._merit_price = (blocks.price * blocks.sign)[self._order]
        self._injects = blocks.sign > 0
        limited = np.isfinite(network.limit_mw)
        self._ptdf = network.ptdf[limited] if limited.any() else np.zeros((0, len(network.bus_ids)))
        self._shift_mw, self._limit_mw = network.shift_flow_mw[limited], network.limit_mw[limited] + NOISE_MW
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
            found = self._merit_order(view, low_mw, high_mw, fixed_mw)
            if found is not None:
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
        if "consumed_mw" in view.plan.memo:
            return view.plan.memo["consumed_mw"][view.hour - 1]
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

    def _merit_order(
        self, view: RealTime, low_mw: Floats, high_mw: Floats, fixed_mw: Floats
    ) -> tuple[Floats, Floats | None] | None:
        """The blocks and the price, if filling the cheapest first balances the hour within every limit."""
        blocks = self._blocks
        if self._system.network.island_count > 1:
            return None
        bottom_mw, top_mw = blocks.cut(low_mw), blocks.cut(high_mw)
        least_mw = np.where(self._injects, bottom_mw, -top_mw)
        room_mw = (top_mw - bottom_mw)[self._order]
        reached_mw = room_mw.cumsum()
        needed_mw = -fixed_mw.sum() - least_mw.sum()
        if not -NOISE_MW <= needed_mw <= reached_mw[-1] + NOISE_MW:
            return None
        injected_mw = least_mw + np.minimum(np.maximum(needed_mw - reached_mw + room_mw, 0.0), room_mw)[self._rank]
        if len(self._limit_mw):
            flow_mw = self._ptdf @ (fixed_mw + np.bincount(blocks.bus, injected_mw, len(fixed_mw))) + self._shift_mw
            if (abs(flow_mw) > self._limit_mw).any():
                return None
        block_mw = injected_mw * blocks.sign
        required_mw = view.briefing.forecast.reserve_mw[view.hour - 1]
        if required_mw:
            spare_mw = self._reserve_top_mw(view) - blocks.join(block_mw)[blocks.levels.units]
            if spare_mw.clip(0, self._system.generators.reserve_mw).sum() < required_mw - NOISE_MW:
                return None
        if reached_mw[-1] <= NOISE_MW:
            return block_mw, None
        marginal = reached_mw.searchsorted(min(needed_mw + NOISE_MW, reached_mw[-1] - NOISE_MW / 2))
        return block_mw, np.full(len(fixed_mw), self._merit_price[marginal])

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
        self.cost = float(block_mw @ self._blocks.price)
        return self.levels.set_points(self._blocks.join(block_mw), view.wind_mw, consumed_mw, price)
