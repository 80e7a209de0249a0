"""The clock: SimPy moves time on from one event of the timeline to the next."""

from collections.abc import Generator, Iterable

import simpy

from simulator.timeline import Event


class Clock:
    """Stops at each event of a schedule. Whatever takes time between events is a process of `environment`."""

    def __init__(self, schedule: Iterable[Event], now: float) -> None:
        self.environment = simpy.Environment(now)
        self._due: Event | None = None
        self._awaited_hours: dict[float, simpy.Event] = {}
        self._schedule = self.environment.process(self._follow(schedule))

    def next_event(self) -> Event | None:
        """Run every process up to the next event, and return it; None after the last."""
        self._due = None
        while self._due is None and self._schedule.is_alive:
            self.environment.step()
        return self._due

    def hour_begins(self, hour: int) -> simpy.Event:
        """For a process to wait on. It comes after any planning at that time, and before the hour's first decision."""
        return self._awaited_hours.setdefault(hour, self.environment.event())

    def _follow(self, schedule: Iterable[Event]) -> Generator[simpy.Event, None, None]:
        for event in schedule:
            yield self.environment.timeout(max(event.time - self.environment.now, 0.0))
            if event.hour is not None and (awaited := self._awaited_hours.pop(event.time, None)) is not None:
                awaited.succeed()
                yield self.environment.timeout(0)
            self._due = event
