import math
import random
import tracemalloc

import numpy as np
import pytest

from complement import InputError, Normal, Problem

VARIABLES = {
    "a": Normal(0, 1),
    "b": Normal(0, 1),
    "v": Normal(0, 1, count=3),
    "k": 2,
    "w": [1, 10, 100],
}
POINT = [3.0, -2.0, 1.0, 2.0, 4.0]


def value(text):
    return Problem(VARIABLES, text).limit_state.call(POINT)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a^2 + 1", 10),
        ("2*a^2", 18),
        ("-a^2", -9),
        ("2^3^2", 512),
        ("2^-1*4", 2),
        ("b**3", -8),
        ("a - b - 1", 4),
        ("12/a/2", 2),
        ("a*-b", 6),
        ("1/2", 0.5),
        ("1_000 + .5 + 5. + 1E1", 1015.5),
        ("sum(w*v)", 421),
        ("sum(v^2) - v2", 19),
        ("min(v)", 1),
        ("max(v) + max(a, b, 5)", 9),
        ("sum(min(v, 2))", 5),
        ("sum(v > 1)", 2),
        ("sum(where(v > 1, w, 0))", 110),
        ("1 < a < 2", 0),
        ("b < 0 <= a", 1),
        ("(a > 0) + (b > 0) - (a == 3)", 0),
        ("cos(radians(180)) * pi", -math.pi),
        ("log10(100) + log(exp(k))", 4),
        ("SQRT(4)", 2),
        ("degrees(arcsin(0.5)) + degrees(arccos(0.5))", 90),
        ("degrees(arctan2(a, -a))", 135),
        ("sign(b) + 10*floor(b/3) + 100*ceil(a/2)", 189),
        ("erf(a/k)", math.erf(1.5)),
        ("hypot(a, 4) + hypot(1, b, k)", 8),
        ("mean(w)", 37),
        ("v[3] + w[2] + w3", 114),
        ("sum([1, -2, +.5] * v)", -1),
        ("interp(a, v, w)", 55),
        ("interp(b, v, w) + interp(9, v, w)", 101),
        ("sum(interp(v, [0, 2, 3], [0, 1, 5]))", 6.5),
        ("a \u2212 2 \u00d7 b", 7),
        ("a  # capacity\n - b", 5),
        ("where(b > 0, sqrt(b), 7)", 7),
        ("+".join(["a"] * 5000), 15000),
    ],
    ids=lambda case: str(case)[:30],
)
def test_an_expression_gives_its_value(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "min(1, sqrt(b))",
        "max(sqrt(b), 1)",
        "min(log(v - 1.5))",
        "sqrt(b) > 0",
        "sqrt(b) != 0",
        "5 < a < sqrt(b)",
        "where(sqrt(b) > 0, 1, 2)",
        "sqrt(b)^0",
        "1^sqrt(b)",
        "0*sqrt(b)",
        "b^0.5",
        "hypot(1/0, sqrt(b))",
        "interp(sqrt(b), v, w)",
        "interp(a, -v, w)",
    ],
)
def test_nan_is_never_hidden(text):
    assert math.isnan(value(text))


