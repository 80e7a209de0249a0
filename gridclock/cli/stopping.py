"""How a command ends when it cannot finish: with a message and an exit status, and without a traceback."""

import functools
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import typer

from gridclock.studies.errors import RunError
from scenarios.errors import InputError

if TYPE_CHECKING:
    from gridclock.reports.terminal.progress import TerminalWatcher

PATIENCE_SECONDS = 2.0
"""How long Ctrl-C waits for a solver to return."""


def clean_exit(command: Callable[..., None]) -> Callable[..., None]:
    """Turn whatever a user can cause into a message and an exit status."""

    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except (BrokenPipeError, typer.Exit):
            raise
        except (Exception, KeyboardInterrupt) as error:
            interrupted = _follows_ctrl_c(error)
            if not interrupted and not isinstance(error, InputError | RunError | OSError | MemoryError):
                raise
            _explain(error)
            raise typer.Exit(2 if isinstance(error, InputError) and not interrupted else 1) from None

    return guarded


def _follows_ctrl_c(error: BaseException | None) -> bool:
    """Compiled libraries turn a Ctrl-C during their import into an ImportError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _explain(error: BaseException) -> None:
    from gridclock.reports.terminal.screen import console, say_whole

    screen = console(stderr=True)
    if _follows_ctrl_c(error):
        say_whole(screen, "Interrupted.", "yellow")
    else:
        for problem in error.problems if isinstance(error, InputError) else [str(error) or "out of memory"]:
            say_whole(screen, f"error: {problem}", "red")
    if isinstance(error, RunError) and error.details:
        saved = error.folder and error.folder / "error.txt"
        say_whole(screen, f"The traceback is in {saved}" if saved and saved.exists() else _last_call(error.details))
    if advice := getattr(error, "advice", None):
        say_whole(screen, advice)


def _last_call(details: str) -> str:
    """Where the first of a chain of tracebacks ended."""
    places = [line.strip() for line in details.split("\n\n")[0].splitlines() if line.startswith('  File "')]
    return f"Raised at: {places[-1]}" if places else ""


@contextmanager
def working(watcher: "TerminalWatcher") -> Iterator[None]:
    """Long work: what policies print goes to standard error, and any stop says how to resume."""

    def advised(error: BaseException) -> BaseException:
        watcher.ended()
        if watcher.resume_command:
            error.advice = f"Finished days are kept. To go on: {watcher.resume_command}"  # type: ignore[attr-defined]
        return error

    def abandon() -> None:
        _explain(advised(KeyboardInterrupt()))
        os._exit(1)

    reading = logging.getLogger("gridclock.reading")
    reading.disabled = watcher.quiet
    try:
        with redirect_stdout(sys.stderr), _prompt_interrupt(abandon):
            yield
    except BaseException as error:
        advised(error)
        raise
    finally:
        reading.disabled = False
    watcher.ended()


@contextmanager
def _prompt_interrupt(abandon: Callable[[], None]) -> Iterator[None]:
    """Python sees Ctrl-C only once a solver returns, so a thread calls `abandon` if that takes too long.

    Nothing is lost by it, since every write to a run folder is atomic.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    left = threading.Event()
    listener, bell = socket.socketpair()

    def listen() -> None:
        with listener:
            while number := listener.recv(1):
                if number[0] in (signal.SIGINT, signal.SIGTERM) and not left.wait(PATIENCE_SECONDS):
                    abandon()

    bell.setblocking(False)
    earlier_bell = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=listen, daemon=True).start()
    try:
        yield
    finally:
        left.set()
        signal.signal(signal.SIGTERM, earlier_handler)
        signal.set_wakeup_fd(earlier_bell)
        bell.close()
