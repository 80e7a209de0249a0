"""The work itself. One process, many processes and a cluster all run these same tasks."""

import logging
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import ThreadpoolController

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.settings import WorldSettings
from scenarios.world import World
from simulator import codec, ledger
from simulator.clock import Checkpoint, DayLog, PlanCache, PolicyError, first_plan, first_view, simulate
from simulator.contract import Policy, SolverSettings, progress
from simulator.study.plugins import PolicySpec, SourceSpec
from simulator.study.settings import Settings
from simulator.study.store import CHECKPOINT, Part, Span

SAVE_SECONDS = 3.0
"""Finished days are handed in to be saved once this long has passed."""
PART_ROWS = 200_000
"""They are also handed in when they come to about this many rows, which bounds memory."""

Notify = Callable[[str, str], None]
"""Takes a policy's label and a line about its progress."""


@dataclass(frozen=True)
class Study:
    """All that a worker needs to know."""

    case: Case
    settings: Settings
    policies: tuple[PolicySpec, ...]
    source: SourceSpec | None = None
    case_notes: tuple[str, ...] = ()
    """What was assumed or left out in reading the case."""

    def world(self) -> World:
        return World(self.case, self.settings.part(WorldSettings), self.source.build() if self.source else None)


@dataclass(frozen=True)
class Task:
    """Some samples of one policy; or, if `plan_only`, the first plan that they all share."""

    policy: int
    samples: range = range(0)
    first_day: int = 1
    """Of the first sample; after day 1 it needs the `checkpoint` of the day before."""
    checkpoint: bytes | None = None
    first_plan: bytes | None = None
    plan_only: bool = False

    def after(self, part: Part, days: int) -> "Task":
        """What is left to do once `part` is saved."""
        whole = part.span.last_day == days
        return replace(
            self,
            samples=range(part.span.last_sample + whole, self.samples.stop),
            first_day=1 if whole else part.span.last_day + 1,
            checkpoint=part.files.get(CHECKPOINT),
        )


class FirstPlan(NamedTuple):
    content: bytes


class Ended(NamedTuple):
    """A task has returned, whether or not it has days left."""

    seconds_a_day: float | None = None


class Failed(NamedTuple):
    message: str
    details: str = ""
    bad_input: bool = False


class Lost(NamedTuple):
    """The task's worker has died."""

    reason: str


Message = Part | FirstPlan | Ended | Failed | Lost


class Worker:
    """Carries out one study's tasks, one at a time."""

    def __init__(self, study: Study, notify: Notify) -> None:
        self.study = study
        self.notify = notify
        self._classes: dict[int, type[Policy]] = {}
        self._shared: dict[int, tuple[Policy, PlanCache]] = {}
        self._seeded: set[int] = set()
        self._threads: ThreadpoolController | None = None

    def execute(self, task: Task) -> Generator[Message, None, None]:
        """Yield results as they are ready, and last of all `Ended` or `Failed`."""
        label = self.study.policies[task.policy - 1].label
        try:
            self._load(task.policy)
            with self._one_thread(), relayed(label, self.notify):
                if not task.plan_only:
                    ended = yield from self._simulate(task, label)
                else:
                    yield FirstPlan(self._first_plan(task, label))
                    ended = Ended()
        except InputError as error:
            yield Failed(str(error), bad_input=True)
        except PolicyError as error:
            yield Failed(str(error), traceback.format_exc())
        except (Exception, SystemExit) as error:
            yield Failed(f"policy {label}: {type(error).__name__}: {error}", traceback.format_exc())
        else:
            yield ended

    def warm_up(self) -> None:
        """Import the policies while there is no task yet. A failure shows when a task needs that policy."""
        for number in range(1, len(self.study.policies) + 1):
            with suppress(InputError):
                self._load(number)

    @cached_property
    def _world(self) -> World:
        return self.study.world()

    def _load(self, number: int) -> None:
        if number not in self._classes:
            self._classes[number] = self.study.policies[number - 1].load()
            self._threads = None  # Loading may have brought another threaded library.

    @contextmanager
    def _one_thread(self) -> Iterator[None]:
        """Threaded BLAS sums in an order that depends on the number of threads, which changes the last bits."""
        self._threads = self._threads or ThreadpoolController()
        with self._threads.limit(limits=1):
            yield

    def _instance(self, task: Task) -> tuple[Policy, PlanCache | None]:
        if task.policy in self._shared:
            return self._shared[task.policy]
        solving = self.study.settings.part(SolverSettings)
        spec = self.study.policies[task.policy - 1]
        policy = spec.build(self._world.system, solving, self._classes[task.policy])
        if not policy.stateless:
            return policy, None
        self._shared[task.policy] = policy, PlanCache()
        return self._shared[task.policy]

    def _first_plan(self, task: Task, label: str) -> bytes:
        return codec.to_bytes(first_plan(self._instance(task)[0], self._world, label=label))

    def _seed(self, task: Task) -> None:
        if task.first_plan and task.policy not in self._seeded:
            policy, plans = self._instance(task)
            assert plans is not None
            plan, seconds = codec.from_bytes(task.first_plan, tuple)
            plans.seed(policy, first_view(self._world, policy), plan, seconds)
            self._seeded.add(task.policy)

    def _days(self, task: Task, label: str) -> Iterator[tuple[int, int, DayLog]]:
        self._seed(task)
        for sample in task.samples:
            saved = task.checkpoint if sample == task.samples.start else None
            resume = Checkpoint.from_bytes(saved) if saved else None
            policy, plans = self._instance(task)
            logs = simulate(policy, self._world, sample, label=label, resume=resume, plans=plans)
            for day, log in enumerate(logs, task.first_day if resume else 1):
                yield sample, day, log

    def _simulate(self, task: Task, label: str) -> Generator[Part, None, Ended]:
        """A stateless policy stops at its first save, so that any worker can go on with the rest."""
        batch = _Batch(task.policy, self._world, self.study.settings.days, self._classes[task.policy].stateless)
        began, days = time.monotonic(), 0
        try:
            for sample, day, log in self._days(task, label):
                days += 1
                batch.days.append((sample, day, log))
                if batch.is_due() and batch.resumable:
                    break
                if batch.is_due():
                    yield from batch.flush()
        except Exception:
            yield from batch.flush()
            raise
        seconds = time.monotonic() - began
        yield from batch.flush()
        return Ended(seconds / days)


