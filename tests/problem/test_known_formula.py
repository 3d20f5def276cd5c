import json
import pickle
import random

import numpy as np
import pytest

from complement import Normal, Problem
from complement.problem import KnownFormula, OutputError, OutputLayout

pytestmark = pytest.mark.filterwarnings("error")

VARIABLES = {"a": Normal(0, 1), "b": Normal(0, 1), "x": Normal(0, 1, count=3), "w": [1, -2, 3]}
LENGTHS = {"s": None, "t": None, "u": 3, "v": 3, "z": 2}


def known(text, lengths=LENGTHS, **options):
    simulator = {"outputs": list(lengths), "inputs": ["b", "x"]}
    problem = Problem(VARIABLES, text, simulator=simulator, **options)
    description = json.loads(json.dumps(problem.to_dict(), allow_nan=False, sort_keys=True))
    return KnownFormula(description["formula"], OutputLayout.from_json(lengths.items()))


def points(n=200, m=10):
    rng = np.random.default_rng(0)
    return rng.normal(0.3, 1, (n, 5)), rng.normal(0.3, 1, (n, m))


def test_it_says_what_it_reads_and_ignores_the_rest():
    formula = pickle.loads(pickle.dumps(known("a - x3*u[2] - max(z) + sum(w)")))
    assert formula.columns == ("s", "t", "u1", "u2", "u3", "v1", "v2", "v3", "z1", "z2")
    assert formula.description["seen"] == [1, 2, 3, 4]
    assert formula.inputs_used.tolist() == [0, 4]
    assert formula.outputs_used.tolist() == [3, 8, 9]
    X, Y = points()
    Y[:, [0, 1, 2, 4, 5, 6, 7]] = np.nan
    expected = X[:, 0] - X[:, 4] * Y[:, 3] - Y[:, 8:].max(axis=1) + 2
    assert formula.components(X, Y)[:, 0] == pytest.approx(expected)
    assert formula.pieces.combine(formula.pieces.values(X, Y))[:, 0] == pytest.approx(expected)


def test_a_layout_that_does_not_fit_is_refused():
    with pytest.raises(OutputError, match="vectors of 2 and 3"):
        known("sum(u * z)")


def test_the_pieces_of_a_margin_are_its_members():
    pieces = known("min(a - s, 0.02 - max(abs(z)))").pieces
    X, Y = points()
    values = pieces.values(X, Y)
    assert values == pytest.approx(np.c_[X[:, 0] - Y[:, 0], 0.02 - Y[:, 8:], 0.02 + Y[:, 8:]])
    assert np.array_equal(pieces.reads.toarray(), np.eye(10)[[0, 8, 9, 8, 9]])


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("1 - max(u)/a", 3),
        ("a*2 - b*max(abs(u))", 6),
        ("log(a/max(u))", 3),
        ("a/max(abs(u)) - 1", 6),
        ("a - sqrt(max(u))", 3),
        ("a - max(abs(u))^2", 6),
        ("2 - degrees(arctan(max(u)))", 3),
        ("a - 10^(max(u)/20)", 3),
        ("min(x - u)", 3),
        ("min(x - max(z))", 6),
        ("min(u) - max(z)", 6),
        ("1 - max(abs(u)/2 + abs(v)/3)", 12),
        ("max(min(u), min(v) - a)", 6),
        ("where(a > 0, 1 - max(u), s)", 4),
        ("max(a, b) - mean(u)", 1),
        ("1 - max(abs(u - mean(u)))", 6),
        ("min(interp(x, [-1, 0, 1], u))", 3),
    ],
)
def test_usual_margins_are_cut_into_linear_pieces(text, count):
    formula = known(text)
    pieces, (X, Y) = formula.pieces, points()
    assert np.sum(~pieces.is_switch) == count
    low, middle, high = (pieces.values(X, (abs(Y) + 1) + k * np.sin(9 * Y)) for k in (-1, 0, 1))
    assert (low + high) / 2 == pytest.approx(middle)
    check(formula)


def test_a_factor_of_either_sign_keeps_the_value():
    formula, (X, Y) = known("a - b*max(abs(u - min(z)))/s"), points()
    combined = formula.pieces.combine(formula.pieces.values(X, Y))
    assert combined == pytest.approx(formula.components(X, Y))


