import shutil
from pathlib import Path

import numpy as np
import pytest

from complement import Problem, catalogue
from complement.solver.warnings import warnings_from

EXAMPLES = Path(__file__).parents[2] / "examples" / "calculix"
pytestmark = pytest.mark.skipif(
    not shutil.which("ccx"), reason="CalculiX is not installed (Debian: calculix-ccx)"
)


def test_the_truss_in_calculix_agrees_with_the_built_in_model():
    solved, built_in = Problem.from_file(EXAMPLES / "truss.toml"), catalogue.load("truss23")
    points = 2 * np.random.default_rng(0).standard_normal((6, 10))
    g, wanted = (p.limit_state.call_many(p.space.to_physical(points)) for p in (solved, built_in))
    assert g == pytest.approx(wanted, abs=1e-6)  # metres, of a deflection near 0.08
    assert not solved.warnings()


def test_the_plate_is_linear_until_it_yields():
    plate = Problem.from_file(EXAMPLES / "plate.toml")

    def stretch(pull):
        values = {"E": 2.1e11, "yield_stress": 280e6, "ultimate_stress": 480e6, "pull_y": 0.0}
        return plate.limit_state.solver.run(values | {"pull_x": pull}, str(pull))["stretch"]

    elastic = stretch(1e6) / 1e6
    assert 3 < elastic * 2.1e11 / 0.02 < 4.5  # Kirsch gives 3 for an endless plate
    assert stretch(170e6) > 1.2 * elastic * 170e6


def test_a_bare_placeholder_gives_what_ten_digits_do():
    shutil.copytree(EXAMPLES, "bare")
    deck = Path("bare/truss.inp")
    deck.write_text(deck.read_text().replace(":.10e", ""))
    bare, formatted = (Problem.from_file(Path(it, "truss.toml")) for it in ("bare", EXAMPLES))
    x = bare.space.means.copy()
    x[bare.space.names.index("A2")] = 5.0612345678901234e-05  # 21 characters in full
    assert bare.limit_state.call(x) == pytest.approx(formatted.limit_state.call(x), rel=1e-5)


def test_more_increments_and_cutbacks_are_no_cause_for_a_warning():
    solver = Problem.from_file(EXAMPLES / "plate.toml").limit_state.solver
    values = {"E": 2.1e11, "yield_stress": 280e6, "ultimate_stress": 480e6, "pull_y": 0.0}
    elastic, plastic = (solver.call(values | {"pull_x": p}, str(p)) for p in (50e6, 230e6))
    assert len(plastic.readings["stretch"].matches) > len(elastic.readings["stretch"].matches)
    for runs in ([elastic] * 4 + [plastic], [plastic] * 4 + [elastic]):
        assert not warnings_from({id: run.trace for id, run in enumerate(runs)})
