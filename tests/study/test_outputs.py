"""A simulator's outputs are kept, whoever makes the calls."""

import csv
import io
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from complement import AnalysisError, InputError, Problem, Study, analyze
from complement.modelling.base import Activation
from complement.study import read_record
from complement.study.reporting import artifacts
from complement.study.storage import outputs as limits
from complement.study.stored import tell_table

FORMULA = "R - stress - 0 * max(drift) * span"
BY_HAND = {"outputs": ["stress", "drift", "mass"], "inputs": ["S"]}


def simulate(S):
    return {"stress": S, "drift": [0.01 * S, 0.02 * S], "mass": 7.0}


@pytest.fixture
def make(variables):
    def make(simulator=simulate, formula=FORMULA, **options):
        return Problem(variables | {"span": 6.0}, formula, simulator=simulator, **options)

    return make


@pytest.fixture
def run(plane):
    def run(problem, method=plane, **options):
        return analyze(problem, method, seed=1, tracking=False, directory="s", **options)

    return run


def exported():
    read_record("s").trials.write_csv(text := io.StringIO())
    return list(csv.DictReader(io.StringIO(text.getvalue())))


def save(*rows):
    Path("t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return "t.csv"


def sometimes(odd, when=(7,)):
    """The simulator, but that it gives `odd(outputs)` at some calls."""
    made = []

    def simulator(S):
        made.append(S)
        return odd(simulate(S)) if len(made) in when else simulate(S)

    return simulator


def test_every_output_reaches_the_record_the_export_the_tracker_and_the_method(run, make, plane):
    run(make(), batch_size=3)
    record = read_record("s")
    assert all(call.outputs == simulate(call.inputs["S"]) for call in record.trials)
    row = exported()[3]
    assert list(row)[3:] == [
        "g", "state", "seconds", "cause", "stress", "drift1", "drift2", "mass", "span",
    ]  # fmt: skip
    assert (float(row["drift2"]), row["span"]) == (0.02 * float(row["S"]), "6.0")
    assert artifacts.tables(record)["calls.csv"].splitlines()[4] == ",".join(row.values())
    calls, formula = plane.states[-1].calls, plane.states[-1].formula
    np.testing.assert_allclose(calls.outputs[:, :3], np.outer(calls.X[:, 1], [1, 0.01, 0.02]))
    np.testing.assert_allclose(formula.components(calls.X, calls.outputs)[:, 0], calls.X @ [1, -1])


def test_long_outputs_and_those_that_g_does_not_need_come_back_as_they_were(run, make):
    def simulator(S):
        return simulate(S) | {"mass": math.nan, "gain": math.inf, "history": S * np.arange(300.0)}

    assert run(make(simulator)).n_crashed == 0
    call = read_record("s").trials[5]
    np.testing.assert_equal(call.outputs, simulator(call.inputs["S"]))


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        (lambda o: o | {"drift": [1.0, 2, 3]}, '"drift" has 3 numbers, where earlier calls had 2'),
        (lambda o: {"stress": o["stress"], "mass": 1.5}, "drift"),
        (lambda o: o | {"stress": math.nan}, 'output "stress" is not finite'),
    ],
)
def test_a_needed_output_that_misfits_is_a_crash_that_keeps_its_outputs(
    run, make, plane, odd, cause
):
    result = run(make(sometimes(odd)))
    call = read_record("s").trials[6]
    assert (result.converged, result.n_crashed, call.state) == (True, 1, "crashed")
    assert cause in call.cause and any(cause in note for note in result.notes)
    given = odd(simulate(call.inputs["S"]))
    np.testing.assert_equal({name: call.outputs[name] for name in given}, given)
    assert np.isnan(plane.states[-1].calls.outputs[6]).all()


def test_another_output_that_misfits_or_is_new_costs_only_a_note(run, make):
    result = run(make(sometimes(lambda o: o | {"mass": [1.0, 2.0], "new": 3.0})))
    calls = read_record("s").trials
    assert result.n_crashed == 0 and '"mass" had another length' in result.notes[0]
    assert (calls[6].outputs["mass"], calls[6].outputs["new"]) == ([1, 2], 3)
    assert calls[0].outputs["drift"] == simulate(calls[0].inputs["S"])["drift"]


def test_a_first_call_that_crashed_does_not_fix_the_lengths(run, make):
    assert run(make(sometimes(lambda o: o | {"drift": None}, when=[1]))).n_crashed == 1
    assert exported()[1]["drift2"]


def test_a_mended_formula_uses_the_outputs_of_the_calls_that_it_crashed(run, make):
    assert run(make(formula="sqrt(-1 - stress^2) + R")).status == "crashes"
    result = run(make())
    assert (result.converged, result.n_calls, result.n_crashed) == (True, 8 + 4, 8)


@pytest.mark.parametrize(
    ("method", "limit"), [(None, "MAX_OUTPUTS"), ("form", "MAX_DIRECT_OUTPUTS")]
)
def test_outputs_beyond_the_limit_are_left_out_with_a_note(
    run, make, plane, monkeypatch, method, limit
):
    monkeypatch.setattr(limits, limit, 3 * (100 if method else 1))
    result = run(make(), method or plane, max_calls=100)
    assert result.converged and any('"drift", are not kept' in note for note in result.notes)
    assert list(read_record("s").trials[0].outputs) == ["stress", "mass"]


