import re

import numpy as np
import pytest

from complement import Normal, Problem, analyze
from complement.results.advice import calls_to_go
from complement.state import Iteration

PLANE = Problem({"x": Normal(0, 1, count=2)}, lambda x: 2 - x[0])


def next_step(result):
    (note,) = (note for note in result.notes if note.startswith("Next: "))
    return note


def test_a_sampler_is_told_how_many_more_calls_its_tolerance_takes():
    short = analyze(PLANE, method="monte-carlo", max_calls=5000, seed=1, tracking=False)
    more = int(re.search(r"about ([\d,]+) more", next_step(short))[1].replace(",", ""))
    assert more == pytest.approx(1.96**2 * 0.977 / (0.0228 * 0.05**2) - 5000, rel=0.5)


def test_a_long_study_is_judged_by_its_own_rate():
    def history(rate):
        calls = np.arange(10, 1000, 10)
        widths = 0.2 * (calls / calls[-1]) ** -rate
        return [
            Iteration(n, 0.1, (0, 1), "running", "", "model", measures={"half_width": np.sinh(w)})
            for n, w in zip(calls.tolist(), widths.clip(max=9), strict=True)
        ]

    for rate in 1.0, 2.0:
        assert calls_to_go(history(rate), 0.05) == pytest.approx(
            990 * (4 ** (1 / rate) - 1), rel=0.4
        )


@pytest.mark.parametrize(
    ("g", "options", "words"),
    [
        (lambda x: 3 - x[0] + np.sin(x[1]), {"max_calls": 8}, "Resume with max_calls"),
        (lambda x: 3 - x[0], {"max_calls": 3}, "twice the calls"),
        (lambda x: 3 - x[0], {"method": "form", "max_calls": 3}, '"auto"'),
        (lambda x: 1.0, {"method": "monte-carlo", "max_calls": 100}, "check the sign"),
    ],
)
def test_every_unconverged_ending_says_what_to_do(g, options, words):
    result = analyze(Problem({"x": Normal(0, 1, count=2)}, g), seed=1, tracking=False, **options)
    assert words in next_step(result)


def test_a_converged_study_needs_no_advice():
    assert not analyze(PLANE, seed=1, tracking=False, pool="linear").notes
