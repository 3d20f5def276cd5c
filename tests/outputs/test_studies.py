"""The default method on a simulator's outputs, through all that a study can do."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from complement import AnalysisError, Normal, Problem, Study, analyze
from complement.study import read_record
from complement.study.reporting import artifacts

VARIABLES = {
    "R": Normal(mean=10, std=1),
    "a": Normal(mean=2, std=0.5),
    "b": Normal(mean=2, std=0.5),
}
OPTIONS = {"seed": 1, "tracking": False, "pool": "gp-smooth,gp-polynomial"}
X = {"R": [10.0, 9.0], "a": [2.5, 2.0], "b": [2.5, 2.0]}


def simulate(a, b):
    return {"s": [a + b, a - b], "mass": 3 * a if b > 1.5 else math.nan, "lost": None}


def beam(factor=1.5, simulator=simulate):
    return Problem(VARIABLES, f"R - {factor} * max(abs(s))", simulator=simulator)


def truth(factor):
    return ndtr(-(10 - 4 * factor) / math.sqrt(1 + factor**2 / 2))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs") / "study"
    analyze(beam(), directory=folder, batch_size=2, **OPTIONS)
    return folder


@pytest.fixture(scope="module")
def record(folder):
    return read_record(folder)


def test_a_resumed_study_goes_on_as_an_unbroken_one(record):
    whole, made = record.result, []
    assert whole.converged and whole.pf == pytest.approx(truth(1.5), rel=0.05)

    def interrupted(a, b):
        if len(made) == whole.n_calls - 1:
            raise KeyboardInterrupt
        made.append(a)
        return simulate(a, b)

    # A function that is swapped in after the problem is built keeps its fingerprint.
    problem = beam()
    problem.limit_state.simulate = lambda x, folder=None: interrupted(*x[1:])
    with pytest.raises(KeyboardInterrupt):
        analyze(problem, directory="s", batch_size=2, **OPTIONS)
    resumed = analyze(beam(), directory="s", tracking=False)
    assert (resumed.pf, resumed.interval) == (whole.pf, whole.interval)
    np.testing.assert_array_equal(read_record("s").trials.X, record.trials.X)


def test_outputs_told_by_hand_settle_a_target():
    problem = beam(simulator={"outputs": ["s", "mass"], "inputs": ["a", "b"]})
    study = Study(problem, target_beta=2.0, **OPTIONS)
    while trials := study.ask(3):
        for trial in trials:
            study.tell(trial.id, simulate(trial.inputs["a"], trial.inputs["b"]))
    assert study.result().meets_target


def test_the_logged_model_predicts_g(record):
    model = pickle.loads(artifacts.model(record).pickled)
    assert model(np.column_stack([*X.values()])) == pytest.approx([2.5, 3], abs=0.02)


def test_an_output_that_g_does_not_read_is_predicted_from_the_calls_that_gave_it(record):
    assert np.isnan([call.outputs["mass"] for call in record.trials]).any()
    assert record.result.predict(X, output="mass") == pytest.approx([7.5, 6], rel=0.03)
    with pytest.raises(AnalysisError, match='lack the output "lost"'):
        record.result.predict(X, output="lost")


def test_a_new_threshold_needs_no_call(folder):
    result = analyze(beam(1.3), start_from=folder, max_calls=0, **OPTIONS)
    assert result.n_calls == 0 and result.pf == pytest.approx(truth(1.3), rel=0.05)


def test_a_fixed_member_is_kept_where_it_repeats_another():
    options = OPTIONS | {"pool": "auto", "policy": "fixed:gp-physical", "max_calls": 6}
    result = analyze(Problem(VARIABLES, "R - 1.5 * (a + b)"), **options)
    assert result.surrogate == "gp-physical"


def test_an_output_that_the_first_call_does_not_give_halts_the_study_at_once():
    problem = Problem(VARIABLES, "R - stress", simulator=lambda a: dict.fromkeys(["strain"], a))
    result = analyze(problem, directory="s", **OPTIONS)
    assert (result.status, result.n_calls) == ("crashes", 1)
    assert "gave strain" in result.reason and '"stress"' in result.reason
    assert analyze(problem, directory="s", tracking=False).n_calls == 3  # It may have crashed.


def test_the_report_tells_each_outputs_models_apart(record):
    from complement.report import Report
    from complement.results.activity import spells_by_quantity

    first = record.result.history[0]
    history = [
        replace(first, n_calls=n, active=active, activation=why, scores=scores)
        for n, active, why, scores in [
            (6, {"g": "pce"}, "first", {"pce": 1.0}),
            (7, {"s1": "pck", "the others": "shared"}, "s1: a; b; the others: c", {"s1/pck": 1.0}),
            (8, {"s1": "svr", "the others": "shared"}, "s1: d; the others: c", {"s1/svr": 2.0}),
        ]
    ]
    assert [tuple(vars(spell).values()) for spell in spells_by_quantity(history)] == [
        ("g", "pce", 6, 6, "first"),
        ("s1", "pck", 7, 7, "a; b"),
        ("the others", "shared", 7, 8, "c"),
        ("s1", "svr", 8, 8, "d"),
    ]
    plot = Report(replace(record, result=replace(record.result, history=history))).plot(
        "activations"
    )
    rows = {tick.get_text() for tick in plot.axes[1].get_yticklabels()}
    assert rows == {"g: pce", "s1: pck", "s1: svr", "the others: shared"}


def test_a_margin_in_small_units_does_not_keep_an_exact_model_from_being_tried():
    formula = "min(1e3 * (R - 1.5 * s1), 1e-3 * (20 - s2))"
    problem = Problem(VARIABLES, formula, simulator=simulate)
    result = analyze(problem, max_calls=30, batch_size=2, **OPTIONS)
    assert result.converged and result.pf == pytest.approx(truth(1.5), rel=0.05)
