"""A worker process as its owner sees it. Its own side is in `worker_process`."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, cast

from gridclock.studies.running.tasks import Lost, Message, Task
from gridclock.studies.watch import Notify

CREATE_NEW_PROCESS_GROUP = 0x200
"""Windows sends no Ctrl-C to a process that was started with this flag."""


class WorkerProcess:
    """A fresh interpreter, with a thread for each of its pipes so that nothing waits for it.

    It hands each message to `deliver`, and last of all `Lost`.
    """

    def __init__(self, study: bytes, deliver: Callable[["WorkerProcess", Message], None], notify: Notify) -> None:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gridclock.studies.running.worker_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **one_thread, "PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)},
            **_apart_from_ctrl_c(),
        )
        self._outbox: SimpleQueue[bytes | Task | None] = SimpleQueue()
        self._outbox.put(study)
        threading.Thread(target=self._send, daemon=True).start()
        threading.Thread(target=self._listen, args=(deliver, notify), daemon=True).start()

    def submit(self, task: Task) -> None:
        self._outbox.put(task)

    def stop(self) -> int:
        """End it now, with any solver program that it has started, and give its exit status."""
        self._outbox.put(None)
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        return self._process.wait()

    def _send(self) -> None:
        with suppress(OSError), cast(Any, self._process.stdin) as pipe:
            for item in iter(self._outbox.get, None):
                pickle.dump(item, pipe)
                pipe.flush()

    def _listen(self, deliver: Callable[["WorkerProcess", Message], None], notify: Notify) -> None:
        with suppress(Exception), cast(Any, self._process.stdout) as pipe:
            while True:
                message = pickle.load(pipe)
                if isinstance(message, Message):
                    deliver(self, message)
                else:
                    notify(*message)
        deliver(self, Lost(f"exit status {self.stop()}"))


def _apart_from_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the main process alone."""
    return {"creationflags": CREATE_NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}