def test_a_factor_that_is_absent_leaves_the_rest():
    formula, (X, Y) = known("a - b*sqrt(max(abs(u)))"), points()
    X[:, 1] = 0
    assert formula.pieces.combine(formula.pieces.values(X, Y))[:, 0] == pytest.approx(X[:, 0])


def test_components_share_definitions_and_pieces(read):
    problem = read("""
        simulator.outputs = ["v"]
        limit_state.define = { peak = "max(v)", spare = "1" }
        limit_state.components = { z = "R - peak", a = "min(R - peak, S - v2)" }
        limit_state.system = "parallel"
        RS
    """)
    formula = KnownFormula(problem.to_dict()["formula"], OutputLayout.of({"v": [0, 0, 0]}))
    X, Y = np.array([[5.0, 1.0]]), np.array([[1.0, 3.0, 2.0]])
    assert formula.component_names == ("z", "a")
    assert formula.pieces.count == 4
    assert formula.pieces.combine(formula.pieces.values(X, Y)[None]).tolist() == [[[2, -2]]]


@pytest.mark.parametrize(
    "text",
    [
        "min(s, 3 - max(h) + min(h))",
        "min(s, 9 - max(abs(h)) * max(h) - max(h^2))",
        "20 - " + " - ".join(f"abs(h{i})" for i in range(1, 41)),
    ],
    ids=["range", "product", "magnitudes"],
)
def test_what_would_be_too_many_pieces_stays_whole(text):
    formula = known(text, {"s": None, "h": 300})
    pieces, (X, Y) = formula.pieces, points(20, 301)
    assert 1 < pieces.count < 2500
    assert pieces.combine(pieces.values(X, Y)) == pytest.approx(formula.components(X, Y))


def test_wild_values_neither_raise_nor_warn():
    formula, rng = known("log(a/max(u)) + sqrt(s)^t - tanh(min(v))"), np.random.default_rng(0)
    wild = [0, -1, 1e308, -1e308, np.inf, -np.inf, np.nan, 1e-320]
    X, Y = rng.choice(wild, (500, 5)), rng.choice(wild, (500, 10))
    values = formula.pieces.values(X, Y)
    assert formula.pieces.combine(values).shape == formula.components(X, Y).shape


def check(formula):
    """The signs against the formula itself, and what the pieces read against moving each column."""
    pieces, (X, Y) = formula.pieces, points(60)
    g, values = formula.components(X, Y), pieces.values(X, Y)
    clear = np.isfinite(g) & (abs(g) > 1e-9)
    assert np.array_equal(np.sign(pieces.combine(values))[clear], np.sign(g)[clear])
    for step, is_read in zip(1e-9 * np.eye(Y.shape[1]), pieces.reads.toarray().T, strict=True):
        assert np.array_equal(pieces.values(X, Y + step)[:, ~is_read], values[:, ~is_read], True)
    return clear.mean()


def random_formula(rng, depth, vector=False):
    if depth == 0:
        return rng.choice(
            ["u", "v", "u", "x", "w", "s"] if vector else ["s", "t", "a", "2", "v[2]"]
        )
    p, q = random_formula(rng, depth - 1, vector), random_formula(rng, rng.randrange(depth), vector)
    p, q = rng.sample([p, q], 2)
    whole = random_formula(rng, depth - 1, True)
    function = rng.choice(["sqrt", "log", "log10", "exp", "tanh", "arctan", "degrees", "sin", "-"])
    return rng.choice(
        [
            f"({p} + {q})", f"({p} - .9*{q})", f"({p} * {q})", f"({p} / {q})", f"abs({p})",
            f"min({p}, {q})", f"max({p}, {q}, b)", f"max({whole})", f"min({whole})",
            f"(max(z) - {p})", f"mean({whole})",
            f"{function}({p})", f"{function}({p})",
            f"({p})^{rng.choice([2, 3, 0.5, -1, -2, 1.5])}", f"0.5^({p})",
            f"where(s > a, {p}, {q})",
        ]
    )  # fmt: skip


def test_random_formulas_agree_with_their_pieces():
    rng, split, compared = random.Random(0), 0, []
    for _ in range(160):
        formula = known(f"{random_formula(rng, 4)} - {rng.choice(['a', '0.5', 't'])}")
        compared.append(check(formula))
        split += formula.pieces.count > 1
    assert split > 80
    assert np.mean(compared) > 0.6
