import csv
import datetime
import io
import math
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from complement import InputError
from complement.reading import read_table, tables, workbook, write_csv


def table(content, columns=("id", "g"), optional=()):
    Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table("t.csv", columns, optional)


def g(content):
    return table(content).numbers("g").values.tolist()


def xlsx(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "id,g\n1,0.5\n2,-1200",
        "ID;G\r\n1;0,5\r\n2;-1.200,0\r\n;\r\n",
        "id\tg\n1\t0,5\n2\t-1\u00a0200\n".encode("utf-16"),
        'id,g\n1,"0,5"\n2,"-1200"\n',
        'id,g\n1,50%\n2,"(1,200.00)"\n',
        "sep=;\nid;g\n1;5,0E-01\n2;\u22121,2D+3\n",
        'Values of g, by id "v2\n\n,,\nnote, g ,id\n"a, ""b""\nc" , "0.5" ,1\n\n5" b,-1200,2\n',
        'id,g,note\n1,.5,"never closed\n2,-1200.,\n',
        "id,g [kN]\n-,kN\n1,0.5\n# a remark, with commas\nid,g [kN]\n2,1200-\nTotal,-1199.5\n",
        "# id g\n1.0e+00   5.0e-01\n2.0e+00\t-1.2e+03\n",
        "# id,g\n1,0.5\n2,-1200\n",
        "ratio,id,g,\n#DIV/0!,1,0.5,\n#N/A,2,-1200,\n",
        "id,g,id\n1,0.5,1\n2,-1200,2\n",
        xlsx(
            [["notes"]],
            [["Results"], [], [None, "G", "Id"], ["#N/A", 0.5, 1], [None, "-1200", 2, "x"]],
        ),
    ],
    ids=range(14),
)
def test_a_table_as_people_write_it_gives_the_same_numbers(content):
    found = table(content)
    assert found.numbers("id").values.tolist() == [1, 2]
    assert found.numbers("g").values.tolist() == [0.5, -1200]


def test_tables_saved_in_random_ways_give_their_numbers_to_the_digits_written():
    rng = random.Random(0)
    for _ in range(150):
        delimiter, mark = rng.choice([",.", ";,", "\t.", "\t,", ";.", ",,"])
        names, style = (
            rng.sample(["id", "g", "H\u00f6he", "note"], 4),
            rng.choice([".17g", ".5E", ",.2f", ".6f"]),
        )
        rows = [
            {"id": i, "note": rng.choice(["", 'a;b,"c"', "two\nlines", "#REF!"])}
            | {name: rng.gauss(0, 1) * 10 ** rng.randint(-4, 9) for name in ("g", "H\u00f6he")}
            for i in range(1, rng.randint(2, 6))
        ]
        swap = str.maketrans(".,", ",.") if mark == "," else {}
        stream = io.StringIO()
        writer = csv.writer(
            stream, delimiter=delimiter, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        )
        writer.writerows([["Run of 3 May"], []] * rng.randint(0, 1))
        writer.writerow(rng.choice([str, str.upper, " {} ".format])(name) for name in names)
        for row in rows:
            cells = [row[name] for name in names]
            writer.writerow(
                format(c, style).translate(swap) if type(c) is float else c for c in cells
            )
            writer.writerows([[""] * 4] * rng.randint(0, 1))
        data = stream.getvalue().encode(
            rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850"])
        )
        found = table(data, ["id", "g", "H\u00f6he"])
        for name in found.cells:
            values, precision, _ = found.numbers(name)
            truth = np.array([row[name] for row in rows])
            assert np.all(abs(values - truth) <= precision + np.spacing(abs(truth))), data


def test_precision_is_half_the_last_digit_and_rows_count_as_in_an_editor():
    found = table("title\nid,g\n1,2.10E+11\n\n2,0.125\n3,40\n")
    assert found.numbers("g").precision == pytest.approx([5e8, 5e-4, 0.5])
    assert found.rows == [3, 5, 6]


