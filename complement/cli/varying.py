"""`complement sweep` and `complement design`: `run`, on a problem whose constants are varied."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from complement.cli.run import run
from complement.errors import InputError

if TYPE_CHECKING:
    from complement.problem import Problem

_FORMS = "write h=3:5:9 (from, to, how many) or h=3,4,5"
Vary = Annotated[
    str,
    Option(metavar="NAME=VALUES", help="A constant, as h=3:5:9 (from, to, how many) or h=3,4,5."),
]


def for_sweep(problem: "Problem", vary: Vary) -> "Problem":
    """Find the failure probability at several values of one constant.

    Every call serves every value. The same command with the same --directory resumes.
    """
    import numpy as np

    from complement.problem.values import number
    from complement.problem.varying.building import MAX_VALUES

    name, _, text = (part.strip() for part in vary.rpartition("="))
    if not name or text.count(":") not in (0, 2) or {":", ","} <= set(text):
        raise InputError(f"--vary: {_FORMS}, got {vary!r}")
    values = [number(part, "--vary: each value") for part in text.replace(":", ",").split(",")]
    if ":" in text:
        first, last, count = values
        if not (count.is_integer() and 2 <= count <= MAX_VALUES):
            raise InputError(
                f"--vary: in from:to:count, the count is a whole number from 2 to {MAX_VALUES}, "
                f"got {count:g}"
            )
        # Rounding makes 0.3 of 0.30000000000000004, and 0 of what is left of it.
        digits = 13 - int(np.log10(max(abs(first), abs(last)) or 1))
        steps = np.linspace(first, last, int(count))[1:-1].tolist()
        values = [first, *(round(value, digits) + 0.0 for value in steps), last]
    return problem.for_sweep(name, values)


def for_design(problem: "Problem") -> "Problem":
    """Find the cheapest values of some constants that meet a target beta.

    The problem file's [design] table says what to vary and what it costs. The same command with
    the same --directory resumes, also with another --target-beta.
    """
    return problem.for_design()


def like_run(planned: Callable[..., "Problem"]) -> Callable[..., None]:
    """The command that runs what `planned` makes of a problem. It has the flags of both."""
    context, problem, *flags = signature(run).parameters.values()
    own = list(signature(planned).parameters.values())[1:]

    def command(**arguments: Any) -> None:
        given = {each.name: arguments.pop(each.name) for each in own}
        arguments["context"].obj = lambda found: planned(found, **given)
        run(**arguments)

    every = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (context, problem, *own, *flags)]
    command.__signature__ = signature(run).replace(parameters=every)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in every}
    command.__doc__ = planned.__doc__
    return command
