"""Surrogates of a simulator's outputs, against closed forms and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from complement import Normal, Problem, analyze
from complement.methods.auto import auto
from complement.stopping.confirmed import ConfirmedInterval
from surrogates.gp import WarpedKriging

TWO = {"a": Normal(0, 1), "b": Normal(0, 1)}
FEW = "gp-polynomial,gp-smooth,gp-rough"


def run(problem, **options):
    return analyze(problem, **{"seed": 1, "tracking": False, "pool": FEW, **options})


def after(problem, simulate, count):
    """The result of so many calls at random points, with none chosen by the method."""
    points = 1.7 * np.random.default_rng(0).normal(size=(count, 2))
    rows = [simulate(*point) for point in points]
    table = {"a": points[:, 0], "b": points[:, 1]} | {k: [r[k] for r in rows] for k in rows[0]}
    return run(problem, start_from=table, max_calls=0)


def test_the_greatest_magnitude_of_a_long_vector_needs_no_kink_to_be_learnt():
    angles = np.linspace(0, np.pi, 200, endpoint=False)

    def simulate(a, b):
        return {"sway": a * np.cos(angles) + b * np.sin(angles)}

    result = run(Problem(TWO, "3.5 - max(abs(sway))", simulator=simulate))
    assert result.converged and result.n_calls < 20
    assert result.pf == pytest.approx(stats.chi(2).sf(3.5), rel=0.04)
    assert any(name.startswith("shared-") for name in result.history[-1].active.values())


def test_inputs_that_only_the_formula_reads_cost_no_calls():
    def simulate(a, b):
        return {"stress": a + 0.1 * b**2}

    variables = TWO | {"r": Normal(4, 2, count=28)}
    result = run(Problem(variables, "mean(r) - stress", simulator=simulate))
    spread = np.sqrt(1 + 4 / 28)
    truth = integrate.quad(lambda b: ndtr((0.1 * b**2 - 4) / spread) * stats.norm.pdf(b), -9, 9)[0]
    assert result.converged and result.n_calls < 24
    assert result.pf == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize("bend", [0, 1e-3])
def test_a_margin_on_inputs_alone_is_counted_though_no_call_leads_to_it(bend):
    variables = TWO | {"r": Normal(0, 1, count=64)}
    formula = "min(5 - stress, 40 - sum(r))"
    result = run(Problem(variables, formula, simulator=lambda a, b: {"stress": a + bend * b**2}))
    assert result.converged
    assert result.pf == pytest.approx(2 * ndtr(-5), rel=0.05)


def test_the_output_that_governs_gets_a_pool_and_the_others_share_a_model():
    def simulate(a, b):
        return {"stress": [0.1 * b * k + 0.01 * a for k in range(1, 6)] + [a + 0.1 * np.sin(b)]}

    step = run(Problem(TWO, "3 - max(stress)", simulator=simulate), max_calls=14).history[-1]
    assert "stress6" in step.active and "stress1" not in step.active
    assert step.active["the others"].startswith("shared-")
    assert "stress6: " in step.activation


def test_under_the_shared_model_the_stress_test_strains_only_the_piece_that_governs():
    def simulate(a, b):
        return {"s": [np.sin(k * b) * 0.3 + 0.1 * a for k in range(1, 6)] + [a + 0.1 * np.sin(b)]}

    problem, seen = Problem(TWO, "3 - max(s)", simulator=simulate), []

    class Watched(ConfirmedInterval):
        def judge(self, assessment):
            seen.append(assessment.posterior)
            return super().judge(assessment)

    analyze(problem, replace(auto(FEW), stopping=Watched()), seed=1, tracking=False, max_calls=14)
    points = np.column_stack([np.full(50, 2.0), np.linspace(-4, 4, 50)])
    plain, strained = seen[-1].scores(points), seen[-1].strained_scores(points, 4.0)
    assert (strained <= plain * 1.001).all() and (strained >= plain / 4.001).all()
    assert (strained > plain / 2).any()


def test_the_model_of_g_wins_where_the_outputs_are_rougher():
    def simulate(a, b):
        rough = np.sin(40 * a * b)
        return {"up": a + rough, "down": rough}

    result = run(Problem(TWO, "3 - (up - down)", simulator=simulate), max_calls=40)
    assert result.converged and list(result.history[-1].active) == ["g"]
    assert result.pf == pytest.approx(ndtr(-3), rel=0.04)


def test_errors_that_cancel_in_the_formula_do_not_widen_the_posterior():
    def simulate(a, b):
        return {"top": a + np.sin(b), "bottom": np.sin(b) + 0.01 * np.cos(2 * a)}

    def doubt(formula):
        result = after(Problem(TWO, formula, simulator=simulate), simulate, 14)
        return result.predict(np.array([[0.5, 3.5]]), return_std=True)[1][0]

    assert doubt("3 - (top - bottom)") < doubt("3 - (top + bottom)") / 3


def test_earlier_calls_count_as_checks_of_the_model():
    def simulate(a, b):
        return {"stress": a + 0.1 * b**2}

    result = after(Problem(TWO, "3 - stress", simulator=simulate), simulate, 40)
    assert result.history[-1].measures["inflation"] < 1.5  # An untried model's is 2.4.


def test_the_first_design_spans_only_the_inputs_that_the_simulator_sees():
    sizes = {}
    for method in ("auto", "complement-basis"):
        problem = Problem(
            TWO | {"r": Normal(4, 1, count=10)}, "mean(r) - s", simulator=lambda a, b: {"s": a + b}
        )
        result = analyze(problem, method, seed=1, max_calls=27, tolerance=0.3, tracking=False)
        sizes[method] = result.history[0].n_calls
    assert sizes == {"auto": 6, "complement-basis": 2 * 12 + 3}


def test_one_step_errors_are_those_of_fits_to_the_points_before():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 2))
    Y = np.column_stack([np.sin(2 * X[:, 0]) + abs(X[:, 1]), X[:, 0] * abs(X[:, 1])])
    model = WarpedKriging("matern").fit(X, Y[:, 0])
    errors, _ = model.shared(Y).one_step_errors()
    expected = [
        Y[n]
        - WarpedKriging("matern", start=model.next_start_)
        .refit(X[:n], Y[:n, 0])
        .shared(Y[:n])
        .mean(X[[n]])[0]
        for n in range(34, 40)
    ]
    assert errors[34:] == pytest.approx(
        np.array(expected), abs=0.15 * abs(np.array(expected)).max()
    )
