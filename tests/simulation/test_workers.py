import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

from complement import (
    AnalysisError,
    InputError,
    Normal,
    Output,
    Problem,
    Solver,
    analyze,
    vectorized,
)
from complement.cli import app
from complement.comparison import compare
from complement.simulation import cluster, open_client, open_runner, roster
from complement.study import read_record

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("workers")
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def one_input(g, **options):
    return Problem({"x": Normal(0, 1)}, g, **options).limit_state


def solved_by(code, **options):
    solver = Solver([sys.executable, "-S", "-c", code], outputs={"u": Output("(.+)", **options)})
    return one_input("u", solver=solver)


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def listening(*pids):
    sockets = [c for pid in pids for c in psutil.Process(pid).net_connections()]
    return {c.laddr for c in sockets if c.status == psutil.CONN_LISTEN}


@pytest.fixture(scope="module")
def not_ours():
    """What this process listened on before. Importing OpenSees, for one, opens a port."""
    return listening(os.getpid())


@pytest.fixture(scope="module")
def client(not_ours):
    with open_client(workers=2) as client:
        yield client


def test_what_we_start_listens_on_loopback_only(client, not_ours):
    ours = listening(os.getpid(), *client.run(os.getpid).values()) - not_ours
    assert {address.ip for address in ours} == {"127.0.0.1"}


def test_twelve_calls_finish_out_of_order_each_in_its_own_folder(client, drain, tmp_path):
    # The first waits for the last, so the other worker must be given all the rest meanwhile.
    code = f"""
import os, time
x, flag = {{{{ x }}}}, {str(tmp_path / "flag")!r}
assert not os.path.exists("out.txt")
open("out.txt", "w").write(str(10 * x))
while x == 1 and not os.path.exists(flag): time.sleep(0.02)
if x == 12: open(flag, "w")
if x == 5: raise SystemExit("diverged")
"""
    with open_runner(solved_by(code, file="out.txt"), Path("calls"), scheduler=client) as runner:
        g, causes, outcomes = drain(runner, range(1, 13))
    np.testing.assert_array_equal(
        g, np.where(np.arange(1, 13) == 5, np.nan, np.arange(10, 130, 10))
    )
    assert [outcome.ids[0] for outcome in outcomes].index(1) >= 10
    assert "diverged" in causes[5]
    assert Path("calls/5/out.txt").read_text() == "50.0"
    assert "diverged" in Path("calls/5/stderr.log").read_text()


def test_the_folders_that_a_warning_is_about_come_back_from_the_workers(client):
    code = "x = {{ x }}; print('it diverged' if x > 0.5 else 'fine'); print(3 - x)"
    solver = Solver([sys.executable, "-S", "-c", code], outputs={"u": Output(r"^(-?\d.*)")})
    problem = Problem({"x": Normal(0, 1)}, "u", solver=solver)
    options = {"method": "monte-carlo", "max_calls": 24, "seed": 1, "tracking": False}
    result = analyze(problem, directory="study", scheduler=client, **options)
    logs = {int(log.parent.name): log.read_text() for log in Path("study").rglob("stdout.log")}
    assert sorted(logs) == list(result.suspect_calls) != []
    assert all("it diverged" in text for text in [*logs.values(), *result.warnings])


@pytest.mark.parametrize("g", [lambda x: 2 * x, vectorized(lambda X: 2 * X[:, 0])])
def test_cheap_calls_travel_together(client, drain, g):
    with open_runner(one_input(g), None, scheduler=client) as runner:
        values, _, outcomes = drain(runner, range(5000))
    np.testing.assert_array_equal(values, 2 * np.arange(5000))
    assert len(outcomes) < 1000


def test_outputs_come_back_from_the_workers_each_with_its_own_call(client):
    problem = Problem({"x": Normal(0, 1)}, "3 - max(v)", simulator=lambda x: {"v": [x, 2 * x]})
    analyze(problem, "monte-carlo", max_calls=40, scheduler=client, directory="s", tracking=False)
    calls = read_record("s").trials
    assert len(calls) == 40
    np.testing.assert_array_equal(calls.outputs, calls.X * [1, 2])