class _Batch:
    """Finished days on their way to becoming parts."""

    def __init__(self, policy: int, world: World, run_days: int, resumable: bool) -> None:
        self.policy, self.system, self.run_days, self.resumable = policy, world.system, run_days, resumable
        self.days: list[tuple[int, int, DayLog]] = []
        self.since = time.monotonic()
        system = world.system
        kinds = (system.generators, system.storage, system.renewables, system.customers)
        devices = sum(len(kind.ids) for kind in kinds) + len(system.network.bus_ids + system.network.line_ids)
        self.most_days = max(1, PART_ROWS // (system.day_hours * (devices + 1) + 200))

    def is_due(self) -> bool:
        """Whether to save now. Samples are kept in one piece unless that would take twice the usual room."""
        patience = 1 if self.days[-1][1] == self.run_days or self.days[0][0] == self.days[-1][0] else 2
        waited = time.monotonic() - self.since
        return len(self.days) >= patience * self.most_days or waited >= patience * SAVE_SECONDS

    def flush(self) -> Iterator[Part]:
        """One part for the whole samples, and one for each piece of a sample before or after them."""
        days, self.days, self.since = self.days, [], time.monotonic()
        if not days:
            return
        (first_sample, first_day, _), (last_sample, last_day, _) = days[0], days[-1]
        pieces = {first_sample} if first_day > 1 else set()
        pieces |= {last_sample} if last_day < self.run_days else set()
        for _, group in groupby(days, lambda entry: entry[0] if entry[0] in pieces else None):
            yield self._part(list(group))

    def _part(self, days: list[tuple[int, int, DayLog]]) -> Part:
        span = Span(self.policy, days[0][0], days[-1][0], days[0][1], days[-1][1])
        tables = ledger.tables([log for _, _, log in days], self.system)
        files = {f"{name}.parquet": _parquet(table) for name, table in tables.items()}
        if span.last_day < self.run_days and self.resumable:
            files[CHECKPOINT] = days[-1][2].checkpoint.to_bytes()
        return Part(span, files)


def _parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_statistics=False, write_page_checksum=True)
    return sink.getvalue().to_pybytes()


@contextmanager
def relayed(label: str, notify: Notify) -> Iterator[None]:
    """Pass what a policy logs about its progress on to `notify`."""

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notify(label, record.getMessage())

    relay, level = Relay(logging.INFO), progress.level
    progress.addHandler(relay)
    progress.setLevel(min(progress.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        progress.removeHandler(relay)
        progress.setLevel(level)
