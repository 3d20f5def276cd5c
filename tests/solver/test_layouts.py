"""Files as solvers lay them out, each read with no script."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from complement import InputError, Output
from complement.solver import Crash


def read(text, **keys):
    return Output(**keys).read(text.encode())


def f06_page(page, subcase, title, rows):
    return (
        f"1    CANTILEVER              MARCH   3, 2026  NASTRAN  1/15/24   PAGE    {page}\n\n"
        f"0{'':100}SUBCASE {subcase}\n \n{'':45}{title}\n \n"
        "      POINT ID.   TYPE          T1             T2             T3\n"
    ) + "".join(f"{n:14d}      G      0.0           {a:13.6E}  {b:13.6E}\n" for n, a, b in rows)


MOVES, FORCES = (
    "D I S P L A C E M E N T   V E C T O R",
    "F O R C E S   O F   S I N G L E - P O I N T",
)
F06 = (
    "0        C A S E    C O N T R O L    E C H O\n"
    "      5        SUBCASE 1\n      6          LOAD = 1\n      7        SUBCASE 2\n"
    + f06_page(8, 1, MOVES, [(11, 0.001, -0.04)])
    + f06_page(9, 1, MOVES, [(12, 0.002, -0.05)])
    + f06_page(10, 2, MOVES, [(11, 0.003, -0.02), (12, 0.004, -0.03)])
    + f06_page(11, 12, MOVES, [(12, 0.005, -0.01)])
    + f06_page(12, 1, FORCES, [(12, 70, 900)])
    + "1                                        * * * END OF JOB * * *\n"
)
GRID_12 = r"^\s+12\s+G\s+\S+\s+\S+\s+(\S+)"
MOVES_IN_1 = {"after": ["SUBCASE 1", "D I S P"], "before": "SUBCASE"}

ABAQUS_DAT = "".join(
    f"""
                                INCREMENT     {step} SUMMARY

 TIME INCREMENT COMPLETED  0.500    ,  FRACTION OF STEP COMPLETED  {step / 2:.3f}

                                       N O D E   O U T P U T

   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET ASSEMBLY_TIP

       NODE FOOT-   U1             U2             UR3
            NOTE

         21      1.2000E-04    {-0.011 * step:11.4E}     0.000
         42      1.3000E-04    {-0.012 * step:11.4E}     0.000

 MAXIMUM         1.3000E-04    {-0.011 * step:11.4E}     0.000
 AT NODE                 42             21             21

       NODE FOOT-   RF1            RF2            RM3
            NOTE

          1     -2.0000E-09      500.0          250.0
