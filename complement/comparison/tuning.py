"""`tune`: search for a policy and a pool, and check the winner on seeds that it has not seen."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from complement.comparison import entries as given
from complement.comparison import tables
from complement.comparison.comparing import Bench, files_of, open_bench, write
from complement.comparison.comparison import Comparison
from complement.comparison.recording import Recorder
from complement.comparison.rows import Row
from complement.comparison.search import Attempt, Space, TrialSettings, as_accurate, label, search
from complement.comparison.summary import grouped
from complement.errors import AnalysisError, InputError
from complement.problem import Problem
from complement.results.plain import plain
from complement.study.options import whole_number
from complement.study.storage.folders import Directory, as_folder

FILE, PAGE = "settings.toml", "tuning.html"
_UNSEEN = 10**6  # The check's seeds count from here, so that no longer search can have used them.


@dataclass(frozen=True)
class Tuning:
    """What `tune` found. `print` it for a summary.

    Attributes
    ----------
    settings : Options of `analyze`: the winner's if it passed the check, and else the default's.
    winner : The cheapest trial that was as accurate as the default, if any was cheaper than it.
    check : The winner, as "tuned", against "default" on seeds that the search did not use.
    adopted : Whether the winner was as accurate in the check too, and cheaper beyond chance.
    """

    settings: Mapping[str, Any]
    trials: tuple[Attempt, ...]
    winner: Attempt | None
    check: Comparison | None
    adopted: bool

    @property
    def verdict(self) -> str:
        if self.check is None:
            return "No trial was both cheaper than the default and as accurate, so it stays."
        first, second = self.check.ranking
        if first.contender != "tuned":
            return "On unseen seeds the winner cost no less than the default, so the default stays."
        if not (self.adopted or first.tied_with):
            return "On unseen seeds the winner was less accurate, so the default stays."
        ratio = tables.amount(second.cost)
        gain = f"On unseen seeds the default costs {ratio} times as much as the winner"
        interval = f"95 % interval {tables.span(*second.interval)}"
        if self.adopted:
            return f"{gain} ({interval})."
        doubt = interval if math.isfinite(second.interval[1]) else "too few runs for an interval"
        return f"{gain} ({doubt}). That may be chance, so the default stays: check on more seeds."

    def to_toml(self) -> str:
        """A file for `complement run --settings`."""
        lines = [f"{key} = {json.dumps(value)}" for key, value in self.settings.items()]
        return "\n".join([f"# {self.verdict}", "[analysis]", *lines, ""])

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, with None for a number that is not finite."""
        check = self.check and self.check.to_dict()
        return plain(vars(self) | {"check": check, "verdict": self.verdict})

    def to_html(self) -> str:
        """A page with the verdict, every trial, and which settings mattered."""
        from complement.comparison.tuning_page import page  # Matplotlib is slow to import.

        return page(
            self.trials,
            self.winner,
            method=self.settings["method"],
            verdict=self.verdict,
            adopted=self.adopted,
            settings=self.to_toml().partition("\n")[2],
            check=self.check and tables.figures(self.check),
            trial_table=self._table(sorted(self.trials, key=lambda t: (t.pruned, t.cost))),
        )

    def __str__(self) -> str:
        whole = sorted((t for t in self.trials if not t.pruned), key=lambda trial: trial.cost)
        parts = [
            f"{len(self.trials)} trials, {len(self.trials) - len(whole)} of them pruned. "
            "The cheapest, where the default's cost is 1:",
            self._table(t for place, t in enumerate(whole) if place < 5 or t is self.winner),
            *([tables.figures(self.check)] if self.check else []),
            self.verdict,
        ]
        return "\n\n".join(map(str, parts))

    def _table(self, trials: Iterable[Attempt]) -> tables.TextTable:
        rows = [
            [
                str(trial.number),
                tables.amount(trial.cost),
                tables.amount(trial.summary.calls),
                "pruned" if trial.pruned else "yes" if trial.accurate else "no",
                label(trial.settings) + "  (winner)" * (trial is self.winner),
            ]
            for trial in trials
        ]
        return tables.TextTable(["Trial", "Cost", "Calls", "Accurate", "Settings"], rows, [3, 4])