def test_an_output_is_predicted_by_its_name(run, make, plane, monkeypatch):
    class Flat:
        def mean(self, points):
            return points[:, 0]

    def step(state, outputs=lambda points: np.outer(points[:, 1], [1, 2, 3, 4])):
        activation = Activation(Flat(), "flat", "", np.zeros(0), outputs=outputs)
        return replace(type(plane).step(plane, state), activation=activation)

    monkeypatch.setattr(plane, "step", step)
    result, X = run(make()), [[6.0, 3.8], [6.0, 3.0]]
    np.testing.assert_allclose(result.predict(X, output="stress"), [1, 0], atol=1e-9)
    np.testing.assert_allclose(result.predict(X, output="drift"), [[2, 3], [0, 0]], atol=1e-9)
    np.testing.assert_allclose(result.predict(X, output="drift2"), [3, 0], atol=1e-9)
    with pytest.raises(InputError, match='did you mean "stress"'):
        result.predict(X, output="stres")
    monkeypatch.setattr(plane, "step", lambda state: step(state, None))
    with pytest.raises(AnalysisError, match="has modelled g"):
        run(make()).predict(X, output="stress")


class TestTelling:
    @pytest.fixture
    def study(self, make, plane):
        study = Study(make(BY_HAND), plane, seed=1, tracking=False, directory="s")
        study.ask(4)
        return study

    def test_outputs_give_what_analyze_gives(self, make, plane):
        study = Study(make(BY_HAND), plane, seed=1, tracking=False)
        while trials := study.ask():
            study.tell(trials[0].id, pd.Series(simulate(trials[0].inputs["S"])))
        assert study.result() == analyze(make(), plane, seed=1, tracking=False)

    def test_a_misfit_is_refused_and_the_trial_stays_pending(self, study):
        study.tell(1, simulate(2.0))
        study.tell(2, 0.5)
        study.tell(3, simulate(2.0) | {"stress": None})
        for outputs, message in [
            (simulate(2.0) | {"drift": [1, 2, 3]}, "has 3 numbers, where earlier calls had 2"),
            ({"stres": 1.0, "drift": [1, 2]}, "stress"),
        ]:
            with pytest.raises(InputError, match=message):
                study.tell(4, outputs)
        calls = read_record("s").trials
        assert [call.state for call in calls] == ["done", "done", "crashed", "pending"]
        assert (calls[1].outputs, calls[2].outputs["mass"]) == ({}, 7)

    def test_a_table_of_outputs_and_its_export_told_again_rounded(self, study):
        header = ["id", "Stress [MPa]", "drift1", "drift2", "remark"]
        rows = [[1, 2.123456, 0.1, 0.2, "fine"], [2, "crashed", "", "", ""], [3, "", "", "", ""]]
        assert tell_table("s", save(header, *rows)) == (2, 2)
        calls = read_record("s").trials
        assert calls[0].value == pytest.approx(calls[0].inputs["R"] - 2.123456)
        assert (calls[0].outputs["drift"], calls[1].state) == ([0.1, 0.2], "crashed")
        assert tell_table("s", save(header, [1, 2.12, 0.1, 0.2, ""])) == (0, 2)
        rows = exported()
        assert tell_table("s", save(rows[0], *(row.values() for row in rows))) == (0, 2)

    @pytest.mark.parametrize(
        ("rows", "message"),
        [
            ([["id", "stress"], [2, 1]], "drift"),
            ([["id", "stress", "drift1", "drift2"], [2, 1, 1, ""]], 'lacks the output "drift2"'),
            ([["id", "stress", "drift0", "drift1"], [2, 1, 1, 1]], '"drift0" is out of place'),
            ([["id", "stress", "drift1"], [2, 1, 1]], "has 1 number, where earlier calls had 2"),
            ([["id", "stress", "drift1", "drift2", "g"], [2, 1.5, 1, 1, 99]], "outputs make it"),
            ([["id", "stress", "drift1", "drift2"], [1, 3.5, 1, 1]], "already told"),
        ],
    )  # fmt: skip
    def test_a_table_that_misfits_is_refused(self, study, rows, message):
        study.tell(1, simulate(2.0))
        with pytest.raises(InputError, match=f"^t.csv: .*{message}"):
            tell_table("s", save(*rows))
        assert len(study.pending) == 3

    def test_a_component_may_have_the_name_of_an_output(self, make, plane):
        parts = {"stress": "9 - stress", "drift": "1 - max(drift)"}
        study = Study(make(BY_HAND, parts, system="series"), plane, tracking=False, directory="s")
        study.ask(2)
        study.tell(1, {"stress": 2.0, "drift": [0.25, 0.5]})
        tell_table("s", save(["id", "stress", "drift1", "drift2"], [2, 2, 0.25, 0.5]))
        assert [call.components for call in read_record("s").trials] == [
            {"stress": 7, "drift": 0.5}
        ] * 2
        rows = exported()
        assert tell_table("s", save(rows[0], *(row.values() for row in rows))) == (0, 0)

    def test_a_limit_state_in_python_needs_g_in_a_table(self, make, plane):
        problem = make(BY_HAND, lambda R, stress: R - stress)
        study = Study(problem, plane, tracking=False, directory="s")
        first, _ = study.ask(2)
        study.tell(1, simulate(2.0))
        with pytest.raises(InputError, match="needs its g"):
            tell_table("s", save(["id", "stress"], [2, 1]))
        tell_table("s", save(["id", "stress", "g"], [2, 1, 4]))
        assert read_record("s").trials.g.tolist() == [first.inputs["R"] - 2, 4]


def test_the_default_method_predicts_outputs_from_a_study_that_is_read_back(run, make):
    run(make(), "auto", max_calls=9)
    result, X = read_record("s").result, [[5.0, 4.0], [7.0, 2.5]]
    np.testing.assert_allclose(result.predict(X, output="stress"), [4, 2.5], rtol=0.02)
    np.testing.assert_allclose(result.predict(X, output="drift")[:, 1], [0.08, 0.05], rtol=0.02)
