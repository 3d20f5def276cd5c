from pathlib import Path
from textwrap import dedent

import pytest

from complement import Problem

VARIABLES = """
[variables]
R = { distribution = "normal", mean = 5, std = 1 }
S = { distribution = "normal", mean = 2, std = 1 }
"""


@pytest.fixture
def write():
    """Write a file, and its folder. In a problem file, RS stands for two normal variables."""

    def write(name, text):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).replace("RS\n", VARIABLES), encoding="utf-8")
        return path

    return write


@pytest.fixture
def read(write):
    return lambda text, name="p.toml": Problem.from_file(write(name, text))
