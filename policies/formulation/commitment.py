"""Which units are on and which way batteries run, with the costs that follow from that alone."""

from typing import Any

import numpy as np

from policies.formulation.model import Model, Solution, Terms, before, summed
from scenarios.arrays import Bools, Floats
from scenarios.system import Generators, System
from simulator.contract import Handover, Plan


class Commitment:
    """`on`, `start` and `stop` are [hour, unit], `discharging` is [hour, battery] and `cost` is [hour].

        on[t] − on[t−1] = start[t] − stop[t]
        Σ starts in the last min_up_h hours ≤ on[t]
        Σ stops in the last min_down_h hours ≤ 1 − on[t]

    With `fixed`, all of them are the numbers of that earlier plan.
    """

    def __init__(self, model: Model, system: System, start: Handover, hours: int, fixed: Plan | None = None) -> None:
        self._model, self._units, self._initial = model, system.generators, start
        units, shape = system.generators, (hours, len(system.generators.ids))
        self.on: Terms
        self.start: Terms
        self.stop: Terms
        self.discharging: Terms
        if fixed is None:
            held = np.arange(hours)[:, None] + start.hours_in_state < np.where(
                start.on, units.min_up_h, units.min_down_h
            )
            allowed = ~(held & ~start.on)
            ramping = np.arange(hours)[:, None] < ramp_down_h(units, start.high_mw)
            needed = (held & start.on) | ramping | (units.must_run & allowed)
            self.on = model.variables("on", shape, needed, allowed, integer=True)
            model.statuses = model.index(self.on)
            self.start = model.variables("start", shape, 0, 1)
            self.stop = model.variables("stop", shape, 0, 1)
            self.discharging = model.variables("discharging", (hours, len(system.storage.ids)), 0, 1, integer=True)
            model.equal("switching", self.on - before(self.on, start.on), self.start - self.stop)
            model.at_most("min_up", _recent(self.start, units.min_up_h), self.on)
            model.at_most("min_down", _recent(self.stop, units.min_down_h) + self.on, 1.0)
        else:
            self.on = fixed.on.astype(float)
            change = np.diff(self.on, axis=0, prepend=start.on[None])
            self.start, self.stop = change.clip(min=0), (-change).clip(min=0)
            self.discharging = fixed.memo["discharging"].astype(float)
        self.stop_next: Terms = np.concatenate([self.stop[1:], np.zeros((1, shape[1]))])
        self.cost: Terms = (
            priced(self.on, units.no_load_cost)
            + priced(self.start, units.startup_cost)
            + priced(self.stop, units.shutdown_cost)
            + self._cold_start_cost()
        )

    def reach(self, level_mw: Floats, units: Any, *, stopping: bool = False, reserve: bool = False) -> Terms:
        """[hour, unit]: level_mw · on, less what a recent start or a coming stop keeps out of reach.

        Bounding output by this, and not by level_mw · on, is what keeps the relaxation tight. Starts and stops
        count only within a span that the minimum up time lets no more than one of them into. The span goes to
        the ramp after a start first or, with `stopping`, to the ramp before a stop. Spinning `reserve` need
        not ramp down, so with it a stop counts in its last hour alone.
        """
        data, hours = self._units, len(self.on)
        reach = (self.on[:, units] * level_mw).astype(object)
        span_h = np.maximum(data.min_up_h[units], 1)
        ramps = [
            (self.start[:, units], data.startup_ramp_mw[units], data.ramp_up_mw[units]),
            (self.stop_next[::-1, units], data.shutdown_ramp_mw[units], data.ramp_down_mw[units]),
        ]
        for backward in (stopping, not stopping):
            switches, allowed_mw, ramp_mw = ramps[backward]
            target = reach[::-1] if backward else reach
            left_h = span_h - (span_h > 1) * (backward == stopping)
            for lag in range(min(int(left_h.max(initial=0)), 1 if reserve and backward else hours)):
                short = (allowed_mw < level_mw) & (lag < left_h)
                target[lag:, short] += switches[: hours - lag, short] * (allowed_mw - level_mw)[short]
                allowed_mw, span_h = allowed_mw + ramp_mw, span_h - short
        return reach

    def decided(self, solution: Solution) -> tuple[Bools, Bools]:
        """`on` and `discharging`, rounded."""
        return solution[self.on] > 0.5, solution[self.discharging] > 0.5

    def _cold_start_cost(self) -> Terms:
        """cold[t] ≥ start[t] − Σ stops less than after_h hours ago, priced at each tier's rise in cost."""
        hours = len(self.on)
        cost: Terms = np.zeros(hours, object)
        for unit, tiers in enumerate(self._units.startup_tiers):
            off_h = np.arange(hours) + (np.inf if self._initial.on[unit] else self._initial.hours_in_state[unit])
            shortest_h = max(int(self._units.min_down_h[unit]), 1)
            rises = np.diff([self._units.startup_cost[unit], *(price for _, price in tiers)])
            for (after_h, _), rise in zip(tiers, rises.tolist(), strict=True):
                late = np.flatnonzero(off_h >= after_h)
                cold = self._model.variables("cold", late.shape, hours=late)
                stops = self.stop[:, unit].tolist()
                longest_h = int(np.ceil(after_h)) - 1
                recent = [summed(stops[max(t - longest_h, 0) : max(t - shortest_h + 1, 0)]) for t in late]
                self._model.at_most("cold_start", self.start[late, unit], cold + np.fromiter(recent, object))
                cost[late] += cold * rise
        return cost


def priced(amounts: Terms, prices: Floats) -> Terms:
    """Σ amount · price over the last axis, leaving out what is free."""
    paid = prices != 0
    return (amounts[..., paid] * prices[paid]).sum(axis=-1, initial=0.0)


def ramp_down_h(units: Generators, mw: Floats) -> Floats:
    """How many more hours each unit must run, from output `mw`, before it is low enough to stop."""
    return np.ceil((mw - units.shutdown_ramp_mw - 1e-6).clip(min=0) / units.ramp_down_mw.clip(1e-9, 1e12))


def stopping_ceiling_mw(units: Generators, on: Bools) -> Floats:
    """[hour, unit]: the most output from which a unit can still ramp down to its next stop in `on`."""
    ceiling_mw = np.where(on, units.max_mw, 0.0)
    for t in range(len(on) - 2, -1, -1):
        next_mw = np.where(on[t + 1], ceiling_mw[t + 1] + units.ramp_down_mw, units.shutdown_ramp_mw)
        ceiling_mw[t] = np.minimum(ceiling_mw[t], next_mw)
    return ceiling_mw


def _recent(switches: Terms, window_h: Any) -> Terms:
    sums = np.empty(switches.shape, object)
    for unit, length in enumerate(np.maximum(window_h, 1).tolist()):
        series = switches[:, unit].tolist()
        for t in range(len(series)):
            sums[t, unit] = summed(series[max(t - length + 1, 0) : t + 1])
    return sums
