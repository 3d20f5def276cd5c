import codecs
import sys
from pathlib import Path

import pytest

from complement import InputError, Problem

BEAM = """# Tr\u00e4ger
name = "beam"

[constants]
span = 6.0

[variables]
"r\u00e9sistance" = { distribution = "lognormal", mean = 420, cov = 0.1 }
load = { distribution = "gumbel", mean = 40, std = 8, upper = 90 }
wind = { distribution = "weibull", mean = 2, cov = 0.3, count = 3 }

[dependence]
pairs = [["wind1", "wind2", -0.5]]

[limit_state]
expression = "r\u00e9sistance - moment"
define = { moment = "total * span**2 / 8", total = "load + sum(wind)" }
"""
G = 'RS\n[limit_state]\nexpression = "R - S"\n'


def test_the_tables_of_a_file_become_a_problem(read):
    problem = read(BEAM + '[analysis]\ntolerance = "2%"\nmax_calls = 1e3\n[reference]\npf = 1e-3')
    assert problem.space.names == ("r\u00e9sistance", "load", "wind1", "wind2", "wind3")
    assert problem.limit_state.call([420, 40, 1, 2, 3]) == 420 - 46 * 4.5
    assert problem.settings == {"tolerance": 0.02, "max_calls": 1000}
    assert (problem.name, problem.reference.pf, problem.warnings()) == ("beam", 1e-3, [])


@pytest.mark.parametrize(
    "data",
    [
        BEAM.encode("utf-8-sig"),
        BEAM.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + BEAM.encode("utf-16-be"),
        BEAM.encode("utf-16-le"),
        BEAM.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
        BEAM.encode().replace("\u00e4".encode(), b"\xe4"),
        *(
            BEAM.replace(old, new).encode()
            for old, new in [
                ("\n", "\r"),
                ('"r\u00e9sistance" =', "r\u00e9sistance ="),
                ("r\u00e9sistance -", "re\u0301sistance \u2212"),
                (" = ", "\u00a0=\u00a0"),
                ('"gumbel"', "\u201cGumbel Max\u201d"),
                ('"lognormal"', '"Log-Normal"'),
                ("cov = 0.1", 'cov = "10%"'),
                ("cov = 0.1", "cov = 10 %"),
                ("cov = 0.1", "cov = .1"),
                ("6.0", "6."),
                ("420", '"4.2e2"'),
                ("-0.5", "\u22120.5"),
                ("**", "^"),
                (", upper = 90 }", ",  # cut off\n  upper = 90,\n}"),
            ]
        ),
    ],
    ids=range(20),
)
def test_a_file_as_people_save_and_type_it_is_the_same_problem(read, data):
    path = Path("mes \u00e9tudes (2)/poutre 1.TOML")
    path.parent.mkdir()
    path.write_bytes(data)
    assert Problem.from_file(path).to_dict()["fingerprint"] == read(BEAM).to_dict()["fingerprint"]


