"""`compare`: every contender on every problem and seed."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from complement.comparison import entries as given
from complement.comparison.comparison import Comparison
from complement.comparison.entries import Contenders, Entry, Problems, Seeds
from complement.comparison.progress import counting
from complement.comparison.recording import Recorder
from complement.comparison.rows import Row
from complement.comparison.running import Perform, performer
from complement.comparison.store import Store
from complement.errors import AnalysisError
from complement.study.reporting.progress import checked
from complement.study.signals import terminating_cleanly, uninterrupted
from complement.study.storage.folders import Directory, as_folder, make_folder


def compare(
    problems: Problems,
    contenders: Contenders,
    seeds: Seeds = 10,
    *,
    directory: Directory | None = None,
    workers: int = 1,
    scheduler: Any = None,
    tracking: bool | str = True,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Run every contender on every problem, with the same seeds.

    Everything is checked before the first run. A run that raises becomes a row that says so.

    Parameters
    ----------
    problems : Built-in names, files or `Problem`s.
    contenders : Methods; or, by label, a method or a dict of options of `analyze`.
    seeds : The seeds, or how many from 1.
    directory : Keeps each run as it ends, and at last `comparison.csv` and `comparison.html`.
        Runs that are there are not made again, unless they raised or what they ran has changed.
    workers, scheduler : Make runs in this many processes, or on this Dask cluster.
    tracking : Whether to record nested runs in MLflow, or the URI of the store.
    progress : By default, a bar on a terminal only. True gives a line a run elsewhere.
    options : Of `analyze`, for all contenders that do not set their own.

    Examples
    --------
    >>> print(compare(["cubic", "oscillator"], ["auto", "alr"], seeds=10))
    >>> compare("cubic", {"alone": {"batch_size": 1}, "in fours": {"batch_size": 4}}).ranking
    """
    labelled = given.read_contenders(contenders, options)
    seeds = given.read_seeds(seeds)
    entries = given.entries(given.read_problems(problems, run_here=scheduler is None), labelled)
    folder = None if directory is None else as_folder(directory)
    recorder = Recorder(tracking, "comparisons", " against ".join(labelled), folder)
    with open_bench(folder, workers, scheduler, progress) as bench, recorder:
        bench.store.warn_of_changes(entries)
        comparison = Comparison(bench.rows(entries, seeds, recorder))
        files = files_of(comparison) if folder or recorder.is_on else {}
        write(folder, files, comparison)
        recorder.compared(comparison, files)
    return comparison


class Bench:
    """Gives the rows that are asked for, and makes the runs that its store lacks."""

    def __init__(self, store: Store, perform: Perform, progress: bool | None) -> None:
        self.store, self._perform, self._progress = store, perform, progress

    def rows(
        self, entries: Sequence[Entry], seeds: Sequence[int], recorder: Recorder | None = None
    ) -> tuple[Row, ...]:
        store = self.store
        for entry in entries:  # here, or each run would warn of its own copy
            entry.problem.warn_once()
        # Seed by seed, so that an interrupted comparison has treated all contenders alike.
        runs = [(entry, seed) for seed in seeds for entry in entries if store.lacks(entry, seed)]
        with counting(len(runs), len(entries) * len(seeds), self._progress) as count:
            for entry, row in self._perform(runs) if runs else ():
                with uninterrupted():
                    store.add(entry, row)
                judged = store.get(entry, row.seed) or row
                count(judged)
                if recorder:
                    recorder.ran(entry, judged)
        return tuple(filter(None, (store.get(entry, seed) for entry in entries for seed in seeds)))


@contextmanager
def open_bench(
    folder: Path | None, workers: int, scheduler: Any, progress: bool | None
) -> Iterator[Bench]:
    checked(progress)
    store, studies = Store(folder), folder and folder / "studies"
    with terminating_cleanly(), performer(workers, scheduler, studies) as perform:
        if folder:
            make_folder(folder)
        yield Bench(store, perform, progress)


def write(folder: Path | None, files: Mapping[str, str], found: Any) -> None:
    if folder is None:
        return
    for name, text in files.items():
        try:
            (folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            raise AnalysisError(f"cannot write {folder / name}: {error.strerror}", found) from error


def files_of(comparison: Comparison) -> dict[str, str]:
    comparison.write_csv(table := io.StringIO())
    return {"comparison.csv": table.getvalue(), "comparison.html": comparison.to_html()}
