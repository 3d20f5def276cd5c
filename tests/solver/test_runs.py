import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from complement import AnalysisError, InputError, Normal, Output, Problem, Solver, analyze
from complement.solver import Crash

FAMILY = """
import os, subprocess, sys, time
nap = [sys.executable, "-S", "-c", "import time; time.sleep(300)"]
children = [subprocess.Popen(nap), subprocess.Popen(nap, start_new_session=True)]
print("started", flush=True)
open("ids.tmp", "w").write(" ".join(str(p) for p in [os.getpid(), *(c.pid for c in children)]))
os.rename("ids.tmp", "ids")
time.sleep(300)
"""


def all_end(ids):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return soon(lambda: not any(alive(int(pid)) for pid in ids.read_text().split()))


def soon(condition):
    end = time.monotonic() + 60
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


def test_a_solver_that_exits_0_and_writes_nothing_has_crashed(script):
    with pytest.raises(Crash, match=r"wrote no out\.txt"):
        script("pass", file="out.txt").run({}, "a")
    with pytest.raises(Crash, match="no line matches"):
        script("pass").run({}, "b")


@pytest.mark.parametrize("code", ["pass", "open('out.txt', 'a').write('\\ndiverged')"])
def test_an_old_output_among_the_files_is_never_read(script, code):
    Path("out.txt").write_text("u = 1")
    with pytest.raises(Crash):
        script(code, file="out.txt", files=["out.txt"]).run({}, "call")


def test_a_bad_exit_is_a_crash_in_the_solvers_own_words_whatever_it_wrote(script):
    code = "print('u = 1'); print('*ERROR: singular matrix'); raise SystemExit(7)"
    with pytest.raises(Crash, match=r"status 7: \*ERROR: singular matrix"):
        script(code).run({}, "call")


def test_a_timeout_ends_the_solver_and_its_children_and_keeps_the_logs(script):
    for timeout in 1, 10:  # on a busy machine, a second may not be enough to start them
        with pytest.raises(Crash, match="timeout"):
            script(FAMILY, timeout=timeout).run({}, "call")
        if Path("call/ids").exists():
            break
    assert all_end(Path("call/ids"))
    assert "started" in Path("call/stdout.log").read_text()


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_solver_does_not_outlive_its_driver(how):
    driver = (
        "import signal, sys; from complement.solver import Output, Solver\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "outputs = {'u': Output('(.)')}\n"
        "Solver([sys.executable, '-S', '-c', sys.argv[1]], outputs=outputs).run({}, 'a')"
    )
    with subprocess.Popen([sys.executable, "-c", driver, FAMILY], stderr=subprocess.DEVNULL) as run:
        started = soon(Path("a/ids").exists)
        run.send_signal(getattr(signal, how))
    assert started
    assert all_end(Path("a/ids"))


def test_each_retry_has_a_fresh_folder(script):
    code = (
        "import os; assert not os.path.exists('x'); open('x', 'w'); assert 'retry-2' in os.getcwd()"
    )
    assert script(code + "; print('u = 5')", retries=2).run({}, "a") == {"u": 5}
    with pytest.raises(Crash, match="last of 2 attempts"):
        script(code, retries=1).run({}, "b")


def test_a_folder_that_cannot_be_made_is_not_blamed_on_the_point(script):
    Path("taken").touch()
    with pytest.raises(AnalysisError, match="cannot be run in"):
        script("pass").run({}, "taken/call")


def test_a_missing_program_is_refused_before_anything_is_made():
    solver = Solver(["no-such-solver"], outputs={"u": Output("(.+)")})
    with pytest.raises(InputError, match='"no-such-solver" is neither on the PATH'):
        analyze(Problem({"x": Normal(0, 1)}, "u - x", solver=solver), directory="s", tracking=False)
    assert not Path("s").exists()


def test_a_study_whose_first_calls_all_crash_stops_and_shows_why(script):
    solver = script("raise SystemExit('no licence')", arguments=["{{ x }}"])
    result = analyze(
        Problem({"x": Normal(0, 1)}, "u", solver=solver), directory="s", tracking=False
    )
    assert (result.status, result.n_crashed) == ("crashes", result.n_calls)
    assert result.n_calls <= 10
    assert "no licence" in str(result)
    assert "no licence" in Path("s/calls/1/crash.txt").read_text()
