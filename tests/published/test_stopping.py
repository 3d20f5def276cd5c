import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from complement.methods import parts


def plane(beta, slope=1.0):
    return lambda u: slope * (beta - u[:, 0])


def quantiles(count=200_000):
    """Points whose first coordinate is as normal as can be, so that closed forms hold."""
    return np.column_stack([stats.norm.ppf((np.arange(count) + 0.5) / count), np.ones(count)])


def verdicts(rule, assessments):
    """Judge in turn, handing memory on through strict JSON as a study does."""
    found, memory = [], {}
    for assessment in assessments:
        state = replace(assessment.state, memory={"stopping": memory})
        found.append(rule.judge(replace(assessment, state=state)))
        memory, _ = json.loads(json.dumps([found[-1].memory, found[-1].measures], allow_nan=False))
    return found


def test_bounds_agree_with_closed_forms(assessed):
    assessment = assessed(plane(2), 0.1, points=quantiles())
    sf = stats.norm.sf
    assert parts.BetaBounds().measure(assessment) == pytest.approx(0.4 / 2, rel=1e-3)
    assert parts.PfBounds().measure(assessment) == pytest.approx((sf(1.8) - sf(2.2)) / sf(2), 1e-3)


@pytest.mark.parametrize(("below", "above"), [(1, 0), (0, 1), (1, 1)])
def test_the_shifted_gap_agrees_with_its_closed_form(below, above, assessed):
    def pf(shift):
        return stats.norm.sf((2 + 0.3 * shift) / np.hypot(1, 0.3))

    assessment = replace(assessed(plane(2), 0.3, points=quantiles()), pf=pf(0))
    gap = parts.ShiftedGap(0.05, below, above).measure(assessment)
    assert gap == pytest.approx((pf(-above) - pf(below)) / pf(0), rel=1e-3)


def test_the_error_bound_holds_simulated_wrong_signs(assessed):
    assessment = assessed(plane(2), 0.1)
    mean = assessment.mean[np.abs(assessment.mean) < 0.6]
    truths = mean + 0.1 * np.random.default_rng(0).standard_normal((2000, len(mean)))
    count = np.sum(assessment.mean <= 0)
    spurious = np.quantile(np.sum((truths > 0) & (mean <= 0), axis=1), 0.975)
    missed = np.quantile(np.sum((truths <= 0) & (mean > 0), axis=1), 0.975)
    wanted = max(count / (count - spurious) - 1, 1 - count / (count + missed))
    assert parts.ErrorBound().measure(assessment) == pytest.approx(wanted, rel=0.08)


def test_replicates_with_more_terms_than_a_resample_can_settle_end_no_study(assessed):
    assessment = assessed(plane(2), called=np.random.default_rng(0).normal(size=(20, 2)))
    assessment.surrogate.replicates = lambda u: np.tile(plane(2)(u)[:, None], 5)
    for terms, measure in ((12, 0), (13, np.inf)):
        regressor = SimpleNamespace(coefficients_=np.ones(terms), predict_replicates=None)
        assessment.surrogate.regressor = regressor
        assert parts.BootstrapRange().measure(assessment) == pytest.approx(measure)


def test_the_u_threshold_passes_over_points_that_were_called(assessed):
    points = np.array([[2.01, 0], [2.21, 0], [0, 0]])
    rule = parts.Until(parts.DeviationThreshold())
    assert rule.judge(assessed(plane(2), 0.1, points=points)).status == "running"
    assert rule.judge(assessed(plane(2), 0.1, points, called=points[:1])).status == "converged"
    assert rule.judge(assessed(plane(2), 0.11, points, called=points[:1])).status == "running"


def test_stability_must_hold_the_given_iterations_running(assessed):
    rule = parts.Until(parts.BetaStability(), times=2)
    betas = [2, 2, 2.2, 2.2, 2.2]
    found = verdicts(rule, [assessed(plane(beta)) for beta in betas])
    assert [verdict.status for verdict in found] == ["running"] * 4 + ["converged"]


def test_pf_stability_waits_for_ten_estimates_within_a_hundredth(assessed):
    estimates = [0.0102, 0.01, *[0.01005] * 9]
    base = assessed(plane(2))
    found = verdicts(parts.Until(parts.PfStability()), [replace(base, pf=pf) for pf in estimates])
    assert [verdict.status for verdict in found] == ["running"] * 10 + ["converged"]


def test_stability_looks_past_sampling_noise_when_it_is_told_the_true_change(assessed):
    first, second = assessed(plane(2)), assessed(plane(2.1), measures={"pf_ratio": 1.004})
    last = verdicts(parts.Until(parts.PfStability(window=2)), [first, second])[-1]
    assert last.measures["change_in_pf"] == pytest.approx(1 - 1 / 1.004)


def test_the_tail_density_sees_a_change_of_shape_that_leaves_pf_alone(assessed):
    points, pf = quantiles(), stats.norm.sf(2)
    low, high = 2 - stats.norm.isf([pf / 2, 3 * pf / 2])

    def density(g, slope):
        return stats.norm.pdf(2 - g / slope) / slope / pf * (low <= g / slope <= high)

    breaks = [low, high, 1.2 * low, 1.2 * high]
    wanted = integrate.quad(lambda g: abs(density(g, 1) - density(g, 1.2)), -1, 1, points=breaks)
    rule = parts.Until(parts.TailDensity(window=1))
    found = verdicts(rule, [assessed(plane(2, slope), points=points) for slope in (1, 1.2, 1.2)])
    assert [verdict.status for verdict in found] == ["running", "running", "converged"]
    assert found[1].measures["shift_in_tail_density"] == pytest.approx(wanted[0] / 2, rel=0.02)


@pytest.mark.parametrize(("dimension", "beta"), [(2, 2.0), (2, 6.0), (20, 4.0)])
def test_the_tail_density_takes_no_sampling_noise_for_a_shift(state, model, dimension, beta):
    # Each population is drawn afresh, and its Pf scatters by several per cent.
    steps = [beta, beta, beta + 0.2 / beta, beta + 0.204 / beta]
    assessments = [
        parts.Importance().assess(state(dimension, seed=seed), model(plane(step)))
        for seed, step in enumerate(steps)
    ]
    found = verdicts(parts.Until(parts.TailDensity(window=1)), assessments)
    assert [verdict.status for verdict in found] == ["running", "converged", "running", "converged"]
    same, moved, _ = (verdict.measures["shift_in_tail_density"] for verdict in found[1:])
    assert same < 1e-4
    # The mass that leaves the region at its upper end, where 3 Pf / 2 lies below.
    assert moved == pytest.approx(
        1.5 * (1 - stats.norm.sf(steps[2]) / stats.norm.sf(beta)), rel=0.5
    )


def test_an_estimate_of_zero_never_converges(assessed):
    found = verdicts(parts.Until(parts.DeviationThreshold()), [assessed(plane(9))] * 30)
    assert {verdict.status for verdict in found[:20]} == {"running"}
    assert found[-1].status == "no-failure-found"


def test_a_rule_says_which_options_it_does_not_heed(assessed):
    rule = parts.Until(parts.BetaBounds())
    assert rule.judge(assessed(plane(2))).notes == ()
    (note,) = rule.judge(assessed(plane(2), tolerance=0.01, target_beta=3.0)).notes
    assert "own rule" in note
    assert "tolerance and target_beta" in note
