"""Small limit states on which `auto` has gone wrong, with their true answers."""

from scipy import integrate, stats
from scipy.special import ndtr

from complement import Normal, Problem, Uniform
from complement.problem import Reference, vectorized

THREE = {name: Normal(0, 1) for name in "abc"}
SQUARE = {name: Uniform(lower=0, upper=1) for name in "ab"}


def case(name: str, variables: dict, g: object, pf: float) -> Problem:
    problem = Problem(variables, g, name=name)
    problem.reference = Reference(pf=pf)
    return problem


def mean_of(chance) -> float:
    """Over one standard normal input."""
    return integrate.quad(lambda x: chance(x) * stats.norm.pdf(x), -9, 9)[0]


RESERVE = "2.8 - 0.8*a - 0.6*b + 0.04*c^2"


def beyond(depth: float) -> float:
    """The chance that `RESERVE` is so far below zero."""
    return mean_of(lambda c: ndtr(-2.8 - depth - 0.04 * c**2))


CASES = [
    case("switch", THREE, "where(c <= 1.2, 7 - a - b - c, 8.5 - 0.5*a - b + c)", 1.673e-6),
    case("rare-switch", THREE, "where(c <= 1.5, 8 - 0.6*a - b - c, 3.5 + c - b)", 5.756e-9),
    case(
        "bands",
        SQUARE,
        "min(0.1 + 2.4*(a + b - 1)^4 - 0.7*abs(a + b - 1), 0.7 - abs(a + b - 1))",
        0.667,
    ),
    case(
        "fixed-after-failure",
        {name: Normal(0, 1) for name in "ab"},
        "where(3 - a + 0.1*b^2 > 0, 3 - a + 0.1*b^2, -1)",
        mean_of(lambda b: ndtr(-3 - 0.1 * b**2)),
    ),
    case("fixed-before-failure", THREE, f"where({RESERVE} > 0, {RESERVE} + 1, -999)", beyond(0)),
    case("snap", THREE, f"where({RESERVE} > 0, {RESERVE} + 1, -3 - a)", beyond(0)),
    case("pass-or-fail", THREE, f"where({RESERVE} > 0, 1, -1)", beyond(0)),
    case("resonance", THREE, f"abs({RESERVE} + 0.15) - 0.15", beyond(0) - beyond(0.3)),
    case("rounded", THREE, f"floor(15 * ({RESERVE}) + 0.5)", beyond(-1 / 30)),
]
_SPREAD = (1.002**2 + 0.502**2 + 1197 * 0.002**2) ** 0.5
MANY_INPUTS = case(
    "1200-inputs",
    {"x": Normal(0, 1, count=1200)},
    vectorized(lambda X: 3.5 - X[:, 0] - 0.5 * X[:, 1] - 0.1 * X[:, 2] ** 2 - 0.002 * X.sum(1)),
    mean_of(lambda x: ndtr((0.1 * x**2 + 0.002 * x - 3.5) / _SPREAD)),
)
