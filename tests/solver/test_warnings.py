"""Telling a run that gave up from one that is whole, with the user's patterns and without."""

import re
import shutil
from pathlib import Path

import pytest

from complement import InputError, Output, Solver
from complement.solver import Crash
from complement.solver.complaints import complaint_kind
from complement.solver.trace import trace_of
from complement.solver.warnings import warnings_from
from complement.solver.written import Written

GIVING_UP = """\
OpenSees > analyze failed, returned: -3 error flag
WARNING: CTestNormDispIncr::test() - failed to converge
 *ERROR: increment size smaller than minimum
 ***ERROR: TOO MANY ATTEMPTS MADE FOR THIS INCREMENT
 THE ANALYSIS HAS NOT BEEN COMPLETED
 *** USER FATAL MESSAGE 9050 (SEKRRS)
doAnalyses: TRAN:  Timestep too small; time = 1.2e-05, timestep = 1.25e-20
tran simulation(s) aborted
 E r r o r   t e r m i n a t i o n
Solution not converged at time 0.62 (load step 1 substep 31).
Linear solve did not converge due to DIVERGED_ITS iterations 10000
SNES: DIVERGED_LINE_SEARCH
Newton: no convergence after 25 iterations
Maximum number of iterations (50) exceeded
iteration limit reached, giving up
converged: false
Floating point exception (core dumped)
numpy.linalg.LinAlgError: Singular matrix
residual = NaN
Analysis stopped at load factor 0.84
Warning: unable to meet integration tolerances
equilibrium could not be found
Negative Jacobian in element 1204
2 errors
ERROR: 0.5 is out of range
Tried 5 smaller steps, retrying failed, aborting
INFO:solver:step 14 didn't converge
converged = 0
step size fell below the minimum
NON-CONVERGENCE IN LOAD STEP 3
hit max iter
GMRES stagnated
Keine Konvergenz, Abbruch"""
HEALTHY = """\
 no convergence
 divergence allowed: residual force too small
 divergence; the increment size is decreased to 2.500000e-01
 ***NOTE: THE SOLUTION APPEARS TO BE DIVERGING. CONVERGENCE IS JUDGED UNLIKELY.
          FORCE     EQUILIBRIUM NOT ACHIEVED WITHIN TOLERANCE.
Nonlinear solve converged, no cutbacks
Node 4 converged = 0.5
stress reached the maximum at node 7
Newton failed, trying ModifiedNewton
Warning: Dynamic gmin stepping failed
iteration 7: relative error 3.1e-09
iter 12 error = 4.5e-11
time step continuity errors : sum local = 1e-09, global = 2e-19
Finished with 0 errors and 2 warnings
Errors: 0
No errors were found
Tsai-Wu failure index = 1.03
Maximum stress exceeded the yield limit in 4 elements
Analysis terminated normally
Process 0 Terminating
Solution converged in 9 iterations
Not yet converged, iterating
wrote /scratch/failure-study/calls/12/out.csv
 *WARNING: the material has yielded"""


@pytest.mark.parametrize("line", GIVING_UP.splitlines())
def test_words_of_failure_are_noticed_and_the_pattern_offered_finds_them(line):
    (warning,) = study([{"stderr.log": "started"}] * 3 + [{"stderr.log": f"started\n{line}"}])
    assert warning.calls == (4,)
    assert line.strip() in warning.text
    assert re.search(re.search("crash_pattern = '(.+)'", warning.text)[1], line)


@pytest.mark.parametrize("line", HEALTHY.splitlines())
def test_the_words_of_a_healthy_run_are_not(line):
    assert not complaint_kind(line)


def study(calls, output=None, successes=()):
    """The warnings for calls that wrote these files."""
    output, traces = output or Output(file="u.out", column=2, take="last"), {}
    for id, files in enumerate(calls, start=1):
        shutil.rmtree("call", ignore_errors=True)
        Path("call").mkdir()
        for name, text in ({"u.out": history(5)} | files).items():
            Path("call", name).write_text(text)
        written = Written(Path("call"))
        reading = output.find(written.lines(output.file))
        traces[id] = trace_of(written, {"u": output}, {"u": reading}, (), successes, ())
    return warnings_from(traces)


def history(steps, end=None, row="{t:.4f} {u:.5e}\n"):
    times = [(step + 1) / steps * (end or 1) for step in range(steps)]
    return "".join(row.format(t=t, u=t * (steps + 3), n=n) for n, t in enumerate(times))


def files(*texts):
    return [{"u.out": text} for text in texts]


BLOCK = "\n displacements for set TIP and time {t:.7E}\n\n    4  {u:.6E}\n"
THIRD = Output(file="u.out", column=3, take="last")
AS_LINE = Output(r"u = (\S+)", "u.out", take="last")


def test_words_count_in_any_file_and_only_if_some_call_lacks_them():
    routine = "ERROR: licence server 10.0.0.{0} is slow, in /tmp/run{0}"
    calls = [{"job.msg": routine.format(n)} for n in range(4)]
    assert not study(calls)
    calls[0]["job.sta"] = "THE ANALYSIS HAS NOT BEEN COMPLETED"  # even in the first call
    (warning,) = study(calls)
    assert warning.calls == (1,)
    assert 'crash_pattern = { file = "job.sta", pattern = ' in warning.text


