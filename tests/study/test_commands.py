import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from complement.cli import app
from complement.study import read_record

pytestmark = pytest.mark.usefixtures("plane_by_name")

PROBLEM = """
name = "bar"
[variables]
R = { distribution = "normal", mean = 6, std = 0.6 }
S = { distribution = "normal", mean = 3, std = 0.8 }
[limit_state]
function = "model.py:margin"
"""


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("bar.toml").write_text(PROBLEM)
    Path("model.py").write_text(
        "import os\nprint('loaded')\nopen('loaded', 'w').close()\n"
        "def margin(R, S):\n    print('called')\n    os.write(1, b'below')\n    return R - S\n"
    )


def command(line, status=0):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def in_new_process(line):
    arguments = [sys.executable, "-m", "complement", *line.split()]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=300, check=False)


def ask(n=1, flags=""):
    table = command(f"ask bar.toml --directory s --no-tracking -n {n} {flags}").stdout
    return list(csv.DictReader(io.StringIO(table)))


def test_run_prints_a_summary_and_names_its_new_folder():
    done = command("run bar.toml --no-tracking")
    (folder,) = Path("studies").iterdir()
    assert done.stdout.startswith("Failure probability  1.350e-03")
    assert f"Study kept in {folder}" in done.stderr
    assert command(f"status {folder}").stdout == done.stdout + "Pending calls        none\n"


def test_a_method_may_be_in_capitals_and_a_tolerance_in_per_cent():
    command("run bar.toml --no-tracking --directory s --method FORM --tolerance 10%")
    options = read_record("s").options
    assert (options["method"], options["tolerance"]) == ("form", 0.1)


def test_the_folder_above_a_study_names_it():
    ask()
    assert "the latest is s" in command("status .", status=2).stderr


def test_a_run_out_of_calls_exits_with_3_and_carries_on_with_more():
    line = "run bar.toml --no-tracking --directory s --json --max-calls"
    short = json.loads(command(f"{line} 7", status=3).stdout)
    assert (short["status"], short["converged"], short["n_calls"]) == ("budget", False, 7)
    done = command(f"{line} 50")
    assert "Resuming s after 7 calls" in done.stderr
    assert json.loads(done.stdout)["seed"] == short["seed"]
    assert done.stderr.count("called") == 5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml", "neither a file nor"),
        ("run . --no-tracking", "a study's folder with --directory"),
        ("run bar.toml --tolerance tight", "write it as 0.05 or 5%"),
        ("run bar.toml --tolerance 5", "between 0 and 1"),
        ("run bar.toml --max-calls many", "--max-calls"),
        ("run bar.toml --no-tracking --tracking sqlite:///a.db", "not both"),
        ("run bar.toml --directory model.py", "is a file"),
        ("run bar.toml --settings bar.toml", "no [analysis] table"),
        ("ask bar.toml -n 0", "-n must be"),
        ("status nowhere", "no study in nowhere"),
        ("tell nowhere t.csv", "no study in nowhere"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(line, message):
    done = command(line, status=2)
    assert message in done.stderr
    assert (done.stdout, "called" in done.stderr) == ("", False)
    assert {path.name for path in Path().iterdir() if path.is_dir()} <= {"__pycache__"}


def test_flags_win_over_a_settings_file_and_that_over_the_problems_own():
    Path("bar.toml").write_text(PROBLEM + "[analysis]\nseed = 1\nbatch_size = 2\nmax_calls = 20")
    Path("tuned.toml").write_text("[analysis]\nseed = 2\nbatch_size = 3")
    command("run bar.toml --no-tracking --directory s --settings tuned.toml --seed 3")
    options = read_record("s").options
    assert (options["seed"], options["batch_size"], options["max_calls"]) == (3, 3, 20)


def test_of_four_asked_and_three_told_from_a_new_process_one_stays_pending():
    assert [list(row) for row in ask(4)] == [["id", "R", "S"]] * 4
    Path("loaded").unlink()
    Path("t.csv").write_text("id,g\n4,1.25\n3,\n1,crashed\n2,-0.5\n")
    assert in_new_process("tell s t.csv").stdout == "Recorded 3 new values; 1 pending.\n"
    assert command("tell s t.csv").stdout == "Recorded 0 new values; 1 pending.\n"
    Path("t.csv").write_text("id,g\n3,1.0\n4,1.5\n")
    assert "already told as 1.25" in command("tell s t.csv", status=2).stderr
    status = json.loads(command("status s --json").stdout)
    assert (status["pending"], status["n_calls"], status["n_crashed"]) == ([3], 3, 1)
    exported = csv.DictReader(io.StringIO(command("export s").stdout))
    assert [row["g"] for row in exported] == ["crashed", "-0.5", "", "1.25"]
    assert not Path("loaded").exists()


def test_a_study_made_by_hand_ends_as_a_run_does():
    while rows := ask(flags="--seed 1"):
        values = (f"{row['id']},{float(row['R']) - float(row['S'])!r}\n" for row in rows)
        Path("t.csv").write_text("id,g\n" + "".join(values))
        command("tell s t.csv")
        last = json.loads(command("status s --json").stdout)
    run = json.loads(command("run bar.toml --seed 1 --no-tracking --json").stdout)
    assert last == run | {"pending": []}


def test_ask_refuses_a_variable_that_tell_would_take_for_the_value():
    Path("bar.toml").write_text(PROBLEM.split("[limit_state]")[0].replace("S =", "g ="))
    assert 'rename the variable "g"' in command("ask bar.toml", status=2).stderr


def test_nothing_that_the_model_prints_gets_into_the_json():
    done = in_new_process("run bar.toml --method form --no-tracking --json")
    assert json.loads(done.stdout)["beta"] == pytest.approx(3, abs=1e-3)
    assert all(words in done.stderr for words in ("loaded", "called", "below"))


def test_a_look_that_costs_no_call_is_not_remembered_as_the_budget():
    run = "run bar.toml --no-tracking --seed 1 --directory"
    command(f"{run} old --max-calls 6", 3)
    looked = command(f"{run} new --start-from old --max-calls 0", 3)
    assert "and no --max-calls 0" in looked.stderr
    done = command(f"{run} new --start-from old")
    assert "Resuming new" in done.stderr and "They are from old." in " ".join(done.stdout.split())

    command(f"{run} old --max-calls 0", 3)
    command(f"{run} old", 3)  # The budget that it had holds again.
    assert read_record("old").result.n_calls == 6

    Path("bar.toml").write_text(PROBLEM + "[analysis]\nmax_calls = 0")
    for _ in range(2):
        command(f"{run} stated --start-from old", 3)


def test_tracking_off_is_no_store_to_browse_or_send_to():
    for line in ("ui --tracking off", "track s --tracking None"):
        assert "must name an MLflow store" in command(line, 2).stderr
