from dataclasses import replace
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from complement import Result
from complement.cli import app
from complement.reading import aligned
from complement.state import Iteration

PROBLEM = """
description = "A beam whose description runs on and on, well past the edge of any small terminal"
limit_state.expression = "youngs_modulus / 1e9 - point_load / 1000"
[variables.youngs_modulus]
distribution = "lognormal"
mean = 2.1e11
cov = 0.1
unit = "Pa"
description = "The stiffness of the steel, as the mill's certificates give it over many years"
[variables.point_load]
distribution = "gumbel"
mean = 51234.5
std = 7512.3
"""


def test_a_table_of_any_shape_fits_and_keeps_every_word_whole():
    rng = np.random.default_rng(0)
    for _ in range(100):
        n_columns = rng.integers(1, 10)

        def cell(words):
            return " ".join(str(rng.integers(10 ** rng.integers(1, 13))) for _ in range(words))

        right = [j for j in range(1, n_columns) if rng.random() < 0.5]
        rows = [
            [cell(1 if j in right else rng.integers(1, 12)) for j in range(n_columns)]
            for _ in range(3)
        ]
        lines = aligned(rows, right, 60)
        assert max(map(len, lines)) <= 60
        assert set(" ".join(lines).split()) == {w for row in rows for c in row for w in c.split()}


def test_check_fits_80_columns_and_loses_nothing():
    Path("beam.toml").write_text(PROBLEM)
    narrow, wide = (
        CliRunner().invoke(app, ["check", "beam.toml"], env={"COLUMNS": columns}).output
        for columns in ("80", "1000")
    )
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert {*narrow.partition("took")[0].split()} == {*wide.partition("took")[0].split()}


def test_a_summary_fits_80_columns_with_a_row_for_each_components_model(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    reason = "the interval is within 5 % of Pf, and " * 5
    first = Iteration(8, 1e-3, None, "running", "", "x", active={"shear": "pce", "bending": "pck"})
    history = (first, replace(first, active={"shear": "pce", "bending": "gp-smooth"}))
    result = Result(1e-3, (9e-4, 2e-3), 9, 0, "converged", reason, "x", 1, "auto", history=history)
    lines = str(result).splitlines()
    assert max(map(len, lines)) <= 80 and str(result).count("5 % of") == 5
    assert "Active models        shear    pce        2 of 2 iterations" in lines
    assert "                     bending  gp-smooth  1 of 2 iterations" in lines


def test_the_summary_counts_the_iterations_in_which_the_outputs_were_modelled():
    first = Iteration(8, 1e-3, None, "running", "", "x", active={"sag": "pce"})
    history = (first, first, replace(first, active={"g": "pck"}))
    result = Result(1e-3, None, 9, 0, "converged", "", "x", 1, "auto", history=history)
    said = "pck now (1 of 3 iterations); also models of the outputs (2)"
    assert said in " ".join(str(result).split())
