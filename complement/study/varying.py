"""`sweep` and `design`: `analyze`, on a problem in which some constants are further inputs."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import Any

from complement.errors import InputError, suggest
from complement.problem import Problem
from complement.results import DesignResult, SweepResult
from complement.study.analysis import analyze
from complement.study.engine import require_problem


def sweep(problem: Problem, name: str, values: Iterable[float], **options: Any) -> SweepResult:
    """Find Pf at each of some values of one constant, from one set of calls.

    Parameters
    ----------
    name : A constant that the simulator, the limit state or a distribution uses.
    values : From 2 to 200 of them. The simulator is called at no others.
    options : Those of `analyze`. `tolerance` holds at each value, whatever `target_beta` is.

    Examples
    --------
    >>> problem = Problem({"R": Lognormal(mean=6, cov=0.2), "h": 4}, "R - h")
    >>> print(sweep(problem, "h", [3, 4, 5], seed=1))
    """
    result = analyze(_checked(problem, options).for_sweep(name, values), **options)
    assert isinstance(result, SweepResult)
    return result


def design(
    problem: Problem,
    vary: Mapping[str, Sequence[float]] | None = None,
    minimize: str | None = None,
    subject_to: Sequence[str] | None = None,
    target: str | None = None,
    **options: Any,
) -> DesignResult:
    """Find the cheapest values of some constants at which beta is at least `target_beta`.

    An argument that is left out is taken from the problem file's `[design]` table.

    Parameters
    ----------
    vary : The two bounds of each constant, by name. The simulator is never called outside them.
    minimize : The cost, as a formula of constants. With one constant it may be left out, to find
        the value at which beta meets the target.
    subject_to : Comparisons that must hold, such as `"h <= 2 * b"`.
    target : Whether `target_beta` is for the "system" (the default) or for "each" component.
    options : Those of `analyze`. `target_beta` is needed, here or in the problem file.

    Examples
    --------
    >>> problem = Problem({"fy": Normal(400, 30), "N": Normal(1000, 200), "A": 5}, "A * fy - N")
    >>> print(design(problem, vary={"A": [2, 10]}, target_beta=3.8, seed=1))
    """
    planned = _checked(problem, options).for_design(vary, minimize, subject_to, target)
    result = analyze(planned, **options)
    assert isinstance(result, DesignResult)
    return result


def _checked(problem: Problem, options: Mapping[str, Any]) -> Problem:
    require_problem(problem)
    known = list(signature(analyze).parameters)[1:]
    for name in (name for name in options if name not in known):
        raise InputError(f'unknown option "{name}"{suggest(name, known)}')
    return problem
