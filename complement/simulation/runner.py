"""What a study needs of a runner, and the choice of one."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Protocol

from complement.arrays import Array
from complement.calls import Calls, Ids
from complement.problem import LimitState
from complement.simulation.caller import Caller
from complement.simulation.cluster import open_client
from complement.simulation.in_process import InProcess
from complement.simulation.on_workers import OnWorkers


class Runner(Protocol):
    """Takes calls, and gives back their outcomes as they finish."""

    @property
    def capacity(self) -> int:
        """How many calls can be made at once."""

    @property
    def running(self) -> int:
        """How many have been submitted and not yet collected."""

    def submit(self, ids: Ids, X: Array) -> None:
        """Queue a call at each row of `X`, in physical units."""

    def collect(self, *, wait: bool = True) -> list[Calls]:
        """Wait for at least one call, or for the capacity to grow, and give all that are done.

        An interrupt never drops a finished call. On the way out, collect without waiting.
        """


@contextmanager
def open_runner(
    limit_state: LimitState, folder: Path | None, *, workers: int = 1, scheduler: Any = None
) -> Iterator[Runner]:
    """A runner, whose calls end with the block. `folder` keeps the files of crashed solver runs."""
    folder = folder.absolute() if folder and limit_state.needs_folder else None
    if limit_state.solver and scheduler is None:
        limit_state.solver.check_program()
    if scheduler is None and workers == 1:
        here = InProcess(Caller(limit_state, folder))
        yield here
        here.raise_held()
        return
    with (
        open_client(workers, scheduler) as client,
        closing(OnWorkers(client, limit_state, folder, shares_disk=scheduler is None)) as runner,
    ):
        runner.prepare()
        yield runner
