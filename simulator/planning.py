"""The events before a day begins: what is shown at them, and the plans that they leave."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.arrays import fields_of, frozen
from scenarios.forecast import Forecast, Outcome
from scenarios.system import System
from scenarios.world import World
from simulator.contract import DayAhead, Future, Handover, IntraDay, Plan, State
from simulator.log import PlanRow, Preparation, Violation
from simulator.timeline import Event

FUTURE_DAYS = 31


def day_ahead_view(
    world: World, sample: int, day: int, state: State, today: Plan | None, start: Handover, clairvoyant: bool
) -> DayAhead:
    """What is known at a day's day-ahead event."""
    return DayAhead(
        day=day,
        forecast=world.day_ahead(day),
        bid_set=world.bid_set(day),
        bids_revealed=world.settings.bids,
        hours_after=world.hours_after(day),
        start=start,
        state=state,
        today=today,
        future=_future(world, sample, day) if clairvoyant else None,
        conditions=world.conditions(day),
    )


def intra_day_view(world: World, sample: int, known: DayAhead, plan: Plan) -> IntraDay:
    """What is `known` already, with narrower intervals and perhaps the bids."""
    bids = world.outcome(sample, known.day).bids[:: world.steps_per_hour] if world.settings.bids == "day" else None
    news: dict[str, Any] = {"forecast": world.intra_day(sample, known.day), "plan": plan, "bids": bids}
    return IntraDay(**fields_of(known) | news)


def _future(world: World, sample: int, day: int) -> Future:
    days = range(day, min(day + FUTURE_DAYS, world.settings.days + 1))
    outcomes = [fields_of(world.outcome(sample, later)) for later in days]
    outcome = Outcome(**{name: np.concatenate([each[name] for each in outcomes]) for name in outcomes[0]})
    hours = len(days) * world.system.day_hours
    return Future(
        outcome=outcome,
        bid_set=world.bid_set(day, hours),
        reserve_mw=world.reserve_mw(day, hours),
        conditions=world.conditions(day, hours),
    )


def _completed(world: World, saved: IntraDay) -> IntraDay:
    """A saved view, with what checkpoints of format 1 lack. Their cases had no use for the energy generated."""
    if saved.conditions is not None:
        return saved
    future = saved.future
    if future is not None:
        future = replace(future, conditions=world.conditions(saved.day, len(future.reserve_mw)))
    state = saved.state._replace(generated_mwh=frozen(np.zeros(len(saved.state.mw))))
    return replace(saved, conditions=world.conditions(saved.day), future=future, state=state)


@dataclass
class ComingDay:
    """A day that has a plan, and has not begun."""

    day_ahead: Forecast
    view: DayAhead
    """The latest that was shown."""
    plan: Plan
    start: Handover
    """The states at midnight that were shown when `plan` was made."""
    rows: tuple[PlanRow, ...]
    corrections: tuple[Violation, ...]
    seconds: float

    @classmethod
    def planned(cls, system: System, event: Event, view: DayAhead, plan: Plan, seconds: float) -> "ComingDay":
        """The day after its first plan."""
        return cls(view.forecast, view, plan, view.start, (_row(system, event, view, plan, seconds),), (), seconds)

    @classmethod
    def resumed(cls, world: World, saved: Preparation) -> "ComingDay":
        """The day that a checkpoint holds."""
        view = _completed(world, saved.briefing)
        return cls(saved.day_ahead, view, saved.plan, view.start, saved.rows, saved.corrections, saved.seconds)

    def revise(self, system: System, event: Event, view: DayAhead, answer: Plan | None, seconds: float) -> None:
        """Take a later plan, in which commitment stands. None keeps the plan."""
        self.view = view
        self.seconds += seconds
        if answer is None:
            return
        on, hours, ids = self.plan.on, system.day_hours, system.generators.ids
        changed = np.argwhere(answer.on[:hours] != on[:hours]).tolist()
        self.corrections += tuple(
            Violation(row + 1, "commitment_changed", ids[unit], 1.0, 0.0) for row, unit in changed
        )
        self.plan = answer if np.array_equal(answer.on, on) else replace(answer, on=on)
        self.start = view.start
        self.rows += (_row(system, event, view, self.plan, seconds),)

    def prepared(self) -> Preparation:
        """The day as it will begin, once its last planning event is over."""
        assert isinstance(self.view, IntraDay)
        return Preparation(
            day_ahead=self.day_ahead,
            briefing=self.view,
            plan=self.plan,
            rows=self.rows,
            corrections=self.corrections,
            seconds=self.seconds,
        )


def _row(system: System, event: Event, view: DayAhead, plan: Plan, seconds: float) -> PlanRow:
    return PlanRow(
        **{name: getattr(plan, name) for name in PlanRow._fields if hasattr(plan, name)},
        stage=event.stage,
        start=plan.assumed_start or view.start,
        seconds=seconds,
        unit_hours=int(plan.on[: system.day_hours].sum()),
        winners=0 if plan.won is None else int(plan.won.sum()),
    )