def test_a_huge_power_overflows_at_once():
    assert value("9**9**9**9") == math.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "unknown function"),
        ("a.real", "no module in front"),
        ("(lambda: 1)()", "expected"),
        ("v[0]", "numbered from 1"),
        ("v[4]", "has 3 members"),
        ("w4", "has 3 members"),
        ("a[2]", "is one number"),
        ("v[1", "ends"),
        ("v[k]", "plain numbers"),
        ("2*[a + b]", "round ones"),
        ("hypot(v)", "2 or more arguments"),
        ("atan2(a, b)", "opposite of a spreadsheet"),
        ("interp(a, v, [1, 2])", "3 and 2 numbers"),
        ("interp(a, [2, 1], [1, 2])", "greater than the one before"),
        ("'a' * 9", "expected a number"),
        ("a if b else 1", r"where\("),
        ("2a", r"a product needs \*"),
        ("a (b + 1)", "a product needs"),
        ("a\u00b2", r"x\^2"),
        ("1,5*a", "decimals take a point"),
        ("g = a - b", "right-hand side"),
        ("ln(a)", "natural logarithm"),
        ("LOG(a)", "log10"),
        ("atan(a)", '"arctan"'),
        ("e^a", r"exp\(x\)"),
        ("(a + b", "ends"),
        ("a + b)", "an operator"),
        ("", "empty"),
        ("sqrt(a, b)", "1 argument, got 2"),
        ("sqrt", "is a function"),
        ("A - 1", 'did you mean "a"'),
        ("v - 1", "gives 3 numbers"),
        ("1e999", "too large"),
        ("a // b", "expected a number"),
        ("a and b", r"min\(a, b\)"),
        ("(" * 10_000 + "a" + ")" * 10_000, "nested deeper"),
        ("-" * 10_000 + "a", "nested deeper"),
        ("a^" * 10_000 + "a", "nested deeper"),
        ("a+" * 200_000 + "a", "longer than"),
    ],
    ids=lambda case: case[:30],
)
def test_a_wrong_expression_is_refused_with_a_hint(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


def test_a_polynomial_in_horners_form_may_be_deep():
    assert value("1 + b*(" * 60 + "1" + ")" * 60) == pytest.approx((1 + 2**61) / 3)


def test_too_much_work_for_one_point_is_refused():
    with pytest.raises(InputError, match="limit of 10,000,000 operations"):
        Problem({"x": Normal(0, 1), "w": range(10_000)}, f"sum({'w + ' * 1000}x)")


def test_vectors_of_different_lengths_are_refused():
    with pytest.raises(InputError, match="vectors of 2 and 3"):
        Problem(VARIABLES | {"w": [1, 2]}, "sum(v*w)")


def test_names_may_be_keywords_functions_or_greek():
    names = ["lambda", "E", "I", "gamma", "min", "pi", "\u03c3_y", "\u00b5", "e\u0301"]
    text = "lambda + E + I + gamma + min(min, 9) + pi + \u03c3_y + \u03bc + \u00e9"
    assert Problem(dict.fromkeys(names, Normal(0, 1)), text).limit_state.call(np.ones(9)) == 9


def test_a_variable_or_a_definition_may_have_the_name_of_a_function(read):
    problem = read("""
        constants.floor = 2
        variables.mean = { distribution = "normal", mean = 0, std = 1, count = 2 }
        limit_state.define.sign = "floor(mean) * floor"
        limit_state.expression = "mean(sign) + sign(mean2) + sign[1]"
    """)
    assert problem.limit_state.call([3.5, -0.5]) == 2 - 1 + 6


def test_a_table_may_differ_from_point_to_point():
    X = np.sort(np.random.default_rng(0).normal(size=(50, 5)))[:, [2, 0, 1, 3, 4]]
    g = Problem(VARIABLES, "interp(a + b/2, v, w)").limit_state.call_many(X)
    assert g == pytest.approx([np.interp(x[0] + x[1] / 2, x[2:], [1, 10, 100]) for x in X])


def random_expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["a", "b", "v2", "k", "0.5", "3.0", "1.5e-1"])
    x, y = random_expression(rng, depth - 1), random_expression(rng, depth - 1)
    return rng.choice(
        [
            f"{x} + {y}", f"{x}-{y}", f"{x} * {y}", f"{x}/{y}", f"-{x}", f"({x})", f"{x} ** 2.0",
            f"k ** {x}", f"tanh({x})", f"abs({x})", f"min({x}, {y})", f"({x} < {y} <= a)",
        ]
    )  # fmt: skip


def test_random_expressions_agree_with_python():
    rng, compared = random.Random(0), 0
    names = {"a": 3.0, "b": -2.0, "v2": 2.0, "k": 2.0, "tanh": math.tanh}
    for _ in range(400):
        text = random_expression(rng, 4)
        try:
            expected = float(eval(text, names))
        except (ArithmeticError, TypeError):
            continue
        compared += 1
        assert value(text.replace("**", "^")) == pytest.approx(expected, rel=1e-9, abs=1e-9), text
    assert compared > 300


def test_many_points_give_what_each_gives_alone_in_bounded_memory():
    limit_state = Problem({"x": Normal(0, 1), "w": range(2000)}, "sum(sin(w*x))").limit_state
    X = np.linspace(0, 1, 3000)[:, None]
    tracemalloc.start()
    g = limit_state.call_many(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6
    assert g[::700] == pytest.approx([np.sin(np.arange(2000) * x).sum() for x in X[::700, 0]])
