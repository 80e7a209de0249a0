"""What runs on a Dask worker. It hands each task to a process of its own.

Dask cannot stop a task's thread, but that process can be ended in the middle of a solve. And a task that crashes
takes only that process with it, and no Dask worker.
"""

import pickle
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue

from gridclock.studies.running.processes import WorkerProcess
from gridclock.studies.running.tasks import Ended, Failed, Lost, Message, Task
from gridclock.studies.storing.manifest import versions
from gridclock.studies.watch import Notify

POLL_SECONDS = 0.2
"""How often a task looks whether it is still wanted."""
IDLE_SECONDS = 30.0
"""A process that gets no task for this long is ended, to free its memory."""


class _Host:
    """The one process that a Dask worker keeps, for the study that it last worked on."""

    def __init__(self) -> None:
        self._busy = threading.Lock()
        self._token = ""
        self._process: WorkerProcess | None = None
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        self._idle: threading.Timer | None = None

    def run(self, token: str, study: bytes, task: Task, notify: Notify, wanted: Callable[[], bool]) -> list[Message]:
        with self._busy:
            if self._idle is not None:
                self._idle.cancel()
            if self._process is None or token != self._token or not self._inbox.empty():
                self._stop()  # A message between tasks says that it has died.
                inbox = self._inbox = SimpleQueue()
                self._process = WorkerProcess(study, lambda process, message: inbox.put(message), notify)
                self._token = token
            self._process.submit(task)
            messages = self._collect(wanted)
            if isinstance(messages[-1], Ended):
                self._idle = threading.Timer(IDLE_SECONDS, self._stop_if_idle)
                self._idle.daemon = True
                self._idle.start()
            else:
                self._stop()
            return messages

    def _collect(self, wanted: Callable[[], bool]) -> list[Message]:
        messages: list[Message] = []
        while wanted():
            try:
                messages.append(self._inbox.get(timeout=POLL_SECONDS))
            except Empty:
                continue
            if isinstance(messages[-1], Ended | Failed | Lost):
                return messages
        return [Lost("cancelled on the cluster")]

    def _stop_if_idle(self) -> None:
        if self._busy.acquire(blocking=False):
            try:
                self._stop()
            finally:
                self._busy.release()

    def _stop(self) -> None:
        if self._process is not None:
            self._process.stop()
            self._process = None


_host = _Host()


def execute(token: str, expected: dict[str, str], study: bytes, task: bytes) -> bytes:
    """Run a task of the study that `token` names. Bytes go in and out, since Dask would take tuples apart."""
    from distributed import get_worker

    if problem := _mismatch(expected):
        return pickle.dumps([Failed(problem)])
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def notify(label: str, text: str) -> None:
        worker.log_event(token, (label, text))

    def wanted() -> bool:
        """Dask cancels a client's tasks when that client closes or dies."""
        return state.state != "cancelled" and worker.status.name not in ("closing", "closed")

    return pickle.dumps(_host.run(token, study, pickle.loads(task), notify, wanted))


def _mismatch(expected: dict[str, str]) -> str:
    """Another solver or simulator would make results depend on which worker took which task."""
    found = versions()
    return "; ".join(
        f"A Dask worker has {name} {found[name]}, but this machine has {expected[name]}"
        for name in ("gridclock", "highspy")
        if found[name] != expected[name]
    )
