import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from complement.problem import KnownFormula, OutputLayout

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from simulators import NAMES, load

NEEDS = {
    "autopilot": "control",
    "card": "skfem",
    "grid": "pypower",
    "ignition": "cantera",
    "notch": "skfem",
    "pushover": "openseespy",
    "quake": "openseespy",
    "slope": "pyslope",
    "water": "epanet",
}


@pytest.mark.parametrize("name", NAMES)
def test_both_forms_of_a_simulator_give_the_same_g(name):
    pytest.importorskip(NEEDS.get(name, "scipy"))
    if name == "sram" and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    alone, apart = load(name, "g"), load(name, "outputs")
    assert alone.to_dict()["space"] == apart.to_dict()["space"]
    assert (alone.reference, alone.settings) == (apart.reference, apart.settings)
    X = alone.space.to_physical(np.random.default_rng(0).normal(size=(3, alone.space.dimension)))
    outputs = [apart.limit_state.simulate(x) for x in X]
    layout = OutputLayout.of(outputs[0])
    formula, Y = (
        KnownFormula(apart.to_dict()["formula"], layout),
        np.array([*map(layout.row, outputs)]),
    )
    g = alone.limit_state.call_many(X)
    assert apart.limit_state.call_many(X) == pytest.approx(g)
    assert formula.pieces.combine(formula.pieces.values(X, Y))[:, 0] == pytest.approx(g)
