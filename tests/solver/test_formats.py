import re
from pathlib import Path

import numpy as np
import pytest

from complement import InputError, Lognormal, Normal, Output, Problem, Solver
from complement.solver import Crash
from complement.solver.formats import formatted

RNG = np.random.default_rng(0)
VALUES = [0.0, 1.0, 9.99999999999, 99999999.5, -1e-10, 5.06e-05, 1e22, 123456.0]
VALUES += (RNG.normal(size=150) * 10.0 ** RNG.integers(-30, 30, 150)).tolist()


def problem(deck, variables):
    Path("deck").write_text(deck)
    solver = Solver(["cat", "deck"], templates=["deck"], outputs={"u": Output(r"^(\S+)")})
    return Problem(variables, "u", solver=solver)


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (-1.5e7, "nastran8", "-1.500+7"),
        (2.1e11, "nastran8", "2.100+11"),
        (0.3, "nastran8", "0.300000"),
        (0.12345678, "nastran8", ".1234568"),
        (1.2345678e-5, "nastran8", "1.2346-5"),
        (2.123456e11, "nastran8", "212.35+9"),
        (-1.5e7, "nastran16", "-15000000.000000"),
        (210e9, "fit10", "2.10000e11"),
        (-1234.56789012, "fit10", "-1234.5679"),
        (0.0, "fit4", "0.00"),
        (5.0612345678901234e-05, "", "5.061234567890124e-5"),
        (0.1, "", "0.1"),
        (7, "", "7"),
    ],
)
def test_formats(value, form, text):
    assert formatted(value, form) == text


@pytest.mark.parametrize(
    ("form", "width"),
    [("fit8", 8), ("fit10", 10), ("fit25", 25), ("nastran8", 8), ("nastran16", 16)],
)
def test_a_fitted_number_fills_its_field_and_beats_any_python_format_that_fits(form, width):
    for value in VALUES:
        text = formatted(value, form)
        assert len(text) == width
        assert "." in text
        read = float(re.sub(r"(?<=[\d.])(?=[+-])", "e", text) if "nastran" in form else text)
        rivals = [f"{value:#.{digits}{kind}}" for digits in range(18) for kind in "ef"]
        assert abs(read - value) <= min(abs(float(r) - value) for r in rivals if len(r) <= width)


def test_a_bare_number_stays_within_20_characters_and_is_plain_enough_for_json():
    for value in VALUES:
        assert re.fullmatch(r"(?=.{1,20}$)-?\d+\.\d+(e[+-]?\d+)?", text := formatted(value, ""))
        assert float(text) == pytest.approx(value, rel=1e-12, abs=0)


def test_placeholders_take_expressions_of_inputs_constants_and_vectors():
    deck = "{{ E / (2 * (1 + nu)):.6e }} {{ sum(P * w) }} {{ pi * P2^2 :fit8}} -{{ E / 7e15 }}"
    variables = {"E": Normal(200, 9), "nu": 0.25, "P": Normal(3, 1, count=2), "w": [1, 10]}
    made = problem(deck, variables | {"idle": Normal(0, 1)})
    made.limit_state.solver.run(made.inputs([200.0, 2.0, 3.0, 0.0]), "call")
    assert Path("call/deck").read_text() == "8.000000e+01 32.0 28.27433 -2.8571428571429e-14"
    assert made.limit_state.solver.uses == {"E", "nu", "P1", "P2", "w"}


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("{{ load * lod }}", '"lod" is not an input; did you mean "load"'),
        ("{{ 2 load }}", r"needs \*"),
        ("{{ w }}", "gives 2 numbers"),
        ("{{1}}", "not an input"),
        ("{{ load:nastran10 }}", "nastran16"),
        ("{{ load * u }}", '"u" is not an input'),
        ("{{ -load:fit2 }}", "too narrow"),
        (
            "MAT1           1{{ load:8.3e }}     0.3",
            r"1\.000e\+01, which takes 9 columns.*nastran8",
        ),
    ],
)
def test_a_wrong_placeholder_is_refused_before_any_call(deck, message):
    with pytest.raises(InputError, match=message):
        problem(deck, {"load": Normal(10, 1), "w": [1, 2]})


def test_an_expression_with_no_value_is_a_crash():
    with pytest.raises(Crash, match=r"line 1: \{\{ sqrt\(x\) \}\} is nan"):
        problem("{{ sqrt(x) }}", {"x": Normal(3, 1)}).limit_state.solver.run({"x": -1.0}, "call")


@pytest.mark.parametrize(
    ("deck", "warning"),
    [
        ("{{ x:9.3e }}{{ y:9.3e }}", "x:9.3e }} is too narrow for -"),  # five deviations down
        ("{{ x }} {{ y:6.3f }}  1", "y:6.3f }} is too narrow for 10"),
        ("{{ x }} {{ y:8.3e }}  1", "takes 9 columns, not 8"),
        ("{{ x * y:7.3f }} 1", "too narrow for 10"),
        ("{{ y }} {{ x / 1e4:.3f }}", "give it more digits"),
        ("{{ x:10.3e }}{{ y:nastran8 }}{{ x * y:fit9 }} {{ y:1.6e }}", None),
    ],
)
def test_formats_are_tried_far_into_the_tails(deck, warning):
    warnings = problem(deck, {"x": Normal(10, 2), "y": Lognormal(mean=50, cov=0.2)}).warnings()
    assert [warning in text for text in warnings] == [True] * bool(warning)
