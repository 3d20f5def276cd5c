"""A solver's command: a list of words, run with no shell."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

from complement.errors import InputError
from complement.solver.deck import name_in_call
from complement.solver.template import Template, Values

_SHELL_WORDS = {"<", ">", ">>", "2>", "2>&1", "|", "&&", "||", "&"}
_SCRIPTS = {".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".r", ".m", ".tcl", ".js", ".ps1"}
_AS_A_LIST = 'write each word apart, as ["ccx", "-i", "truss"]'


class Command:
    """`words`, in which paths are relative to `folder`."""

    def __init__(self, words: Any, folder: Path) -> None:
        if not isinstance(words, list | tuple) or not words:
            raise InputError(f"command must be a list, got {words!r}; {_AS_A_LIST}")
        for word in words:
            is_word = isinstance(word, str | os.PathLike | int | float) and "\0" not in str(word)
            if not is_word or isinstance(word, bool):
                raise InputError(f"command: each word must be text, got {word!r}")
            if word in _SHELL_WORDS:
                raise InputError(
                    f'command: "{word}" means nothing, as there is no shell; to have one, write '
                    '["sh", "-c", "solver < in > out"]'
                )
        self.words = [str(word) for word in words]
        self.arguments = [Template(word, "command", numbered=False) for word in self.words[1:]]
        self._folder = str(folder)

    @property
    def script(self) -> str | None:
        """The script in a command such as `python solve.py`, which must come along."""
        word = next((word for word in self.words[1:] if not word.startswith("-")), "")
        path = Path(word)
        is_local = not path.anchor and ".." not in path.parts and "{{" not in word
        is_code = " " in word and not os.path.isfile(Path(self._folder, word))  # noqa: PTH113
        return word if path.suffix.lower() in _SCRIPTS and is_local and not is_code else None

    def program(self, copied: Collection[str]) -> str:
        """Where the program is on this machine. The path is relative if it is among `copied`."""
        word = self.words[0]
        if not Path(word).anchor and name_in_call(word) in copied:
            return name_in_call(word)
        beside = Path(self._folder, Path(word).expanduser())
        on_path = shutil.which(word) if Path(word).name == word else None
        if found := on_path or shutil.which(beside):
            return str(Path(found).absolute())
        if os.path.isfile(beside):  # noqa: PTH113
            raise InputError(f"the solver's program {beside} is not executable")
        hint = f"; {_AS_A_LIST}" if " " in word else ""
        raise InputError(
            f'the solver\'s program "{word}" is neither on the PATH nor in {self._folder}{hint}'
        )

    def filled(self, values: Values) -> list[str]:
        return [argument.fill(values, []) for argument in self.arguments]
