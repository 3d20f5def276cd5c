import json
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest

from complement import InputError, Normal, Output, Problem, Solver, analyze, vectorized
from complement.problem import OutputError, OutputLayout, changes, read_outputs, simulator_changes

VARIABLES = {"R": Normal(5, 1), "P": Normal(2, 1, count=2), "span": 3.0, "limit": 9.0}
POINT = [5.0, 1.0, -2.0]


def simulate(P, span):
    return {"stress": P.sum() * span, "drift": P * span}


def opaque(P, span):
    """Its outputs cannot be read from its code."""
    return dict(simulate(P, span), status="ok")


@pytest.mark.parametrize("simulator", [simulate, opaque])
@pytest.mark.parametrize(
    "limit_state",
    [
        "min(R - stress, limit - max(abs(drift))) + drift1 - drift[1]",
        lambda R, stress, drift, limit: min(R - stress, limit - abs(drift).max()),
        lambda drift=0, **rest: rest["limit"] - abs(drift).max(),
    ],
)
def test_a_call_gives_outputs_and_then_g(simulator, limit_state):
    bound = Problem(VARIABLES, limit_state, simulator=simulator).limit_state
    outputs = bound.simulate(POINT)
    assert OutputLayout.of(outputs).row(outputs).tolist() == [-3, 3, -6]
    assert bound.margin(POINT, outputs) == bound.call(POINT) == 3
    assert bound.simulator.sees == {"P1", "P2", "span"}


def test_a_vectorized_simulator_gives_one_points_outputs():
    simulator = vectorized(lambda X: {"s": X[:, 0], "v": X[:, 1:]})
    outputs = Problem(VARIABLES, "s - max(v)", simulator=simulator).limit_state.simulate(POINT)
    assert OutputLayout.of(outputs).to_json() == [["s", None], ["v", 2]]


def test_a_misspelt_output_is_refused_before_a_call_if_the_code_shows_it():
    with pytest.raises(InputError, match='did you mean "stress"'):
        Problem(VARIABLES, "R - stres", simulator=simulate)


@pytest.mark.parametrize(
    ("limit_state", "message"),
    [
        ("R - stres", r'gave stress, drift \(2 numbers\); .*did you mean "stress"'),
        (lambda stres: stres, 'did you mean "stress"'),
        ("R - drift", "gives 2 numbers"),
        ("R - drift3", "has 2 members"),
        ("sum(drift * [1, 2, 3])", "vectors of 2 and 3"),
    ],
)
def test_outputs_that_do_not_fit_are_still_given(limit_state, message):
    bound = Problem(VARIABLES, limit_state, simulator=opaque).limit_state
    outputs = bound.simulate(POINT)
    assert outputs["stress"] == -3
    with pytest.raises(OutputError, match=message):
        bound.margin(POINT, outputs)


def test_what_needs_no_outputs_is_checked_before_a_call():
    with pytest.raises(InputError, match="gives 2 numbers"):
        Problem(VARIABLES, "P - anything", simulator=opaque)
    warnings = Problem(VARIABLES, "R + limti - stress", simulator=opaque).warnings()
    assert 'did you mean "limit"' in warnings[0]


def test_an_output_named_as_an_input_matters_only_if_it_is_read():
    def echo(P, span):
        return opaque(P, span) | {"span": 0, "R": 0}

    assert Problem(VARIABLES, "limit - stress", simulator=echo).limit_state.call(POINT) == 12
    with pytest.raises(OutputError, match='"R" has the name of an input'):
        Problem(VARIABLES, "R - stress", simulator=echo).limit_state.call(POINT)


@pytest.mark.parametrize(
    "given",
    [
        {"a": np.float32(1), "v": [[2], [None]], "log": "fine", "none": [], "z": 1j},
        {"a": True, "v": np.ma.array([2, 3], mask=[0, 1])},
        namedtuple("Outputs", "a v")(1, (2, np.nan)),
        make_dataclass("Outputs", ["a", "v"])(1, pd.Series([2, None])),
        pd.Series({"a": 1, "v": [2, None]}),
    ],
)
def test_outputs_are_read_from_what_people_return(given):
    np.testing.assert_equal(read_outputs(given), {"a": 1, "v": [2, np.nan]})


