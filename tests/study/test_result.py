import copy
import dataclasses
import json
import math
import pickle
from dataclasses import replace

import pandas as pd
import pytest

from complement import AnalysisError, InputError, Problem, Result, analyze

RESULT = Result(1e-3, (9.6e-4, 1.05e-3), 40, 0, "converged", "it is narrow", "kriging", 1, "auto")


def test_a_result_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        RESULT.pf = 0.5


def test_the_summary_gives_pf_and_beta_with_their_intervals():
    assert str(RESULT).splitlines()[:4] == [
        "Failure probability  1.000e-03  (95 % interval 9.600e-04 to 1.050e-03)",
        "Reliability index    3.090      (3.076 to 3.102)",
        "Simulator calls      40",
        "Status               converged: it is narrow",
    ]


@pytest.mark.parametrize(("target", "met"), [(3.0, True), (3.09, None), (3.2, False), (None, None)])
def test_a_target_is_decided_only_by_the_whole_interval(target, met):
    assert replace(RESULT, target_beta=target).meets_target is met


@pytest.mark.parametrize(
    ("pf", "interval", "words"),
    [
        (0.0, (0.0, 1e-9), "below 1.000e-09"),
        (math.nan, (0.0, 1.0), "no estimate"),
        (1.0, None, "no interval"),
    ],
)
def test_an_infinite_beta_is_null_in_json_and_plain_in_the_summary(pf, interval, words):
    result = replace(RESULT, pf=pf, interval=interval)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beta"] is None
    assert words in str(result)


def test_a_solvers_words_stay_text_in_a_page_and_on_a_terminal():
    result = replace(RESULT, reason="<script>\x1b[2J")
    assert "&lt;script&gt;" in result._repr_html_()
    assert "\x1b" not in str(result)


def test_a_limit_state_of_the_wrong_sign_gets_a_hint(variables, plane):
    result = analyze(Problem(variables, "S - R"), plane, seed=1, tracking=False)
    assert "Check the limit state's sign" in str(result)


def test_a_result_can_be_sent_to_another_process(problem, plane):
    result = analyze(problem, plane, seed=1, tracking=False)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_there_is_no_prediction_without_a_surrogate():
    with pytest.raises(AnalysisError, match="no surrogate"):
        RESULT.predict([[1.0, 2.0]])


def test_prediction_goes_by_the_names_of_columns_and_survives_a_copy(problem):
    result = analyze(problem, seed=1, max_calls=10, tracking=False)
    expected = result.predict([[5.0, 4.0]])
    assert expected == pytest.approx(1, abs=0.1)
    assert result.predict(pd.DataFrame({"S": [4.0], "R": [5.0]})) == expected
    assert copy.deepcopy(result).predict({"S": 4.0, "R": 5.0}) == expected
    assert len({result, copy.deepcopy(result)}) == 1
    for X, cause in [({"R": 5}, 'column "S"'), ([[5, math.nan]], "S = nan"), ("R", "numbers")]:
        with pytest.raises(InputError, match=cause):
            result.predict(X)
    with pytest.raises(AnalysisError, match="pickling"):
        pickle.loads(pickle.dumps(result)).predict([[5.0, 4.0]])
