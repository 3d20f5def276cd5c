"""Policies, on members whose errors are written beforehand."""

import json
import tomllib
from dataclasses import dataclass

import numpy as np
import pytest

from selection import POLICIES, Decision, Member, Policy, SettingError, as_policy, select


class Scripted:
    """Predicts a constant, and its residuals at n points are `errors[n - 2]`; None cannot fit."""

    def __init__(self, *errors, value=0.0):
        self.errors, self.value = errors, value

    def fit(self, X, y):
        if (error := self.errors[len(y) - 2]) is None:
            raise RuntimeError("no luck")
        self.loo_residuals_ = np.full(len(y), error)

    def predict(self, X, return_std=False):
        mean = np.full(len(X), self.value)
        return (mean, np.ones(len(X))) if return_std else mean


def play(policy, ranks=None, estimate=None, **members):
    """Each round's selection, with the memory passed through JSON."""
    pool = [Member(name, model, (ranks or {}).get(name, 1)) for name, model in members.items()]
    rounds, memory = [], None
    for count in range(2, 2 + len(pool[0].regressor.errors)):
        X, y = np.arange(count)[:, None], 100.0 * (np.arange(count) % 2)
        rounds.append(select(pool, policy, "l1", X, y, memory, estimate=estimate))
        memory = json.loads(json.dumps(rounds[-1].memory, allow_nan=False))
    return rounds


def names(rounds):
    return "".join(chosen.name for chosen in rounds)


def test_best_follows_the_lowest_score_and_a_tie_goes_to_the_simplest():
    rounds = play("best", {"a": 2}, a=Scripted(1, 3, 1, 2), b=Scripted(2, 2, 2, 2))
    assert names(rounds) == "abab"
    assert rounds[0].reason == "a has the lowest score (1; next is b, with 2)"
    assert "simplest" in rounds[3].reason


def test_a_challenger_must_win_by_the_margin():
    rounds = play("margin:0.25", a=Scripted(1, 1, 1, 1), b=Scripted(2, 0.8, 0.7, 1.1))
    assert names(rounds) == "aabb"
    assert rounds[1].reason == "a stays: b scores 20% lower, which is within the margin of 25%"


def test_the_hierarchy_looks_at_others_only_when_the_error_rises():
    rounds = play("hierarchy", a=Scripted(3, 2, 2.5, 0.1), b=Scripted(4, 1, 1, 0.9))
    assert names(rounds) == "aabb"
    assert [list(chosen.scores) for chosen in rounds] == [["a", "b"], ["a"], ["a", "b"], ["b"]]
    assert rounds[2].reason.startswith("the score of a rose")


def test_the_hierarchy_looks_again_when_a_member_can_first_be_fitted():
    rounds = play("hierarchy", a=Scripted(4, 3, 2), b=Scripted(None, None, 1))
    assert names(rounds) == "aab"
    assert rounds[2].reason.startswith("b can now be fitted")


@pytest.mark.parametrize(
    ("error", "pf", "expected"), [(1.2, 1.02, "s"), (1.3, 1.0, "c"), (1.2, 1.03, "c")]
)
def test_a_simpler_model_wins_if_both_its_score_and_its_pf_are_close(error, pf, expected):
    def estimate(models):
        return [1e-3 * model.regressor.value for model in models]

    members = {"c": Scripted(1, value=1.0), "s": Scripted(error, value=pf)}
    assert names(play("hierarchy", {"c": 2}, estimate, **members)) == expected


def test_simplest_compares_all_though_the_active_model_improves():
    rounds = play("simplest", {"c": 2}, c=Scripted(3, 2, 1), s=Scripted(9, 2.2, 1.5))
    assert names(rounds) == "csc"
    assert all(set(chosen.scores) == {"c", "s"} for chosen in rounds)


