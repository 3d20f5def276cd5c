import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from complement import InputError, Normal, Problem, Study, Uniform, analyze
from complement.study import read_record
from complement.study.stored import tell_table


def save(rows, *, delimiter=",", encoding="utf-8", title="", number="{!r}", comma=False):
    def cell(value):
        text = number.format(value) if isinstance(value, float) else str(value)
        return text.replace(".", ",") if comma else text

    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter).writerows([map(cell, row) for row in rows])
    Path("t.csv").write_bytes((title + text.getvalue()).encode(encoding))
    return "t.csv"


def save_workbook(rows):
    book = openpyxl.Workbook()
    for row in [["Results"], [], *rows]:
        book.active.append(row)
    book.save("t.xlsx")
    return "t.xlsx"


WAYS = {
    "plain": save,
    "german": lambda rows: save(rows, delimiter=";", comma=True, encoding="cp1252", title="Maß\n"),
    "unicode text": lambda rows: save(rows, delimiter="\t", encoding="utf-16"),
    "marked": lambda rows: save(rows, encoding="utf-8-sig", title="Run of Monday\r\n\r\n"),
    "quoted commas": lambda rows: save(rows, comma=True),
    "rounded": lambda rows: save(rows, number="{:.4f}"),
    "scientific": lambda rows: save(rows, number="{:.4E}"),
    "shuffled": lambda rows: save([[*(str(c).upper() for c in row[::-1]), "x"] for row in rows]),
    "workbook": save_workbook,
}  # fmt: skip


@pytest.fixture
def asked(problem, plane):
    trials = Study(problem, plane, seed=1, tracking=False, directory="s").ask(4)
    return [[t.id, t.inputs["R"], t.inputs["S"], t.inputs["R"] - t.inputs["S"]] for t in trials]


HEADER = ["id", "R", "S", "g"]


@pytest.mark.parametrize("way", WAYS)
def test_a_table_is_told_however_it_was_saved(asked, way):
    assert tell_table("s", WAYS[way]([HEADER, *asked[::-1]])) == (4, 0)
    calls = read_record("s").trials
    np.testing.assert_allclose(calls.g, [row[3] for row in asked], atol=6e-5)
    assert calls.X.tolist() == [row[1:3] for row in asked]


@pytest.mark.parametrize("way", WAYS)
def test_a_value_that_comes_back_rounded_is_the_same_value(asked, way):
    tell_table("s", save([HEADER, *asked[:2]]))
    assert tell_table("s", WAYS[way]([HEADER, *asked])) == (2, 0)
    assert read_record("s").trials.g[:2].tolist() == [row[3] for row in asked[:2]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([9, "", "", 1.0], "row 4: this study has no call with id 9"),
        ([2.5, "", "", 1.0], "row 4: .* id 2.5"),
        ([3, "", "", "#DIV/0!"], "row 4.*spreadsheet's error"),
        ([3, 60.0, "", 1.0], "row 4 has R = 60.0, but that id was asked at"),
        ([2, "", "", 7.0], "rows 3 and 4 have the same id"),
        ([4, "", "", 2], "call 4 was already told as 1.7"),
    ],
)
def test_one_bad_row_keeps_the_whole_table_out(asked, row, message):
    tell_table("s", save([["id", "g"], [4, 1.7]]))
    with pytest.raises(InputError, match=f"^t.csv: {message}"):
        tell_table("s", save([HEADER, *asked[:2], row]))
    assert read_record("s").result.n_calls == 1


def test_a_systems_table_gives_components_or_g(variables, plane):
    problem = Problem(variables, {"a": "R - S", "S": "5 - S"}, system="series")
    Study(problem, plane, tracking=False, directory="s").ask(4)
    for rows, message in [
        ([["id", "a"], [1, 1.0]], 'no column "S_"'),
        ([["id", "a", "S_"], [1, 1.0, ""]], "only some of the components"),
        ([["id", "a", "S_", "g"], [1, 1.0, 2.0, 2.0]], "the components make it 1"),
    ]:
        with pytest.raises(InputError, match=message):
            tell_table("s", save(rows))
    tell_table("s", save([["id", "a", "S_"], [1, 2.0, 1.0], [2, "crashed", ""], [3, "", ""]]))
    tell_table("s", save([["id", "g"], [3, 0.5]]))
    calls = read_record("s").trials
    assert [call.state for call in calls] == ["done", "crashed", "done", "pending"]
    assert (calls[0].value, calls[0].components) == (1.0, {"a": 2.0, "S": 1.0})
    with Path("t.csv").open("w", newline="") as file:
        calls.write_csv(file)
    assert tell_table("s", "t.csv") == (0, 1)


