"""Which model was active for which quantity, and when that changed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from complement.state import Iteration


def active_models(iteration: Iteration) -> Mapping[str, str]:
    """The active model's name, by the quantity that it models: "g", a component or an output."""
    if iteration.active:
        return iteration.active
    if not iteration.surrogate:
        return {}
    # Older journals hold only the label, which for a system reads "shear: pce, bending: pck".
    pairs = [part.rpartition(": ") for part in iteration.surrogate.split(", ")]
    if len(pairs) > 1 and all(quantity for quantity, _, _ in pairs):
        return {quantity: model for quantity, _, model in pairs}
    return {"g": iteration.surrogate}


def turns(history: Iterable[Iteration]) -> dict[str, Counter[str]]:
    """For each quantity, in how many iterations each model was active."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for iteration in history:
        for quantity, model in active_models(iteration).items():
            counts[quantity][model] += 1
    return counts


def spells(history: Iterable[Iteration]) -> Iterator[list[Iteration]]:
    """The iterations that had a surrogate, in unbroken spells of the same active models."""
    return (list(spell) for active, spell in groupby(history, active_models) if active)
