"""The plant through one day. Each hour it does only what the next depends on; `settlement` does the rest."""

from functools import cached_property

import numpy as np

from scenarios.arrays import Bools, Floats, frozen
from scenarios.forecast import BidSet
from scenarios.system import System
from simulator.contract import Plan, State
from simulator.log import Violation
from simulator.plant.orders import Orders
from simulator.plant.physics import commit, held, reach_mw


class Plant:
    """Holds a day's commitment and set-points to the physical limits, in [hour, device] arrays."""

    def __init__(self, system: System, state: State, plan: Plan, bid_set: BidSet, wind_mw: Floats) -> None:
        hours, units, customers = system.day_hours, len(system.generators.ids), len(system.customers.ids)
        self.system = system
        self.state = self.opening = state._replace(consumed_mwh=frozen(np.zeros(customers)))
        self.hours_done = 0
        self.planned_on = plan.on[:hours]
        self.won = np.zeros(customers, bool) if plan.won is None else plan.won
        self.corrections: list[Violation] = []
        """Those of commitment. All others show as the difference between `orders` and the arrays here."""
        self.orders = Orders(system)
        self.on = np.zeros((hours, units), bool)
        self.hours_before = np.zeros((hours, units))
        """How long each unit had been in its state when the hour began."""
        self.mw, self.ceiling_mw = np.zeros((2, hours, units))
        self.stored_mwh = np.zeros((hours, len(system.storage.ids)))
        """At the end of each hour."""
        self._full_charge_mw, self._empty_mwh = -system.storage.charge_mw, np.zeros(len(system.storage.ids))
        self.consumed_mw = np.zeros((hours, customers))
        self._least_consumed_mw = np.where(self.won, bid_set.min_mw[:hours], 0.0)
        self._most_consumed_mw = np.where(self.won, bid_set.max_mw[:hours], 0.0)
        self.orders.consumed_mw[:], self.orders.used_mw[:] = self._least_consumed_mw, wind_mw
        generators = system.generators
        too_low = state.on & (state.mw + generators.ramp_up_mw < generators.min_mw)
        self._may_stay = bool((self.planned_on >= generators.must_run).all() and not too_low.any())
        """Whether an hour in which the plan changes no status needs no check of it."""
        self._set_status(state.on)

    def open_hour(self) -> tuple[Bools, Floats, Floats]:
        """Start and stop units. Returns the status, and the least and most that each unit can give."""
        row, state, units = self.hours_done, self.state, self.system.generators
        if self._may_stay and self.planned_on[row].tobytes() == self._status_bytes:
            ceiling_mw = np.minimum(self._max_mw, state.mw + units.ramp_up_mw)
            floor_mw = held(state.mw - units.ramp_down_mw, self._min_mw, ceiling_mw)
            self._hours_in_state = state.hours_in_state + 1.0
        else:
            status = commit(units, self.planned_on[row], state.on, state.hours_in_state, state.mw)
            floor_mw, ceiling_mw = reach_mw(units, status, state.on, state.mw, state.mw)
            self._hours_in_state = np.where(status.on == state.on, state.hours_in_state + 1.0, 1.0)
            self._set_status(frozen(status.on))
            self.corrections += [
                Violation(row + 1, kind, units.ids[unit], 1.0, 0.0)
                for kind, refused in status.refused.items()
                for unit in refused.nonzero()[0].tolist()
            ]
        self._floor_mw = floor_mw
        self.on[row], self.hours_before[row], self.ceiling_mw[row] = self._status, state.hours_in_state, ceiling_mw
        return self._status, frozen(floor_mw), frozen(ceiling_mw)

    def close_hour(self) -> None:
        """Follow the hour's orders as far as possible, and advance the state."""
        row, orders = self.hours_done, self.orders
        self.mw[row] = mw = held(orders.mw[row], self._floor_mw, self.ceiling_mw[row])
        stored_mwh, consumed_mwh = self.state.stored_mwh, self.state.consumed_mwh
        if len(stored_mwh):
            stored_mwh = self._run_batteries(row, stored_mwh)
        if len(consumed_mwh):
            consumed_mw = held(orders.consumed_mw[row], self._least_consumed_mw[row], self._most_consumed_mw[row])
            self.consumed_mw[row] = consumed_mw
            consumed_mwh = frozen(consumed_mwh + consumed_mw)
        self.state = State(self._status, frozen(self._hours_in_state), frozen(mw), stored_mwh, consumed_mwh)
        self.hours_done += 1

    def _set_status(self, on: Bools) -> None:
        units = self.system.generators
        self._status, self._status_bytes = on, on.tobytes()
        self._min_mw, self._max_mw = np.where(on, units.min_mw, 0.0), np.where(on, units.max_mw, 0.0)

    def _run_batteries(self, row: int, stored_mwh: Floats) -> Floats:
        storage = self.system.storage
        net_mw = held(self._asked_of_batteries_mw(row), self._full_charge_mw, storage.discharge_mw)
        # Efficiencies are at most 1, so the larger term is the right one for either sign.
        drawn_mwh = np.maximum(net_mw / storage.discharge_efficiency, net_mw * storage.charge_efficiency)
        self.stored_mwh[row] = after_mwh = held(stored_mwh - drawn_mwh, self._empty_mwh, storage.capacity_mwh)
        return frozen(after_mwh)

    def _asked_of_batteries_mw(self, rows: int | slice) -> Floats:
        orders, none = self.orders, self._empty_mwh
        return np.maximum(orders.discharge_mw[rows], none) - np.maximum(orders.charge_mw[rows], none)

    @cached_property
    def stored_before_mwh(self) -> Floats:
        """Of a finished day: the energy when each hour began."""
        return np.concatenate([self.opening.stored_mwh[None], self.stored_mwh[:-1]])

    @cached_property
    def battery_mw(self) -> Floats:
        """Of a finished day: discharging less charging."""
        storage, before_mwh = self.system.storage, self.stored_before_mwh
        return held(
            self._asked_of_batteries_mw(slice(None)),
            -np.minimum(storage.charge_mw, (storage.capacity_mwh - before_mwh) / storage.charge_efficiency),
            np.minimum(storage.discharge_mw, before_mwh * storage.discharge_efficiency),
        )
