"""`auto` on inputs as engineers state them: `python benchmarks/engineers.py [SEEDS]`.

Each case has its true failure probability, its limit state and its variables.
"""

import sys
import tempfile
from pathlib import Path

from complement import Problem, analyze

CASES = {
    "shift": (
        9.358e-9,
        "R - S",
        """R = { distribution = "lognormal", mean = 300, std = 25, shift = 220 }
        S = { distribution = "normal", mean = 180, std = 15 }""",
    ),
    "gev": (
        1.548e-4,
        "R - S",
        """R = { distribution = "lognormal", mean = 400, cov = 0.1 }
        S = { distribution = "gev", location = 100, scale = 12, shape = 0.2 }""",
    ),
    "triangular": (
        1.206e-5,
        "R - S",
        """R = { distribution = "triangular", lower = 20, mode = 24.5, upper = 35 }
        S = { distribution = "normal", mean = 14, std = 2 }""",
    ),
    "uniform": (
        5.205e-4,
        "R - S",
        """R = { distribution = "uniform", mean = 3, cov = 0.1 }
        S = { distribution = "normal", mean = 2, std = 0.2 }""",
    ),
    "characteristic": (
        1.761e-5,
        "R - S",
        """R = { distribution = "lognormal", characteristic = 355, fractile = "5%", cov = 0.07 }
        S = { distribution = "gumbel", characteristic = 200, fractile = 0.98, cov = 0.3 }""",
    ),
    "median": (
        2.644e-4,
        "R - S",
        """R = { distribution = "lognormal", median = 1.2, log_std = 0.4 }
        S = 0.3""",
    ),
    "maximum": (
        6.263e-5,
        "R - S",
        """R = { distribution = "lognormal", mean = 4, cov = 0.12 }
        S = { distribution = "gumbel", mean = 1, std = 0.25, maximum_of = 50 }""",
    ),
    "occurs": (
        2.756e-3,
        "R - G - Q",
        """R = { distribution = "normal", mean = 100, std = 10 }
        G = { distribution = "normal", mean = 50, std = 5 }
        Q = { distribution = "normal", mean = 35, std = 8, occurs = 0.02 }""",
    ),
    "discrete": (
        2.615e-4,
        "R - n*q",
        """R = { distribution = "normal", mean = 100, std = 10 }
        q = { distribution = "normal", mean = 20, std = 4 }
        n = { distribution = "discrete", values = [1, 2, 3], probabilities = [0.7, 0.25, 0.05] }""",
    ),
    "conditional": (
        4.791e-5,
        "20 - Hs - 0.45*Tp",
        """Hs = { distribution = "weibull", shape = 1.5, scale = 2.8, shift = 0.9 }
        [variables.Tp]
        distribution = "lognormal"
        log_mean = "1.1 + 0.6*Hs^0.35"
        log_std = "0.05 + 0.15*exp(-0.25*Hs)" """,
    ),
    "copula": (
        7.913e-4,
        "max(3 - a, 3 - b)",
        """a = { distribution = "normal", mean = 0, std = 1 }
        b = { distribution = "normal", mean = 0, std = 1 }
        [dependence]
        family = "gumbel"
        kind = "kendall"
        pairs = [["a", "b", 0.5]]""",
    ),
}


def load(name):
    _, expression, variables = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.toml")
        path.write_text(f'[limit_state]\nexpression = "{expression}"\n[variables]\n{variables}\n')
        return Problem.from_file(path)


if __name__ == "__main__":
    for name, (true, *_) in CASES.items():
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 3):
            result = analyze(load(name), seed=seed, tracking=False)
            covers = result.interval[0] <= true <= result.interval[1]
            error = f"{result.pf / true - 1:+.1%}"
            print(name, seed, result.status, result.n_calls, error, covers, sep="\t", flush=True)
