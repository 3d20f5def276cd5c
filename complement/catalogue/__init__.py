"""The built-in problems, each with a known answer."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from complement.errors import InputError, suggest

if TYPE_CHECKING:
    from complement.problem import Problem

FOLDER = Path(__file__).parent / "problems"


class Specialist(NamedTuple):
    """The method of the paper that a problem comes from, and the mean calls printed there."""

    method: str
    calls: float


HOME = {
    "cubic": Specialist("complement-basis", 13.0),
    "four-branch": Specialist("complement-basis", 55.2),
    "oscillator": Specialist("complement-basis", 43.1),
    "cantilever-tube": Specialist("complement-basis", 83.6),
    "truss23": Specialist("a-bpce", 129.0),
    "frame": Specialist("a-bpce", 235.0),
    "four-branch-rare": Specialist("pbalc1", 44.75),
    "oscillator-rare": Specialist("pbalc1", 29.1),
    "i-beam": Specialist("pbalc1", 45.05),
    "ten-bar-110": Specialist("asbr-p2", 43.0),
    "ten-bar-125": Specialist("asbr-p2", 44.0),
}
"""The problems that can be rebuilt exactly from the paper of one of the methods."""


def names() -> list[str]:
    """Those of the built-in problems, in alphabetical order."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load(name: str) -> "Problem":
    """The built-in problem of this name."""
    from complement.problem import Problem

    if name.lower() not in names():
        raise InputError(f'no built-in problem is called "{name}"{suggest(name, names())}')
    problem = Problem.from_file(FOLDER / f"{name.lower()}.toml")
    problem._origin = {"problem": name.lower()}
    return problem


def find(name_or_path: str | os.PathLike[str]) -> "Problem":
    """The problem in this file or, if there is no such file, the built-in one of this name."""
    from complement.problem import Problem

    name = os.fspath(name_or_path)
    is_file = os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112
    if not is_file and name.lower() in names():
        return load(name)
    if os.path.isdir(name):  # noqa: PTH112
        raise InputError(
            f"{name} is a folder; give the problem's file, and a study's folder with --directory"
        )
    if not is_file:
        path = Path(name)
        beside = sorted(str(other) for other in path.parent.glob("*.toml*"))
        hidden = [other for other in beside if other.startswith(f"{path}.")]  # as .txt often is
        hint = suggest(hidden[0] if hidden else name, beside + names())
        hint = hint if hint.endswith("?") else "; `complement list` shows those built in"
        raise InputError(f'"{name}" is neither a file nor a built-in problem{hint}')
    return Problem.from_file(name)
