"""Which of a simulator's outputs a study takes in: their lengths, and their number."""

from dataclasses import replace

import numpy as np

from complement.calls import Calls
from complement.problem import OutputError, OutputLayout
from complement.study.storage.state import StudyState

MAX_OUTPUTS = 100_000
"""Numbers kept of one call. A thousand such calls take 0.8 GB of memory."""
MAX_DIRECT_OUTPUTS = 50_000_000
"""Numbers kept over the whole budget of a direct method, whose calls may be millions."""


def admitted(study: StudyState, told: Calls) -> Calls:
    """`told`, without outputs beyond the limit on their size. Within a transaction.

    Raises
    ------
    OutputError : A vector that the formula needs has changed its length. A history that was cut
        short would look safe, so its g cannot be trusted. Any other misfit costs a note.
    """
    told, known = _within_limit(study, told), study.calls.layout
    if told.layout == known or not told.layout.size or np.isnan(told.g).all():
        return told
    formula = study.formula
    misfits = known.misfits(told.layout.named(told.outputs[0]))
    settled = [name for name in misfits if study.store.is_settled(name)]
    for name in (name for name in settled if formula and name in told.layout.widths):
        if formula and np.isin(np.r_[known.slices[name]], formula.outputs_used).any():
            hint = ', so read its peak with take = "absmax"' * bool(study.problem.get("solver"))
            raise OutputError(f"{misfits[name]}; a vector that g needs must keep its length{hint}")
    for name in settled[:1]:
        how = "had another length" if name in told.layout.widths else "was missing"
        study.note(f'In some calls the output "{name}" {how}. Their g is used all the same.')
    return told


def _within_limit(study: StudyState, told: Calls) -> Calls:
    most, layout = MAX_OUTPUTS, told.layout
    if study.is_direct:
        most = min(most, MAX_DIRECT_OUTPUTS // max(study.goal.max_calls, 1))
    if layout.size <= most:
        return told
    names = sorted(layout.widths, key=layout.widths.__getitem__)
    kept = set(names[: int(np.sum(np.cumsum([layout.widths[name] for name in names]) <= most))])
    study.note(
        f'The longest outputs, such as "{names[-1]}", are not kept: the limit is {most:,} numbers '
        f"a call{' with this method and max_calls' * (most < MAX_OUTPUTS)}."
    )
    columns = np.repeat([name in kept for name in layout.widths], list(layout.widths.values()))
    layout = OutputLayout(tuple(pair for pair in layout.lengths if pair[0] in kept))
    return replace(told, layout=layout, outputs=told.outputs[:, columns])
