"""Places to run tasks on this machine: this process, or processes of their own."""

from collections.abc import Generator
from queue import SimpleQueue
from typing import Protocol

import cloudpickle

from gridclock.studies.running.processes import WorkerProcess
from gridclock.studies.running.tasks import Ended, Failed, Lost, Message, Task
from gridclock.studies.running.worker import Worker
from gridclock.studies.study import Study
from gridclock.studies.watch import Notify
from scenarios.errors import InputError


class Pool(Protocol):
    """Runs tasks. The messages of each come in order, and end with `Ended`, `Failed` or `Lost`."""

    def size(self) -> int:
        """How many tasks it can run at once."""

    def submit(self, ticket: int, task: Task) -> None: ...

    def receive(self) -> tuple[int, Message] | None:
        """Wait for a message; None says that `size` may have changed."""

    def close(self) -> None:
        """Stop all work now."""


def packed(study: Study) -> bytes:
    """The study for a worker. Classes from a script or a notebook travel by value. This is never saved."""
    try:
        return cloudpickle.dumps(study)
    except Exception as error:
        raise InputError(
            f"A policy or the source cannot be sent to other processes: {error}. "
            "Define it in a file of its own, or use one job."
        ) from error


class InlinePool:
    """This process, where a debugger can follow a policy."""

    def __init__(self, study: Study, notify: Notify) -> None:
        self._worker = Worker(study, notify)
        self._ticket = 0
        self._messages: Generator[Message, None, None] | None = None

    def size(self) -> int:
        return 1

    def submit(self, ticket: int, task: Task) -> None:
        self._ticket, self._messages = ticket, self._worker.execute(task)

    def receive(self) -> tuple[int, Message]:
        assert self._messages is not None
        return self._ticket, next(self._messages)

    def close(self) -> None:
        if self._messages is not None:
            self._messages.close()


class ProcessPool:
    """Fresh interpreters, each replaced if it dies.

    Unlike those of multiprocessing they never import the user's script, which so needs no `__main__` guard, and
    the death of one does not end the tasks of the others.
    """

    def __init__(self, study: Study, notify: Notify, jobs: int) -> None:
        self._study, self._notify = packed(study), notify
        self._jobs = jobs if study.settings.split_days else min(jobs, len(study.policies) * study.settings.samples)
        self._inbox: SimpleQueue[tuple[WorkerProcess, Message]] = SimpleQueue()
        self._tickets: dict[WorkerProcess, int | None] = {self._start(): None for _ in range(self._jobs)}
        """Each live process, and its task if it has one."""

    def size(self) -> int:
        return self._jobs

    def submit(self, ticket: int, task: Task) -> None:
        idle = next((process for process, busy in self._tickets.items() if busy is None), None)
        process = idle or self._start()
        self._tickets[process] = ticket
        process.submit(task)

    def receive(self) -> tuple[int, Message] | None:
        process, message = self._inbox.get()
        ticket = self._tickets[process]
        if isinstance(message, Lost):
            del self._tickets[process]
        elif isinstance(message, Ended | Failed):
            self._tickets[process] = None
        return None if ticket is None else (ticket, message)

    def close(self) -> None:
        for process in self._tickets:
            process.stop()

    def _start(self) -> WorkerProcess:
        return WorkerProcess(self._study, lambda *received: self._inbox.put(received), self._notify)
