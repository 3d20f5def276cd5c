import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from complement import AnalysisError, InputError, Normal, Problem, Study, analyze
from complement.study import read_record


@pytest.fixture
def open_study(problem, plane):
    return lambda **options: Study(problem, plane, **{"seed": 1, "tracking": False} | options)


def answer(study, trials):
    for trial in trials:
        study.tell(trial.id, trial.inputs["R"] - trial.inputs["S"])


def finish(study, n=1):
    while trials := study.ask(n):
        answer(study, trials)
    return study.result()


def test_ask_and_tell_give_what_analyze_gives(open_study, problem, plane):
    study = open_study()
    assert finish(study) == analyze(problem, plane, seed=1, tracking=False)
    assert study.result().converged
    assert study.ask(3) == study.pending == []


def test_a_trials_inputs_are_plain_numbers_by_name(plane):
    problem = Problem({"load": [Normal(1, 1), Normal(2, 1)], "span": 6.0})
    (trial,) = Study(problem, plane, tracking=False).ask()
    assert list(trial.inputs) == ["load1", "load2", "span"]
    assert {type(value) for value in trial.inputs.values()} == {float}


def test_there_is_no_estimate_before_there_are_calls(open_study):
    result = open_study().result()
    assert math.isnan(result.pf)
    assert (result.status, result.interval, result.n_calls) == ("running", (0, 1), 0)


@pytest.mark.parametrize("batch_size", [1, 3])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_looking_and_reopening_change_nothing(open_study, batch_size, n):
    undisturbed = finish(open_study(batch_size=batch_size), n)

    def reopened():
        study = open_study(batch_size=batch_size, directory="s")
        study.result()
        return study

    while trials := reopened().ask(n):
        for trial in trials:
            answer(reopened(), [trial])
    assert reopened().result() == undisturbed


def test_a_batch_costs_one_step_however_it_is_asked_for(open_study, plane):
    result = finish(open_study(batch_size=4, tolerance=0.03))
    assert [iteration.n_calls for iteration in result.history] == [5, 9, 13, 17, 21]
    assert len(plane.states) == 1 + len(result.history)


def test_a_result_takes_in_values_told_while_others_are_pending(open_study):
    study = open_study()
    trials = study.ask(8)
    answer(study, trials[:7])
    assert study.result().history[-1].n_calls == 7
    assert study.pending == trials[7:]


def test_pending_calls_count_against_the_budget(open_study):
    study = open_study(max_calls=7)
    first = study.ask(5)
    second = study.ask(5)
    assert (len(second), study.ask(5)) == (2, [])
    assert len({trial.inputs["R"] for trial in first + second}) == 7
    answer(study, first + second)
    assert (study.result().status, study.result().n_calls) == ("budget", 7)


def test_a_value_told_after_the_end_is_used(open_study):
    study = open_study()
    *early, late = study.ask(13)
    answer(study, early)
    assert study.ask() == []
    before = study.result()
    answer(study, [late])
    after = study.result()
    assert (before.n_calls, after.n_calls, after.converged) == (12, 13, True)
    assert after.pf != before.pf


def test_telling_again_adds_nothing_and_another_value_is_refused(open_study):
    study = open_study()
    one, two = study.ask(2)
    for _ in range(2):
        study.tell(one.id, 1.5)
        study.tell(two.id, math.nan)
    assert (study.result().n_calls, study.result().n_crashed) == (2, 1)
    with pytest.raises(InputError, match=r"already told as 1\.5, and cannot now be 2\.5"):
        study.tell(one.id, 2.5)
    with pytest.raises(InputError, match="already told as crashed"):
        study.tell(two.id, 2.5)


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -math.inf, np.float32("nan")])
def test_what_is_not_a_finite_number_is_a_crash(open_study, value):
    study = open_study()
    study.tell(study.ask()[0].id, value)
    assert study.result().n_crashed == 1


@pytest.mark.parametrize(
    ("id", "value"),
    [(0, 1.0), (2, 1.0), ("1", 1.0), (True, 1.0), (1, "1.5"), (1, True), (1, 1j), (1, [1, 2])],
)
def test_nonsense_is_refused_and_leaves_the_trial_pending(open_study, id, value):
    study = open_study()
    trials = study.ask()
    with pytest.raises(InputError):
        study.tell(id, value)
    assert study.pending == trials


def test_a_system_is_told_by_name_or_in_order(variables, plane):
    study = Study(Problem(variables, system="parallel"), plane, tracking=False, directory="s")
    one, two, three, four = study.ask(4)
    study.tell(one.id, {"bending": 1.0, "shear": -2.0})
    study.tell(two.id, [-3.0, -4.0])
    study.tell(three.id, {"shear": math.nan, "bending": 1.0})
    with pytest.raises(InputError, match="components are bending, shear; got bending, torsion"):
        study.tell(four.id, {"bending": 1.0, "torsion": 2.0})
    study.ask(5)
    state = plane.states[-1]
    assert (state.component_names, state.cut_sets) == (("bending", "shear"), ((0, 1),))
    np.testing.assert_array_equal(state.calls.g, [1.0, -3.0, np.nan])
    assert read_record("s").trials[1].components == {"bending": -3.0, "shear": -4.0}


def test_a_system_told_as_one_number_is_modelled_as_one(variables, plane):
    study = Study(Problem(variables, system="series"), plane, tracking=False)
    one, two = study.ask(2)
    study.tell(one.id, (1.0, 2.0))
    study.tell(two.id, 3.0)
    study.ask(5)
    assert plane.states[-1].calls.components.tolist() == [[1.0], [3.0]]


def test_two_holders_of_one_study_never_share_an_id_or_a_point(open_study):
    studies = [open_study(directory="s", tolerance=0.001, max_calls=40) for _ in range(2)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(finish, studies * 2))
    record = read_record("s")
    assert record.result.n_calls == len(np.unique(record.trials.X, axis=0)) == 40
    np.testing.assert_array_equal(record.trials.g, record.trials.X @ [1, -1])


def test_a_method_that_breaks_loses_no_call(open_study, plane, monkeypatch):
    study = open_study()
    answer(study, study.ask(6))
    with monkeypatch.context() as patch:
        patch.setattr(plane, "step", lambda state: 1 / 0)
        with pytest.raises(AnalysisError, match="ZeroDivisionError") as caught:
            study.ask()
    assert caught.value.result.n_calls == 6
    assert finish(study).converged


def test_ids_and_values_may_come_from_a_data_frame(open_study):
    study = open_study(directory="s", tracking=np.False_, progress=np.False_)
    frame = pd.DataFrame({"id": [trial.id for trial in study.ask(2)], "g": [1.5, math.nan]})
    for _, row in frame.iterrows():
        study.tell(row["id"], row["g"])
    np.testing.assert_equal(read_record("s").trials.g, [1.5, math.nan])


def test_a_masked_value_is_a_crash_and_not_a_failure(open_study):
    study = open_study()
    study.tell(study.ask()[0].id, np.ma.masked)
    assert study.result().n_crashed == 1


def test_a_system_is_told_by_the_labels_of_a_series_and_never_empty(variables, plane):
    study = Study(Problem(variables, system="series"), plane, directory="s", tracking=False)
    study.ask(2)
    for empty in ({}, []):
        with pytest.raises(InputError, match="empty"):
            study.tell(1, empty)
    study.tell(1, pd.Series({"u": 1.0, "v": 2.0}))
    study.tell(2, pd.Series({"v": 4.0, "u": 3.0}))
    assert read_record("s").trials.components.tolist() == [[1, 2], [3, 4]]
