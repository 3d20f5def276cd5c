import io
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from complement.comparison import Comparison, Row
from complement.comparison.ranking import paired_ratio


def rows(label, calls, off=0.0, status="converged"):
    """`calls` is (problems, seeds), and the truth is 1e-3."""
    off = np.broadcast_to(off, np.shape(calls))
    return tuple(
        Row(f"p{p}", label, s, status, "", int(n), 1e-3 * (1 + off[p, s]), reference=1e-3)
        for (p, s), n in np.ndenumerate(calls)
    )


def order(*contenders):
    return [rank.contender for rank in Comparison(sum(contenders, ())).ranking]


def test_stopping_early_and_wrong_one_time_in_ten_does_not_pay():
    hasty = rows("hasty", np.full((1, 10), 5), np.eye(1, 10) * -0.5)
    assert order(hasty, rows("careful", np.full((1, 10), 500))) == ["careful", "hasty"]


def test_giving_up_is_worse_than_finishing_and_better_than_misleading():
    few, many = np.full((2, 3), 5), np.full((2, 3), 90)
    found = order(rows("wrong", few, 0.5), rows("quits", few, 0.5, "budget"), rows("right", many))
    assert found == ["right", "quits", "wrong"]


def test_a_clear_lead_is_declared_with_its_size():
    calls = np.random.default_rng(0).poisson(400, (2, 3, 10))
    found = Comparison(rows("dear", 2 * calls[0]) + rows("cheap", calls[1]))
    first, second = found.ranking
    assert (first.contender, first.tied_with) == ("cheap", ())
    assert 1.9 < second.interval[0] < 2 < second.interval[1] < 2.1
    assert "cheap is best on these problems" in str(found)


def test_two_runs_each_prove_nothing():
    found = Comparison(rows("a", [[10, 10]]) + rows("b", [[11, 11]]))
    assert found.ranking[0].tied_with == ("b",)
    assert "No contenders can be told apart" in str(found)


@pytest.mark.parametrize("shape", [(1, 6), (4, 2), (3, 10), (12, 1)])
def test_equal_contenders_are_seldom_told_apart(shape):
    draws = np.random.default_rng(1).lognormal(3, 0.4, (600, 2, *shape))
    draws *= np.geomspace(1, 100, shape[0])[:, None]
    apart = [not low <= 1 <= high for _, low, high in (paired_ratio(*pair) for pair in draws)]
    assert 0.01 < np.mean(apart) < 0.08


def test_with_one_seed_the_interval_is_the_paired_t_test_on_logarithms():
    first, second = np.random.default_rng(2).lognormal(3, 0.5, (2, 9))
    expected = np.exp(stats.ttest_rel(np.log(first), np.log(second)).confidence_interval())
    assert paired_ratio(first[:, None], second[:, None])[1:] == pytest.approx(expected)


def test_coverage_allows_for_the_doubt_in_the_reference():
    row = {"pf": 1.0e-3, "interval": (0.97e-3, 1.03e-3), "reference": 1.04e-3}
    covered = [Row("p", "a", 1, "", "", 1, **row, reference_cov=c).covered for c in (0, 0.01, 0.02)]
    assert covered == [False, False, True]


def test_a_solvers_warnings_are_counted_and_quoted():
    rows = [Row("beam", "auto", seed, "converged", "", 20, 1e-3) for seed in range(3)]
    rows[1] = replace(rows[1], warnings=("Call 4 says: analyze failed.",))
    comparison = Comparison(tuple(rows))
    text = " ".join(str(comparison).split())
    assert "Warned" in text and "1 of 3 runs on beam" in text and "analyze failed" in text
    comparison.write_csv(table := io.StringIO())
    assert "analyze failed" in table.getvalue().splitlines()[2]


def test_a_reference_may_be_a_numpy_number():
    row = Row("p", "c", 1, "converged", "", 9, 0.1, (0.09, 0.11), np.float64(0.105))
    assert row.covered is True
