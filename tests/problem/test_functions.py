import functools
import math
import subprocess
import sys

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from complement import InputError, Normal, Problem, vectorized
from complement.problem import System, combine

RS = {"R": Normal(5, 1), "S": Normal(2, 1)}
X = np.array([[5.0, 2.0], [4.0, 9.0]])
USES_MODEL = 'RS\n[limit_state]\nfunction = "model.py:g"\n'


def test_a_function_gets_plain_floats_by_name():
    def margin(S, span, R, factor=2):
        assert type(R) is type(S) is float
        return math.sqrt(R) * factor - span if R > S else -1

    limit_state = Problem(RS | {"span": 1.5}, margin).limit_state
    assert not limit_state.vectorized
    assert limit_state.call_many(X).tolist() == [math.sqrt(5) * 2 - 1.5, -1]


def test_vectors_keywords_and_the_rest_reach_a_function():
    def margin(wind, /, lambda_, *, weights, **rest):
        assert rest == {"wind1": 1, "wind2": 2, "n": 3}
        return wind @ weights - lambda_ + len(range(rest["n"]))

    variables = {"wind": Normal(0, 1, count=2), "lambda": Normal(0, 1), "weights": [1, 10], "n": 3}
    assert Problem(variables, margin).limit_state.call([1, 2, 4]) == 20


def test_inputs_can_be_passed_straight_to_the_function():
    def margin(R, S, span):
        return R - S * span

    assert margin(**Problem(RS | {"span": 2.0}, margin).inputs(X[0])) == 1


def test_a_vectorized_function_gets_a_copy_of_the_array_and_constants():
    @vectorized
    def margin(X, span):
        X[:, 1] *= span
        return X[:, :1] - X[:, 1:]

    limit_state = Problem({"span": 2, **RS}, margin).limit_state
    assert limit_state.vectorized
    assert limit_state.call_many(X).tolist() == [1, -14]
    assert limit_state.call(X[0]) == 1


def test_partials_and_callable_objects_work():
    class Beam:
        def __call__(self, R, S):
            return R - S

    for function in Beam(), functools.partial(lambda k, R, S: k * R - S, 1):
        assert Problem(RS, function).limit_state.call(X[0]) == 3


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda R, s: 0, 'takes "s", which is not an input; did you mean "S"'),
        (lambda X: 0, "mark it as vectorized"),
        (lambda *values: 0, "names none"),
        (vectorized(lambda R, S: 0), r"one \(n, d\) array and then only constants"),
        (3.5, "must be a function"),
        ([lambda R: 0], "system: components need one"),
    ],
)
def test_a_signature_that_cannot_work_is_refused_before_any_call(function, message):
    with pytest.raises(InputError, match=message):
        Problem(RS, function)


@pytest.mark.parametrize("returned", [None, "1.5", True, np.True_, 1j, [1.0, 2.0], {"a": 1.0}])
def test_what_is_not_a_margin_is_a_crash(returned):
    with pytest.raises(TypeError, match="the limit state gave"):
        Problem(RS, lambda R: returned).limit_state.call(X[0])


def test_a_vectorized_function_must_give_a_value_for_each_point():
    with pytest.raises(TypeError, match="for 2 points"):
        Problem(RS, vectorized(lambda X: X.sum())).limit_state.call_many(X)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"k": 1}, "at least one must be random"),
        ({"x": Normal}, "must be a distribution or a number"),
        ({"x": Normal(0, 1), "k": math.nan}, "finite number"),
        ({"x": Normal(0, 1, count=2), "x1": 3}, '"x1" of the vector "x"'),
        ({"\u00b5": Normal(0, 1), "\u03bc": 3}, "same name"),
        ({"a\nb": Normal(0, 1)}, "printable"),
        (dict.fromkeys("ab", Normal(0, 1, count=1500)), "limit of 2000"),
    ],
)
def test_wrong_variables_are_refused(variables, message):
    with pytest.raises(InputError, match=message):
        Problem(variables)


