"""An outside program as a function from named inputs to named outputs."""

import math
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from complement.errors import AnalysisError, InputError
from complement.faults import Faults
from complement.reading import name_key, read_bytes
from complement.solver.command import Command
from complement.solver.crash import Crash
from complement.solver.deck import MAX_BYTES, Deck, name_in_call
from complement.solver.output import Output
from complement.solver.process import STDERR, STDOUT, execute, is_wanted, last_words
from complement.solver.template import Field, Template

PathLike = str | os.PathLike[str]
MAX_RETRIES = 100
_COARSEST = 0.02
"""Rounding by more than this many standard deviations is worth a warning."""


class Solver:
    r"""An outside program, run in a fresh folder for each call.

    The limit state takes its outputs by name, like inputs. Files are read once, here.

    Parameters
    ----------
    command : The program and its arguments, which may hold placeholders. There is no shell.
    outputs : What to read after each run, by name.
    templates : Files copied with `{{ name }}` or `{{ name:12.5e }}` filled in.
    files : Files or folders copied unchanged.
    timeout : Seconds after which a run is ended, with all that it started, as a crash.
    retries : How often to run again after a crash. The attempts together are one call.
    folder : What relative paths start from. By default, the working folder.

    Examples
    --------
    >>> solver = Solver(
    ...     ["ccx", "-i", "truss"],
    ...     templates=["truss.inp"],
    ...     outputs={"deflection": Output(r"^\s+4\s+\S+\s+(\S+)", file="truss.dat")},
    ... )
    >>> problem = Problem(variables, lambda deflection: 0.12 - abs(deflection), solver=solver)
    """

    def __init__(
        self,
        command: Sequence[PathLike],
        *,
        outputs: Mapping[str, Output],
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
        timeout: float | None = None,
        retries: int = 0,
        folder: PathLike = ".",
    ) -> None:
        self.outputs, self.timeout, self.retries = outputs, timeout, retries
        self.uses: set[str] = set()
        self._deck = Deck()
        home, faults = Path(folder).absolute(), Faults()
        self._check_options(faults)
        self._read("files", files, home, faults)
        self._read("templates", templates, home, faults)
        with faults.at():
            self._command = Command(command, home)
            script = self._command.script
            if script and not faults.messages and name_in_call(script) not in self._deck.files:
                self._read("command", [script], home, faults)
        faults.check("solver")
        self.outputs = dict(outputs)
        self._deck.parse([])
        # An old result among the files must never pass for a new one.
        for name in {output.file for output in outputs.values()} & set(self._deck.files):
            if self._deck.files.pop(str(name)).is_template:
                raise InputError(f'"{name}" is both a template and the file of an output')

    def check(self, names: Iterable[str]) -> None:
        """Raise `InputError` unless every placeholder is well formed and is one of `names`."""
        known = {name_key(name): name for name in names}
        self._deck.parse(list(known.values()))
        faults = Faults()
        for template in self._templates:
            faults.messages += template.faults(known)
        faults.check("solver")
        self.uses = {known[field.name] for field in self._fields}

    def check_program(self) -> None:
        """Raise `InputError` unless the program is on this machine."""
        self._command.program(self._deck.files)

    def slips(self, moments: Mapping[str, tuple[float, float]]) -> list[str]:
        """Warnings of formats that round away an input, given each one's mean and deviation."""
        known, found = {name_key(name): pair for name, pair in moments.items()}, {}
        for field in self._fields:
            mean, std = known.get(field.name, (math.nan, math.nan))
            for value in (mean + std * step / 7 for step in range(-7, 8)):
                text = field.written(value) if math.isfinite(value) else "nan"
                if abs(float(text) - value) > (_COARSEST * std or 1e-3 * abs(mean)):
                    found[field.name] = f"{field} writes {value:.6g} as {text.strip()}"
        return [f"{slip}; give it more digits" for slip in found.values()]

    def run(self, inputs: Mapping[str, float], folder: PathLike) -> dict[str, float]:
        """The outputs at one point. Each retry runs in a folder within `folder`.

        Raises
        ------
        Crash : No attempt gave every output.
        AnalysisError : The folder cannot be written to, which says nothing about the point.
        """
        values = {name_key(name): value for name, value in inputs.items()}
        for attempt in range(self.retries + 1):
            place = Path(folder, f"retry-{attempt}" if attempt else "").absolute()
            try:
                return self._attempt(values, place)
            except Crash as crash:
                cause = ": ".join(filter(None, [str(crash), last_words(place)]))
            except OSError as error:
                raise AnalysisError(f"the solver cannot be run in {place}: {error}") from error
            if place.exists() and not shutil.disk_usage(place).free:
                raise AnalysisError(f"the disk of {place} is full, and {cause}")
            if not is_wanted.get()():
                break
        raise Crash(cause + f"\n(the last of {self.retries + 1} attempts)" * bool(self.retries))

    def to_dict(self) -> dict[str, Any]:
        """A plain description, with a digest of each file's contents."""
        return {
            "command": self._command.words,
            "templates": self._deck.digests(is_template=True),
            "files": self._deck.digests(is_template=False),
            "outputs": {name: dict(vars(output)) for name, output in self.outputs.items()},
            "timeout": self.timeout,
            "retries": self.retries,
        }

    def __repr__(self) -> str:
        return f"Solver({self._command.words}, outputs={list(self.outputs)})"

    @property
    def _templates(self) -> list[Template]:
        return [*self._deck.templates.values(), *self._command.arguments]

    @property
    def _fields(self) -> list[Field]:
        return [field for template in self._templates for field in template.fields]

    def _attempt(self, values: Mapping[str, float], folder: Path) -> dict[str, float]:
        folder.mkdir(parents=True, exist_ok=True)
        self._deck.write(values, folder)
        paths = {name: folder / (output.file or STDOUT) for name, output in self.outputs.items()}
        for path in paths.values():
            path.unlink(missing_ok=True)
        try:
            program = self._command.program(self._deck.files)
        except InputError as error:
            raise Crash(str(error)) from error
        if program in self._deck.files:
            (folder / program).chmod(0o755)
        execute([str(folder / program), *self._command.filled(values)], folder, self.timeout)
        return {name: self._output(name, path) for name, path in paths.items()}

    def _output(self, name: str, path: Path) -> float:
        output = self.outputs[name]
        if not path.is_file():
            raise Crash(f'the solver wrote no {output.file}, for output "{name}"')
        try:
            return output.read(read_bytes(path, MAX_BYTES))
        except (Crash, InputError) as error:
            raise Crash(
                f'output "{name}", in {output.file or "standard output"}: {error}'
            ) from None

    def _read(self, key: str, paths: Any, home: Path, faults: Faults) -> None:
        if not isinstance(paths, list | tuple) or not all(
            isinstance(path, str | os.PathLike) for path in paths
        ):
            faults.add("", f'{key} must be a list of paths, as ["truss.inp"], got {paths!r}')
            return
        for path in paths:
            try:
                self._deck.add(os.fspath(path), home, is_template=key == "templates")
            except (InputError, OSError) as error:
                faults.add(key, str(error))
        for log in {STDOUT, STDERR} & set(self._deck.files):
            faults.add("", f'"{log}" cannot be copied, as the solver\'s log has that name')

    def _check_options(self, faults: Faults) -> None:
        outputs, timeout, retries = self.outputs, self.timeout, self.retries
        if not isinstance(outputs, Mapping) or not outputs:
            faults.add("", "outputs must name at least one number to read from the solver")
        else:
            faults.messages += [
                f'outputs: {name!r} must be a name with an Output, as "u": Output(pattern, file)'
                for name, output in outputs.items()
                if not (isinstance(name, str) and isinstance(output, Output))
            ]
        is_number = isinstance(timeout, int | float) and not isinstance(timeout, bool)
        if timeout is not None and not (is_number and 0 < timeout < 1e9):
            faults.add("", f"timeout must be a positive number of seconds, got {timeout!r}")
        if type(retries) is not int or not 0 <= retries <= MAX_RETRIES:
            faults.add("", f"retries must be a whole number up to {MAX_RETRIES}, got {retries!r}")
