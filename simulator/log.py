"""What a simulated day leaves behind, and what it hands to the next."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from scenarios.arrays import Bools, Floats
from scenarios.forecast import Forecast, Outcome
from scenarios.forecaster import lead_hours
from simulator import codec
from simulator.contract import IntraDay, Plan, Ranges, State

Stage = Literal["day-ahead", "intra-day", "real-time"]


class Event(NamedTuple):
    """A moment at which something is revealed and the policy decides."""

    time: float
    """Hours since day 1 began."""
    stage: Stage
    day: int
    """The day that is decided on."""
    hour: int | None = None
    """From 1, in real time."""

    def __str__(self) -> str:
        return f"day {self.day}, " + (self.stage if self.hour is None else f"hour {self.hour}")


def planning_events(day: int, day_hours: int) -> list[Event]:
    """A day's day-ahead and intra-day events."""
    day_ahead, intra_day = ((day - 1) * day_hours - lead_h for lead_h in lead_hours(day_hours))
    return [Event(day_ahead, "day-ahead", day), Event(intra_day, "intra-day", day)]


def hourly_events(day: int, day_hours: int) -> list[Event]:
    """A day's real-time events."""
    midnight = float((day - 1) * day_hours)
    return [Event(midnight + row, "real-time", day, row + 1) for row in range(day_hours)]


def events_of_day(day: int, day_hours: int) -> list[Event]:
    """Every event at which a day is decided."""
    return planning_events(day, day_hours) + hourly_events(day, day_hours)


@codec.stored
class Violation(NamedTuple):
    """A correction by the plant, which costs nothing, or a broken rule with its penalty."""

    hour: int
    kind: str
    id: str
    amount: float
    """In MW or MWh; 1 for a corrected status."""
    cost: float


@codec.stored
class PlanRow(NamedTuple):
    """A plan as the results show it."""

    stage: Stage
    objective: float | None
    bound: float | None
    worst_case: float | None
    guaranteed: bool
    certified: bool
    seconds: float
    """0 for a plan that was reused."""
    notes: tuple[str, ...]
    convergence: tuple[tuple[float, float], ...]
    unit_hours: int
    winners: int


@codec.stored
class Preparation(NamedTuple):
    """All that was revealed and decided for a day before it began."""

    day_ahead: Forecast
    briefing: IntraDay
    plan: Plan
    """The plan in force when the day begins."""
    rows: tuple[PlanRow, ...]
    """The day-ahead plan, and the intra-day plan if the policy made one."""
    corrections: tuple[Violation, ...]
    seconds: float


class _Saved:
    def to_bytes(self) -> bytes:
        """A lossless copy that holds only data."""
        return codec.to_bytes(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Read what `to_bytes` wrote, without executing anything. Damage raises an InputError."""
        return codec.from_bytes(data, cls)


@codec.stored
@dataclass(frozen=True, eq=False)
class Checkpoint(_Saved):
    """All that carries from the end of a day to the next."""

    day: int
    """The day that has ended."""
    state: State
    tomorrow: Preparation | None
    """None after the run's last day."""


@codec.stored
class Costs(NamedTuple):
    """[hour] amounts in $. Net cost is the sum of all but `utility`, less `utility`."""

    no_load: Floats
    startup: Floats
    shutdown: Floats
    energy: Floats
    storage: Floats
    penalty: Floats
    utility: Floats
    curtailment: Floats


@codec.stored
@dataclass(frozen=True, eq=False)
class DayLog(_Saved):
    """One day of one sample under one policy. Arrays are [hour, device], as the plant really ran."""

    policy: str
    sample: int
    day: int
    day_ahead: Forecast
    """This and `intra_day` go on into the look-ahead."""
    intra_day: Forecast
    outcome: Outcome
    bids_revealed: Literal["day", "hourly"]
    plans: tuple[PlanRow, ...]
    revised: Bools
    """[hour]: whether the dispatch came with new ranges for later hours."""
    on: Bools
    mw: Floats
    reserve_mw: Floats
    ranges: Ranges
    """As announced before each hour, and corrected."""
    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    used_mw: Floats
    won: Bools
    """[customer]."""
    consumed_mw: Floats
    bus_demand_mw: Floats
    """[hour, bus]: the loads' demand, without flexible customers."""
    unserved_mw: Floats
    surplus_mw: Floats
    price: Floats
    """NaN where the policy gave none."""
    flow_mw: Floats
    emergency_mwh: Floats
    """[hour], like `overload_mwh`."""
    overload_mwh: Floats
    costs: Costs
    violations: tuple[Violation, ...]
    seconds: float
    """What the policy took over this day's plans and dispatches."""
    checkpoint: Checkpoint

    @property
    def net_cost(self) -> float:
        """Operating cost and penalties, less utility."""
        return float(sum(part.sum() for part in self.costs) - 2 * self.costs.utility.sum())
