"""Each safeguard of `auto`, on a case made to need it, with the safeguard on and then off."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr
from sklearn.linear_model import LinearRegression

from complement import Normal, Problem, analyze
from complement.methods.assessors.posterior import PosteriorSampling
from complement.methods.auto import auto
from complement.modelling.base import Activation
from complement.modelling.calibration import CalibratedModel, Calibration
from complement.modelling.censoring import uncensored
from complement.settings import Settings
from complement.state import Calls, Goal, Iteration, State
from complement.stopping.confirmed import ConfirmedInterval
from selection import POOLS, Evidence
from selection.scores import PrequentialErrors

SPACE = Problem({"x": Normal(0, 1, count=2)}, lambda x: x[0]).space
ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
RING = np.vstack([[0, 0], 6 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])])
ONLY_THE_INTERVAL = Settings(confirmations=0, tail_window=1, promise=-np.inf)


def plane(points):
    return 3 - points[:, 0]


def state_of(g, points=RING):
    return State(SPACE, Calls(points, g(points), g(points)[:, None]), Goal(100), 1)


@dataclass
class Model:
    mean: object
    std: object = lambda points: np.full(len(points), 1e-3)

    def predict(self, points):
        return self.mean(points), self.std(points)


def verdicts(models, settings, points=RING, checks=5, shift=0.0, limit_state=plane):
    """The rule's verdict on each of these models in turn, with one more call each time."""
    state, found = state_of(limit_state, points), []
    for model in models:
        activation = Activation(model, "model", "", np.zeros(len(state.calls)), checks=checks)
        activation = replace(activation, fitted=state.calls.g + shift)
        assessment = PosteriorSampling(settings).assess(state, activation)
        found.append(verdict := ConfirmedInterval(settings).judge(assessment))
        state = replace(
            state_of(limit_state, np.vstack([state.calls.points, [3, len(found)]])),
            history=(*state.history, Iteration(state.n_calls, assessment.pf, None, "running", "")),
            memory={"assessment": assessment.memory, "stopping": verdict.memory},
        )
    return found


class Overconfident(LinearRegression):
    def predict(self, X, return_std=False):
        mean = super().predict(X)
        return (mean, np.full(len(X), 0.02)) if return_std else mean


def test_a_model_that_errs_by_more_than_it_claims_is_inflated():
    points = np.random.default_rng(0).normal(size=(40, 2))
    state = state_of(lambda u: plane(u) + 0.1 * np.sign(np.sin(1e3 * u[:, 1])), points)

    def std(**settings):
        modeller = auto([Overconfident()], settings=Settings(**settings)).modeller
        return modeller.activate(state).surrogate.predict(points)[1].mean()

    assert std() == pytest.approx(0.1, rel=0.3)
    assert std(largest_error=1) == pytest.approx(0.02)


def test_models_that_score_alike_are_rivals_and_a_poor_one_is_not():
    points = np.random.default_rng(0).normal(size=(60, 2))
    state = state_of(lambda u: plane(u) + u[:, 1] ** 2 + 0.1 * np.sin(1e3 * u[:, 1]), points)
    activation = auto("linear,quadratic,sparse-bayes").modeller.activate(state)
    (rival,) = activation.rivals
    assert rival.mean(np.array([[0.0, 2]])) == pytest.approx(7, abs=0.3)


def test_the_interval_reaches_a_rival_and_the_next_calls_go_between_the_two():
    rival = CalibratedModel(Model(lambda u: plane(u) - 0.2), 1.0, 1e-9)
    alone = Activation(Model(plane), "model", "", np.zeros(len(RING)), checks=5)
    state, assessor = state_of(plane), PosteriorSampling()
    disputed = assessor.assess(state, replace(alone, rivals=(rival,)))
    assert assessor.assess(state, alone).interval[1] < 0.7 * ndtr(-2.8) < disputed.attainable[1]
    assert disputed.integration.points[:, 0] == pytest.approx(2.9, abs=0.11)


def test_a_region_held_safe_by_few_standard_deviations_is_checked():
    """Beyond x = -2, g is six standard deviations from failure, on a mass of 17 times Pf."""
    unsure = Model(plane, lambda u: np.where(u[:, 0] < -2, plane(u) / 6, 1e-3))
    *_, verdict = verdicts([unsure] * 2, ONLY_THE_INTERVAL)
    assert verdict.status == "running"
    assert verdict.calls(1, RING[:0])[0, 0] < -2
    *_, verdict = verdicts([unsure] * 2, replace(ONLY_THE_INTERVAL, strain=np.inf))
    assert verdict.status == "converged"


