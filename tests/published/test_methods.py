import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from intervals import is_near
from scipy import stats

from complement import Lognormal, Normal, Problem, Study, analyze
from complement.errors import InputError
from complement.methods import parts, table
from complement.methods.alr import STRATEGIES
from complement.methods.direct import DIRECT

PUBLISHED = [name for name in table.names() if name != "auto" and name not in DIRECT]
OTHERS = [
    "alr:kriging+importance+eff+bounds",
    "alr:pce+monte-carlo+fbr+stability",
    "alr:kriging+line+cmm+combined",
    "alr:pck+directional+u+pf-bounds",
    "alr:kriging+mcs+u+threshold",
    "alr:kriging+importance+fbr+bootstrap",
]
NORMALS = {"x1": Normal(mean=0, std=1), "x2": Normal(mean=0, std=1)}


def run(problem, method, **options):
    return analyze(problem, method, seed=1, tracking=False, **options)


def recording(g):
    calls = []
    return calls, Problem(NORMALS, lambda x1, x2: calls.append((x1, x2)) or g(x1, x2))


@pytest.mark.parametrize("method", PUBLISHED + OTHERS)
def test_a_plane_is_solved_though_the_fit_is_exact(method):
    calls, problem = recording(lambda x1, x2: 3 - x1)
    result = run(problem, method)
    assert result.converged
    assert result.pf == pytest.approx(1.350e-3, rel=0.1)
    assert is_near(result, 1.350e-3)
    assert len(set(calls)) == len(calls) == result.n_calls <= 40


@pytest.mark.parametrize("method", PUBLISHED)
def test_skewed_inputs_and_a_constant_give_the_closed_form(method):
    inputs = {"strength": Lognormal(mean=5e8, cov=0.15), "load": Lognormal(mean=2e4, cov=0.3)}
    problem = Problem(inputs | {"area": 8e-5}, lambda strength, load, area: strength - load / area)
    variances = math.log(1 + 0.15**2), math.log(1 + 0.3**2)
    beta = (math.log(2) + (variances[1] - variances[0]) / 2) / math.sqrt(sum(variances))
    result = run(problem, method)
    assert result.converged
    assert result.pf == pytest.approx(stats.norm.sf(beta), rel=0.1)
    assert is_near(result, stats.norm.sf(beta))


@pytest.mark.parametrize("method", ["asbr-p2", "pbalc1"])
def test_a_limit_state_that_never_fails_gives_an_upper_bound(method):
    result = run(Problem(NORMALS, lambda x1, x2: 20 + x1**2 + x2), method)
    assert (result.status, result.pf, result.interval[0]) == ("no-failure-found", 0, 0)
    assert 0 < result.interval[1] < 1e-6


@pytest.mark.parametrize("method", ["ak-mcs", "alr:kriging+importance+u+bounds"])
def test_a_limit_state_that_always_fails_gives_one(method):
    result = run(Problem(NORMALS, lambda x1, x2: -1.0), method)
    assert result.converged
    assert result.pf == pytest.approx(1)


def test_batches_are_distinct_and_keep_to_the_budget():
    calls, problem = recording(lambda x1, x2: 2 - abs(x1) + math.sin(3 * x2))
    result = run(problem, "ak-mcs", batch_size=4, max_calls=22, tolerance=0.2)
    assert [iteration.n_calls for iteration in result.history] == [12, 16, 20, 22]
    assert result.status == "budget"
    assert len(set(calls)) == 22
    assert any("own rule" in note for note in result.notes)


@pytest.mark.parametrize(
    "method", ["complement", "complement-basis", "alr:kriging+subset+u+stability"]
)
def test_a_study_that_is_reopened_for_every_call_goes_the_same_way(method):
    def g(x1, x2):
        return 2 - x1 + math.sin(x2)

    def reopened():
        options = {"seed": 1, "max_calls": 14, "directory": "study", "tracking": False}
        return Study(Problem(NORMALS), method, **options)

    wanted, problem = recording(g)
    whole, calls = run(problem, method, max_calls=14), []
    while trials := (study := reopened()).ask():
        calls.append(tuple(trials[0].inputs.values()))
        study.tell(trials[0].id, g(**trials[0].inputs))
    assert np.array_equal(calls, wanted)
    assert study.result().pf == whole.pf


def test_a_part_of_a_named_method_can_be_replaced():
    problem = Problem(NORMALS, lambda x1, x2: 2 - x1 + math.sin(x2))
    stopping = parts.Until(parts.PfBounds(0.5))
    result = run(problem, replace(table.resolve("ak-mcs"), name="mine", stopping=stopping))
    assert result.converged
    assert "gap in pf" in result.reason


def test_the_paper_has_39_strategies_and_each_has_a_name():
    assert len({table.resolve(f"alr:{strategy}").name for strategy in STRATEGIES}) == 39


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("ak-msc", {}, 'did you mean "ak-mcs"'),
        ("ak-mcs:u", {}, "unknown method"),
        (3, {}, "must be a name"),
        ("pbalc1", {"pool": "kriging"}, "one fixed surrogate, so it takes no pool"),
        ("form", {"policy": "best"}, "uses no surrogate, so it takes no policy"),
        ("alr:", {}, "must name a surrogate"),
        ("alr:pck+subset+u", {}, "must name a surrogate"),
        ("alr:pck+subsets+u+combined", {}, 'unknown estimator "subsets"; did you mean "subset"'),
        ("alr:pck+monte-carlo+cmm+threshold", {}, "no threshold"),
        ("alr:pck+subset+u+threshold", {}, "same points at every iteration"),
    ],
)
def test_a_method_that_makes_no_sense_is_refused_with_the_reason(method, options, message):
    with pytest.raises(InputError, match=message):
        table.resolve(method, **options)


def test_complement_scores_all_eight_at_every_iteration_and_reaches_a_rare_failure():
    result = run(Problem(NORMALS, lambda x1, x2: math.exp(-x1 / 4) - math.exp(-1.5)), "complement")
    assert result.converged
    assert result.pf == pytest.approx(stats.norm.sf(6), rel=0.1)
    eight = {"quadratic", "cubic", "pce", "bootstrap-pce", "kriging", "pck", "sparse-bayes", "svr"}
    assert all({*step.scores, *step.skipped} == eight for step in result.history)
    assert "cubic" in result.history[0].skipped
    assert set(result.history[-1].scores) == eight
    assert any('"auto"' in note for note in result.notes)


def test_complement_solves_a_system_whose_components_differ_in_units():
    def g(x1, x2):
        return {"stress": 1e8 * (2.5 - x1), "sag": 1e-3 * (2.5 - x2 + 0.01 * math.sin(x2 - 2.5))}

    result = run(Problem(NORMALS, g, system="series"), "complement", pool="quadratic,kriging")
    assert result.converged
    assert result.pf == pytest.approx(1 - stats.norm.cdf(2.5) ** 2, rel=0.1)
    assert result.component_shares["sag"] == pytest.approx(0.5, abs=0.1)


def test_complement_basis_takes_another_pool():
    problem = Problem(NORMALS, lambda x1, x2: 2 - x1)
    assert run(problem, "complement-basis", pool="linear").surrogate == "linear"


def test_listing_the_methods_loads_none_of_them():
    code = "import sys, complement.methods.table as t; t.names(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