@pytest.mark.parametrize(
    "limit_state",
    [
        lambda R, S: {"g1": R - S, "g2": 8 - S},
        lambda R, S: (R - S, 8 - S),
        lambda R, S: np.array([R - S, 8 - S]),
        {"g1": lambda R, S: R - S, "g2": "8 - S"},
        [lambda R, S: R - S, vectorized(lambda X: 8 - X[:, 1])],
        vectorized(lambda X: np.column_stack([X[:, 0] - X[:, 1], 8 - X[:, 1]])),
        vectorized(lambda X: [X[:, 0] - X[:, 1], 8 - X[:, 1]]),
    ],
)
def test_a_system_gives_every_component_from_one_call(limit_state):
    system = Problem(RS, limit_state, system="series").limit_state
    assert system.call(X[0]) == {"g1": 3, "g2": 6}
    assert {k: v.tolist() for k, v in system.call_many(X).items()} == {"g1": [3, -5], "g2": [6, -1]}


@pytest.mark.parametrize(
    ("layout", "fails"),
    [
        ("Series", lambda a, b, c: a | b | c),
        ("parallel", lambda a, b, c: a & b & c),
        ([["b", "a"], ["c"]], lambda a, b, c: a & b | c),
        ([(0, 2), {1, 2}], lambda a, b, c: (a | b) & c),
    ],
)
def test_a_system_fails_when_all_of_a_cut_set_do(layout, fails):
    components = np.random.default_rng(0).normal(size=(200, 3))
    g = combine(components, System.of(layout).cut_sets(["a", "b", "c"]))
    assert np.array_equal(g <= 0, fails(*(components <= 0).T))


def test_a_system_may_give_its_g_alone():
    limit_state = Problem(RS, lambda R, S: R - S, system="series").limit_state
    assert limit_state.call_many(X).tolist() == [3, -5]


def test_a_crashed_component_crashes_the_system():
    assert np.isnan(combine([[-1.0, np.nan]], ((0,),))).all()


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("serial", '"series"'),
        ([["shaer"]], 'did you mean "shear"'),
        (["shear"], "list of cut sets"),
    ],
)
def test_a_wrong_system_is_refused(system, message):
    with pytest.raises(InputError, match=message):
        Problem(RS, {"shear": "R - S"}, system=system)


def test_a_model_file_sees_its_siblings_and_hides_nothing_of_ours(read, write):
    write("a/tracking.py", "from parts import beam\nK = beam.K")
    write("a/parts/__init__.py", "")
    write("a/parts/beam.py", "from .steel import K")
    write("a/parts/steel.py", "K = 10")
    write(
        "a/model.py",
        "import tracking\ndef g(R, S):\n import parts.beam\n return tracking.K * parts.beam.K",
    )
    write("b/tracking.py", "K = 7")
    write("b/model.py", "from tracking import K\ndef g(R, S): return K")
    path = list(sys.path)
    first, second = read(USES_MODEL, "a/p.toml"), read(USES_MODEL, "b/p.toml")
    assert [p.limit_state.call(X[0]) for p in (first, second)] == [100, 7]
    import tracking

    assert not hasattr(tracking, "K")
    assert sys.path == path


def test_a_model_file_runs_in_another_process_after_it_is_gone(read, write):
    files = [
        write("helper.py", "from functools import cache\n@cache\ndef k(): return 2"),
        write(
            "model.py",
            """
            from dataclasses import dataclass
            import helper
            @dataclass
            class Beam:
                k: "float"
            def g(X): return X[:, 0] - Beam(helper.k()).k * X[:, 1]
            """,
        ),
    ]
    sent = cloudpickle.dumps(read(USES_MODEL + "vectorized = true").limit_state)
    for file in files:
        file.unlink()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).call([5, 2]))"
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True)
    assert float(done.stdout) == 1


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def g(R, S:\n", r"model\.py, line 1"),
        ("\nimport no_such_package", r"model\.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def G(R): return R", 'no function "g"; did you mean "G"'),
    ],
)
def test_a_broken_model_file_gets_one_clear_message(read, write, source, message):
    write("model.py", source)
    with pytest.raises(InputError, match=rf"p\.toml: limit_state\.function: .*{message}"):
        read(USES_MODEL)


def test_a_system_may_return_pandas_objects():
    one = Problem(RS, lambda R, S: pd.Series({"r": R, "s": S}), system="series")
    many = Problem(RS, vectorized(lambda X: pd.DataFrame(X, columns=["r", "s"])), system="series")
    for problem in (one, many):
        np.testing.assert_equal(problem.limit_state.call_many(X), {"r": [5, 4], "s": [2, 9]})


def test_a_vectorised_function_that_reads_rows_for_inputs_is_told_of_columns():
    with pytest.raises(TypeError, match=r"first input is X\[:, 0\]"):
        Problem(RS, vectorized(lambda X: 3 - X[0])).limit_state.call(X[0])
