import json
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path

import optuna
import pytest
from typer.testing import CliRunner

from complement import AnalysisError, InputError, comparison
from complement.cli import app
from complement.comparison.search import Space
from complement.comparison.tuning_page import importance
from complement.methods import table
from complement.modelling.pooled import Pooled
from selection import as_policy

tune = partial(comparison.tune, tracking=False, seeds=2, check_seeds=5, policies=["margin"])
TO_HTML = comparison.Tuning.to_html
pytestmark = pytest.mark.usefixtures("no_page")


@pytest.fixture
def landscape(monkeypatch, scripted):
    """Makes `auto` take 6 calls by default, and otherwise behave as `rule` of its settings says."""

    def install(rule):
        def resolve(method, pool, policy, score):
            built = scripted("auto", 6)
            if policy is not None:
                built = rule(partial(scripted, "auto"), as_policy(policy), score, pool or [])
            built.modeller = Pooled(pool or "default")
            return built

        monkeypatch.setattr(table, "resolve", resolve)

    return install


def test_it_finds_the_cheapest_settings_that_are_not_wrong(problem, landscape):
    def rule(method, policy, score, pool):
        if score == "l1":
            return method(1, off=0.5)
        return method(2 + 3 * (policy.margin < 0.3) + 2 * ("pce" not in pool))

    landscape(rule)
    found = tune(problem, trials=24, scores=["l1", "l2"], pool="pce,kriging", directory="kept")
    assert found.adopted and found.settings["score"] == "l2" and "pce" in found.settings["pool"]
    assert as_policy(found.settings["policy"]).margin >= 0.3
    assert "the default costs 3.00 times as much" in str(found)
    assert tomllib.loads(Path("kept/settings.toml").read_text())["analysis"] == found.settings
    assert {trial.summary.runs for trial in found.trials if trial.pruned} == {1}


def test_a_winner_that_is_wrong_on_unseen_seeds_is_not_adopted(problem, landscape, scripted):
    class Lucky(scripted):
        def step(self, state):
            return scripted.step(replace(self, off=0.5 * (state.seed > 2)), state)

    landscape(lambda *_: Lucky("auto", 2))
    found = tune(problem, trials=2, tolerance=0.1)
    assert found.winner and not found.adopted
    assert found.settings == {"method": "auto", "tolerance": 0.1}


def test_a_gain_that_may_be_chance_is_not_recommended(problem, landscape):
    landscape(lambda method, *_: method(2))
    found = tune(problem, trials=2, check_seeds=2)
    assert found.winner and not found.adopted and found.settings == {"method": "auto"}
    assert "3.00 times as much as the winner (too few runs for an interval)" in found.verdict


def test_the_page_has_every_trial_and_finds_the_setting_that_matters(problem, landscape):
    landscape(lambda method, policy, score, pool: method(2 if score == "l2" else 5))
    found = tune(problem, trials=12, scores=["l1", "l2"], pool="pce,kriging")
    shares = importance(found.trials)
    assert max(shares, key=shares.get) == "the score" and "margin: margin" in shares
    page = TO_HTML(found)
    assert page.count("<img") == 2 and page.count("margin") >= 12 and found.verdict in page


def test_fewer_calls_do_not_make_up_for_intervals_that_miss(problem, landscape):
    landscape(lambda method, *_: method(2, off=0.1))
    found = tune(problem, trials=2)
    assert (found.winner, found.settings) == (None, {"method": "auto"})


def test_a_resumed_search_is_the_same_search_and_repeats_no_call(problem, landscape, calls):
    landscape(lambda method, policy, *_: method(1 + int(8 * policy.margin)))
    first = tune(problem, trials=8, directory="kept")
    made = len(calls)
    assert tune(problem, trials=8, directory="kept") == first and len(calls) == made
    resumed, whole = (tune(problem, trials=12, directory=folder) for folder in ("kept", None))
    assert [(t.settings, t.cost) for t in resumed.trials] == [
        (t.settings, t.cost) for t in whole.trials
    ]


def test_trials_nest_in_mlflow_once_each(problem, landscape, store):
    landscape(lambda method, *_: method(2))
    for trials in (1, 2):
        tune(problem, trials=trials, directory="kept", tracking=store.uri)
    query = "SELECT name, value FROM runs JOIN latest_metrics USING (run_uuid) WHERE key = 'cost'"
    logged = store(f"{query} AND name LIKE 'trial%' ORDER BY name")
    assert [(name[:7], cost) for name, cost in logged] == [
        ("trial 1", pytest.approx(1 / 3)),
        ("trial 2", pytest.approx(1 / 3)),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "form"}, "takes no policy"),
        ({"policies": ["margn"]}, "margin"),
        ({"scores": ["l3"]}, "unknown score"),
        ({"pool": ["krigin"]}, "kriging"),
        ({"pool": [len]}, "must be names"),
        ({"policy": "best"}, "to choose among"),
        ({"trials": 0}, "trials must be"),
    ],
)
def test_bad_input_is_refused_before_any_call(problem, calls, arguments, message):
    with pytest.raises(InputError, match=message):
        tune(problem, **arguments)
    assert not calls


def test_a_problem_with_no_reference_is_refused(make_problem):
    with pytest.raises(InputError, match="no reference"):
        tune(make_problem(reference=None))


def test_a_default_that_always_raises_ends_the_search(problem, landscape, scripted, monkeypatch):
    landscape(lambda method, *_: method(2))
    monkeypatch.setattr(scripted, "step", lambda self, state: 1 / 0)
    with pytest.raises(AnalysisError, match="division by zero"):
        tune(problem)


def test_run_accepts_the_file_that_the_command_writes(landscape):
    landscape(lambda method, *_: method(2))
    Path("bar.toml").write_text(
        '[variables]\nx = {distribution = "normal", mean = 0, std = 1}\n'
        '[limit_state]\nexpression = "3 - x"\n[reference]\npf = 1.35e-3'
    )
    quiet = ["--no-tracking", "--json"]
    command = ["tune", "bar.toml", "--trials=2", "--seeds=1", "--directory=kept"]
    assert json.loads(CliRunner().invoke(app, command + quiet).stdout)["adopted"]
    ran = CliRunner().invoke(app, ["run", "bar.toml", "--settings=kept/settings.toml", *quiet])
    assert json.loads(ran.stdout)["n_calls"] == 2


@pytest.mark.parametrize("method", ["auto", "complement-basis"])
def test_real_methods_take_whatever_a_trial_suggests(method):
    space = Space.of(method, None, None, None)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    for settings in (space.suggest(study.ask()) for _ in range(30)):
        members = table.resolve(method, **settings).modeller.pool
        assert [member.name for member in members] == settings.get("pool", space.members)