class TestStartFrom:
    @pytest.fixture
    def earlier(self, problem):
        X = problem.space.to_physical(np.random.default_rng(0).normal(size=(9, 2)))
        return [[R, S, R - S] for R, S in X.tolist()]

    @pytest.fixture
    def run(self, problem, plane):
        def run(table, problem=problem, **options):
            return analyze(problem, plane, seed=1, tracking=False, start_from=table, **options)

        return run

    @pytest.mark.parametrize("way", WAYS)
    def test_earlier_calls_are_used_and_not_counted(self, run, earlier, way):
        columns = dict(zip(HEADER[1:], np.transpose(earlier), strict=True))
        result = run(WAYS[way]([HEADER[1:], *earlier]))
        assert (result.n_calls, result.converged) == (4, True)  # one of them checks the table
        assert result.pf == pytest.approx(run(columns).pf, rel=1e-3)

    def test_the_same_command_resumes_without_bringing_them_in_twice(self, run, earlier):
        run(save([HEADER[1:], *earlier]), directory="s", max_calls=1)
        resumed = run(WAYS["rounded"]([HEADER[1:], *earlier]), directory="s", max_calls=60)
        assert resumed == run(save([HEADER[1:], *earlier]))

    def test_calls_brought_in_late_come_first(self, run, earlier, plane):
        run(None, directory="s", max_calls=6)
        assert run(save([HEADER[1:], *earlier]), directory="s").converged
        assert plane.states[-1].calls.g[:9].tolist() == [row[2] for row in earlier]
        assert plane.states[-1].n_calls == 6

    def test_one_studys_export_starts_another(self, run, problem, plane):
        study = Study(problem, plane, seed=2, tracking=False, directory="s")
        for trial in study.ask(9)[:8]:
            study.tell(trial.id, None if trial.id == 1 else trial.inputs["R"] - trial.inputs["S"])
        with Path("t.csv").open("w", newline="") as file:
            read_record("s").trials.write_csv(file)
        result = run("t.csv")
        assert (result.n_calls, result.n_crashed) == (6, 0)
        assert len(plane.states[-1].calls.crashed) == 1

    def test_a_point_given_twice_is_merged_unless_its_values_differ(self, run, earlier):
        assert run(save([HEADER[1:], *earlier, earlier[0]])).n_calls == 4
        assert run(save([HEADER[1:], [*earlier[0][:2], "crashed"], *earlier])).n_calls == 4
        with pytest.raises(InputError, match="rows 2 and 11 have the same inputs"):
            run(save([HEADER[1:], *earlier, [*earlier[0][:2], 0.0]]))

    @pytest.mark.parametrize(("row", "name"), [([-1.0, 3.0, 1.0], "R"), ([6.0, 3000.0, 1.0], "S")])
    def test_a_value_that_an_input_cannot_take_is_refused(self, run, row, name):
        with pytest.raises(InputError, match=f"row 2 has {name} = .*check its units"):
            run(save([HEADER[1:], row]))

    def test_a_corner_of_bounded_inputs_is_a_finite_point(self, run, plane):
        problem = Problem({"a": Uniform(lower=1, upper=2), "b": Normal(0, 1)}, "a - b")
        run({"a": [1, 2], "b": [0, 0], "g": [1, 2]}, problem)
        points = np.sort(plane.states[0].calls.points, axis=0)
        np.testing.assert_allclose(points, [[-6, 0], [6, 0]], atol=1e-3)

    def test_calls_at_another_value_of_a_constant_are_refused(self, run, variables):
        problem = Problem(variables | {"span": 6.0}, "R - S * span / 6")
        with pytest.raises(InputError, match=r"row 2 has span = 7, but .* constant 6"):
            run(save([["R", "S", "span", "g"], [6.0, 3.0, 7, 1.0]]), problem)