def test_an_untried_model_does_not_converge_and_reports_a_wider_interval():
    *_, untried = verdicts([Model(plane)] * 2, ONLY_THE_INTERVAL, checks=1)
    *_, tried = verdicts([Model(plane)] * 2, ONLY_THE_INTERVAL)
    assert (untried.status, tried.status) == ("running", "converged")
    assert np.ptp(untried.estimate[1]) > 2 * np.ptp(tried.estimate[1])


def test_a_narrow_interval_must_outlast_further_calls():
    models = [Model(plane, lambda u: np.full(len(u), 3e-3))] * 4
    confirming = replace(ONLY_THE_INTERVAL, confirmations=3)
    assert [v.status for v in verdicts(models, confirming)] == ["running"] * 3 + ["converged"]
    assert verdicts(models[:2], ONLY_THE_INTERVAL)[1].status == "converged"


def test_the_interval_is_confirmed_on_a_mode_that_the_calls_have_passed_by():
    def two(points):
        return np.minimum(plane(points), 3 + points[:, 1])

    settings = replace(ONLY_THE_INTERVAL, confirmations=1, worthwhile=np.inf)
    *_, verdict = verdicts([Model(two)] * 3, settings, limit_state=two)
    assert "every failure mode" in verdict.reason
    (point,) = verdict.calls(4, RING[:0])
    assert point[1] == pytest.approx(-3, abs=0.1) and not len(verdict.calls(4, point[None]))
    *_, verdict = verdicts([Model(two)] * 3, replace(settings, mode_calls=0), limit_state=two)
    assert verdict.status == "converged"


def test_an_interval_on_replaced_values_must_outlast_twice_as_many():
    def calls(shift):
        settings = replace(ONLY_THE_INTERVAL, confirmations=2, exact_width=0)
        found = verdicts([Model(plane)] * 6, settings, shift=shift)
        return [verdict.status for verdict in found].index("converged")

    assert (calls(0.0), calls(0.01)) == (2, 4)


def test_a_shifting_tail_density_holds_back_an_unchanged_pf():
    models = [Model(plane), Model(lambda u: 2 * plane(u))]
    assert "density" in verdicts(models, ONLY_THE_INTERVAL)[1].reason
    assert verdicts(models, replace(ONLY_THE_INTERVAL, tail_shift=99))[1].status == "converged"


def test_directions_in_which_no_call_has_been_made_are_explored():
    one_side = RING[RING[:, 0] >= 0]
    *_, verdict = verdicts([Model(plane)] * 2, ONLY_THE_INTERVAL, one_side)
    assert verdict.calls(1, RING[:0])[0, 0] < -3
    *_, verdict = verdicts([Model(plane)] * 2, replace(ONLY_THE_INTERVAL, worthwhile=1), one_side)
    assert verdict.status == "converged"


def test_failure_that_lies_deeper_than_any_call_is_called_once():
    front = np.vstack([RING[RING[:, 0] < 2.9], [[2.9, 5], [2.9, -5], [3.01, 0]]])
    (verdict,) = verdicts([Model(plane)], ONLY_THE_INTERVAL, front)
    (point,) = verdict.calls(1, RING[:0])
    assert ndtr(-point[0]) / ndtr(-3) == pytest.approx(0.05, abs=0.02)
    (verdict,) = verdicts([Model(plane)], ONLY_THE_INTERVAL, np.vstack([front, point]))
    assert (plane(verdict.calls(8, RING[:0])) > 0).all()


def test_enclosed_regions_are_looked_for_unless_the_fit_is_exact():
    def is_open(misfit, **settings):
        activation = Activation(Model(plane), "model", "", np.full(len(RING), misfit), checks=5)
        assessment = PosteriorSampling().assess(state_of(plane), activation)
        rule = ConfirmedInterval(replace(ONLY_THE_INTERVAL, **settings))
        return len(rule.judge(assessment).calls(1, RING[:0])) > 0

    assert is_open(0.1)
    assert not is_open(0.0) and not is_open(0.1, enclosed_inputs=0)


def test_a_fixed_value_after_failure_is_replaced_by_what_the_safe_calls_suggest():
    points = 2.5 * np.random.default_rng(0).normal(size=(60, 2))
    g = plane(points)
    fitted = uncensored(points, np.where(g > 0, g, -1e-3), Settings())
    assert fitted == pytest.approx(g, abs=0.05)


