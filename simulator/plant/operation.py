"""The plant through one day. In each step it does only what the next depends on; `settlement` does the rest."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Bools, Floats, clip, frozen
from scenarios.forecast import Outcome
from scenarios.system import System
from simulator.contract import DayAhead, Plan, State
from simulator.log import Violation
from simulator.plant.orders import Orders
from simulator.plant.physics import commit, reach_mw, with_ramps_per_step
from simulator.timeline import Timeline


class Operation(NamedTuple):
    """What the plant was asked and what it did in some steps of a day, as [step, device] arrays."""

    system: System
    timeline: Timeline
    steps: slice
    orders: dict[str, Floats]
    """By the fields of `Dispatch`."""
    outcome: Outcome
    """Of the whole day, like `planned_on`."""
    planned_on: Bools
    on: Bools
    was_on: Bools
    """In the step before."""
    hours_before: Floats
    """How long each unit had been in its state when the step began."""
    mw: Floats
    ceiling_mw: Floats
    battery_mw: Floats
    """Discharging less charging."""
    stored_before_mwh: Floats
    stored_mwh: Floats
    used_mw: Floats
    consumed_mw: Floats
    won: Bools
    """[customer]."""
    closing: State | None
    """The state at midnight, if these steps reach it."""


class Plant:
    """Keeps a day's commitment and set-points within the physical limits."""

    def __init__(
        self, system: System, timeline: Timeline, state: State, plan: Plan, known: DayAhead, outcome: Outcome
    ) -> None:
        self._system, self._timeline, self._outcome, self._step_h = system, timeline, outcome, timeline.step_h
        self._units = units = with_ramps_per_step(system.generators, timeline)
        steps, customers = timeline.steps, len(system.customers.ids)
        self.state = state._replace(
            consumed_mwh=frozen(np.zeros(customers)), generated_mwh=frozen(np.zeros(len(units.ids)))
        )
        self.steps_done = 0
        self.won = np.zeros(customers, bool) if plan.won is None else plan.won
        self.corrections: list[Violation] = []
        """Those of commitment. All others show as the difference between the orders and the operation."""

        self._planned_on = timeline.by_step(plan.on)
        self._least_consumed_mw = np.where(self.won, timeline.by_step(known.bid_set.min_mw), 0.0)
        self._most_consumed_mw = np.where(self.won, timeline.by_step(known.bid_set.max_mw), 0.0)
        self._least_used_mw = np.where(system.renewables.curtailable, 0.0, outcome.wind_mw)
        self._full_charge_mw, self._zero_mw = -system.storage.charge_mw, np.zeros(len(system.storage.ids))
        self.orders = Orders(
            system,
            steps,
            {"consumed_mw": self._least_consumed_mw, "used_mw": outcome.wind_mw, "transfer_mw": system.transfers.mw},
        )

        # These two begin with a row for the state at midnight.
        self._on = np.zeros((steps + 1, len(units.ids)), bool)
        self._stored_mwh = np.zeros((steps + 1, len(system.storage.ids)))
        self._on[0], self._stored_mwh[0] = state.on, state.stored_mwh
        self._hours_before, self._mw, self._ceiling_mw = np.zeros((3, steps, len(units.ids)))
        self._consumed_mw = np.zeros((steps, customers))

        too_low = state.on & (state.mw + units.ramp_up_mw < units.min_mw)
        self._only_changes_need_checks = bool((self._planned_on >= units.must_run).all() and not too_low.any())
        self._set_status(state.on)

    def open_step(self) -> tuple[Bools, Floats, Floats]:
        """Start and stop units. Returns the status, and the least and most that each unit can give."""
        step, state, units = self.steps_done, self.state, self._units
        if self._only_changes_need_checks and self._planned_on[step].tobytes() == self._status_bytes:
            ceiling_mw = np.minimum(self._max_mw, state.mw + units.ramp_up_mw)
            floor_mw = clip(state.mw - units.ramp_down_mw, self._min_mw, ceiling_mw)
            self._hours_in_state = state.hours_in_state + self._step_h
        else:
            status = commit(units, self._planned_on[step], state.on, state.hours_in_state, state.mw)
            floor_mw, ceiling_mw = reach_mw(units, status, state.on, state.mw, state.mw)
            self._hours_in_state = np.where(status.on == state.on, state.hours_in_state, 0.0) + self._step_h
            self._set_status(frozen(status.on))
            self.corrections += [
                Violation(self._timeline.hour_of(step), kind, units.ids[unit], 1.0, 0.0)
                for kind, refused in status.refused.items()
                for unit in refused.nonzero()[0].tolist()
            ]
        self._floor_mw, self._ceiling_mw[step] = floor_mw, ceiling_mw
        self._on[step + 1], self._hours_before[step] = self._status, state.hours_in_state
        return self._status, frozen(floor_mw), frozen(ceiling_mw)

    def close_step(self) -> None:
        """Follow the step's orders as far as possible, and advance the state."""
        step, orders = self.steps_done, self.orders.arrays
        self._mw[step] = mw = clip(orders["mw"][step], self._floor_mw, self._ceiling_mw[step])
        stored_mwh, consumed_mwh = self.state.stored_mwh, self.state.consumed_mwh
        if len(stored_mwh):
            net_mw = clip(self._asked_of_batteries_mw(step), self._full_charge_mw, self._system.storage.discharge_mw)
            stored_mwh = frozen(self._store(step, net_mw))
        if len(consumed_mwh):
            consumed_mw = clip(orders["consumed_mw"][step], self._least_consumed_mw[step], self._most_consumed_mw[step])
            self._consumed_mw[step] = consumed_mw
            consumed_mwh = frozen(consumed_mwh + consumed_mw * self._step_h)
        self.state = State(
            on=self._status,
            hours_in_state=frozen(self._hours_in_state),
            mw=frozen(mw),
            stored_mwh=stored_mwh,
            consumed_mwh=consumed_mwh,
            generated_mwh=frozen(self.state.generated_mwh + mw * self._step_h),
        )
        self.steps_done += 1

    def operation(self, steps: slice) -> Operation:
        """Some of the steps that are done."""
        orders = {name: array[steps] for name, array in self.orders.arrays.items()}
        return Operation(
            system=self._system,
            timeline=self._timeline,
            steps=steps,
            orders=orders,
            outcome=self._outcome,
            planned_on=self._planned_on,
            on=self._on[1:][steps],
            was_on=self._on[steps],
            hours_before=self._hours_before[steps],
            mw=self._mw[steps],
            ceiling_mw=self._ceiling_mw[steps],
            battery_mw=self._battery_mw(steps),
            stored_before_mwh=self._stored_mwh[steps],
            stored_mwh=self._stored_mwh[1:][steps],
            used_mw=clip(orders["used_mw"], self._least_used_mw[steps], self._outcome.wind_mw[steps]),
            consumed_mw=self._consumed_mw[steps],
            won=self.won,
            closing=self.state if steps.stop == self._timeline.steps else None,
        )

    def _set_status(self, on: Bools) -> None:
        self._status, self._status_bytes = on, on.tobytes()
        self._min_mw, self._max_mw = np.where(on, self._units.min_mw, 0.0), np.where(on, self._units.max_mw, 0.0)

    def _store(self, step: int, net_mw: Floats) -> Floats:
        """Set and return the energy at the end of a step in which batteries give `net_mw`, as far as they can."""
        storage = self._system.storage
        # Efficiencies are at most 1, so the larger term is the right one for either sign.
        drawn_mw = np.maximum(net_mw / storage.discharge_efficiency, net_mw * storage.charge_efficiency)
        after_mwh = clip(self._stored_mwh[step] - drawn_mw * self._step_h, self._zero_mw, storage.capacity_mwh)
        self._stored_mwh[step + 1] = after_mwh
        return after_mwh

    def _asked_of_batteries_mw(self, steps: int | slice) -> Floats:
        orders, zero_mw = self.orders.arrays, self._zero_mw
        return np.maximum(orders["discharge_mw"][steps], zero_mw) - np.maximum(orders["charge_mw"][steps], zero_mw)

    def _battery_mw(self, steps: slice) -> Floats:
        """Discharging less charging, within the batteries' power and energy."""
        storage, before_mwh = self._system.storage, self._stored_mwh[steps]
        to_fill_mw = (storage.capacity_mwh - before_mwh) / storage.charge_efficiency / self._step_h
        to_empty_mw = before_mwh * storage.discharge_efficiency / self._step_h
        return clip(
            self._asked_of_batteries_mw(steps),
            -np.minimum(storage.charge_mw, to_fill_mw),
            np.minimum(storage.discharge_mw, to_empty_mw),
        )
