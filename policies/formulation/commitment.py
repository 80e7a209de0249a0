"""Which units are on and which way batteries run, with the costs that follow from that alone."""

from typing import Any

import numpy as np

from policies.formulation.conditions import conditions_of
from policies.formulation.model import Model, Solution, Terms, before, priced, summed
from policies.formulation.ramping import ramp_down_h
from policies.memo import ModeMemo
from scenarios.arrays import Bools
from scenarios.system import System
from simulator.contract import DayAhead, Plan


class Commitment:
    """`on`, `start` and `stop` are [hour, unit], `discharging` is [hour, battery] and `cost` is [hour].

        on[t] − on[t−1] = start[t] − stop[t]
        Σ starts in the last min_up_h hours ≤ on[t]
        Σ stops in the last min_down_h hours ≤ 1 − on[t]
        on ≤ may_run          start ≤ may_start
        cost = cost_factor · no_load_cost · on + startup_cost · start + shutdown_cost · stop + that of cold starts

    The minimum times are in the form of Rajan and Takriti (2005). That of Cho (2021), equations 2.1b to 2.1d, lets
    a unit start and stop in one hour, and so gain ramp.

    With a `fixed` plan, all of them are the numbers of that plan, and `is_fixed` is set.
    """

    def __init__(self, model: Model, system: System, view: DayAhead, fixed: Plan | None = None) -> None:
        self._model, self._units, self._initial = model, system.generators, view.start
        self.conditions = conditions = conditions_of(view)
        start, hours = view.start, view.forecast.hours
        units, shape = system.generators, (hours, len(system.generators.ids))
        self.is_fixed = fixed is not None
        self.on: Terms
        self.start: Terms
        self.stop: Terms
        self.discharging: Terms
        if fixed is None:
            self.on = model.variables("on", shape, *self._status_bounds(hours), integer=True)
            model.statuses = model.index(self.on)
            self.start = model.variables("start", shape, 0, conditions.may_start)
            self.stop = model.variables("stop", shape, 0, 1)
            self.discharging = model.variables("discharging", (hours, len(system.storage.ids)), 0, 1, integer=True)
            model.equal("switching", self.on - before(self.on, start.on), self.start - self.stop)
            model.at_most("min_up", _moving_sums(self.start, units.min_up_h), self.on)
            model.at_most("min_down", _moving_sums(self.stop, units.min_down_h) + self.on, 1.0)
        else:
            self.on = fixed.on.astype(float)
            change = np.diff(self.on, axis=0, prepend=start.on[None])
            self.start, self.stop = change.clip(min=0), (-change).clip(min=0)
            self.discharging = ModeMemo.of(fixed).discharging.astype(float)
        self.cost: Terms = (
            priced(self.on, units.no_load_cost * conditions.cost_factor)
            + priced(self.start, units.startup_cost)
            + priced(self.stop, units.shutdown_cost)
            + self._cold_start_cost()
        )

    def decided(self, solution: Solution) -> tuple[Bools, Bools]:
        """`on` and `discharging`, rounded."""
        return solution[self.on] > 0.5, solution[self.discharging] > 0.5

    def _status_bounds(self, hours: int) -> tuple[Bools, Bools]:
        """[hour, unit]: where a unit must be on, and where it may be, by must_run and by its first state."""
        units, initial, elapsed_h = self._units, self._initial, np.arange(hours)[:, None]
        locked = elapsed_h + initial.hours_in_state < np.where(initial.on, units.min_up_h, units.min_down_h)
        too_high_to_stop = elapsed_h < ramp_down_h(units, initial.high_mw)
        may_be_on = ~(locked & ~initial.on) & self.conditions.may_run
        return ((locked & initial.on) | too_high_to_stop | self._must_run(hours)) & may_be_on, may_be_on

    def _must_run(self, hours: int) -> Bools:
        """[hour, unit]: a must-run unit is off during an outage, and starts again as soon as it may."""
        units, conditions, on = self._units, self.conditions, self._initial.on
        off_h, statuses = np.where(on, 0.0, self._initial.hours_in_state), []
        for t in range(hours):
            on = conditions.may_run[t] & (on | (conditions.may_start[t] & (off_h >= units.min_down_h)))
            off_h = np.where(on, 0.0, off_h + 1)
            statuses.append(on)
        return np.array(statuses) & units.must_run

    def _cold_start_cost(self) -> Terms:
        """[hour]: Σ over each unit's tiers of (the tier's cost − that of the tier before) · cold[t], where

        cold[t] ≥ start[t] − Σ stops less than after_h hours ago
        """
        hours = len(self.on)
        cost: Terms = np.zeros(hours, object)
        for unit, tiers in enumerate(self._units.startup_tiers):
            off_h = np.arange(hours) + (np.inf if self._initial.on[unit] else self._initial.hours_in_state[unit])
            shortest_h = max(int(self._units.min_down_h[unit]), 1)
            rises = np.diff([self._units.startup_cost[unit], *(price for _, price in tiers)])
            for (after_h, _), rise in zip(tiers, rises.tolist(), strict=True):
                may_be_cold = np.flatnonzero(off_h >= after_h)
                cold = self._model.variables("cold", may_be_cold.shape, hours=may_be_cold)
                stops = self.stop[:, unit].tolist()
                longest_h = int(np.ceil(after_h)) - 1
                recent = [summed(stops[max(t - longest_h, 0) : max(t - shortest_h + 1, 0)]) for t in may_be_cold]
                self._model.at_most("cold_start", self.start[may_be_cold, unit], cold + np.fromiter(recent, object))
                cost[may_be_cold] += cold * rise
        return cost


def _moving_sums(switches: Terms, window_h: Any) -> Terms:
    """[hour, unit]: the sum over each unit's last `window_h` hours, this one included."""
    sums = np.empty(switches.shape, object)
    for unit, length in enumerate(np.maximum(window_h, 1).tolist()):
        series = switches[:, unit].tolist()
        for t in range(len(series)):
            sums[t, unit] = summed(series[max(t - length + 1, 0) : t + 1])
    return sums