def test_a_module_of_the_users_need_not_be_on_the_workers(client, drain, monkeypatch, tmp_path):
    Path("own_model.py").write_text("SCALE = 3\ndef g(x): return SCALE * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    with open_runner(one_input(__import__("own_model").g), None, scheduler=client) as runner:
        assert drain(runner, [2])[0] == [6]


def test_a_comparison_takes_the_users_module_to_a_scheduler(client, monkeypatch, tmp_path):
    Path("own_margin.py").write_text("def g(x): return 3 - x\n")
    monkeypatch.syspath_prepend(tmp_path)
    problem = Problem({"x": Normal(0, 1)}, __import__("own_margin").g)
    found = compare(problem, "form", 2, scheduler=client.scheduler.address, tracking=False)
    assert [row.pf for row in found.rows] == pytest.approx([norm.sf(3)] * 2)


def test_tuning_on_a_scheduler_finds_what_it_finds_here(client):
    Path("p.toml").write_text(
        'variables.x = {distribution = "normal", mean = 0, std = 1}\n'
        'limit_state.expression = "1 - x"\nreference.pf = 0.1587'
    )

    def trials(*flags):
        line = "tune p.toml --method complement-basis --pool quadratic --max-calls 6"
        small = "--trials 1 --seeds 1 --check-seeds 1 --no-tracking --json"
        done = CliRunner().invoke(app, [*line.split(), *small.split(), *flags])
        assert done.exit_code == 0, done.output
        found = json.loads(done.stdout)["trials"]
        return [(trial["settings"], trial["cost"], trial["summary"]["error"]) for trial in found]

    assert trials("--scheduler", client.scheduler.address) == trials()


def test_a_program_that_no_worker_has_is_refused_before_any_call(client):
    solver = Solver(["no-such-solver"], outputs={"u": Output("(.+)")})
    with (
        pytest.raises(InputError, match=r"cannot run the model.*no-such-solver"),
        open_runner(one_input("u", solver=solver), None, scheduler=client),
    ):
        pass


def test_leaving_keeps_finished_calls_and_ends_solvers_on_the_workers(client, tmp_path):
    code = f"""
import os, time
if {{{{ x }}}}: os.mkdir({str(tmp_path)!r} + "/pid-%d" % os.getpid()); time.sleep(300)
print(7)
"""
    kept = []
    with open_runner(solved_by(code), None, scheduler=client) as runner:
        wait_for(lambda: runner.submit(np.empty(0, int), np.empty((0, 1))) or runner.capacity == 2)
        runner.submit(np.array([1, 2]), np.array([[0.0], [1.0]]))
        wait_for(lambda: kept.extend(runner.collect(wait=False)) or kept)
        wait_for(lambda: list(tmp_path.glob("pid-*")))
    assert kept[0].g == [7]
    wait_for(lambda: not psutil.pid_exists(int(next(tmp_path.glob("pid-*")).name[4:])))


def test_a_local_worker_that_dies_is_a_crash_and_is_replaced(client, drain):
    with open_runner(one_input(lambda x: x or os._exit(1)), None, scheduler=client) as runner:
        g, causes, _ = drain(runner, [0, 1])
    np.testing.assert_array_equal(g, [np.nan, 1])
    assert "worker died" in causes[1]
    wait_for(lambda: len(client.nthreads()) == 2)


def test_a_comparison_never_repeats_a_call_that_kills_its_worker(client, tmp_path):
    def g(x):
        with (tmp_path / "calls").open("a") as log:
            print(x, file=log)
        return 3 - x if x < 1 else os._exit(1)

    problem = Problem({"x": Normal(0, 1)}, g)
    [row] = compare(problem, "form", 1, scheduler=client, tracking=False).rows
    wait_for(lambda: len(client.nthreads()) == 2)
    made = Path("calls").read_text().splitlines()
    assert (row.status, "worker died" in row.reason) == ("error", True)
    assert row.n_calls == len(made) == len(set(made)) > 1


def set_status(name, dask_worker):
    dask_worker.status = distributed.Status[name]


def test_a_call_is_taken_back_from_a_paused_worker(client, drain, caplog, monkeypatch, tmp_path):
    def g(x):
        (tmp_path / f"call at {x}").mkdir()  # Raises the second time.
        return x

    first = min(client.nthreads())
    with open_runner(one_input(g), None, scheduler=client) as runner:
        wait_for(lambda: runner.submit(np.empty(0, int), np.empty((0, 1))) or runner.capacity == 2)
        try:
            client.run(set_status, "paused", workers=[first])
            runner._roster._polled = time.monotonic()  # So that it is sent a call all the same.
            assert list(drain(runner, [1, 2, 3])[0]) == [1, 2, 3]
            assert f"paused worker {first}" in caplog.text

            client.run(set_status, "paused")
            monkeypatch.setattr(roster, "PAUSED_SECONDS", 0)
            with pytest.raises(AnalysisError, match="paused every worker"):
                drain(runner, [4])
        finally:
            client.run(set_status, "running")
    assert len(list(tmp_path.glob("call at*"))) == 3


@contextmanager
def dask(*words):
    command = [sys.executable, "-m", "dask", *words, *ON_LOOPBACK]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_worker_killed_in_mid_call_is_counted_and_the_answer_is_right(tmp_path):
    def g(a, b):
        with (tmp_path / "calls").open("a") as log:
            print(a, b, file=log)
        if len((tmp_path / "calls").read_text().splitlines()) >= 8:
            try:
                (tmp_path / "killed").mkdir()
                psutil.Process().kill()
            except FileExistsError:
                pass
        return 4 - a - b

    worker = ["worker", "--scheduler-file", "at.json", "--no-nanny", "--nthreads", "1"]
    with (
        dask("scheduler", "--port", "0", "--scheduler-file", "at.json"),
        dask(*worker) as first,
        dask(*worker) as second,
        distributed.Client(scheduler_file="at.json", set_as_default=False, timeout=120) as own,
    ):
        own.wait_for_workers(2, timeout=120)
        problem = Problem({"a": Normal(0, 1), "b": Normal(0, 1)}, g)
        options = {"seed": 1, "pool": "gp-smooth", "tracking": False}
        result = analyze(problem, scheduler=own.scheduler.address, **options)
        assert [first.poll(), second.poll()].count(None) == 1
    made = Path("calls").read_text().splitlines()
    assert result.converged
    assert result.pf == pytest.approx(norm.sf(4 / 2**0.5), rel=0.05)
    assert (result.n_calls, result.n_crashed) == (len(made), 1)
    assert len(set(made)) == len(made)


def test_a_scheduler_that_cannot_be_reached_gets_one_clear_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot be reached"), open_client(scheduler=address):
            pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"complement-basis\[dask\]"), open_client(workers=2):
        pass
