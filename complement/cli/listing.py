"""`complement list`."""

import sys
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from complement.cli.output import show
from complement.errors import InputError, suggest

Rows = Iterator[list[str]]


def _problems() -> Rows:
    from complement import catalogue
    from complement.reading import read_toml

    yield ["name", "inputs", "Pf", ""]
    for name in catalogue.names():
        file = read_toml(catalogue.FOLDER / f"{name}.toml")  # far quicker than building it
        inputs = sum(entry.get("count", 1) for entry in file["variables"].values())
        yield [name, str(inputs), f"{file['reference']['pf']:.2e}", file["description"]]


def _methods() -> Rows:
    from complement.methods import table

    yield from map(list, table.names().items())


def _surrogates() -> Rows:
    from selection import MEMBERS

    for name, member in MEMBERS.items():
        yield [name, " ".join(repr(member.regressor).split())]


def _pools() -> Rows:
    from selection import POOLS

    yield from ([name, ", ".join(member.name for member in pool)] for name, pool in POOLS.items())


def _policies() -> Rows:
    from selection import POLICIES

    return _summaries(POLICIES)


def _scores() -> Rows:
    from selection import SCORES

    return _summaries(SCORES)


def _summaries(named: Mapping[str, Any]) -> Rows:
    return ([name, (item.__doc__ or "").partition("\n")[0]] for name, item in named.items())


_KINDS = {
    "problems": _problems,
    "methods": _methods,
    "surrogates": _surrogates,
    "pools": _pools,
    "policies": _policies,
    "scores": _scores,
}


def list_builtin(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help=f"Only one of: {', '.join(_KINDS)}.")
    ] = None,
) -> None:
    """List what is built in.

    That is: problems, methods, surrogates, pools, policies and scores.
    """
    if kind is not None and kind.lower() not in _KINDS:
        raise InputError(f'there is no list of "{kind}"{suggest(kind, _KINDS)}')
    for name in [kind.lower()] if kind else _KINDS:
        right = (1, 2) if name == "problems" else ()
        show(name.title(), _KINDS[name](), right=right, fitted=sys.stdout.isatty())
