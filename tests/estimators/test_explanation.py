import json
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from numpy.random import default_rng
from scipy.special import ndtr

from complement import Normal, Problem, Uniform, analyze
from complement.estimators.importance import importance
from complement.estimators.subset import subset
from complement.methods.base import Step
from complement.modelling.base import Activation
from complement.results.explanation import Explanation, explain
from complement.state import Calls, Goal, State

either_way = pytest.mark.parametrize("modelled", [True, False])


@dataclass
class Exact:
    mean: object

    def predict(self, points):
        return self.mean(points), np.zeros(len(points))


def explained(problem, modelled=True, *, error=0.0, components=None, cuts=((0,),), by=None):
    space = problem.space

    def g(u):
        return problem.limit_state.call_many(space.to_physical(u))

    parts = {name: Exact(part) for name, part in (components or {}).items()}
    activation = Activation(Exact(g), "exact", "", np.full(9, error), components=parts)
    by = by or partial(importance, cov=0.02)
    sampling = by(g, space.dimension, default_rng(0), size=2000)
    step = Step(
        None,
        activation=activation if modelled else None,
        population=sampling.population,
        values=sampling.values,
    )
    points = default_rng(0).standard_normal((9, space.dimension))
    calls = Calls(points, g(points), np.array([part.mean(points) for part in parts.values()]).T)
    names = tuple(parts) or ("g",)
    return explain(State(space, calls, Goal(9), 0, component_names=names, cut_sets=cuts), step)


def listed(by_name):
    return list(by_name.values())


@either_way
def test_a_plane_gives_its_direction_cosines_and_design_point(modelled):
    variables = {"r": Normal(mean=500, std=40), "s": Normal(mean=300, std=30)}
    found = explained(Problem(variables | {"idle": Normal(mean=1, std=1)}, "r - s"), modelled)
    assert listed(found.importance) == pytest.approx([0.64, 0.36, 0], abs=0.03)
    assert listed(found.direction) == pytest.approx([-1, 1, 0])
    (point,) = found.failure_points
    assert (point.beta, point.share) == pytest.approx((4, 1), abs=0.03)
    assert (point.inputs["r"], point.inputs["s"]) == pytest.approx((372, 372), rel=0.01)


@either_way
@pytest.mark.parametrize("order", ["abc", "cba"])
def test_an_ignored_input_has_no_importance_though_it_follows_another(modelled, order):
    variables = {name: Normal(mean=0, std=1) for name in order}
    problem = Problem(variables, "8 - 2 * a - b", correlation={("a", "c"): 0.8, ("a", "b"): 0.3})
    found = explained(problem, modelled)
    assert found.importance == pytest.approx({"a": 0.8, "b": 0.2, "c": 0}, abs=0.06)
    assert found.sobol is None


@either_way
def test_opposed_regions_do_not_cancel(modelled, normals):
    found = explained(normals(lambda x: np.minimum(3 - x[:, 0], 3.2 + x[:, 0]), 4), modelled)
    share = ndtr(-3) / (ndtr(-3) + ndtr(-3.2))
    assert found.importance["x1"] > 0.98
    assert found.direction["x1"] == pytest.approx(2 * share - 1, abs=0.1)
    assert [p.inputs["x1"] for p in found.failure_points] == pytest.approx([3, -3.2], abs=0.05)
    assert [p.share for p in found.failure_points] == pytest.approx([share, 1 - share], abs=0.05)


@either_way
def test_the_few_inputs_that_matter_among_150_are_found(modelled, normals):
    problem = normals(lambda x: 5 - x[:, 0] + x[:, 1], 150)
    found = explained(problem, modelled, by=partial(subset, cov=0.05))
    assert found.importance["x1"] + found.importance["x2"] > (0.999 if modelled else 0.85)
    assert found.failure_points[0].beta == pytest.approx(5 / np.sqrt(2), abs=0.15)


def test_the_corner_of_a_parallel_system_is_its_likeliest_point(normals):
    (point,) = explained(normals(lambda x: np.maximum(3 - x[:, 0], 2 - x[:, 1]))).failure_points
    assert listed(point.inputs) == pytest.approx([3, 2], abs=0.1)


def test_sobol_indices_of_the_ishigami_function():
    variables = {name: Uniform(lower=-np.pi, upper=np.pi) for name in "abc"}
    problem = Problem(variables, "9 + sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)")
    sobol = explained(problem).sobol
    assert listed(sobol["first_order"]) == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert listed(sobol["total"]) == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)
    assert explained(problem, error=2.0).sobol is None


def test_components_share_pf_whatever_their_units(normals):
    parts = {
        "a": lambda u: 3 - u[:, 0],
        "b": lambda u: 1e6 * (2 - u[:, 1]),
        "c": lambda u: 1.5 - u[:, 2],
    }
    problem = normals(lambda x: np.minimum(3 - x[:, 0], np.maximum(2 - x[:, 1], 1.5 - x[:, 2])), 3)
    shares = explained(problem, components=parts, cuts=((0,), (1, 2))).component_shares
    alone, pair = ndtr(-3), ndtr(-2) * ndtr(-1.5)
    expected = np.array([alone, pair / 2, pair / 2]) / (alone + pair)
    assert listed(shares) == pytest.approx(expected, abs=0.06)


@either_way
def test_when_the_origin_fails_it_is_the_likeliest_point(modelled, normals):
    found = explained(normals(lambda x: x[:, 0] - 1), modelled)
    assert found.failure_points[0].beta == 0
    assert found.direction["x1"] == -1
    assert found.importance["x1"] > 0.98


def test_no_failure_leaves_nothing_to_explain(normals):
    assert explained(normals(lambda x: np.ones(len(x)))) == Explanation()


def test_form_explains_each_of_its_design_points(normals):
    result = analyze(normals(lambda x: 3 - abs(x[:, 0])), "form", tracking=False, seed=0)
    assert sorted(p.inputs["x1"] for p in result.failure_points) == pytest.approx([-3, 3])
    assert result.importance == pytest.approx({"x1": 1, "x2": 0})


def test_an_explanation_survives_strict_json(normals):
    found = explained(normals(lambda x: 3 - x[:, 0]))
    assert Explanation.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False))) == found