def test_a_fixed_model_is_fitted_alone_and_replaced_only_while_it_fails():
    rounds = play("fixed:b", a=Scripted(1, 1, 1), b=Scripted(5, None, 5))
    assert names(rounds) == "bab"
    assert list(rounds[0].scores) == ["b"]
    assert rounds[1].skipped == {"b": "RuntimeError: no luck"}
    assert rounds[1].reason.startswith("b could not be fitted; a ")


def test_an_ensemble_weighs_by_score_and_adds_disagreement_to_its_variance():
    members = {"a": Scripted(1, value=0.0), "b": Scripted(3, value=4.0), "c": Scripted(99)}
    (chosen,) = play("ensemble:1", **members)
    assert (chosen.name, chosen.reason) == ("ensemble", "weighted by score: a 75%, b 25%")
    np.testing.assert_allclose(chosen.model.predict(np.zeros((1, 1))), [[1], [(1 + 3) ** 0.5]])
    np.testing.assert_allclose(chosen.model.mean(np.zeros((1, 1))), 1)
    np.testing.assert_allclose(chosen.model.residuals, 1.5)


def test_a_cascade_fits_costly_models_only_when_cheap_ones_fall_short():
    members = {"a": Scripted(0.1, 9, 9), "b": Scripted(0, 0.1, 8), "c": Scripted(0, 0, 7)}
    rounds = play("cascade", {"a": 0, "c": 2}, **members)
    assert names(rounds) == "abc"
    assert ["".join(chosen.scores) for chosen in rounds] == ["a", "ab", "abc"]


def test_lock_in_stops_scoring_after_a_run_of_wins_until_its_model_fails():
    rounds = play("lock-in:2", a=Scripted(1, 3, 1, 1, 9, None), b=Scripted(*[2] * 6))
    assert names(rounds) == "abaaab"
    assert list(rounds[4].scores) == ["a"]
    assert rounds[4].reason == "a is locked in, after 2 wins in a row"


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_goes_on_when_no_member_can_be_fitted(policy):
    rounds = play(policy, a=Scripted(1, None, 1), b=Scripted(np.nan, None, 20))
    assert [chosen.name for chosen in rounds] == ["a", "kriging-noisy", "a"]
    assert rounds[0].skipped.get("b") in (None, "its residuals are not all finite")
    assert "no member of the pool could be fitted" in rounds[1].reason


def test_a_policy_of_ones_own_keeps_its_memory():
    @dataclass(frozen=True)
    class InTurn(Policy):
        def decide(self, contest):
            turn = contest.memory.get("turn", 0)
            return Decision(list(contest.members)[turn % 2], "its turn", {"turn": turn + 1})

    assert names(play(InTurn(), a=Scripted(1, 1, 1), b=Scripted(2, 2, 2))) == "aba"


@pytest.mark.parametrize("kind", POLICIES.values())
@pytest.mark.parametrize("end", [0, 1])
def test_a_policy_survives_text_json_and_toml_at_both_ends_of_its_ranges(kind, end):
    policy = kind(**{name: ends[end] for name, ends in kind.ranges().items()})
    toml = "\n".join(f"{key} = {json.dumps(value)}" for key, value in policy.to_dict().items())
    assert as_policy(str(policy)) == as_policy(tomllib.loads(toml)) == policy


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("marginal", 'unknown policy "marginal"; did you mean "margin"'),
        ("margin:1.5", "margin must be a number of 0 or more and below 1, got 1.5"),
        ("margin:nan", "got nan"),
        ("margin:wide", "got 'wide'"),
        ("lock-in:2.5", "wins must be a whole number of 1 or more"),
        ("best:1", "best takes no settings"),
        ("hierarchy:pf_gab=1", 'did you mean "pf_gap"'),
        ("hierarchy:0.1:score_gap=0.2", "gives score_gap twice"),
        ({"margin": 0.1}, "a table with a name"),
        ({"name": "lock-in", "wins": True}, "got True"),
    ],
)
def test_a_wrong_policy_is_explained(policy, message):
    with pytest.raises(SettingError, match=message):
        as_policy(policy)
