"""A roster's end on each worker: what it installed there, and that no task is run twice."""

import math
import os
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import cloudpickle

JOB_ENDS = "COMPLEMENT_JOB_ENDS"
"""The variable in which a queue's job tells its worker when it will be ended, in Unix time."""
THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
"""The variables that say how many threads a call may use."""
WITHDRAWN = "withdrawn"

_installed: dict[str, Any] = {}
_claims: dict[str, dict[str, object]] = {}
_current: ContextVar[list[str]] = ContextVar("task")


def install(token: str, setup: bytes) -> float:
    """Keep what the pickled function `setup` gives. Returns the seconds left to this worker."""
    _installed[token], _claims[token] = cloudpickle.loads(setup)(), {}
    return float(os.environ.get(JOB_ENDS, math.inf)) - time.time()


def uninstall(token: str) -> None:
    _installed.pop(token, None)
    _claims.pop(token, None)


def run(token: str, ticket: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` with what was installed, unless the task was withdrawn.

    Gives None if Dask is running the task again, as on a worker that took a dead one's address.
    """
    if token not in _installed:
        return None
    if (claim := _claims[token].setdefault(ticket, mine := object())) is not mine:
        return WITHDRAWN if claim is WITHDRAWN else None
    _current.set([token, ticket])
    return function(_installed[token], *arguments)


def withdraw(token: str, ticket: str) -> bool:
    """See that a task never begins. False if it has."""
    return _claims[token].setdefault(ticket, WITHDRAWN) is WITHDRAWN


def leave(token: str, dask_worker: Any) -> None:
    """End this worker, and so its job. Dask's own retiring refuses to end the last one."""
    dask_worker.loop.add_callback(dask_worker.close)


def note_progress(count: int) -> None:
    """Leave a count with the scheduler, where it outlives this worker."""
    from distributed import get_client

    get_client().set_metadata(_current.get(), count)