"""
    for step in (1, 2)
)
ABAQUS_DAT += "\n     THE ANALYSIS HAS BEEN COMPLETED\n     1 WARNING MESSAGES ON THE DAT FILE\n"

RECORDER = "0.01 0.0004 -1.2e-05\n0.02 -0.0031 2.5e-05\n0.03 0.0012 4e-05\n"


@pytest.mark.parametrize(
    ("text", "keys", "value"),
    [
        (
            F06,
            {"pattern": GRID_12, "after": "SUBCASE 2", "before": "SUBCASE", "take": "all"},
            [-0.03],
        ),
        (F06, {"pattern": GRID_12, "take": "all", **MOVES_IN_1}, [-0.05]),
        (F06, {"pattern": GRID_12, "after": "SUBCASE 1", "take": "first"}, -0.05),
        (F06, {"pattern": GRID_12, "before": "F O R C E S"}, -0.01),
        (F06, {"column": "T3", "take": "all", **MOVES_IN_1}, [-0.04, -0.05]),
        (F06, {"column": "T2", "pattern": r"^\s+11\s", "take": "all"}, [0.001, 0.003]),
        (F06, {"column": 5, "pattern": r"\sG\s", "take": "absmax", **MOVES_IN_1}, 0.05),
        (ABAQUS_DAT, {"column": "U2", "take": "all"}, [-0.011, -0.012, -0.022, -0.024]),
        (ABAQUS_DAT, {"column": "U2", "pattern": r"^\s+21\s"}, -0.022),
        (ABAQUS_DAT, {"column": "RF2", "take": "all"}, [500, 500]),
        (RECORDER, {"column": 2, "take": "absmax"}, 0.0031),
        (RECORDER, {"column": 3}, 4e-5),
        (RECORDER, {"column": 2, "take": "min"}, -0.0031),
        (RECORDER, {"column": 2, "take": "max"}, 0.0012),
        (
            f"<OpenSees>\n<Data>\n{RECORDER}</Data>\n</OpenSees>",
            {"column": 1, "take": "first"},
            0.01,
        ),
        ("1.0E+00-2.0E+00 3.0E+00\n", {"column": 3}, 3),
        ("  1.5D+00\n  2.5D+00\n", {"column": 1}, 2.5),
        ("# Time  drag force  lift\n0.1  7.5  2\n", {"column": "drag force"}, 7.5),
        ("time (s) disp (m)\n0.1 7.5\n", {"column": "disp"}, 7.5),
        ("# t \tFx \tFy\n1 \t2 \t3\n", {"column": "Fy"}, 3),
        ("| node | u |\n|---|---|\n| 4 | 0.25 |\n", {"column": "u"}, 0.25),
        ("t u\n1 2\nwarning: the step is cut\n2 3\n", {"column": "u", "take": "all"}, [2, 3]),
        ("time,disp\n0,1\n1,-3\n", {"pattern": r"^\w+,(\S+)", "take": "absmax"}, 3),
    ],
)
def test_listings_and_recorders(text, keys, value):
    assert read(text, **keys) == value


@pytest.mark.parametrize(
    "text",
    [
        "time,disp\n0.1,1.5\n0.2,-2.5\n",
        '"time","disp"\r\n"0.1","1.5"\r\n"0.2","-2.5"\r\n',
        "time;disp\n0,1;1,5\n0,2;-2,5\n",
        "time\tdisp\n0.1\t1.5\n0.2\t-2.5",
        "\ufefftime, Disp\n0.1, 1.5\n0.2, -2.5\n",
        "Run 7 of the frame\n\ntime,disp\ns,m\n0.1,1.5\n\n0.2,-2.5\n",
        "% time,disp [m]\n0.1,1.5,\n0.2,-2.5,\n",
        "node,disp,state\ntop,1.5,ok\nmid,-2.5,ok\n",
        "date,disp\n2026-01-05 10:00,1.5\n2026-01-05 11:00,-2.5\n",
        'name,disp\n"a, b",1.5\n"c d",-2.5\n',
        "node disp\ntop 1.5\nmid -2.5\n",
        ",disp\n0,1.5\n1,-2.5\n",
        "t,disp\nn/a,1.5\n1,-2.5\n",
        "t,disp,7\n0,1.5,0\nend,-2.5,0\n",
        "name,disp\ntop left,1.5\nmid,-2.5\n",
        "case\tdisp\n\t1.5\nb\t-2.5\n",
    ],
)
def test_tables_as_programs_save_them(text):
    assert read(text, column="disp", take="all") == [1.5, -2.5]
    assert read(text, column=2, take="all") == [1.5, -2.5]


RESULT = {"totals": {"mass": 12.5, "ok": True, "gap": None}, "s.max": "3e2", "u": [1, -4, 2]}
RESULT["modes"] = [{"hertz": 1.5}, {"hertz": 9.0}]


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"key": "totals.mass"}, 12.5),
        ({"key": "s.max"}, 300),
        ({"key": "modes[0].hertz"}, 1.5),
        ({"key": "modes.1.hertz"}, 9),
        ({"key": "u[-1]"}, 2),
        ({"key": "u", "take": "absmax"}, 4),
        ({"key": "modes.hertz", "take": "all"}, [1.5, 9]),
    ],
)
@pytest.mark.parametrize("layout", ["{}", "[INFO] solving\n[1/2] meshed\n{}\ndone\n"])
def test_json(keys, value, layout):
    for indent in (None, 2):
        assert read(layout.format(json.dumps(RESULT, indent=indent)), **keys) == value


def test_json_lines():
    assert read('{"start": 1}\n{"u": 1}\n{"u": 2}\n', key="u", take="all") == [1, 2]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("t,u\n1,2\n2,nan\n3,1\n", {"column": "u", "take": "max"}, '"nan" is not a finite'),
        ("t,u\n1,nan\n2,1\n", {"column": "u", "take": "max"}, '"nan" is not a finite'),
        ("t,u\n1,\n2,1\n", {"column": "u", "take": "max"}, "blank"),
        ("t,u\n1,2\n2,diverged\n", {"column": "u"}, '"diverged" is not'),
        ("1 2.5 3\n2 ***** 3\n", {"column": 2}, "not a finite"),
        ("1 2 3\n2 2", {"column": 3}, "blank"),
        ("t u\n1 2\n2 diverged\n", {"column": "u"}, '"diverged" is not'),
        ("0,1 2,5\n", {"column": 2}, "not a finite"),
        ("t,u\n0,1,2,5\n", {"column": "u"}, "line up"),
        ("t,disp\n1,2\n", {"column": "dsp"}, 'did you mean "disp"'),
        ("t,u\n", {"column": "u"}, "no row"),
        ("u,u\n1,2\n", {"column": "u"}, "2 columns are called"),
        ("1 2\n", {"column": "u"}, "give the column's number"),
        (F06, {"pattern": GRID_12, "after": "SUBCASE 3"}, "no line comes after 'SUBCASE 3'"),
        (json.dumps(RESULT), {"key": "totals.mas"}, 'did you mean "mass"'),
        (json.dumps(RESULT), {"key": "totals.ok"}, '"true" is not'),
        (json.dumps(RESULT), {"key": "u[3]"}, "from 0"),
        ('{"u": [null, 1]}', {"key": "u", "take": "max"}, '"null" is not'),
        ('{"u": NaN}', {"key": "u"}, '"NaN" is not'),
        ('[\n{"u": 1},\n{"u": 2', {"key": "u"}, "cut short"),
        ("u = 1", {"key": "u"}, "no JSON"),
    ],
)
def test_what_cannot_be_read_is_a_crash_and_never_another_number(text, keys, message):
    with pytest.raises(Crash, match=message):
        read(text, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "a pattern, a column or a key"),
        ({"column": 0}, "from 1"),
        ({"column": True}, "from 1"),
        ({"column": 1, "key": "a"}, "does not go with"),
        ({"column": 1, "take": "peak"}, "absmax"),
        ({"column": 1, "after": "*STEP"}, r"write \\\*"),
        ({"column": 1, "before": ""}, "every line"),
        ({"column": 1, "after": 3}, "must be text"),
        ({"key": 3}, "must be a path"),
    ],
)
def test_wrong_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Output(**keys)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_prints_a_wide_table_in_parts_and_pages():
    Path("rlc.cir").write_text(
        "rlc\nV1 in 0 PULSE(0 1 0 1n 1n 1 2)\nR1 in a 20\nL1 a out 1m\nC1 out 0 1u\n.tran 2u 400u\n"
        ".print tran v(in) v(a) v(out) v(a,out) i(V1)\n.meas tran peak MAX v(out)\n.end\n"
    )
    text = subprocess.run(["ngspice", "-b", "rlc.cir"], capture_output=True, text=True).stdout
    damping = 20 / 2 * np.sqrt(1e-6 / 1e-3)
    peak = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert read(text, pattern=r"^peak\s*=\s*(\S+)") == pytest.approx(peak, rel=2e-3)
    assert read(text, column="v(out)", take="max") == pytest.approx(peak, rel=2e-3)
    voltage, current = (read(text, column=name, take="all") for name in ("v(in)", "v1#branch"))
    assert len(voltage) == len(current) == read(text, pattern=r"Data Rows : (\d+)")
