"""Which model was active for which quantity, and when that changed."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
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


def iterations_active(history: Iterable[Iteration]) -> dict[str, Counter[str]]:
    """For each quantity, in how many iterations each model was active."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for iteration in history:
        for quantity, model in active_models(iteration).items():
            counts[quantity][model] += 1
    return counts


def spells(history: Iterable[Iteration]) -> Iterator[list[Iteration]]:
    """The iterations that had a surrogate, in unbroken spells of the same active models."""
    return (list(spell) for active, spell in groupby(history, active_models) if active)


def scores_by_quantity(iteration: Iteration) -> dict[tuple[str, str], float]:
    """Each score by its quantity and its model. Among several, it is stored as "shear/pce"."""
    quantities = active_models(iteration)
    if len(quantities) == 1:
        (only,) = quantities
        return {(only, model): score for model, score in iteration.scores.items()}
    found = {}
    for name, score in iteration.scores.items():
        ends = [match.start() for match in re.finditer("/", name)]
        end = max((end for end in ends if name[:end] in quantities), default=-1)
        found[name[:end] if end > 0 else "g", name[end + 1 :]] = score
    return found


@dataclass(frozen=True)
class Spell:
    """One model's unbroken run for one quantity, in calls, and `why` it began."""

    quantity: str
    model: str
    first: int
    last: int
    why: str


def spells_by_quantity(history: Sequence[Iteration]) -> list[Spell]:
    """Those of every quantity, in the order in which they ended."""
    actives, found = [active_models(it) for it in history], []
    for quantity in dict.fromkeys(name for active in actives for name in active):
        models = [active.get(quantity) for active in actives]
        for model, group in groupby(zip(models, history, strict=True), lambda pair: pair[0]):
            if model and (its := [it for _, it in group]):
                why = _reason(its[0], quantity)
                found.append(Spell(quantity, model, its[0].n_calls, its[-1].n_calls, why))
    return sorted(found, key=lambda spell: (spell.last, spell.first))


def _reason(iteration: Iteration, quantity: str) -> str:
    """Its own part of a reason that reads "shear: ...; bending: ...", after any common part."""
    names = "|".join(map(re.escape, active_models(iteration)))
    common, *parts = re.split(f"(?:^|; )({names}): ", iteration.activation)
    own = dict(zip(parts[::2], parts[1::2], strict=True)).get(quantity)
    return "; ".join(filter(None, [common, own]))
