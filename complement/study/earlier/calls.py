"""Taking earlier calls into a study: each once, and none that is known to be stale."""

from dataclasses import dataclass, replace

import numpy as np

from complement.arrays import Array, Mask
from complement.calls import Calls
from complement.errors import InputError
from complement.problem import System
from complement.study.storage import tell
from complement.study.storage.entries import values_of
from complement.study.storage.outputs import admitted
from complement.study.storage.state import StudyState

MAX_EARLIER_CALLS = 10_000
_NOISE = 0.005
"""Of the spread of g: how far a repeated call may differ. So much moves Pf by a few per cent."""
_MOST_BY_ROUNDING = 0.02
"""The same, for all that rounded inputs may add."""


@dataclass(frozen=True)
class EarlierCalls:
    """Calls from one source, with g as the present problem has it.

    Attributes
    ----------
    calls : Their `ids` are the rows of a table, or the ids of a study.
    doubtful : (n,). Usable calls of which nothing says that they are of this simulator. Making one
        of them again vouches for all.
    x_slack, g_slack : (n, d) and (n,). How far rounding may have moved the inputs, and g.
    notes : What was left out, and why.
    """

    source: str
    calls: Calls
    system: System | None
    doubtful: Mask
    x_slack: Array
    g_slack: Array
    notes: tuple[str, ...] = ()

    def new_to(self, study: StudyState) -> tuple[list[int], bool]:
        """The places of the calls that the study lacks, so that the same command can resume it.

        Also whether they can be trusted. One that contradicts the study is refused.
        """
        new, checked = [], not self.doubtful.any()
        held, tolerance = study.calls.take(study.store.order), self._tolerance(study)
        names = self.calls.component_names
        ours, theirs = self.calls.g[:, None], held.g[:, None]
        if names and set(names) == set(held.component_names):
            ours = np.c_[ours, self.calls.components]
            theirs = np.c_[theirs, held.components[:, [*map(held.component_names.index, names)]]]
        for place, x in enumerate(self.calls.X):
            rows = np.flatnonzero((abs(held.X - x) <= self.x_slack[place]).all(axis=1))
            off = abs(theirs[rows] - ours[place]) > tolerance[place, : ours.shape[1]]
            for row in rows[off.any(axis=1) & (held.X[rows] == x).all(axis=1)][:1]:
                column = int(off[rows == row].argmax())
                raise InputError(
                    f"{self.source}: row {self.calls.ids[place]} has {('g', *names)[column]} = "
                    f"{ours[place, column]:g}, but the study already has {theirs[row, column]:g} "
                    "at the same inputs. Is it of another simulator, limit state or constant? "
                    "Start from the study's folder if there is one, or go on without it"
                )
            same = rows[~off.any(axis=1) & (np.isfinite(held.g[rows]) | np.isnan(ours[place, 0]))]
            checked |= bool(self.doubtful[place] and not held.imported[same].all())
            new += [place] * (not len(same))
        return new, checked

    def to_repeat(self, study: StudyState) -> int | None:
        """The place of the call to make again before any is trusted: that nearest to failing."""
        new, checked = self.new_to(study)
        crashed = study.calls.X[np.isnan(study.calls.g) & ~study.calls.pending]
        places = (
            p for p in new if self.doubtful[p] and not (crashed == self.calls.X[p]).all(1).any()
        )
        return None if checked else min(places, key=lambda p: abs(self.calls.g[p]), default=None)

    def bring_into(self, study: StudyState) -> None:
        """Write those that are new, within a transaction."""
        new, checked = self.new_to(study)
        if new:
            try:
                calls = admitted(study, tell.completed(study, self.calls.take(new), self.system))
            except InputError as error:
                raise InputError(f"{self.source}: {error}") from None
            # A doubt about a solver's run goes with its numbers, under the call's new id.
            ids = len(study.calls) + 1 + np.arange(len(calls))
            renamed = zip(calls.ids.tolist(), ids.tolist(), strict=True)
            traces = {id: calls.traces[old] for old, id in renamed if old in calls.traces}
            calls = replace(calls, ids=ids, n_repeated=0, causes={}, traces=traces)
            values = values_of(calls, study.calls.layout)
            study.write("imported", inputs=calls.X, points=calls.points, checked=checked, **values)
        for note in self.notes:
            study.note(note)
        if new and not checked:
            study.note(
                f"The calls of {self.source} were not checked against the simulator. If it or the "
                "limit state has changed since, this result is void."
            )

    def _tolerance(self, study: StudyState) -> Array:
        """How far g, and each component, may be from that of the same call made again."""
        values = np.c_[self.calls.g, self.calls.components]
        spread = [_spread(column[np.isfinite(column)]) for column in values.T]
        rounded = 3 * (self.x_slack / [m.std for m in study.space.marginals]).sum(axis=1)
        shares = _NOISE + np.fmin(rounded, _MOST_BY_ROUNDING)
        return self.g_slack[:, None] + np.outer(shares, spread)


def refuse_too_many(source: str, count: int) -> None:
    if count > MAX_EARLIER_CALLS:
        raise InputError(f"{source}: {count:,} rows are beyond the limit of {MAX_EARLIER_CALLS:,}")


def _spread(values: Array) -> float:
    """A few wild values must not loosen it, nor many near 0 tighten it."""
    if len(values) < 3:
        return float(abs(values).max(initial=0))
    return float(np.quantile(abs(values - np.median(values)), 0.8, method="lower"))
