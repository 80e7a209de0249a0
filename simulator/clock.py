"""The clock: a forecaster and nature reveal things in time, and an operator answers. Day 1 starts at 0."""

from collections.abc import Generator, Iterator
from typing import Any

import simpy
from simpy.events import EventPriority

from scenarios.world import World
from simulator.contract import DayAhead, Plan, Policy
from simulator.control_room import ControlRoom, Observer
from simulator.log import Checkpoint, DayLog, Event, hourly_events, planning_events
from simulator.plan_cache import PlanCache

ORDER = {"midnight": 2, "day-ahead": 3, "intra-day": 4, "real-time": 5}
"""At equal times, lower numbers go first. SimPy's own are 0 and 1, so answers precede the next message."""

Process = Generator[simpy.Event, Any, Any]


class _Inbox:
    """The operator is always waiting when a message comes, so this needs no queue, unlike a `simpy.Store`."""

    def __init__(self, clock: simpy.Environment) -> None:
        self._clock = clock

    def get(self) -> simpy.Event:
        self._awaited = simpy.Event(self._clock)
        return self._awaited

    def put(self, message: tuple[Event, Any] | None) -> None:
        self._awaited.succeed(message)


def simulate(
    policy: Policy,
    world: World,
    sample: int,
    *,
    label: str,
    resume: Checkpoint | None = None,
    plans: PlanCache | None = None,
    observer: Observer | None = None,
) -> Iterator[DayLog]:
    """Run one sample, from 1, and yield each day as it ends. `resume` goes on after a checkpoint's day."""
    day_hours = world.system.day_hours
    days = range(resume.day + 1 if resume else 1, world.settings.days + 1)
    room = ControlRoom(policy, world, sample, label, resume, plans, observer)
    clock = simpy.Environment((days.start - 2) * day_hours)
    inbox = _Inbox(clock)
    # A checkpoint holds the plan for the day after it.
    clock.process(_forecaster(clock, inbox, world, sample, days[1:] if resume else days))
    clock.process(_nature(clock, inbox, world, sample, days))
    for _ in days:
        yield clock.run(until=clock.process(_operator(inbox, room)))  # type: ignore[misc]


def first_view(world: World, policy: Policy) -> DayAhead:
    """What a policy is shown first, in every sample. A clairvoyant policy gets sample 1's future."""
    return ControlRoom(policy, world, 1, "").day_ahead_view(1, world.day_ahead(1))


def first_plan(policy: Policy, world: World, *, label: str) -> tuple[Plan, float]:
    """The policy's checked answer to `first_view`, and the seconds it took."""
    event = planning_events(1, world.system.day_hours)[0]
    return ControlRoom(policy, world, 1, label).day_ahead(event, world.day_ahead(1))


def _forecaster(clock: simpy.Environment, inbox: _Inbox, world: World, sample: int, days: range) -> Process:
    for day in days:
        day_ahead, intra_day = planning_events(day, world.system.day_hours)
        yield _Moment(clock, day_ahead.time, day_ahead.stage)
        inbox.put((day_ahead, world.day_ahead(day)))
        yield _Moment(clock, intra_day.time, intra_day.stage)
        bids = world.outcome(sample, day).bids if world.settings.bids == "day" else None
        inbox.put((intra_day, (world.intra_day(sample, day), bids)))


def _nature(clock: simpy.Environment, inbox: _Inbox, world: World, sample: int, days: range) -> Process:
    for day in days:
        for event in hourly_events(day, world.system.day_hours):
            yield _Moment(clock, event.time, event.stage)
            inbox.put((event, world.outcome(sample, day)))
        yield _Moment(clock, day * world.system.day_hours, "midnight")
        inbox.put(None)


def _operator(inbox: _Inbox, room: ControlRoom) -> Process:
    """Answer each message until midnight, and return the day's log."""
    answer: dict[str, Any] = {"day-ahead": room.day_ahead, "intra-day": room.intra_day, "real-time": room.real_time}
    while message := (yield inbox.get()):
        event, revealed = message
        answer[event.stage](event, revealed)
    return room.close_day()


class _Moment(simpy.Event):
    """A timeout that takes its stage's place among those at the same time."""

    def __init__(self, clock: simpy.Environment, time: float, stage: str) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(ORDER[stage]), time - clock.now)
