import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest

from complement import InputError, Normal, Output, Problem, Solver
from complement.solver import Crash

DONE = "print('u = 1')"
OUTPUTS = {"u": Output("(.+)")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1253"])
def test_a_template_arrives_byte_for_byte_but_for_the_values(script, encoding):
    text = (
        "** \u03b4\u03bf\u03ba\u03cc\u03c2\t \r\n{0}, {1}\n{{1, 2}} $x %s \\1 {{% if %}}\r{2}\x1a"
    )
    Path("a é.inp").write_bytes(
        text.format("{{x}}", "{{ y:12.5e }}", "{{ \u03c3 }}").encode(encoding)
    )
    script(DONE, templates=["a é.inp"]).run({"x": 0.1 + 0.2, "y": 210.0, "\u03c3": 1e-5}, "call")
    wanted = text.format("0.30000000000000004", " 2.10000e+02", "1.0e-05")
    assert Path("call/a é.inp").read_bytes() == wanted.encode(encoding)


def test_any_bytes_and_other_braces_pass_through_a_template(script):
    junk = bytes(range(1, 256)) + b' {{1, 2}, {3, 4}} {"a": {"b": 1}} '
    Path("deck").write_bytes(junk + b'{{{ x:d }}} {{ "{{" }}')
    script(DONE, templates=["deck"]).run({"x": 3}, "call")
    assert Path("call/deck").read_bytes() == junk + b"{3} {{"


def test_all_mistakes_in_a_template_are_named_with_their_lines():
    Path("deck").write_text("{{ lod }}\n{{ load:E12.5 }}\n{{ load }\n{{ 2*lod }}\n")
    solver = Solver(["x", "{{ span }}"], templates=["deck"], outputs=OUTPUTS)
    with pytest.raises(InputError) as caught:
        Problem({"load": Normal(1, 1)}, "u", solver=solver)
    for words in [
        'line 1: {{ lod }} is not an input; did you mean "load"?',
        "line 2: {{ load:E12.5 }} has no valid number format",
        'line 3: "{{ load" is not closed',
        "line 4: {{ 2*lod }} is not an input",
        "command: {{ span }} is not an input",
    ]:
        assert words in str(caught.value)


def test_a_value_too_wide_for_fixed_columns_is_a_crash(script):
    Path("deck").write_text("{{ x:6.2f }}{{ y:6.2f }}")
    solver = script(DONE, templates=["deck"])
    assert solver.run({"x": 123.0, "y": 1.0}, "fits") == {"u": 1}
    with pytest.raises(Crash, match=r"no room for 1234\.00"):
        solver.run({"x": 1234.0, "y": 1.0}, "shifts")


def test_a_format_that_rounds_an_input_away_is_warned_of(script):
    Path("deck").write_text("{{ x:.2f }} {{ y:.2f }}")
    variables = {"x": Normal(2e-3, 2e-4), "y": Normal(50, 5)}
    (warning,) = Problem(variables, "u", solver=script(DONE, templates=["deck"])).warnings()
    assert "{{ x:.2f }} writes 0.0022 as 0.00" in warning


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("ccx -i truss", {}, "must be a list"), ([], {}, "must be a list"),
        (["a", ">", "b"], {}, "no shell"), (["a", None], {}, "must be text"),
        (["python", "solve.py"], {}, "no file"), (["a"], {"templates": "deck"}, "list of paths"),
        (["a"], {"files": ["dek"]}, 'did you mean "deck"'), (["a"], {"timeout": 0}, "positive"),
        (["a"], {"timeout": "1 h"}, "positive"), (["a"], {"retries": -1}, "whole number"),
        (["a"], {"outputs": {}}, "at least one"), (["a"], {"files": ["."]}, "problem itself"),
        (["a"], {"templates": ["deck"], "outputs": {"u": Output("(.)", "deck")}}, "is both a"),
    ],
)  # fmt: skip
def test_a_wrong_solver_is_refused_when_it_is_built(command, options, message):
    Path("deck").touch()
    with pytest.raises(InputError, match=message):
        Solver(command, **{"outputs": OUTPUTS, **options})


def test_a_solver_carries_its_script_and_files_with_it():
    Path("home/mesh").mkdir(parents=True)
    Path("home/mesh/size").write_text("4")
    Path("home/solve.py").write_text(
        "import sys; print(float(open('mesh/size').read()) * float(sys.argv[1]))"
    )
    command = [sys.executable, "-S", "solve.py", "{{ x }}"]
    sent = pickle.dumps(Solver(command, files=["mesh"], outputs=OUTPUTS, folder="home"))
    shutil.rmtree("home")
    assert pickle.loads(sent).run({"x": 2.5}, "call") == {"u": 10}


@pytest.mark.skipif(os.name == "nt", reason="needs sh")
def test_a_template_may_itself_be_the_program():
    Path("run.sh").write_text("#!/bin/sh\necho {{ x }}\n")
    assert Solver(["./run.sh"], templates=["run.sh"], outputs=OUTPUTS).run({"x": 2}, "a") == {
        "u": 2
    }


def test_the_description_follows_contents_and_not_places():
    def described(folder, text):
        Path(folder).mkdir()
        Path(folder, "deck").write_text(text)
        return Solver(["a"], templates=["deck"], outputs=OUTPUTS, folder=folder).to_dict()

    assert described("here", "1") == described("there", "1") != described("edited", "2")
