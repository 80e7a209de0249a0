"""Handing out whatever a run folder still lacks, and saving what comes back."""

from collections import Counter, deque
from dataclasses import replace
from itertools import count, groupby
from math import ceil

from gridclock.studies.errors import RunError
from gridclock.studies.running import batch
from gridclock.studies.running.pools import Pool
from gridclock.studies.running.tasks import Ended, Failed, FirstPlan, Lost, Message, Task
from gridclock.studies.storing.manifest import Manifest
from gridclock.studies.storing.store import CHECKPOINT, Part, Span, Store, last_days_saved
from gridclock.studies.watch import Watcher
from scenarios.errors import InputError
from simulator import codec

ATTEMPTS = 3
"""A task that loses this many workers without saving a day is taken to be what kills them."""


class Runner:
    """Completes one run folder, of which it must be the only writer."""

    def __init__(self, store: Store, manifest: Manifest, pool: Pool, watcher: Watcher) -> None:
        self.store, self.manifest, self.pool, self.watcher = store, manifest, pool, watcher
        self.days = manifest.settings.days
        self.waiting: deque[Task] = deque()
        self.running: dict[int, Task] = {}
        """By ticket, what each task has still to hand in."""
        self.seconds_a_day: dict[int, float] = {}
        self.losses: Counter[tuple[int, int, int]] = Counter()
        self.checkpoints: dict[tuple[int, int, range], Span] = {}
        """The part that holds the checkpoint of each unfinished (policy, sample, piece)."""

    def run(self) -> None:
        for policy in range(1, len(self.manifest.policies) + 1):
            self._enqueue(policy)
        self.waiting = deque(sorted(self.waiting, key=lambda task: not task.plan_only))
        saved: Counter[int] = Counter()
        for span in self.store.spans():
            saved[span.policy] += span.size
        self.watcher.began(self.store.folder, self.manifest, saved)
        tickets = count()
        while self.waiting or self.running:
            while self.waiting and len(self.running) < self.pool.size():
                ticket = next(tickets)
                self.running[ticket] = self._next_task()
                self.pool.submit(ticket, self.running[ticket])
            if received := self.pool.receive():
                self._handle(*received)

    def _enqueue(self, policy: int) -> None:
        """Queue a policy's missing days; or its first plan, if they have to wait for that."""
        record, samples = self.manifest.policies[policy - 1], range(1, self.manifest.settings.samples + 1)
        spans = [span for span in self.store.spans() if span.policy == policy]
        piece_of = self.manifest.settings.piece_of
        done = last_days_saved(spans, piece_of)
        under_way = [s for s in spans if s.last_day == done.get(self._key(s)) and s.last_day < piece_of(s.last_day)[-1]]
        saved = {span: _intact(self.store.checkpoint(span)) for span in under_way if record.stateless}
        resumable = {span: checkpoint for span, checkpoint in saved.items() if checkpoint}
        for span in set(under_way) - set(resumable):
            del done[self._key(span)]
        for span in reversed(spans):
            if span.last_day > done.get(self._key(span), 0):
                self.store.discard(span)
        base = Task(policy, first_plan=_intact(self.store.first_plan(policy)) if record.stateless else None)
        fresh = [
            replace(base, samples=run, piece=piece)
            for piece in self.manifest.settings.pieces
            for run in _runs([sample for sample in samples if (policy, sample, piece) not in done])
        ]
        if fresh and record.stateless and not record.clairvoyant and len(samples) > 1 and not base.first_plan:
            self.waiting.append(replace(base, plan_only=True))
            return
        for span, checkpoint in resumable.items():
            self.checkpoints[self._key(span)] = span
            task = replace(base, samples=span.samples, piece=piece_of(span.first_day))
            self.waiting.append(task.after(Part(span, {CHECKPOINT: checkpoint})))
        self.waiting.extend(fresh)

    def _key(self, span: Span) -> tuple[int, int, range]:
        return span.policy, span.first_sample, self.manifest.settings.piece_of(span.first_day)

    def _next_task(self) -> Task:
        """Cut off as many samples as will be done by the next save, but leave every worker a share."""
        task = self.waiting.popleft()
        seconds = self.seconds_a_day.get(task.policy)
        in_time = 1 if seconds is None else int(0.8 * batch.SAVE_SECONDS / (seconds * self.days + 1e-6))
        size = max(1, min(in_time, ceil(len(task.samples) / self.pool.size())))
        if len(task.piece) < self.days:
            size = 1  # A part with pieces of several samples would break the order of the rows.
        if rest := task.samples[size:]:
            self.waiting.append(replace(task, samples=rest, days_done=0, checkpoint=None))
        return replace(task, samples=task.samples[:size])

    def _handle(self, ticket: int, message: Message) -> None:
        task = self.running[ticket]
        match message:
            case Part():
                self._save(message)
                self.running[ticket] = task.after(message)
            case FirstPlan(content):
                self.store.write_first_plan(task.policy, content)
                self.running[ticket] = Task(task.policy)
                self._enqueue(task.policy)
            case Ended(seconds_a_day):
                if seconds_a_day is not None:
                    self.seconds_a_day[task.policy] = seconds_a_day
                if self.running.pop(ticket).samples:
                    self._requeue(task)
            case Lost(reason, deaths):
                self._retry(self.running.pop(ticket), reason, deaths)
            case Failed(text, details, bad_input):
                raise InputError(text) if bad_input else RunError(text, details)

    def _save(self, part: Part) -> None:
        self.store.write_part(part)
        key = self._key(part.span)
        if superseded := self.checkpoints.pop(key, None):
            self.store.drop_checkpoint(superseded)
        if CHECKPOINT in part.files:
            self.checkpoints[key] = part.span
        self.watcher.saved(part)

    def _requeue(self, task: Task) -> None:
        """Finish samples one by one while many wait. The last few take turns, so that they end together."""
        if sum(len(other.samples) for other in self.waiting) > 2 * self.pool.size():
            self.waiting.appendleft(task)
        else:
            self.waiting.append(task)

    def _retry(self, task: Task, reason: str, deaths: int) -> None:
        if not task.samples and not task.plan_only:
            return
        label = self.manifest.policies[task.policy - 1].label
        if task.days_done and task.checkpoint is None:
            for span in reversed(self.store.spans()):
                if self._key(span) == (task.policy, task.samples.start, task.piece):
                    self.store.discard(span)
                    self.watcher.discarded(span)
            task = replace(task, days_done=0)
        key = task.policy, task.samples.start, task.first_day
        self.losses[key] += deaths
        if self.losses[key] >= ATTEMPTS:
            raise RunError(
                f"policy {label}: {self.losses[key]} workers in a row died ({reason}) on sample "
                f"{task.samples.start or 1}, from day {task.first_day}. They may have run out of memory."
            )
        self.watcher.warn(f"A worker died ({reason}). Its unsaved days of {label} are run again.")
        self.waiting.appendleft(task)


def _intact(content: bytes | None) -> bytes | None:
    """A saved record; None if it is missing or damaged, and so has to be computed again."""
    try:
        codec.from_bytes(content or b"", object)
    except InputError:
        return None
    return content


def _runs(numbers: list[int]) -> list[range]:
    """Rising numbers as ranges of consecutive ones."""
    groups = (list(group) for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [range(group[0][1], group[-1][1] + 1) for group in groups]
