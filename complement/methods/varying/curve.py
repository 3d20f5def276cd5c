"""A sweep: a slice at each value, each of which must satisfy the stopping rule.

A failure region that the model has missed and that moves steadily with the constant matters most
at one end of the range. So exploration is done at the ends, and where Pf is least. The values
between count all of those calls, and need one of their own.
"""

from functools import partial

from complement.methods.varying.several import Progress, next_calls, refined, refreshed
from complement.methods.varying.slicer import Slicer
from complement.methods.varying.slices import Slice
from complement.state import Memory, Status
from complement.stopping.base import Verdict

_NEGLIGIBLE, _FAR = 1e-11, 6.4  # Such a Pf need only be shown to lie beyond this beta.
_MOST_LISTED = 5


def draw_curve(slicer: Slicer, memory: Memory) -> Progress:
    """One step. `memory` holds that of each slice, by its place in the list of values."""
    state, ((name, values),) = slicer.state, slicer.plan.vary.items()
    value_of = {str(place): value for place, value in enumerate(values)}
    ends = [pick(value_of, key=value_of.__getitem__) for pick in (min, max)]
    least = {key: kept["pf"] for key, kept in memory.items()}
    if least and 2 * min(least.values()) < min(least[key] for key in ends):
        ends.append(min(least, key=least.__getitem__))

    def cut(key: str) -> Slice:
        z = state.space.marginals[-1].to_normal([value_of[key]])
        target = _FAR if least.get(key, 1.0) < _NEGLIGIBLE else None
        return slicer.cut(z, state.cut_sets, memory.get(key, {}), target, borrows=key not in ends)

    slices = refined(slicer, refreshed(slicer, value_of, cut, memory))
    kept = {**memory, **{key: it.memory for key, it in slices.items()}}
    points = [
        {"value": value, **{field: kept[key][field] for field in ("pf", "interval", "status")}}
        for key, value in value_of.items()
    ]

    def at(keys: list[str]) -> str:
        listed = [f"{value:g}" for value in sorted(map(value_of.__getitem__, keys))]
        return f"{name} = {', '.join(listed[:_MOST_LISTED])}{', ...' * (len(keys) > _MOST_LISTED)}"

    notes: dict[str, list[str]] = {}
    by_status: dict[Status, list[str]] = {}
    for key, it in slices.items():
        by_status.setdefault(it.verdict.status, []).append(key)
        for note in it.notes:
            notes.setdefault(note, []).append(key)
    order: list[Status] = ["running", "crashes", "converged", "no-failure-found"]
    status = next(filter(by_status.__contains__, order))
    first = by_status[status][0]
    reason = f"at {at([first])}, {slices[first].verdict.reason}"
    if status == "converged":
        reason = f"each interval is within the tolerance of ±{state.goal.tolerance:.1%}"
        far = [k for k, it in slices.items() if not it.width and it.estimate[0] < 1e-9]
        reason += f", but for the bound at {at(far)}" if far else ""
    safest = min(points, key=lambda point: point["pf"])
    verdict = Verdict(
        status,
        reason,
        memory=kept,
        notes=tuple(f"At {at(keys)}: {note}" for note, keys in notes.items()),
        estimate=(safest["pf"], tuple(safest["interval"])),
        calls=partial(next_calls, list(slices.values()), True),
    )
    return Progress(verdict, slices[first], {"points": points})
