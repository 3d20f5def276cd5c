import numpy as np
import pytest

from complement import InputError, Output
from complement.solver import Crash

ANY = Output(r"u =\s*(.+)")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5D+03", 1500), ("-1.5d-3", -0.0015), ("0.15Q2", 15), ("0.1234-105", 0.1234e-105),
        ("1.5+3", 1500), (".5", 0.5), ("5.", 5), ("+7", 7), ("0.25E 02", 25), ("1.5,", 1.5),
        ("\u22122.5", -2.5), ("1.0E+003", 1000), ("\x1b[32m4.5\x1b[0m", 4.5),
    ],
)  # fmt: skip
def test_numbers_are_read_as_solvers_print_them(text, value):
    assert ANY.read(f"u = {text}\n".encode()) == value


@pytest.mark.parametrize(
    "text",
    [
        "******",
        "NaN",
        "-Infinity",
        "1.#IND",
        "1,5",
        "1e999",
        "10-3",
        "1.0E+00-2.0E+00",
        "1_0",
        "1.5E",
    ],
)
def test_an_unreadable_last_value_is_a_crash_though_an_earlier_one_is_good(text):
    with pytest.raises(Crash, match="not a finite number"):
        ANY.read(f"u = 1.0\nu = {text}\n".encode())


@pytest.mark.parametrize(
    ("pattern", "line"),
    [
        (r"u = ([\d.]+)", "u = 1.5E-03"), (r"u = ([-+\d.eE]+)", "u = 1.5D-03"),
        (r"u = (\d+)", "u = 1.5"), (r"u = ([\d.]+)", "u = 1,5"), (r"u.*(\d+\.\d+)", "u = 12.5"),
        (r"u.*?([\d.]+)", "u = -2.5"), (r"u = ([\d.]+)", "u = 0.1234-105"),
    ],
)  # fmt: skip
def test_a_pattern_that_takes_part_of_a_number_is_a_crash(pattern, line):
    with pytest.raises(Crash, match="part of a number"):
        Output(pattern).read(line.encode())


@pytest.mark.parametrize(
    ("pattern", "line", "value"),
    [
        (r"^(.{4})", "1.252.50", 1.25), (r"^.{4}(.{4})", "1.252.50", 2.5),
        (r"^(\d+),", "12,5", 12), (r"= -(\S+)", "u = -3", 3), (r"is ([\d.]+)", "is 2.5mm", 2.5),
        (r"^\S+?E...(\S+)", "1.0E+00-2.0E+00", -2), (r"^([\d.]+)", "1.5,2.5", 1.5),
    ],
)  # fmt: skip
def test_numbers_that_touch_can_be_cut_on_purpose(pattern, line, value):
    assert Output(pattern).read(line.encode()) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1253"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_output_may_be_in_any_encoding(encoding, end):
    text = end.join(["stress \u03c3 = 1.0", "stress \u03c3 = 2.5", "done", ""])
    assert Output("^stress \u03c3 = (\\S+)$").read(text.encode(encoding)) == 2.5


def test_stray_bytes_do_not_hide_a_value():
    assert Output("\u03c3 = (\\S+)").read(b"\xff\x00junk\n" + "\u03c3 = 2.5".encode()) == 2.5


def test_every_double_survives_fortran_printing():
    rng = np.random.default_rng(0)
    for value in rng.normal(size=300) * 10.0 ** rng.integers(-200, 200, 300):
        digits, power = f"{value:.16e}".split("e")
        assert ANY.read(f"u = {digits}{'D' * (len(power) < 4)}{power}".encode()) == value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["u = .*"], "needs one group"), (["(a)(b)"], "it has 2"), (["(a"], "not a regular"),
        ([r"head\n(\S+)"], "one line at a time"), (["(a)", "../out"], "within the folder"),
        (["(a)", "/out"], "within the folder"), ([3], "must be text"),
    ],
)  # fmt: skip
def test_a_wrong_output_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Output(*arguments)