def test_all_errors_come_at_once_with_file_key_and_nearest_name(read):
    with pytest.raises(InputError) as caught:
        read(
            """
            nmae = "beam"
            [constants]
            span = "six"
            [variables]
            resistance = { distribution = "lognorml", mean = 420, cov = 0.1 }
            load = { distribution = "gumbel", mean = -1, std = -0.1 }
            wind = { distribution = "normal", maen = 2, cov = 0.3, count = 2 }
            [dependence]
            pairs = [["wind1", "wnd2", 0.5]]
            [limit_state]
            define = { moment = "laod * span**2 / 8" }
            expression = "resistence - moment - sum(wind)"
            [analysis]
            tolerance = 5
            """
        )
    assert str(caught.value).splitlines() == [
        "p.toml has errors:",
        '  unknown key "nmae"; did you mean "name"?',
        '  variables.resistance: unknown distribution "lognorml"; did you mean "lognormal"?',
        "  variables.load: std must be positive, got -0.1; for a negative mean, give cov instead",
        '  variables.wind: unknown key "maen"; did you mean "mean"?',
        "  constants.span: a constant must be a finite number, got 'six'",
        '  analysis: tolerance must be between 0 and 1, as 0.05 or "5%", got 5',
        '  dependence: "wnd2" is not a random variable; did you mean "wind2"?',
        '  limit_state.define.moment: unknown name "laod"; did you mean "load"?',
        '  limit_state.expression: unknown name "resistence"; did you mean "resistance"?',
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[variables\] is missing"),
        ("[variable]\nx = 1", 'did you mean "variables"'),
        ("[constants]\nk = 1,5", "line 2: .*decimals take a point"),
        ("[constants]\nk = 5 kN", "no unit"),
        ("[constants]\nk = 1\nk = 2\n", "line 3: .*given twice"),
        ("[limit_state]\nexpression = R - S", "in quotes"),
        ('[limit_state]\nfunction = "C:\\models\\m.py:g"', "single quotes"),
        ("[variables]\nx = { dist = 'normal' }", 'did you mean "distribution"'),
        ("[variables]\nx = 'N(0, 1)'", "write { distribution"),
        ("[constants]\nR = 1\nRS\n", "constants.R: a variable has the same name"),
        ("RS\n[limit_state]\n", "give one of expression, function or components"),
        (G + 'function = "m.py:g"', "got expression and function"),
        (G + "vectorized = true", "vectorized does not go with expression"),
        (G + 'system = "series"', "limit_state.system: it needs components"),
        (G + 'define = { a = "b", b = "a" }', "in a circle"),
        (G + 'define = { R = "1" }', "already an input"),
        (G + '[dependence]\nkind = "spearmann"', 'did you mean "spearman"'),
        (G + '[analysis]\non_crash = "fail"', 'did you mean "failure"'),
        ('RS\n[limit_state]\ncomponents = { a = "R" }', "limit_state.system: components need one"),
        ('RS\n[limit_state]\nfunction = "model.py"', "model.py:margin"),
        ('RS\n[limit_state]\nfunction = "model.py:g"', "there is no file"),
        (G + "[solver]\ntimeot = 1", '(?s)did you mean "timeout".*command is missing'),
        ("x = " + "[" * 10_000, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("x = " + "9" * 10_000, "p.toml"),
        ("#" * (4 * 2**20 + 1), "limit of 4 MB"),
    ],
    ids=lambda case: case[-25:],
)
def test_a_wrong_file_is_refused_naming_the_cause(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "p.toml" in str(caught.value)


def test_a_limit_state_from_python_replaces_the_files_which_is_not_loaded(write):
    path = write("p.toml", 'RS\n[limit_state]\nfunction = "absent.py:g"')
    assert Problem.from_file(path, lambda R, S: R * S).limit_state.call([2, 3]) == 6
    assert Problem.from_file(write("q.toml", "RS\n")).limit_state is None


def test_components_share_their_definitions(read):
    problem = read(
        """RS
        [limit_state]
        define = { m = "2*S" }
        components = { bending = "R - m", shear = "9 - m", spare = "1" }
        system = [["bending", "shear"]]
        """
    )
    assert problem.limit_state.call([5, 2]) == {"bending": 1, "shear": 5, "spare": 1}
    assert problem.system.cut_sets(problem.limit_state.components) == ((0, 1),)
    assert problem.warnings() == ['the system does not use the component "spare"']


def test_a_solvers_outputs_are_used_like_inputs_and_its_template_is_fingerprinted(read, write):
    def problem(folder, template, timeout):
        write(f"{folder}/deck.py", template)
        return read(
            f"""RS
            [solver]
            command = ['{sys.executable}', "-S", "deck.py"]
            templates = ["deck.py"]
            timeout = {timeout}
            outputs.stress = {{ pattern = 'stress (\\S+)' }}
            [limit_state]
            expression = "R - stress"
            """,
            f"{folder}/p.toml",
        )

    first = problem("a", "print('stress', 2 * {{ S }})", 100)
    moved = problem("b", "print('stress', 2 * {{ S }})", 200)
    edited = problem("c", "print('stress', 3 * {{ S }})", 100)
    assert first.limit_state.needs_folder
    assert first.limit_state.call([5, 2]) == 1
    assert first.warnings() == []
    assert "more digits" in problem("d", "{{ S:.0f }}", 100).warnings()[0]
    assert Problem.from_file("a/p.toml", lambda stress: stress).limit_state.call([5, 2]) == 4
    assert not Problem.from_file("a/p.toml", lambda R, S: R - S).limit_state.needs_folder
    prints = [p.to_dict()["fingerprint"] for p in (first, moved, edited)]
    assert prints[0] == prints[1] != prints[2]


def test_a_problem_file_is_given_by_its_path():
    with pytest.raises(InputError, match="takes the path"):
        Problem.from_file(None)
