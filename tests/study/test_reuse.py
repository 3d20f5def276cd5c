"""Calls made earlier are reused where they hold, and never where they do not."""

import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from complement import InputError, Normal, Problem, Study, analyze
from complement.cli import main
from complement.study import read_record

SPRING = (Path(__file__).parent / "saved" / "solver.toml").read_text()
needs_awk = pytest.mark.skipif(not shutil.which("awk"), reason="the solver is awk")


def simulate(a, b, scale):
    return {"u": scale * (a + b), "sway": [a, b]}


def stiffer(a, b, scale):
    return {"u": 0.9 * scale * (a + b), "sway": [a, b]}


def make(formula="limit - u", simulator=simulate, system=None, **changed):
    variables = {"a": Normal(0, 1), "b": Normal(0, 1), "limit": 4.0, "scale": 1.0} | changed
    return Problem(variables, formula, simulator=simulator, system=system)


def alone(formula="limit - scale * (a + b)", **changed):
    return make(formula, None, **changed)


@pytest.fixture
def run(plane):
    def run(problem, directory="new", start_from=None, seed=2, **options):
        options |= {"directory": directory, "start_from": start_from, "seed": seed}
        return analyze(problem, plane, tracking=False, **options)

    return run


@pytest.fixture
def old(run):
    """Makes a study of 12 calls in "old", and its table, of `columns` alone if they are given."""

    def old(problem, *columns):
        run(problem, "old", seed=1)
        with Path("t.csv").open("w", newline="") as file:
            read_record("old").trials.write_csv(file)
        if columns:
            rows = [line.split(",") for line in Path("t.csv").read_text().splitlines()]
            places = [rows[0].index(name) for name in columns]
            Path("t.csv").write_text("\n".join(",".join(r[j] for j in places) for r in rows))

    return old


@pytest.mark.parametrize(("source", "n_calls"), [("old", 0), ("t.csv", 1)])
@pytest.mark.parametrize(
    ("problem", "beta"),
    [
        (make(limit=3.0), 3 / 2**0.5),
        (make("2.5 - sway[2]"), 2.5),
        (make(lambda u: 3 - u), 3 / 2**0.5),
        (make({"u": "3 - u", "far": "90 - max(sway)"}, system="series"), 3 / 2**0.5),
        (make(a=Normal(1, 2)), 3 / 5**0.5),
    ],
    ids=["threshold", "formula", "function", "component", "distribution"],
)
def test_whatever_changes_but_the_simulator_every_call_is_reused(
    run, old, problem, beta, source, n_calls
):
    old(make())
    for _ in range(2):  # The same command resumes.
        result = run(problem, start_from=source)
        assert (result.converged, result.n_calls) == (True, n_calls)
        assert result.pf == pytest.approx(norm.sf(beta))
    assert not any("not checked" in note for note in result.notes)
    assert read_record("new").trials[5].outputs in [c.outputs for c in read_record("old").trials]


def test_several_sources_are_merged_and_no_call_need_be_made(run, old):
    old(make())
    run(make(limit=5.0), "other", seed=3)
    result = run(make(limit=3.0), start_from=["old", Path("other"), "t.csv"], max_calls=0)
    assert (result.n_calls, len(read_record("new").trials)) == (0, 24)
    assert result.pf == pytest.approx(norm.sf(3 / 2**0.5))
    with pytest.raises(InputError, match="unless there are calls to start from"):
        run(make(), "none", max_calls=0)


@pytest.mark.parametrize("source", ["old", "t.csv"])
def test_an_input_that_is_new_to_the_formula_varies_so_that_a_model_of_g_sees_it(run, old, source):
    old(make())
    for _ in range(2):
        result = run(make("R - u", R=Normal(4.5, 1)), start_from=source, max_calls=0)
        assert len(read_record("new").trials) == 12
        assert result.pf == pytest.approx(norm.sf(4.5 / 3**0.5))


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (make(), make(simulator=stiffer), "another simulator: the simulator's code changed"),
        (make(), make(scale=2.0), 'another simulator: constant "scale" changed from 1 to 2'),
        (alone(), alone(limit=3.0), 'gave g alone.*constant "limit" changed from 4 to 3'),
    ],
)
def test_a_study_of_another_black_box_is_refused_by_name(run, old, before, after, message):
    old(before)
    with pytest.raises(InputError, match=message):
        run(after, start_from="old")
    with pytest.raises(InputError, match=f"cannot be reused.*{message}"):
        run(after, "old", seed=1)
    assert not Path("new").exists()


def test_a_study_of_g_alone_is_reused_under_another_distribution(run, old):
    old(alone())
    result = run(alone(a=Normal(1, 2)), start_from="old")
    assert (result.n_calls, result.pf) == (0, pytest.approx(norm.sf(3 / 5**0.5)))


