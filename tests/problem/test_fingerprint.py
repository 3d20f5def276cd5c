import functools
import json
import runpy

import pytest

from complement import Normal, Problem
from complement.problem import changes

RS = {"R": Normal(5, 1), "S": Normal(2, 1)}
FILE = """
[constants]
k = 2
RS
[dependence]
pairs = [["R", "S", 0.3]]
[limit_state]
define = { m = "k * S**2" }
expression = "R - m"
"""
MODEL = """
import math
LIMITS = {"steel": 2.0}
calls = []
class Section:
    width = 0.3
    def area(self): return self.width * 4
def helper(S): return math.sqrt(S) * LIMITS["steel"] * Section().area()
def unrelated(): return 1
def g(R, S, factor=1.5):
    calls.append(f"{R:>{8}.2f} and {S!r}")
    return factor * R - helper(S)
"""
EDITS = [
    ("factor * R -", "factor * R +", True),
    ("math.sqrt", "math.exp", True),
    ("2.0}", "2.1}", True),
    ("=1.5", "=1.6", True),
    ("0.3", "0.4", True),
    ("width * 4", "width * 5", True),
    ("return 1\n", "return 2\n", False),
    (
        "def g(R, S, factor=1.5):",
        '# why\n\ndef g(R: float, S,\n  factor=1.50):\n    "Margin."',
        False,
    ),
    ("factor * R", "(factor*R)", False),
]


def differences(first, second):
    return changes(json.loads(json.dumps(first.to_dict(), allow_nan=False)), second.to_dict())


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("k * S**2", "(k*S ^ 2.0)  # moment", []),
        ('"normal", mean = 5', '"Gaussian", mean = 5.0', []),
        ("k = 2", "k = 2.0  # a remark", []),
        ("k = 2", "k = 3", ['constant "k" changed from 2 to 3']),
        ("k = 2", "k = 2\nj = 1", ['constant "j" was added']),
        ("S**2", "S**3", ['definition "m" changed']),
        ("R - m", "m - R", ["limit state changed"]),
        ("0.3", "0.4", ["the copula's correlation of R and S changed from 0.3 to 0.4"]),
        (
            "mean = 5",
            "mean = 6",
            ['variable "R" changed from normal(mean=5, std=1) to normal(mean=6, std=1)'],
        ),
    ],
)
def test_a_change_of_meaning_is_named_and_one_of_form_is_not(read, write, old, new, said):
    edited = write("p.toml", FILE).read_text().replace(old, new)
    assert differences(read(FILE), read(edited, "moved/q.toml")) == said


def test_a_new_order_of_the_variables_is_a_change():
    assert differences(Problem(RS), Problem(dict(reversed(RS.items())))) == [
        "the order of the variables changed"
    ]


def test_a_problem_without_its_limit_state_is_the_same_problem():
    assert differences(Problem(RS, "R - S"), Problem(RS)) == []


@pytest.mark.parametrize("from_file", [True, False])
@pytest.mark.parametrize(("old", "new", "matters"), EDITS)
def test_a_function_changes_with_all_that_it_reaches(read, write, from_file, old, new, matters):
    def problem(folder, source):
        path = write(f"{folder}/model.py", source).absolute()
        if from_file:
            return read('RS\n[limit_state]\nfunction = "model.py:g"', f"{folder}/p.toml")
        return Problem(RS, runpy.run_path(str(path))["g"])

    first = problem("a", MODEL)
    first.limit_state.call([5, 2])
    assert bool(differences(first, problem("b", MODEL.replace(old, new)))) == matters


def test_a_changed_sibling_file_is_noticed(read, write):
    def problem(k):
        write("steel.py", f"K = {k}")
        write("model.py", "import steel\ndef g(R): return steel.K - R")
        return read('RS\n[limit_state]\nfunction = "model.py:g"')

    assert differences(problem(1), problem(2)) == ["limit state changed"]


def test_closures_partials_and_objects_count_but_their_counters_do_not():
    def closure(limit):
        count = 0

        def g(R):
            nonlocal count
            count += 1
            return limit - R

        return g

    class Model:
        def __init__(self, limit):
            self.limit, self.count = limit, 0

        def __call__(self, R):
            self.count += 1
            return self.limit - R

    for make in closure, Model, lambda k: functools.partial(lambda k, R: k - R, k):
        used = Problem(RS, make(1.0))
        used.limit_state.call([5, 2])
        assert not differences(used, Problem(RS, make(1.0)))
        assert differences(used, Problem(RS, make(2.0)))


def test_lambdas_on_one_line_are_told_apart():
    first, second, third = (
        Problem(RS, g) for g in (lambda R: R - 1, lambda R: R + 1, lambda R: R - 1)
    )
    assert differences(first, second)
    assert not differences(first, third)


def test_a_function_with_no_source_is_still_compared():
    first, second, third = (Problem(RS, eval(f"lambda R: R {c}")) for c in ("- 1", "+ 1", "- 1"))
    assert differences(first, second)
    assert not differences(first, third)


def test_a_large_parameter_is_stored_in_full_however_it_is_shown():
    stored = Problem({"E": Normal(2.1e11, 1e10)}).to_dict()["fingerprint"]["inputs"]
    assert stored == {'variable "E"': "normal(mean=210000000000, std=10000000000)"}


def test_digests_are_those_that_stored_studies_hold(read, write):
    """They may not move with the process, the system or the version of Python."""
    path = write("model.py", MODEL).absolute()
    problems = [
        Problem(RS, "R - 2*S"),
        read('RS\n[limit_state]\nfunction = "model.py:g"'),
        Problem(RS, runpy.run_path(str(path))["g"]),
    ]
    digests = [problem.to_dict()["fingerprint"]["model"]["limit state"] for problem in problems]
    assert digests == ["76707fdf750bf27c", "a4996cb3a2a5ea38", "faf2dea4ce2cd997"]