def tune(
    problems: given.Problems,
    method: str = "auto",
    *,
    trials: int = 32,
    seeds: int = 5,
    check_seeds: int = 10,
    policies: Sequence[str] | None = None,
    scores: Sequence[str] | None = None,
    pool: Sequence[str] | None = None,
    directory: Directory | None = None,
    workers: int = 1,
    scheduler: Any = None,
    tracking: bool | str = True,
    progress: bool | None = None,
    **options: Any,
) -> Tuning:
    """Search for the policy, score and pool with which `method` makes fewest calls on `problems`.

    Parameters
    ----------
    problems : As in `compare`. Each needs a reference, by which accuracy is judged.
    trials, seeds : How many settings to try, and on how many seeds of each problem at most.
    check_seeds : On how many other seeds the winner meets the default.
    policies, scores : The names to choose among; by default all.
    pool : The surrogates of which a trial may take any; by default those of the method.
    directory : Keeps every run, and gets `settings.toml` and `tuning.html`. The same call resumes,
        and more `trials` carry on.
    workers, scheduler, tracking, progress, options : As in `compare`.
    """
    trials, seeds = whole_number("trials", trials), whole_number("seeds", seeds)
    unseen = range(_UNSEEN + 1, _UNSEEN + 1 + whole_number("check_seeds", check_seeds))
    if not isinstance(method, str) or {"policy", "score"} & set(options):
        raise InputError("tune takes a method's name, and policies and scores to choose among")
    base = given.read_contenders(method, options)[method]
    space = Space.of(base["method"], policies, scores, pool)
    named = _with_references(problems, scheduler)
    folder = None if directory is None else as_folder(directory)

    recorder = Recorder(tracking, "tuning", f"{method} on {', '.join(named)}", folder)
    with open_bench(folder, workers, scheduler, progress) as bench, recorder:
        trial_runs = _TrialRuns(bench, named, base)
        attempts = []
        for attempt in search(space, trials, range(1, seeds + 1), trial_runs.rows_of):
            attempts.append(attempt)
            _record(recorder, attempt)
        fit = (a for a in attempts if a.accurate and not a.pruned and a.cost < 1)
        winner = min(fit, key=lambda attempt: attempt.cost, default=None)
        check, adopted, settings = None, False, base
        if winner:
            rivals = {"default": base, "tuned": base | winner.settings}
            check = Comparison(bench.rows(given.entries(named, rivals), unseen))
            default, tuned = grouped(check.rows, lambda row: row.contender).values()
            best = check.ranking[0]
            is_cheaper = best.contender == "tuned" and not best.tied_with
            adopted = is_cheaper and as_accurate(tuned, default)
            settings = rivals["tuned" if adopted else "default"]

        attempts.sort(key=lambda attempt: attempt.number)
        tuning = Tuning(settings, tuple(attempts), winner, check, adopted)
        files = {FILE: tuning.to_toml()}
        if folder or recorder.is_on:
            files |= {PAGE: tuning.to_html(), **(files_of(check) if check else {})}
        write(folder, files, tuning)
        metrics = {"n_runs": trials, "adopted": adopted, "cost": winner and winner.cost}
        recorder.conclude(str(tuning), metrics, files)
    return tuning


@dataclass(frozen=True)
class _TrialRuns:
    bench: Bench
    problems: Mapping[str, Problem]
    base: TrialSettings

    def rows_of(self, candidates: Sequence[TrialSettings], seeds: Sequence[int]) -> list[list[Row]]:
        """The runs of each candidate, of which the first is the default."""
        contenders = {label(settings): self.base | settings for settings in candidates}
        rows = self.bench.rows(given.entries(self.problems, contenders), seeds)
        groups = grouped(rows, lambda row: row.contender)
        if all(row.status == "error" for row in groups["default"]):
            raise AnalysisError(f"every run of the default raised {groups['default'][0].reason}")
        return [groups[label(settings)] for settings in candidates]


def _with_references(problems: given.Problems, scheduler: Any) -> dict[str, Problem]:
    named = given.read_problems(problems, run_here=scheduler is None)
    for name in (name for name, problem in named.items() if problem.reference is None):
        raise InputError(
            f'problem "{name}" has no reference Pf, so tuning could not tell fewer calls from '
            "stopping too soon; add a [reference] table with its pf"
        )
    return named


def _record(recorder: Recorder, attempt: Attempt) -> None:
    state = {"pruned": attempt.pruned, "accurate": attempt.accurate}
    recorder.nest(
        f"trial {attempt.number}: {label(attempt.settings)}",
        params=attempt.settings,
        tags={name: str(value).lower() for name, value in state.items()},
        steps=[{"cost": attempt.cost, **asdict(attempt.summary)}],
        status="KILLED" if attempt.pruned else "FINISHED",
        once=[attempt.summary.runs, attempt.cost],
    )
