"""A design's optimisation problem, as the model of one step poses it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from complement.estimators.proposal import Proposal
from complement.methods.varying.margins import Components
from complement.methods.varying.search import Search
from complement.methods.varying.slicer import Slicer
from complement.problem.distributions.varied import EDGE
from complement.problem.limit_state.system import CutSets
from complement.problem.varying.box import Box
from complement.state import Memory, State

SYSTEM, SERIES = "system", "series"
"""Keys of slices: the problem's own system, and all components in series. A component's is its
place, from "0"."""

_RESERVE = 0.6  # Of the tolerance: Pf is aimed this far below the target, until its width is known.
_COMPARED = 64  # Values of a single constant, among which the least safe is found.


def systems_of(state: State) -> dict[str, CutSets]:
    """The cut sets of each slice that a design may need, by its key."""
    each = tuple((place,) for place in range(len(state.component_names)))
    return {SYSTEM: state.cut_sets, SERIES: each} | {str(cut[0]): (cut,) for cut in each}


def target_of(state: State) -> float:
    """The most that Pf may be."""
    assert state.goal.target_beta is not None
    return float(ndtr(-state.goal.target_beta))


def posed(slicer: Slicer, memory: Memory) -> tuple[Search, Memory]:
    """The search for the design, and what it adds to the design's `memory`."""
    state, box, systems = slicer.state, Box(slicer.plan), systems_of(slicer.state)
    ranges = np.ptp(np.quantile(state.calls.usable.components, [0.1, 0.9], axis=0), axis=0)
    components = Components(slicer.posterior, np.where(ranges > 0, ranges, 1.0), state.n_random)
    aim = target_of(state) / (1 + _RESERVE * state.goal.tolerance)
    is_each = box.plan.target == "each" and len(ranges) > 1
    keys = list(filter(str.isdigit, systems)) if is_each else [SYSTEM]
    limits = {key: (systems[key], memory.get("aims", {}).get(key, aim)) for key in keys}
    proposals = [kept["assessment"]["proposal"] for kept in memory.get("slices", {}).values()]
    centres = Proposal.from_rows(
        [row for rows in proposals for row in rows], state.n_random
    ).centres
    leads = centres[np.linalg.norm(centres, axis=1) > 1]
    search = Search(box, box.cost, 2 * EDGE, slicer.crashes.clearance, components, limits, leads)
    if box.plan.minimize:
        return replace(search, span=box.cost_range[1]), {}

    # With no cost, the value sought is the nearest to the least safe one that meets the target.
    ends = np.array([[-EDGE], [EDGE]])
    Z = np.vstack([ends[box.allows(ends)], box.designs[:_COMPARED]])
    margins, row = search.screened(Z), memory.get("least_safe")
    if row is None or (margins[row] > 0 and not memory["held"]):
        row = int(margins.argmin())
    return replace(search, cost=lambda designs: abs(designs - Z[row])[:, 0]), {"least_safe": row}
