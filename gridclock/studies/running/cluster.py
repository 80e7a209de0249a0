"""Running tasks on the workers of a Dask scheduler. They need gridclock installed, and no shared disk."""

import pickle
import uuid
import warnings
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from gridclock.studies.errors import RunError
from gridclock.studies.running.cluster_worker import execute
from gridclock.studies.running.pools import packed
from gridclock.studies.running.tasks import Failed, Lost, Message, Task
from gridclock.studies.storing.manifest import versions
from gridclock.studies.study import Study
from gridclock.studies.watch import Notify
from scenarios.errors import InputError

CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    """A Dask client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'gridclock[cluster]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


class DaskPool:
    """One task at a time for each worker process. Workers may come and go."""

    def __init__(self, study: Study, notify: Notify, client: Any) -> None:
        self._client, self._notify = client, notify
        self._token = f"gridclock-{uuid.uuid4().hex}"
        self._versions = versions()
        self._inbox: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        self._futures: dict[int, Any] = {}
        self._ready: list[tuple[int, Message]] = []
        self._assigned: dict[int, str] = {}
        self._addresses = self._find_workers()
        with warnings.catch_warnings(action="ignore"):  # Dask advises scattering, which dies with its worker.
            # Not the token itself: older versions of Dask replace an argument that is a key by that key's value.
            self._study = client.submit(bytes, packed(study), key=f"{self._token}-study")
        client.subscribe_topic(self._token, lambda event: notify(*event[1]))

    def size(self) -> int:
        return max(len(self._addresses), 1)

    def submit(self, ticket: int, task: Task) -> None:
        arguments = (self._token, self._versions, self._study, pickle.dumps(task))
        # Left to itself, Dask would queue tasks on the one worker that holds the study.
        idle = [address for address in self._addresses if address not in self._assigned.values()]
        where = {"workers": idle[:1], "allow_other_workers": True} if idle else {}
        self._assigned[ticket] = idle[0] if idle else ""
        self._futures[ticket] = self._client.submit(execute, *arguments, key=f"{self._token}-{ticket}", **where)
        self._futures[ticket].add_done_callback(lambda future: self._inbox.put((ticket, future)))

    def receive(self) -> tuple[int, Message] | None:
        if not self._ready:
            with suppress(Empty):
                ticket, future = self._inbox.get(timeout=1)
                self._ready = [(ticket, message) for message in self._messages(future)]
                del self._futures[ticket], self._assigned[ticket]
            self._addresses = self._find_workers()
        return self._ready.pop(0) if self._ready else None

    def close(self) -> None:
        """The client is closed by whoever connected it, and that cancels its tasks."""
        self._futures.clear()

    def _messages(self, future: Any) -> list[Message]:
        from distributed import KilledWorker

        try:
            return pickle.loads(future.result())
        except KilledWorker as error:  # Dask has already tried the task on several workers.
            return [Lost("killed on the cluster", deaths=error.allowed_failures + 1)]
        except Exception as error:
            return [Failed(f"The cluster could not run a task: {type(error).__name__}: {error}")]

    def _find_workers(self) -> list[str]:
        try:
            addresses = list(self._client.nthreads())
        except Exception as error:
            raise RunError(f"The Dask scheduler no longer answers: {error}") from None
        if not addresses:
            self._notify("", "waiting for a Dask worker")
        return addresses