@pytest.mark.parametrize(
    ("after", "columns", "n_calls", "message"),
    [
        (make(limit=3.9), ("a", "b", "g"), 1, "the study already has"),
        (make(simulator=stiffer), (), 1, "the study already has"),
        (make(scale=2.0), (), 0, "scale = 1, but in the problem it is the constant 2"),
        (make(limit=3.9), ("a", "b", "g", "limit"), 0, "limit = 4, but in the problem"),
    ],
)
def test_a_stale_table_is_found_out_at_one_call_at_most(run, old, after, columns, n_calls, message):
    old(make(), *columns)
    for _ in range(2):
        with pytest.raises(InputError, match=f"^t.csv: row .*{message}"):
            run(after, start_from="t.csv")
    assert (len(read_record("new").trials) if Path("new").exists() else 0) == n_calls


def test_a_table_holds_the_members_of_a_constant_vector(run, old):
    old(make(simulator=lambda a, depth: {"u": a * depth[1]}, depth=[1.0, 2.0]))
    with pytest.raises(InputError, match=r"depth2 = 2, but in the problem it is the constant 3"):
        run(
            make(simulator=lambda a, depth: {"u": a * depth[1]}, depth=[1.0, 3.0]),
            start_from="t.csv",
        )


def test_a_table_that_no_call_could_check_is_noted_and_checked_later(run, old, plane):
    old(make(), "a", "b", "g")
    study = Study(make(limit=3.0), plane, start_from="t.csv", tracking=False, directory="unchecked")
    assert any("not checked" in note for note in study.result().notes)
    with pytest.raises(InputError, match="the study already has"):
        run(make(limit=3.0), start_from="unchecked")


def test_a_check_that_crashes_says_so_and_another_row_is_tried_next(run, old):
    made = []

    def g(a, b):
        made.append(a)
        return 4 - a - b + 0 / (len(made) - 1)

    old(alone(), "a", "b", "g")
    with pytest.raises(InputError, match=r"crashed when it was made again.*ZeroDivisionError"):
        run(alone(g), start_from="t.csv")
    assert run(alone(g), start_from="t.csv").n_calls == len(set(made)) == 2


def test_g_alone_is_no_evidence_for_a_system_that_has_gained_a_component(run, old, plane):
    old(alone({"one": "3 - a"}, system="series"), "a", "b", "g")
    result = run(alone({"one": "3 - a", "two": "1 - b"}, system="series"), start_from="t.csv")
    calls = plane.states[-1].calls
    np.testing.assert_allclose(calls.components, [3, 1] - calls.X)
    assert "12 rows of t.csv were left out" in result.notes[0]


def test_the_export_of_a_functions_system_is_reused_unless_its_components_differ(run, old):
    old(alone(lambda a, b: {"a": 3 - a, "two": 9 - b}, system="series"))
    same = alone(lambda a, b: {"two": 9 - b, "a": 3 - a}, system="series")
    assert run(same, start_from="t.csv").n_calls == 1
    more = alone(lambda a, b: {"a": 3 - a, "two": 9 - b, "three": 8 - b}, system="series")
    with pytest.raises(InputError, match="components are a, two, three; got a, two"):
        run(more, "more", start_from="t.csv")


def test_a_call_outside_a_newly_truncated_input_is_left_out_with_a_note(run, old):
    old(make())
    cut = np.sort(read_record("old").trials.X[:, 0])[-2:].mean()
    result = run(make(a=Normal(0, 1, upper=cut)), start_from="old", max_calls=0)
    assert len(read_record("new").trials) == 11
    assert any("1 of the calls in old was left out: a cannot" in note for note in result.notes)


def test_a_first_call_that_was_cut_short_costs_none_of_the_others(run):
    made = []

    def simulator(a, b):
        made.append(a)
        return {"u": [a + b] * (2 if len(made) == 1 else 3)}

    problem = make("4 - max(u)", simulator)
    assert run(problem, "old").status == "crashes"
    assert run(problem, start_from="old").pf == pytest.approx(norm.sf(4 / 2**0.5))
    assert len(made) == read_record("old").result.n_calls


def test_outputs_may_come_as_columns_by_name(run):
    a, b = np.random.default_rng(0).normal(size=(2, 12))
    columns = {"a": a, "b": b, "u": a + b, "sway": np.c_[a, b]}
    result = run(make("2.5 - sway[2]"), start_from=columns)
    assert (result.n_calls, result.pf) == (1, pytest.approx(norm.sf(2.5)))


@needs_awk
def test_the_refusal_prints_the_command_that_reuses_the_calls(monkeypatch, capsys):
    def command(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as left:
            main()
        return left.value.code or 0, capsys.readouterr().err

    Path("my spring.toml").write_text(SPRING)
    line = "complement run 'my spring.toml' --seed 1 --no-tracking --directory old"
    assert command(line)[0] == 0
    Path("my spring.toml").write_text(SPRING.replace("limit = 0.08", "limit = 0.07"))
    status, said = command(line)
    assert status == 2 and 'constant "limit" changed from 0.08 to 0.07' in said
    assert command(said.splitlines()[-1])[0] == 0
    result = read_record("old-2").result
    assert result.pf == pytest.approx(2.090e-2, rel=0.06)
    assert result.n_calls < read_record("old").result.n_calls
