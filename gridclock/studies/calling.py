"""Calling a policy in this process, outside a run: for a lone plan, an assessment or an audit."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from gridclock.studies.errors import RunError
from gridclock.studies.watch import Notify, relayed
from simulator.answers import PolicyError


@contextmanager
def calling(label: str, notify: Notify) -> Iterator[None]:
    """As in a run, BLAS has one thread, progress goes to `notify`, and a policy's failure is a `RunError`."""
    with as_run_error(), threadpool_limits(1), relayed(label, notify):
        yield


@contextmanager
def as_run_error() -> Iterator[None]:
    try:
        yield
    except PolicyError as error:
        raise RunError(str(error), traceback.format_exc()) from error