@pytest.mark.parametrize(
    ("whole", "cut", "output", "words"),
    [
        ([history(50)] * 4, history(49, 0.98), None, "stops at 0.98 where the others' reach 1"),
        ([history(n) for n in (20, 23, 31)], history(40, 0.7), None, "stops at 0.7"),
        ([history(50)] * 4, history(1, 0.02), None, "after 1 rows where the others' have 50"),
        ([history(n, row=BLOCK) for n in (2, 3, 4)], history(9, 0.8, BLOCK), None, "at 0.8"),
        (["u = 1\nu = 2\nu = 3\n"] * 4, "u = 1\nu = 2\n", AS_LINE, "after 2 rows"),
        (["u = 1\ndone in 3 s\n", "u = 2\ndone in 4 s\n"] * 2, "u = 1\n", AS_LINE, "after 1 lines"),
    ],
)
def test_a_file_that_is_cut_short_is_noticed(whole, cut, output, words):
    (warning,) = study(files(cut, *whole), output)
    assert warning.calls == (1,)
    assert words in warning.text.replace("row ", "rows ").replace("line ", "lines ")
    assert "success_pattern" in warning.text


@pytest.mark.parametrize(
    ("texts", "output"),
    [
        ([history(n) for n in (50, 50, 50, 50, 48)], None),  # its own steps, to the same time
        ([history(n, row="{n} {t} {u}\n") for n in (50, 50, 50, 49)], THIRD),
        ([history(n, row=BLOCK) for n in (3, 3, 3, 3, 2)], None),
        ([history(n, row=BLOCK) for n in (3, 3, 3, 3, 1)], None),
        ([history(20 + n, 1 + n / 7) for n in range(6)], None),  # until an event
        ([history(n, row="iter {n} u = {u}\n") for n in (4, 4, 4, 4, 3)], AS_LINE),
        (["u = 1\nu = 2.0001\nu = 2\n"] * 4 + ["u = 2.0001\nu = 2\n"], AS_LINE),
        (["u = 1\nelastic\n"] * 4 + ["u = 2\nplastic\n"], AS_LINE),
    ],
)
def test_whole_files_of_other_lengths_are_not(texts, output):
    assert not study(files(*texts), output)


def test_several_matches_are_noticed_unless_they_agree_or_take_says_which():
    silent = Output(r"u = (\S+)", "u.out")
    (warning,) = study(files("u = 1\nu = 5\nu = 2\n"), silent)
    assert '3 lines matched and only the last was used:\n"u = 2"' in warning.text
    assert not warning.is_grave
    assert not study(files("u = 2\nu = 2\n"), silent)
    assert not study(files("u = 1\nu = 2\n"), AS_LINE)


def test_a_success_pattern_excuses_one_sign_but_not_both_nor_its_own_denial():
    done, words = [("job.sta", "COMPLETED")], {"stdout.log": "analyze failed"}
    short = {"u.out": history(4, 0.8)}
    assert not study([{}, {}, {}, words, short], successes=done)
    assert [w.calls for w in study([{}, {}, {}, words | short], successes=done)] == [(4,), (4,)]
    (warning,) = study([{}], successes=[("job.sta", "THE ANALYSIS HAS NOT BEEN COMPLETED")])
    assert "NOT BEEN COMPLETED" in warning.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"crash_pattern": "gave up"}, 'matches "it gave up", in standard error'),
        ({"crash_pattern": ["never", {"file": "job.sta", "pattern": "^CUT"}]}, "in job.sta"),
        ({"crash_pattern": ["CUT", {"file": "job.err", "pattern": "."}]}, None),
        ({"success_pattern": ["u =", {"file": "job.sta", "pattern": "CUT"}]}, None),
        ({"success_pattern": {"file": "job.sta", "pattern": "DONE"}}, "'DONE' is not in job.sta"),
        ({"success_pattern": {"file": "old.sta", "pattern": "DONE"}}, "did not write"),
    ],
)
def test_the_users_patterns_decide_whatever_the_exit_status(script, keys, cause):
    Path("old.sta").write_text("DONE")
    code = "import sys; print('u = 1'); print('it gave up', file=sys.stderr); "
    solver = script(code + "open('job.sta', 'w').write('CUT')", files=["old.sta"], **keys)
    if cause is None:
        assert solver.run({}, "call") == {"u": 1}
    else:
        with pytest.raises(Crash, match=cause):
            solver.run({}, "call")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crash_pattern": "*ERROR"}, r"write \\\*"),
        ({"crash_pattern": "failed|"}, "even an empty line"),
        ({"crash_pattern": {"file": "a"}}, "pattern is missing"),
        ({"success_pattern": {"fil": "a", "pattern": "b"}}, 'did you mean "file"'),
        ({"success_pattern": {"file": "../a", "pattern": "b"}}, "within the folder"),
        ({"success_pattern": True}, "must be text"),
        ({"keep": True}, "crashed, all, none"),
    ],
)
def test_wrong_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Solver(["a"], outputs={"u": AS_LINE}, **keys)
