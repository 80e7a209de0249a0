"""A day under way: what is shown at each step, the orders that are given, and the log that it leaves."""

from typing import Any

import numpy as np

from scenarios.arrays import frozen
from scenarios.forecast import Outcome
from scenarios.system import System
from simulator.answers import revised_plan
from simulator.contract import Dispatch, Handover, Plan, RealTime, State
from simulator.log import Checkpoint, DayLog, Preparation
from simulator.planning import ComingDay
from simulator.plant.operation import Plant
from simulator.plant.physics import handover
from simulator.plant.settlement import Settlement, settle
from simulator.promises import coverage
from simulator.timeline import Timeline


class OperatingDay:
    """Each step is opened, takes its orders, and has them carried out."""

    def __init__(
        self, system: System, timeline: Timeline, state: State, prepared: Preparation, outcome: Outcome
    ) -> None:
        self._system, self._timeline, self._prepared, self._outcome = system, timeline, prepared, outcome
        self._opening = state
        self.day = prepared.briefing.day
        self.plant = Plant(system, timeline, state, prepared.plan, prepared.briefing, outcome)
        self.plan = prepared.plan
        """With every revision. Each changed only later hours, so these are the ranges as announced."""
        self._revision: Plan | None = None
        self._revised = np.zeros(timeline.steps, bool)
        self._has_orders = False
        self._seconds = 0.0

    def open_step(self, tomorrow: ComingDay | None) -> RealTime:
        """Begin the next step. Of the day's outcome, the view holds a copy of that step's row."""
        step, outcome, state = self.plant.steps_done, self._outcome, self.plant.state
        on, floor_mw, ceiling_mw = self.plant.open_step()
        return RealTime(
            day=self.day,
            hour=self._timeline.hour_of(step),
            wind_mw=frozen(outcome.wind_mw[step]),
            demand_mw=frozen(outcome.demand_mw[step]),
            bids=frozen(outcome.bids[step]),
            state=state,
            on=on,
            floor_mw=floor_mw,
            ceiling_mw=ceiling_mw,
            plan=self.plan,
            briefing=self._prepared.briefing,
            tomorrow=tomorrow.plan if tomorrow else None,
            handover=tomorrow.start if tomorrow else None,
        )

    def take_orders(self, answer: Any, seconds: float) -> None:
        """Check and copy the open step's dispatch, and any revision of the plan that comes with it."""
        step, plan = self.plant.steps_done, self.plan
        self.plant.orders.write(step, answer)
        if answer.plan is not None and answer.plan is not plan:
            self.plan = revised_plan(plan, answer.plan, self._timeline.hour_of(step), self._system)
            self._revised[step] = self.plan.ranges is not plan.ranges
        self._revision = None if self.plan is plan else self.plan
        self._seconds += seconds
        self._has_orders = True

    def last_dispatch(self) -> Dispatch:
        """The orders that were just taken."""
        return self.plant.orders.dispatch(self.plant.steps_done, self._revision)

    def carry_out_orders(self) -> None:
        """Run the plant through the open step, if there is one."""
        if self._has_orders:
            self.plant.close_step()
            self._has_orders = False

    def handover(self) -> Handover:
        """Every state in which the day can still end."""
        plant, conditions = self.plant, self._prepared.briefing.conditions
        return handover(self._system, self._timeline, conditions, plant.state, self.plan, plant.steps_done)

    def settle(self, steps: slice, tomorrow: Plan | None) -> Settlement:
        """Settle steps that have ended. `tomorrow` matters to the day's last, and is None if the run ends there."""
        return settle(self.plant.operation(steps), self.plan.ranges, self._prepared.briefing, tomorrow)

    def log(self, policy: str, sample: int, tomorrow: Preparation | None) -> DayLog:
        """Settle the whole day at once, which is many times faster than step by step."""
        prepared = self._prepared
        settled = self.settle(slice(0, self._timeline.steps), tomorrow.plan if tomorrow else None)._asdict()
        violations = [*prepared.corrections, *self.plant.corrections, *settled.pop("violations")]
        covered = coverage(self._system, self._timeline, prepared, self._opening, self._outcome, self._revised)
        return DayLog(
            **settled,
            **covered._asdict(),
            policy=policy,
            sample=sample,
            day=self.day,
            steps_per_hour=self._timeline.steps_per_hour,
            day_ahead=prepared.day_ahead,
            intra_day=prepared.briefing.forecast,
            conditions=prepared.briefing.conditions,
            outcome=self._outcome,
            bids_revealed=prepared.briefing.bids_revealed,
            plans=prepared.rows,
            revised=self._revised,
            won=self.plant.won,
            violations=tuple(sorted(violations, key=lambda violation: violation.hour)),
            seconds=prepared.seconds + self._seconds,
            checkpoint=Checkpoint(self.day, self.plant.state, tomorrow),
        )