def test_a_layout_names_its_columns_and_what_does_not_fit():
    layout = OutputLayout.of({"u": [1, 2], "u1": 3, "v": [4]})
    assert layout.columns == ("u[1]", "u[2]", "u1", "v1")
    assert layout.named(np.arange(4.0)) == {"u": [0, 1], "u1": 2, "v": [3]}
    odd = {"u": [1, 2, 3], "u1": 7}
    np.testing.assert_equal(layout.row(odd), [np.nan, np.nan, 7, np.nan])
    assert list(layout.misfits(odd).values()) == [
        'output "u" has 3 numbers, where earlier calls had 2',
        'output "v" is missing',
    ]


def described(variables=(), limit_state="R - stress", simulator=simulate):
    problem = Problem(VARIABLES | dict(variables), limit_state, simulator=simulator)
    return json.loads(json.dumps(problem.to_dict(), allow_nan=False))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"limit_state": "limit - max(drift)"}, []),
        ({"limit_state": lambda stress: stress}, []),
        ({"variables": {"P": Normal(0, 9, count=2), "limit": 1, "new": Normal(0, 1)}}, []),
        ({"variables": {"span": 4}}, ['constant "span" changed from 3 to 4']),
        ({"variables": {"P": Normal(2, 1, count=3)}}, ['input "P3" was added']),
        ({"simulator": opaque}, ["the simulator's code changed"]),
    ],
)
def test_a_simulators_identity_is_apart_from_the_formula_and_the_distributions(change, said):
    assert simulator_changes(described(), described(**change)) == said
    assert changes(described(), described(**change))


def test_with_no_simulator_the_limit_state_is_the_black_box():
    old = described((), "R - span", None)
    assert old["formula"] is None
    assert not simulator_changes(old, described({"R": Normal(0, 1), "limit": 1}, "R - span", None))
    assert simulator_changes(old, described((), "R - 2*span", None)) == ["limit state changed"]
    first_format = {k: v for k, v in old.items() if k not in ("simulator", "formula", "identity")}
    assert not simulator_changes(first_format, described({"R": Normal(0, 1)}, "R - span", None))
    assert simulator_changes(first_format, described({"span": 1}, "R - span", None))


def test_a_solver_is_a_simulator_that_sees_what_it_names():
    def solved(word="{{ P1 }}", **outputs):
        outputs = {
            name: Output(pattern) for name, pattern in ({"stress": "(.+)"} | outputs).items()
        }
        return described(simulator=Solver(["echo", word], outputs=outputs))

    assert solved()["formula"]["seen"] == [1]
    assert simulator_changes(solved(), solved(more="(.)")) == []
    assert simulator_changes(solved(), solved(stress="(.)")) == [
        'the solver\'s output "stress" changed'
    ]
    assert 'input "P2" was added' in simulator_changes(solved(), solved("{{ P2 }}"))


def test_a_simulator_run_by_hand_has_a_margin_and_no_run(read):
    problem = read("""
        simulator = { outputs = ["stress"], inputs = ["S"] }
        limit_state.expression = "R - max(stress)"
        RS
    """)
    assert problem.limit_state.margin([5, 0], {"stress": [1, 2]}) == 3
    assert problem.to_dict()["simulator"]["inputs"] == ["S"]
    with pytest.raises(InputError, match="ask and tell"):
        analyze(problem, tracking=False)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("{}", "give function or"),
        ('{ function = "m.py:f", outputs = ["s"] }', "in place of function"),
        ('{ function = "m.py:h" }', 'simulator.function: m.py has no function "h"'),
        ('{ function = "m.py:g" }', 'simulator.function: g takes "Q"'),
        ("{ function = 3 }", "model.py:margin"),
        ('{ outputs = "s" }', "list of names"),
        ('{ outputs = ["s"], inputs = ["Q"] }', '"Q" is not an input'),
        ('{ outputs = ["s", "S"] }', "simulator.outputs.S: an input has the same name"),
    ],
)
def test_a_wrong_simulator_gets_one_message(read, write, table, message):
    write("m.py", "def f(S): return {'s': S}\ndef g(Q): return {'s': Q}")
    with pytest.raises(InputError, match=message) as caught:
        read(f'simulator = {table}\nlimit_state.expression = "R - s"\nRS\n')
    assert "\n" not in str(caught.value)
