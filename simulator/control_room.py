"""The control room: the only place where a policy is called. It builds each view, and trusts no answer."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from scenarios.arrays import frozen
from scenarios.errors import InputError
from scenarios.forecast import Forecast, Outcome
from scenarios.world import World
from simulator.answers import BadAnswer, PolicyError, checked_plan, revised_plan
from simulator.contract import DayAhead, Dispatch, Future, Handover, IntraDay, Plan, Policy, RealTime
from simulator.log import Checkpoint, DayLog, Event, PlanRow, Preparation, Violation
from simulator.plan_cache import PlanCache
from simulator.plant.hourly import Plant
from simulator.plant.physics import handover, initial_state
from simulator.plant.settlement import OperatingDay, settle

FUTURE_DAYS = 31

Observer = Callable[[Event, Any, Any], None]
"""Called after each decision with the event, the policy's view, and a copy of its answer: a `Plan`, None
for an intra-day event that kept the plan, or a `Dispatch` with its defaults filled in."""


class ControlRoom:
    """One policy's operation of one sample."""

    def __init__(
        self,
        policy: Policy,
        world: World,
        sample: int,
        label: str,
        resume: Checkpoint | None = None,
        plans: PlanCache | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._policy, self._world, self._sample, self._label = policy, world, sample, label
        self._system, self._observer = world.system, observer
        self._plans = plans if policy.stateless else None
        self._midnight_state = initial_state(world.system) if resume is None else resume.state
        self._prepared = None if resume is None else resume.tomorrow
        """The coming day, once its intra-day event is over."""
        self._today: OperatingDay | None = None
        self._tomorrow: Plan | None = None
        self._assumed: Handover | None = None

    def day_ahead_view(self, day: int, forecast: Forecast) -> DayAhead:
        """What the policy is shown at the day-ahead event."""
        world, today = self._world, self._today
        state, plan = (today.plant.state, today.plan) if today else (self._midnight_state, None)
        start = handover(self._system, state, plan, today.plant.hours_done if today else 0)
        future = self._future(day) if self._policy.clairvoyant else None
        bids_revealed, hours_after = world.settings.bids, world.hours_after(day)
        return DayAhead(day, forecast, world.bid_set(day), bids_revealed, hours_after, start, state, plan, future)

    def day_ahead(self, event: Event, forecast: Forecast) -> tuple[Plan, float]:
        """Have the coming day planned. Returns the plan and the seconds it took."""
        view = self.day_ahead_view(event.day, forecast)
        plan, seconds = self._ask_for_plan(event, view)
        assert plan is not None
        self._tomorrow, self._assumed = plan, view.start
        self._day_ahead = forecast, self._row(event, plan, seconds)
        return plan, seconds

    def intra_day(self, event: Event, news: tuple[Forecast, np.ndarray | None]) -> None:
        """Have the coming day's plan revised, given narrower intervals and perhaps the bids."""
        plan, (day_ahead, first_row) = self._tomorrow, self._day_ahead
        assert plan is not None
        view = IntraDay(**vars(self.day_ahead_view(event.day, news[0])), plan=plan, bids=news[1])
        answer, seconds = self._ask_for_plan(event, view)
        rows: tuple[PlanRow, ...] = (first_row,)
        corrections: tuple[Violation, ...] = ()
        if answer is not None:
            hours, ids = self._system.day_hours, self._system.generators.ids
            changed = np.argwhere(answer.on[:hours] != plan.on[:hours]).tolist()
            corrections = tuple(Violation(row + 1, "commitment_changed", ids[unit], 1.0, 0.0) for row, unit in changed)
            plan = answer if np.array_equal(answer.on, plan.on) else replace(answer, on=plan.on)
            rows += (self._row(event, plan, seconds),)
            self._tomorrow, self._assumed = plan, view.start
        self._prepared = Preparation(day_ahead, view, plan, rows, corrections, first_row.seconds + seconds)

    def real_time(self, event: Event, outcome: Outcome) -> None:
        """Have an hour dispatched. Of the day's outcome, the policy gets a copy of that hour's row."""
        today = self._today or self._open_day(outcome)
        plant, row, plan = today.plant, today.plant.hours_done, today.plan
        view = RealTime(
            event.day,
            row + 1,
            frozen(outcome.wind_mw[row]),
            frozen(outcome.demand_mw[row]),
            frozen(outcome.bids[row]),
            plant.state,
            *plant.open_hour(),
            plan,
            today.prepared.briefing,
            self._tomorrow,
            self._assumed,
        )
        try:
            began = perf_counter()
            answer: Dispatch = self._policy.real_time(view)
            today.dispatch_seconds += perf_counter() - began
            plant.orders.write(row, answer)
            if answer.plan is not None and answer.plan is not plan:
                today.plan = revised_plan(plan, answer.plan, row + 1, self._system)
                today.revised[row] = today.plan.ranges is not plan.ranges
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise self._blame(event, error) from error
        plant.close_hour()
        if self._observer:
            self._observer(event, view, plant.orders.dispatch(row, None if today.plan is plan else today.plan))

    def close_day(self) -> DayLog:
        """Settle the day at midnight."""
        today, self._today = self._today, None
        assert today is not None
        self._midnight_state = today.plant.state
        return settle(today, self._prepared, self._label, self._sample)

    def _open_day(self, outcome: Outcome) -> OperatingDay:
        prepared = self._prepared
        assert prepared is not None
        self._prepared = self._tomorrow = self._assumed = None
        plant = Plant(self._system, self._midnight_state, prepared.plan, prepared.briefing.bid_set, outcome.wind_mw)
        self._today = OperatingDay(plant, prepared, outcome, prepared.plan, np.zeros(len(plant.mw), bool))
        return self._today

    def _ask_for_plan(self, event: Event, view: DayAhead) -> tuple[Plan | None, float]:
        intra_day = isinstance(view, IntraDay)
        # Hashing the view would take longer than the base class's answer.
        plans = None if intra_day and type(self._policy).intra_day is Policy.intra_day else self._plans
        key = b"" if plans is None else plans.key(self._policy, view)
        cached = None if plans is None else plans.get(key)
        if cached is not None:
            plan, seconds = cached.plan, cached.seconds if self._sample == 1 else 0.0
        else:
            plan, seconds = self._solve(event, view)
            if plans is not None:
                plans.put(key, plan)
        if self._observer:
            self._observer(event, view, plan)
        return plan, seconds

    def _solve(self, event: Event, view: DayAhead) -> tuple[Plan | None, float]:
        try:
            began = perf_counter()
            answer = self._policy.intra_day(view) if isinstance(view, IntraDay) else self._policy.day_ahead(view)
            seconds = perf_counter() - began
            keeps_plan = answer is None and isinstance(view, IntraDay)
            return None if keeps_plan else checked_plan(answer, self._system), seconds
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise self._blame(event, error) from error

    def _blame(self, event: Event, error: BaseException) -> PolicyError:
        what = str(error) if isinstance(error, BadAnswer) else f"raised {type(error).__name__}: {error}"
        return PolicyError(f"policy {self._label}, sample {self._sample}, {event}: {what}")

    def _row(self, event: Event, plan: Plan, seconds: float) -> PlanRow:
        return PlanRow(
            event.stage,
            plan.objective,
            plan.bound,
            plan.worst_case,
            plan.guaranteed,
            plan.certified,
            seconds,
            plan.notes,
            plan.convergence,
            unit_hours=int(plan.on[: self._system.day_hours].sum()),
            winners=0 if plan.won is None else int(plan.won.sum()),
        )

    def _future(self, day: int) -> Future:
        world = self._world
        days = range(day, min(day + FUTURE_DAYS, world.settings.days + 1))
        outcomes = [vars(world.outcome(self._sample, later)).values() for later in days]
        hours = len(days) * self._system.day_hours
        outcome = Outcome(*(np.concatenate(parts) for parts in zip(*outcomes, strict=True)))
        return Future(outcome, world.bid_set(day, hours), world.reserve_mw(day, hours))
