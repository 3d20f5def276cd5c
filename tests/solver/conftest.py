import sys

import pytest

from complement import Output, Solver


@pytest.fixture
def script():
    """A solver that runs some Python, and whose one output is `u`."""

    def build(code, pattern=r"u = (\S+)", file=None, **options):
        command = [sys.executable, "-S", "-c", code, *options.pop("arguments", [])]
        solver = Solver(command, outputs={"u": Output(pattern, file)}, **options)
        solver.check(["x", "y", "σ"])  # noqa: RUF001
        return solver

    return build
