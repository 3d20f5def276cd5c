"""One process's hold on a study. `Study` and `analyze` are both thin layers over it."""

import os
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import complement
from complement.calls import Calls
from complement.errors import AnalysisError, InputError
from complement.methods.direct import DIRECT
from complement.problem import Plan, Problem, changes
from complement.results import Record, Result
from complement.results.plain import plain
from complement.study import options as choices
from complement.study.earlier import StartFrom, from_study, read_earlier
from complement.study.reporting.observer import Observer
from complement.study.reporting.status import result_of
from complement.study.scheduling.scheduler import Scheduler, due
from complement.study.shadowing import refuse_shadows
from complement.study.storage.folders import Directory, as_folder, make_folder
from complement.study.storage.journal import FORMAT, READABLE_ROWS
from complement.study.storage.state import StudyState

if TYPE_CHECKING:
    from complement.study.reporting.tracker import Ending

_WORDS = ("name", "description", "space")  # Of a description: the parts that hold the user's words.


def _in_python(old: Path, new: Path) -> str:
    return f"analyze(problem, start_from={str(old)!r}, directory={str(new)!r})"


class Engine:
    """Checks everything when it is built, and writes nothing until it is opened.

    `command` gives the words that start a study in a new folder from the calls of an old one.
    """

    def __init__(
        self,
        problem: Problem,
        options: Mapping[str, Any],
        directory: Directory | None,
        tracking: Any,
        start_from: StartFrom | None,
        command: Callable[[Path, Path], str] = _in_python,
    ) -> None:
        require_problem(problem)
        refuse_shadows("surrogates", "selection")
        self.problem, self._command, self._named = problem, command, directory
        self._starts_from = start_from is not None
        given = start_from if isinstance(start_from, list | tuple) else [start_from]
        self._paths = [os.fspath(it) for it in given if isinstance(it, str | os.PathLike)]
        self.directory = None if directory is None else as_folder(directory)
        self.observer = Observer(self.directory, tracking, report_files)
        self._given = choices.checked(options)
        self._description = plain(problem.to_dict(), not_finite=str)
        self.study = StudyState(self.directory)
        self.study.catch_up()
        self.resumes = bool(self.study.options)
        method, settled = self._settle()
        self.makes_calls = settled["max_calls"] > 0
        self.scheduler = Scheduler(self.study, method, self._iterated)
        if problem.plan:
            _check_plan(problem.plan, method, settled)
        if start_from is not None and method.name in DIRECT:
            raise InputError(f'method "{method.name}" fits no model, so it cannot use start_from')
        self.earlier = read_earlier(start_from, problem)
        for earlier in self.earlier if self.study.options else ():
            earlier.new_to(self.study)
        self.is_open = self._may_retry = False

    def open(self, *, with_earlier: bool = True) -> None:
        """Begin the study, or take it up again. A runner brings in the earlier calls by itself."""
        study = self.study
        if self.directory:
            make_folder(self.directory)
        self.problem.warn_once()
        with study.transaction():
            self._may_retry = study.ending is not None and study.looks_broken
            self.scheduler.method, options = self._settle()
            if self._mended():
                with suppress(InputError):  # If only g was at fault, the outputs still hold.
                    own = [from_study(study, "this study", self.problem)]
                    self.earlier += [] if study.is_direct else own
                study.write("retry")
            self._declare(options)
            for earlier in self.earlier if with_earlier else ():
                earlier.bring_into(study)
            self.is_open = True
            self.observer.start(self.record(look_ahead=False))

    def retry(self) -> None:
        """If the study had ended on a broken simulator when opened, set those crashes aside."""
        with self.study.transaction():
            if self._may_retry and self.study.store.streak.length and not self.study.spent:
                self.study.write("retry")
                self._declare(self.study.options)
            self._may_retry = False

    def ask(self, count: int, *, whole_batch: bool = False) -> Calls:
        """Open up to `count` new calls."""
        study = self.study
        with self._stepping():
            first = len(study.calls)
            points = self.scheduler.draw(count, whole_batch=whole_batch)
            if len(points):
                readable = len(points) <= READABLE_ROWS
                inputs = self.problem.space.to_physical(points) if readable else None
                study.write("asked", first_id=first + 1, inputs=inputs, points=points)
            return study.calls.take(slice(first, None))

    @property
    def is_over(self) -> bool:
        study = self.study
        stopped = study.last_step is not None and study.last_step.is_final and not due(study)
        return stopped or study.spent or study.halted

    def result(self) -> Result:
        """The result so far. If it is final, the study is closed."""
        study = self.study
        with self._stepping():
            halted = study.halted
            # With nothing pending, the next ask would take this very step.
            if due(study) and (study.spent or not study.calls.n_pending) and not halted:
                self.scheduler.advance()
            record = self.record()
            if record.result.status != "running" and (halted or not due(study)):
                if study.ending is None:
                    explanation = record.result._findings.explanation if self.directory else None
                    study.write("ended", explanation=explanation and explanation.to_dict())
                self.observer.end(record, "finished")
            return record.result

    def leave(self, ending: "Ending") -> None:
        """Let the tracker know that this process is done with a study that is not over."""
        if self.observer.is_on:
            self.observer.end(self.record(look_ahead=False), ending)

    def record(self, *, look_ahead: bool = True) -> Record:
        return Record.of(result_of(self.study, self.scheduler, look_ahead=look_ahead))

    @contextmanager
    def _stepping(self) -> Iterator[None]:
        """A transaction in which the method may break; the error then carries what was known."""
        with self.study.transaction():
            try:
                yield
            except AnalysisError as error:
                error.result = self.record(look_ahead=False).result
                raise

    def _iterated(self) -> None:
        self.observer.iterated(self.study.full_history(self.study.history)[-1])

    @property
    def _settings(self) -> dict[str, Any]:
        return plain(choices.checked(self.problem.settings))

    def _settle(self) -> tuple[Any, dict[str, Any]]:
        study = self.study
        edited = {k: v for k, v in self._settings.items() if study.settings.get(k) != v}
        stored, stated = dict(study.options), self._settings.get("max_calls")
        if stored.get("max_calls") == 0 and stated != 0:  # That was a look, and not a budget.
            stored["max_calls"] = study.last_budget or stated
        has_calls = self._starts_from or bool(study.options and len(study.calls))
        try:
            self._mended()
            return choices.settle(self._given, edited, stored, self.problem.space, has_calls)
        except choices.ChangedStudyError as error:
            raise InputError(f"{error}{self._how_to_reuse()}") from None

    def _how_to_reuse(self) -> str:
        """The command that reuses the calls of a study that cannot be resumed, if any does."""
        old = Path(self._named or "")
        if not len(self.study.store.order) or str(self._given.get("method")) in DIRECT:
            return ""
        try:
            from_study(self.study, str(old), self.problem)
        except InputError as error:
            return f". Its calls cannot be reused, since {error}"
        names = (Path(f"{old if old.name else old.absolute()}-{number}") for number in count(2))
        new = next(name for name in names if not name.expanduser().exists())
        return f". To reuse its calls in a new study:\n  {self._command(old, new)}"

    def _mended(self) -> bool:
        """Whether a model that only ever crashed has been changed. Any other change is refused."""
        study, stored = self.study, self.study.problem
        if not stored or not (changed := changes(stored, self._description)):
            return False
        if study.plan and not self.problem.plan:
            kind, flag = study.plan.kind, "--vary" if study.plan.kind == "sweep" else "--design"
            raise InputError(
                f"the study in {self.directory} is a {kind}; resume it with {kind}, or with ask "
                f"and {flag}, or choose another directory"
            )
        calls = study.calls
        # Only our own runner gives causes. Calls that are out by hand are on the old model.
        on_old_model = (calls.n_pending and not calls.causes) or (
            calls.n_imported and (study.cut_sets or calls.layout.size or not study.has_unchecked)
        )
        if (
            study.only_crashes
            and not on_old_model
            and stored["space"] == self._description["space"]
        ):
            return True
        raise choices.ChangedStudyError(
            f"the study in {self.directory} is of another problem: {'; '.join(changed[:10])}. "
            "Undo that to resume it, or choose another directory"
        )

    def _declare(self, options: Mapping[str, Any]) -> None:
        """Write down the problem and the options, if they are new to the journal."""
        study, problem = self.study, self.problem
        described = self._description
        if study.problem and not problem.limit_state:  # The study must not forget which it has.
            described = {
                **study.problem,
                **{key: described[key] for key in _WORDS if described[key]},
            }
            described["labels"] = study.problem.get("labels", {}) | problem.labels
        entry = {"options": options, "settings": self._settings, "problem": described}
        sums = {key: value for key, value in problem._origin.items() if key != "problem"}
        is_edited = any(study.origin.get(key) != value for key, value in sums.items())
        if is_edited or any(getattr(study, key) != value for key, value in entry.items()):
            origin: dict[str, Any] = {**problem._origin}
            origin |= {} if study.options else {"began": date.today().isoformat()}
            origin |= {"start_from": self._paths} if self._paths else {}
            study.write("study", format=FORMAT, versions=_versions(), origin=origin, **entry)
        names = problem.limit_state and problem.limit_state.components
        if names and problem.system and not study.cut_sets:
            study.write("system", components=names, cut_sets=problem.system.cut_sets(names))


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, got {problem!r}; Problem.from_file reads a file"
        )


def _check_plan(plan: Plan, method: Any, options: Mapping[str, Any]) -> None:
    from complement.methods.varying import Varying  # Slow to import, and seldom needed.

    Varying.of(method)
    if plan.kind == "design" and options["target_beta"] is None:
        raise InputError("a design needs target_beta, as an option or in the table [analysis]")


def report_files(record: Record) -> dict[str, str]:
    """What the tracker is handed to draw with: the report and its plots, by file name."""
    from complement.report import Report  # Matplotlib is slow to import.

    report = Report(record)
    plots = {f"plots/{name}.svg": picture for name, picture in report._pictures.items()}
    return {"report.html": report.html(), **plots}


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn")}
    return {"complement": complement.__version__, "python": platform.python_version(), **libraries}
