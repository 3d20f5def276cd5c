"""Any part works with any other."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from complement.calls import Calls
from complement.methods import parts
from complement.methods.table import resolve

PUBLISHED = ["complement-basis", "ak-mcs-eff", "a-bpce", "pbalc3", "alr"]
PAIRS = [("auto", "complement"), ("complement", "auto")]
PAIRS += [pair for name in PUBLISHED for pair in (("auto", name), (name, "auto"))]
PAIRS += [("complement", "a-bpce"), ("pbalc3", "complement")]


def g(u):
    return 2 - u[:, 0] + 0.02 * np.sin(u[:, 1])


def quick(name):
    """The method, with a small pool and population."""
    pools = {"auto": "gp-smooth", "complement": "kriging", "complement-basis": "pce"}
    method = resolve(name, pool=pools.get(name))
    if isinstance(method.assessor, parts.MonteCarlo):
        return replace(method, assessor=replace(method.assessor, size=5000))
    return method


@pytest.mark.parametrize("part", ["design", "modeller", "assessor", "learning", "stopping"])
@pytest.mark.parametrize(("host", "donor"), PAIRS)
def test_a_method_goes_on_with_a_part_of_another(state, host, donor, part):
    method = replace(quick(host), **{part: getattr(quick(donor), part)})
    study, points, estimates = state(), np.empty((0, 2)), []
    while len(estimates) < 2:
        study = replace(study, calls=Calls(points, g(points), g(points)[:, None]))
        step = method.step(study)
        points = np.vstack([points, step.propose(step.ready or 1, points[:0])])
        if step.iteration:
            estimates.append(step.iteration.pf)
            memory = json.loads(json.dumps(step.memory, allow_nan=False))
            study = replace(study, memory=memory, history=[*study.history, step.iteration])
    assert len(np.unique(points, axis=0)) == len(points) > len(study.calls)
    assert estimates[-1] == pytest.approx(stats.norm.sf(2), rel=0.6)