def test_empty_cells_and_crashes_are_told_apart_and_only_taken_when_asked_for():
    found = table("id,g\n1,\n2\n3,NaN\n4,Crashed\n5,-inf\n6,0\n")
    values, _, empty = found.numbers("g", empty=True, crashes=True)
    assert np.isnan(values).tolist() == [True] * 5 + [False]
    assert empty.tolist() == [True, True] + [False] * 4
    with pytest.raises(InputError, match=r"(?s)row 2.*empty.*row 4.*'NaN' is not a number"):
        found.numbers("g")


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("id,g\n1,1.234", 1.234),
        ("id;g\n1;1,234", 1.234),
        ("id;g;x;y\n1;1,234;0,5;0.5", 1.234),
        ("id;g\n1;1.234\n2;0.5", 1.234),
        ("id;g\n1;1.234\n2;0,5", 1234),
        ("id;g\n1;1.234\n2;1.234.567", 1234),
        ('id,g\n1,"1,234"\n2,0.5', 1234),
        ("id\tg\tx\n1\t1,234\t0,5", 1.234),
        (xlsx([["id", "g"], [1, 1.234], [2, "0,5"]]), 1.234),
    ],
    ids=range(9),
)
def test_other_cells_settle_whether_a_mark_is_for_decimals(content, first):
    assert g(content)[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id\tg\n1\t1,234", "could be 1.234 or 1234"),
        ("id;g;x\n1;1.234;0,5", "could be 1.234 or 1234"),
        ("id;g;x\n1;1,234;0.5", "could be 1.234 or 1234"),
        ("id;g\n1;0.123456\n2;1.234.567", "row 3.*other cells use for decimals"),
        ("id,g\n1,0,5", "row 2 has 3 cells.*decimal commas"),
        ("id g x\n1 0.5", "row 2 lacks a cell"),
        ("id,g\n1,#DIV/0!", "row 2, column \"g\": '#DIV/0!' is a spreadsheet's error"),
        ("id;g\n1;01.05.2024", "not a number"),
        ("id;g\n1;1 2", "not a number"),
        ("id,g\n1,5 kN", "not a number"),
        ("id,g\n1,1e999", "too large"),
        ("id,g,g\n1,2,3", 'two columns are called "g"'),
        ("id,margin\n1,2", 'no column "g"; its other columns are margin'),
        ("run,id,g\na,1,2\nMean,1,2", "looks like a summary"),
        ("\n,,\n", "empty"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx"),
        (xlsx([["id", "g"], [1, datetime.date(2024, 5, 1)]]), "not a number"),
        (xlsx([["id", "g"], [1, "=1+1"]]), "formula with no saved value"),
        (xlsx([["id", "g"]], [["id", "g"]]), "both have such a table"),
    ],
    ids=range(20),
)
def test_what_is_ambiguous_or_wrong_is_refused_naming_the_cause(content, message):
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        g(content)


def test_case_matters_only_where_it_alone_tells_two_columns_apart():
    found = table("D,d,LOAD\n1,2,3", ["d", "D", "load"])
    assert found.cells == {"d": ["2"], "D": ["1"], "load": ["3"]}
    with pytest.raises(InputError, match='no column "g"'):
        table("id,G\n1,2", optional=["G"])
    with pytest.raises(InputError, match='rename the variable "g"'):
        table("id,g\n1,2", optional=["g"])


def test_tables_beyond_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        table("id,g\n" + "1,2\n" * 4)
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 2**20)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than"):
        table(stream.getvalue())


def test_written_csv_keeps_numbers_whole_and_text_as_text():
    stream = io.StringIO()
    rows = [[np.float64(-0.1) / 3, "=1+1"], [math.nan, "a;@b"], [None, "\r-c"]]
    write_csv(stream, ["-x", "cause"], rows)
    written = list(csv.reader(io.StringIO(stream.getvalue())))
    assert [row[1] for row in written[1:]] == ["'=1+1", "a;'@b", "\n'-c"]
    column = table(stream.getvalue(), ["-x", "cause"]).numbers("-x", empty=True, crashes=True)
    assert column.values[0] == -0.1 / 3
    assert column.empty.tolist() == [False, False, True]
