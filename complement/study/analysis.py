"""`analyze`: a study that runs the simulator itself."""

from typing import Any

from complement.methods.base import Method
from complement.problem import Problem
from complement.results import Result
from complement.state import CrashMeaning
from complement.study.earlier import StartFrom
from complement.study.engine import Engine
from complement.study.options import BATCH_SIZE, METHOD, TOLERANCE
from complement.study.scheduling.running import run
from complement.study.storage.folders import Directory, new_directory


def analyze(
    problem: Problem,
    method: str | Method = METHOD,
    *,
    tolerance: float = TOLERANCE,
    target_beta: float | None = None,
    max_calls: int | None = None,
    batch_size: int = BATCH_SIZE,
    seed: int | None = None,
    directory: Directory | None = None,
    tracking: bool | str = True,
    progress: bool | None = None,
    on_crash: CrashMeaning | None = None,
    start_from: StartFrom | None = None,
    pool: Any = None,
    policy: Any = None,
    score: Any = None,
    workers: int = 1,
    scheduler: Any = None,
) -> Result:
    """Find the failure probability of `problem`, calling its limit state as little as possible.

    An option that is left out is taken from the study being resumed, or else from the problem
    file's `[analysis]` table. All are checked before a call or a folder is made.

    Parameters
    ----------
    problem : The inputs and the limit state.
    method : A name, by default "auto"; or a method put together from parts.
    tolerance : The half-width of the 95 % interval, relative to Pf, to stop at. By default 0.05.
    target_beta : Also stop once the interval lies wholly on one side of this reliability index.
    max_calls : Never exceeded. By default the method's own budget. 0 gives what earlier calls say.
    batch_size : Calls between one fit and the next. By default 1, or the method's own.
    seed : By default one is drawn, and is in the result.
    directory : Keeps the study, and resumes it if it is there. With none the study is in memory
        only, unless it has a solver: then it gets a new folder in `studies`.
    tracking : Whether to record the study in MLflow, or the URI of the store.
    progress : By default, a bar on a terminal only.
    on_crash : Whether a crashed call means "failure", is "safe", or is "unknown" (the default).
    start_from : Calls made earlier: a study's folder, a table's path, columns by name, or a list of
        those. g is worked out again from stored outputs, and one call checks each table.
    pool, policy, score : The surrogates to choose among, and how; for methods that have a pool.
    workers, scheduler : Make calls in this many processes, or on the Dask cluster at this address.

    Returns
    -------
    Result : Also if the study did not converge, so read its `status`.

    Raises
    ------
    InputError : The problem or an option is wrong, or clashes with the study in `directory`.
    AnalysisError : It could not go on, as on a full disk. The same call resumes it.

    Examples
    --------
    >>> problem = Problem({"R": Normal(5, 1), "S": Normal(2, 1)}, lambda R, S: R - S)
    >>> print(analyze(problem, seed=1))
    """
    options = {
        "method": method, "tolerance": tolerance, "target_beta": target_beta,
        "max_calls": max_calls, "batch_size": batch_size, "seed": seed, "on_crash": on_crash,
        "pool": pool, "policy": policy, "score": score,
    }  # fmt: skip
    solves = (
        isinstance(problem, Problem) and problem.limit_state and problem.limit_state.needs_folder
    )
    if directory is None and solves:
        directory = new_directory(problem.name)
    engine = Engine(problem, options, directory, tracking, start_from)
    return run(engine, progress=progress, workers=workers, scheduler=scheduler)
