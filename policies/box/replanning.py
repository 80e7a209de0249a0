"""Solving the ranges for the rest of the day again, after each hour."""

from dataclasses import replace

import numpy as np

from policies.box.master import BoxProblem
from policies.formulation.levels import range_ends
from policies.solving.ccg import Loop
from simulator.contract import Dispatch, Handover, Plan, RealTime
from simulator.solver_settings import SolverSettings

ROUNDS = 12
SCENARIOS = 5


class Replanner:
    """One day's ranges, kept cheapest for typical wind from the state that each hour leaves.

    What the day has cost so far plus the worst case of its remaining hours stays within the promise, and midnight
    stays within the states that tomorrow's plan assumed. The ranges in force satisfy both, so they are kept
    whenever new ones cannot be found, or cannot be established as firmly.
    """

    def __init__(self, problem: BoxProblem, plan: Plan, settings: SolverSettings) -> None:
        self._problem = problem
        problem.minimize_expected(SCENARIOS)
        problem.cap_day(float(plan.memo["worst_dispatch_cost"]))
        self._loop = Loop(problem, settings.model_copy(update={"time_limit": None}), gap=0.0)

    def revise(self, view: RealTime, dispatch: Dispatch, cost: float) -> Plan | None:
        """New ranges for the hours after this one, which `dispatch` serves at `cost`."""
        problem, storage = self._problem, self._problem.stage.system.storage
        assert dispatch.charge_mw is not None and dispatch.discharge_mw is not None
        gain_mwh = dispatch.charge_mw * storage.charge_efficiency - dispatch.discharge_mw / storage.discharge_efficiency
        level_mw = np.concatenate([dispatch.mw, dispatch.charge_mw, dispatch.discharge_mw])
        problem.pass_hour(level_mw, view.state.stored_mwh + gain_mwh, cost)
        if view.handover is not None and view.tomorrow is not None:
            self._end_within(view.handover, view.tomorrow)
        found = self._loop.repair(None, prove=view.plan.certified, rounds=ROUNDS)
        if found is None or not np.isfinite(found[1].objective) or found[1].certified < view.plan.certified:
            return None
        ends = range_ends(view.plan.ranges)
        for end, new in zip(ends, problem.ranges.decided(found[0]), strict=True):
            end[view.hour :] = new[view.hour :]
        memo = {**view.plan.memo, "held_mw": found[0][problem.ranges.held]}
        return replace(view.plan, ranges=problem.ranges.levels.to_ranges(*ends), memo=memo)

    def _end_within(self, handover: Handover, tomorrow: Plan) -> None:
        model, ranges = self._problem.model, self._problem.ranges
        last, units = self._problem.stage.system.day_hours - 1, ranges.levels.units
        for end in (ranges.low, ranges.high):
            model.bound(end[last, units], handover.low_mw, handover.high_mw)
        for end in (ranges.stored_low, ranges.stored_high):
            model.bound(end[last], handover.stored_low_mwh, handover.stored_high_mwh)
        if ranges.held.dtype == object:
            spare_mw = (self._problem.stage.system.generators.shutdown_ramp_mw - handover.high_mw).clip(min=0)
            columns = model.index(ranges.held[last])
            model.high[columns] = np.minimum(model.high[columns], np.where(tomorrow.on[0], np.inf, spare_mw))