def test_all_six_families_compete_and_the_tail_density_is_recorded():
    problem = Problem({"x": Normal(0, 1, count=2)}, lambda x: 3 - x[0] + 0.2 * np.sin(x[1]))
    history = analyze(problem, seed=1, tracking=False).history
    tried = {name for step in history for name in (*step.scores, *step.skipped)}
    assert tried >= {member.name for member in POOLS["complement"]}
    assert all("shift_in_tail_density" in step.measures for step in history[1:])


def test_a_long_study_adds_several_calls_an_iteration():
    points = np.random.default_rng(0).normal(size=(200, 2))
    method = auto("linear")
    assert method.step(state_of(plane, points)).ready == 3
    assert method.step(state_of(plane, points[:50])).ready == 0


def test_a_model_is_not_blamed_for_an_error_of_which_it_warned():
    y, errors = np.linspace(-1, 1, 8), np.array([0.01] * 7 + [0.5])
    calibration = Calibration(np.ones(8), 0, Settings())

    def score(errors, stds):
        record = PrequentialErrors(np.arange(8), errors, stds)
        return calibration.score(Evidence(y, np.full(8, 0.01), 1.0, record))

    assert score(errors, errors) < score(errors, np.full(8, 0.01)) / 2
    assert score(errors, errors) < score(errors, np.full(8, 0.5)) / 2
    assert score(np.full(8, 0.01), np.full(8, 0.01)) == pytest.approx(0.01, rel=0.2)


def test_an_open_interval_is_stretched_by_how_far_pf_has_moved_before():
    def log_width(shifts):
        unsure = [Model(lambda u, s=s: plane(u) + s, lambda u: 0 * u[:, 0] + 0.05) for s in shifts]
        low, high = verdicts(unsure, ONLY_THE_INTERVAL)[-1].estimate[1]
        return np.log(high / low)

    assert log_width([0.5, -0.5] * 3 + [0]) > 2 * log_width([0] * 7)


def test_a_batch_has_room_to_confirm_the_interval_while_the_search_goes_on():
    state = replace(state_of(plane, RING[:3]), goal=Goal(100, batch_size=4))
    activation = Activation(Model(plane), "model", "", np.zeros(3), checks=5)
    verdict = ConfirmedInterval().judge(PosteriorSampling().assess(state, activation))
    assert (abs(plane(verdict.calls(4, RING[:0]))) > 0.1).sum() == verdict.memory["tests"] == 2


def test_the_last_calls_of_a_budget_go_to_what_widens_the_interval_most():
    def probes(budget, std):
        state = replace(state_of(plane, RING[RING[:, 0] >= -2]), goal=Goal(budget))
        model = Model(plane, lambda u: np.full(len(u), std))
        activation = Activation(model, "model", "", np.zeros(len(state.calls)), checks=5)
        verdict = ConfirmedInterval().judge(PosteriorSampling().assess(state, activation))
        return len(verdict.calls(1, RING[:0]))

    assert (probes(100, 0.05), probes(20, 0.05), probes(20, 0.001)) == (1, 0, 1)


def test_a_stress_test_that_keeps_finding_nothing_is_eased():
    unsure = Model(plane, lambda u: np.where(u[:, 0] < -2, plane(u) / 6, 1e-3))
    eased = verdicts([unsure] * 5, replace(ONLY_THE_INTERVAL, stress_calls=1))
    assert (eased[0].status, eased[-1].status) == ("running", "converged")
    assert (
        verdicts([unsure] * 5, replace(ONLY_THE_INTERVAL, stress_calls=99))[-1].status == "running"
    )


def test_replaced_values_are_not_biased_toward_the_floor():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(size=(30, 2)), rng.normal([3, 0], [0.05, 1], size=(200, 2))])
    g = plane(points) + 0.1 * rng.normal(size=len(points))
    fitted = uncensored(points, np.maximum(g, -0.01), Settings())
    assert (fitted[g < -0.01] < -0.015).mean() > 0.9
    assert fitted[g < -0.01].mean() == pytest.approx(g[g < -0.01].mean(), abs=0.06)


def test_a_model_is_not_tried_on_replaced_values():
    points = np.vstack([RING[:9] / 2, [[3.1 + 0.1 * k, k % 3] for k in range(9)]])

    def checks(g):
        return auto("linear").modeller.activate(state_of(g, points)).checks

    assert checks(lambda u: np.maximum(plane(u), -0.01)) == 0 < checks(plane)


def test_a_model_of_the_order_waits_until_most_calls_are_the_studys_own():
    state, modeller = state_of(plane), auto("linear,gp-ordinal").modeller
    assert "gp-ordinal" in modeller.activate(state).scores
    assert "gp-ordinal" not in modeller.activate(replace(state, n_imported=20)).scores
