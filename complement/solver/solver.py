"""An outside program as a function from named inputs to named outputs."""

import math
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from complement.errors import AnalysisError, InputError, suggest
from complement.faults import Faults
from complement.reading import name_key
from complement.solver import plausible
from complement.solver.command import Command
from complement.solver.crash import Crash, QuotedCrash
from complement.solver.deck import Deck, name_in_call
from complement.solver.markers import Markers, judge, markers
from complement.solver.outputs.output import Output, Reading, Value
from complement.solver.process import execute, is_wanted, last_words
from complement.solver.template import Expression, Field, Template, Values
from complement.solver.trace import Trace, trace_of
from complement.solver.written import LOGS, STDOUT, Written, label

PathLike = str | os.PathLike[str]
MAX_RETRIES = 100
KEEPS = ("crashed", "all", "none")


class SolverRun(NamedTuple):
    """A run that gave every output: their values, its trace, and where each was read."""

    outputs: dict[str, Value]
    trace: Trace
    readings: dict[str, Reading]


class Solver:
    r"""An outside program, run in a fresh folder for each call.

    The limit state takes its outputs by name, like inputs. Files are read once, here.

    Parameters
    ----------
    command : The program and its arguments, which may hold placeholders. There is no shell.
    outputs : What to read after each run, by name.
    templates : Files copied with placeholders such as `{{ E }}` or `{{ E / 2:12.5e }}` filled in.
    files : Files or folders copied unchanged.
    crash_pattern : A regular expression. If a line of standard output or error matches it, the
        run has crashed. `{"file": ..., "pattern": ...}` seeks it in a file, and a list gives many.
    success_pattern : The same, but the run has crashed unless a line matches.
    keep : The calls whose folders are kept: "crashed" (and those warned of), "all" or "none".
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
        crash_pattern: Markers | None = None,
        success_pattern: Markers | None = None,
        keep: str = "crashed",
        timeout: float | None = None,
        retries: int = 0,
        folder: PathLike = ".",
    ) -> None:
        self.outputs, self.timeout, self.retries, self.keep = outputs, timeout, retries, keep
        self.uses: set[str] = set()
        self._deck = Deck()
        home, faults = Path(folder).absolute(), Faults()
        self._check_options(faults)
        with faults.at():
            self._crash = markers("crash_pattern", crash_pattern)
        with faults.at():
            self._success = markers("success_pattern", success_pattern)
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
        self._results = {output.file for output in outputs.values()}
        self._results |= {marker.file for marker in self._crash + self._success}
        for name in self._results & set(self._deck.files):
            if self._deck.files.pop(str(name)).is_template:
                raise InputError(
                    f'"{name}" is both a template and a file that is read after the run'
                )

    def check(
        self, inputs: Values | Iterable[str], parse: Callable[[str], Expression] | None = None
    ) -> None:
        """Raise `InputError` unless every placeholder can be filled, and set `uses`.

        Parameters
        ----------
        inputs : The median of each input and constant, by name; or only the names.
        parse : Turns text into an expression. With none, a placeholder holds only a name.
        """
        medians = inputs if isinstance(inputs, Mapping) else dict.fromkeys(inputs, math.nan)
        known, medians = {name_key(name): name for name in medians}, _by_key(medians)
        self._deck.parse(list(known.values()))
        faults = Faults()
        for template in self._templates:
            faults.messages += template.bind(known, medians, parse)
        faults.check("solver")
        faults.messages += plausible.refusals(self._fields, medians)
        faults.check("solver")
        self.uses = {known[key] for field in self._fields for key in field.names if key in known}

    def check_program(self) -> None:
        """Raise `InputError` unless the program is on this machine."""
        self._command.program(self._deck.files)

    def cautions(self, ranges: plausible.Ranges) -> list[str]:
        """Warnings of formats that are too narrow for some values, or that round them away."""
        return plausible.cautions(self._fields, _by_key(ranges))

    def roundings(self, ranges: plausible.Ranges) -> list[str]:
        """The formats that round an input so coarsely that a result must say so."""
        return plausible.roundings(self._fields, _by_key(ranges))

    def run(self, inputs: Values, folder: PathLike) -> dict[str, Value]:
        """The outputs at one point, as `call` gives them."""
        return self.call(inputs, folder).outputs

    def call(self, inputs: Values, folder: PathLike) -> SolverRun:
        """Run the solver at one point. Each retry runs in a folder within `folder`.

        Raises
        ------
        Crash : No attempt gave every output.
        AnalysisError : The folder cannot be written to, which says nothing about the point.
        """
        values = _by_key(inputs)
        for attempt in range(self.retries + 1):
            place = Path(folder, f"retry-{attempt}" if attempt else "").absolute()
            try:
                return self._attempt(values, place)
            except QuotedCrash as crash:
                cause = str(crash)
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
        patterns = {"crash_pattern": self._crash, "success_pattern": self._success}
        return {
            "command": self._command.words,
            "templates": self._deck.digests(is_template=True),
            "files": self._deck.digests(is_template=False),
            "outputs": {name: output.to_dict() for name, output in self.outputs.items()},
            "timeout": self.timeout,
            "retries": self.retries,
        } | {key: list(map(asdict, found)) for key, found in patterns.items() if found}

    def fingerprint(self) -> dict[str, Any]:
        """The parts of the description that decide the values."""
        parts = {k: v for k, v in self.to_dict().items() if k not in ("timeout", "retries")}
        for output in parts["outputs"].values():
            if output.get("take") == "last":  # the default, now confirmed
                del output["take"]
        return parts

    def __repr__(self) -> str:
        return f"Solver({self._command.words}, outputs={list(self.outputs)})"

    @property
    def _templates(self) -> list[Template]:
        return [*self._deck.templates.values(), *self._command.arguments]

    @property
    def _fields(self) -> list[Field]:
        return [field for template in self._templates for field in template.fields]

    def _attempt(self, values: Values, folder: Path) -> SolverRun:
        folder.mkdir(parents=True, exist_ok=True)
        too_wide = self._deck.write(values, folder)
        for file in filter(None, self._results):
            (folder / file).unlink(missing_ok=True)
        try:
            program = self._command.program(self._deck.files)
        except InputError as error:
            raise Crash(str(error)) from error
        if program in self._deck.files:
            (folder / program).chmod(0o755)
        execute([str(folder / program), *self._command.filled(values)], folder, self.timeout)
        written = Written(folder)
        successes = judge(written, self._crash, self._success)
        readings = {name: _output(name, it, written) for name, it in self.outputs.items()}
        trace = trace_of(written, self.outputs, readings, self._deck.files, successes, too_wide)
        return SolverRun({name: it.value for name, it in readings.items()}, trace, readings)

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
        for log in set(LOGS) & set(self._deck.files):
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
        if self.keep not in KEEPS:
            faults.add("", f"unknown keep {self.keep!r}{suggest('', KEEPS)}")
        is_number = isinstance(timeout, int | float) and not isinstance(timeout, bool)
        if timeout is not None and not (is_number and 0 < timeout < 1e9):
            faults.add("", f"timeout must be a positive number of seconds, got {timeout!r}")
        if type(retries) is not int or not 0 <= retries <= MAX_RETRIES:
            faults.add("", f"retries must be a whole number up to {MAX_RETRIES}, got {retries!r}")


def _by_key(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name_key(name): value for name, value in values.items()}


def _output(name: str, output: Output, written: Written) -> Reading:
    if not written.has(file := output.file or STDOUT):
        raise Crash(f'the solver wrote no {file}, for output "{name}"')
    try:
        return output.find(written.lines(file, output.words))
    except Crash as error:
        raise Crash(f'output "{name}", in {label(file)}: {error}') from None
