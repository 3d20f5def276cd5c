import inspect
import math
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr
from threadpoolctl import threadpool_info, threadpool_limits

from complement import InputError, Normal, Problem, Study, analyze, vectorized
from complement.calls import Calls
from complement.study import read_record
from complement.study.reporting import tracker
from complement.study.scheduling import running


@pytest.fixture
def run(problem, plane):
    def run(problem=problem, **options):
        return analyze(problem, **{"method": plane, "seed": 1, "tracking": False} | options)

    return run


def test_a_plane_in_normal_inputs_gives_the_closed_form(run):
    seen = []

    def margin(R, S):
        seen.append(R)
        return R - S

    result = run(Problem({"R": Normal(mean=6, std=0.6), "S": Normal(mean=3, std=0.8)}, margin))
    assert result.pf == pytest.approx(ndtr(-3.0))
    assert result.beta == pytest.approx(3.0)
    assert result.n_calls == len(seen) == len(set(seen))
    assert list(Path().iterdir()) == []


def test_the_signatures_show_the_defaults():
    for function in (analyze, Study):
        defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
        assert [repr(defaults[name]) for name in ("method", "tolerance", "batch_size")] == [
            "'auto'", "0.05", "1",
        ]  # fmt: skip


def test_a_drawn_seed_repeats_the_analysis(run):
    first = run(seed=None)
    assert run(seed=first.seed) == first
    assert run(seed=None).seed != first.seed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 5}, "between 0 and 1"),
        ({"tolerance": math.nan}, "finite number"),
        ({"target_beta": "3"}, "target_beta"),
        ({"max_calls": 0}, "at least 1"),
        ({"batch_size": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"target_beta": 1e-4}, "looks like a probability; for that Pf, give 3.72"),
        ({"start_from": {"R": [6], "S": [3], "g": [False]}}, '"g" must be a list of numbers'),
        ({"workers": 0}, "workers"),
        ({"on_crash": "fail"}, 'did you mean "failure"'),
        ({"method": "atuo"}, 'did you mean "auto"'),
        ({"pool": ["kriging"]}, "takes no pool"),
        ({"tracking": 3}, "tracking"),
        ({"progress": "yes"}, "progress"),
        ({"start_from": "absent.csv"}, "absent.csv"),
        ({"problem": "beam.toml"}, "from_file"),
        ({"problem": Problem({"x": Normal(0, 1)})}, "no limit state"),
    ],
)
def test_a_bad_option_is_refused_before_a_folder_is_made(run, options, message):
    with pytest.raises(InputError, match=message):
        run(directory="s", **options)
    assert not Path("s").exists()


def test_batches_never_pass_the_budget(run):
    result = run(batch_size=4, max_calls=15, tolerance=0.001)
    assert [iteration.n_calls for iteration in result.history] == [5, 9, 13, 15]
    assert result.status == "budget"


@pytest.mark.parametrize(
    ("options", "raises_at"),
    [
        ({"max_calls": 60, "tolerance": 0.03}, 10),
        ({"max_calls": 13, "tolerance": 0.001}, 10),
        ({"max_calls": 2000, "method": "monte-carlo"}, 30),
        ({"max_calls": 2000, "method": "monte-carlo"}, 1500),
        ({"max_calls": 2000, "method": "subset"}, 150),
    ],
)
def test_a_block_that_raises_is_counted_and_never_passes_the_budget(
    run, variables, options, raises_at
):
    seen = []

    @vectorized
    def margin(X):
        seen.extend(X[:, 0])
        if seen[raises_at - 1 : raises_at] and seen[raises_at - 1] in X[:, 0]:
            raise ValueError("diverged")
        return X[:, 0] - X[:, 1]

    result = run(Problem(variables, margin), directory="s", batch_size=4, **options)
    assert len(set(seen)) < len(seen) == result.n_calls <= options["max_calls"]
    assert result.history[-1].n_calls == result.n_calls
    assert result.status != "running" and result.pf >= 0
    assert f"{len(seen) - len(set(seen))} of the calls" in " ".join(result.notes)
    assert read_record("s").result == result
    if "method" not in options:
        assert [iteration.n_calls for iteration in result.history[:2]] == [5, 9]


def test_a_method_has_its_own_batch_size_unless_one_is_given(run, plane):
    plane.own_batch = 3
    assert [iteration.n_calls for iteration in run().history] == [5, 8, 11, 14]
    assert [iteration.n_calls for iteration in run(batch_size=7).history] == [5, 12]


def test_a_budget_below_the_first_design_makes_nothing_up(run):
    result = run(max_calls=3)
    assert (result.status, result.interval, result.n_calls) == ("budget", (0, 1), 3)
    assert result.to_dict()["pf"] is None


def test_the_problems_settings_are_defaults(run, problem):
    problem.settings = {"max_calls": 6, "tolerance": 0.001}
    assert run().n_calls == 6
    assert run(max_calls=7, directory="s").n_calls == 7
    assert run(directory="s").status == "budget"
    problem.settings["max_calls"] = 9
    assert run(directory="s").n_calls == 9
    assert run(directory="s", max_calls=50, tolerance=0.05).n_calls == 12


def test_blas_is_held_to_one_thread_in_a_step_and_not_in_a_call(run, plane, variables):
    def threads():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    step, in_steps, in_calls = plane.step, set(), set()
    plane.step = lambda state: in_steps.add(threads()) or step(state)
    with threadpool_limits(2, user_api="blas"):
        run(Problem(variables, lambda R, S: in_calls.add(threads()) or R - S), max_calls=2)
        assert (in_steps, in_calls) == ({1}, {threads()})


class TestFirstCallsAllCrash:
    @pytest.fixture
    def licensed(self, variables):
        def margin(R, S):
            return R - S + float(Path("licence").read_text())

        return Problem(variables, margin)

    @pytest.mark.parametrize("on_crash", ["unknown", "failure", "safe"])
    def test_the_study_stops_early_with_the_simulators_own_error(self, run, licensed, on_crash):
        result = run(licensed, on_crash=on_crash)
        assert (result.status, result.n_calls, result.interval) == ("crashes", 8, (0, 1))
        assert "No such file or directory: 'licence'" in result.reason

    def test_it_goes_on_once_mended_as_if_they_had_not(self, run, licensed, plane):
        assert run(licensed, directory="s").n_calls == 8
        assert run(licensed, directory="s").n_calls == 16
        Path("licence").write_text("0")
        mended = run(licensed, directory="s")
        assert (mended.converged, mended.n_calls, mended.n_crashed) == (True, 28, 16)
        assert len(plane.states[-1].calls.crashed) == 0
        assert mended.history[-1].n_calls == mended.n_calls

    def test_the_crashes_still_count_against_the_budget(self, run, licensed):
        run(licensed, directory="s", max_calls=15)
        Path("licence").write_text("0")
        result = run(licensed, directory="s")
        assert (result.status, result.n_calls) == ("budget", 15)

    def test_the_model_itself_may_be_mended(self, run, licensed):
        assert run(licensed, directory="s", max_calls=3).status == "crashes"
        assert run(directory="s", max_calls=30).n_calls == 3 + run().n_calls

    def test_a_vectorised_function_is_not_sent_a_whole_batch(self, run, variables, plane):
        plane.step = lambda state, step=plane.step: type(step(state))(step(state).propose, ready=50)
        result = run(Problem(variables, vectorized(lambda X: np.full(len(X), np.nan))))
        assert (result.status, result.n_calls) == ("crashes", 8)


class TestTheSimulatorBreaksMidway:
    @pytest.fixture
    def licensed(self, variables):
        """Each call uses up one letter of the licence."""

        def margin(R, S):
            if not (left := Path("licence").read_text()):
                raise OSError("no licence")
            Path("licence").write_text(left[1:])
            return R - S

        Path("licence").write_text("x" * 7)
        return Problem(variables, margin)

    def test_the_study_stops_with_the_simulators_own_error(self, run, licensed):
        result = run(licensed)
        assert (result.status, result.n_calls, result.n_crashed) == ("crashes", 22, 15)
        assert "last 15 calls" in result.reason
        assert "OSError: no licence" in result.reason

    @pytest.mark.parametrize("method", [{}, {"method": "auto", "tolerance": 0.2}])
    def test_once_mended_it_ends_as_if_it_never_broke(self, run, licensed, method):
        broken, unbroken = run(licensed, directory="s", **method), run(**method)
        Path("licence").write_text("x" * 100)
        mended = run(licensed, directory="s", **method)
        assert (mended.pf, mended.interval) == (unbroken.pf, unbroken.interval)
        assert (broken.status, mended.status) == ("crashes", "converged")
        assert mended.n_calls == unbroken.n_calls + broken.n_crashed
        assert mended.history[: len(broken.history)] == broken.history
        assert mended.history[-1].n_calls == mended.n_calls
        assert read_record("s").result == mended

    def test_each_retry_is_given_twice_as_long(self, run, licensed):
        crashed = [run(licensed, directory="s", max_calls=200).n_crashed for _ in range(3)]
        assert crashed == [15, 15 + 30, 15 + 30 + 60]

    def test_crashes_that_spent_the_budget_are_set_aside_too(self, run, licensed, plane):
        assert run(licensed, directory="s", batch_size=8, max_calls=20).status == "budget"
        Path("licence").write_text("x" * 100)
        assert run(licensed, directory="s", max_calls=60).converged
        assert len(plane.states[-1].calls.crashed) == 0

    def test_whole_batches_may_crash(self, run, licensed):
        assert run(licensed, batch_size=8).n_crashed == 15 + 2 * 7

    @pytest.mark.parametrize("options", [{"on_crash": "failure"}, {"method": "monte-carlo"}])
    def test_studies_that_expect_crashes_go_on_with_a_note(self, run, licensed, options):
        result = run(licensed, max_calls=50, **options)
        assert result.n_crashed == 43
        assert any("last 43 calls all crashed" in note for note in result.notes)

    def test_the_model_may_no_longer_be_changed(self, run, licensed):
        run(licensed, directory="s")
        with pytest.raises(InputError, match="another problem"):
            run(directory="s")


def test_a_free_worker_gets_a_point_without_waiting_for_the_slowest(run, monkeypatch):
    class Three:
        """Its first call does not finish until there is no other."""

        capacity, busy, calls = 3, [], []
        running = property(lambda self: len(self.calls))

        def submit(self, ids, X):
            self.calls += zip(ids, X, strict=True)

        def collect(self, wait=True):
            self.busy.append(self.running)
            id, (R, S) = self.calls.pop()
            return [Calls(ids=np.array([id]), g=np.array([R - S]))]

    monkeypatch.setattr(running, "open_runner", contextmanager(lambda *_, **__: iter([Three()])))
    result = run()
    assert Three.busy == [3] * 12 + [2, 1]
    assert (result.converged, result.history[-1].n_calls) == (True, 14)


def test_a_likely_slip_is_warned_of_once_before_any_call(run, variables, caplog):
    heard = []

    def margin(R, S):
        heard.append(caplog.messages)
        return R - S

    problem = Problem(variables | {"span": 6}, margin)
    run(problem), run(problem)
    assert heard[0] == heard[-1] == ['the limit state does not use the constant "span"']


def test_a_study_shows_how_far_it_is(problem, plane):
    study = Study(problem, plane, tracking=False)
    study.tell(study.ask(3)[0].id, 1.0)
    assert repr(study) == "<Study in memory: 1 made, 2 pending>"


class TestTheTrackerHears:
    @pytest.fixture
    def heard(self, monkeypatch):
        heard = []
        for name, note in {
            "started": lambda self, record: heard.append("started"),
            "iterated": lambda self, iteration: heard.append(iteration.n_calls),
            "ended": lambda self, record, outcome: heard.append(outcome),
        }.items():
            monkeypatch.setattr(tracker.StudyTracker, name, note)
        return heard

    def test_of_each_iteration_once(self, run, heard):
        run(tracking=True)
        assert heard == ["started", *range(5, 13), "finished"]

    def test_of_a_study_that_is_put_down(self, problem, plane, heard):
        Study(problem, plane).ask()
        assert heard == ["started", "paused"]

    @pytest.mark.parametrize(
        ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
    )
    def test_of_a_signal_which_costs_only_the_call_in_flight(
        self, run, variables, heard, number, raised
    ):
        def margin(R, S):
            with Path("calls").open("a") as log:
                log.write(".")
            if len(Path("calls").read_text()) == 7:
                signal.raise_signal(number)
            return R - S

        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(raised):
            run(Problem(variables, margin), directory="s", tracking=True)
        signal.signal(signal.SIGINT, before)
        assert heard[-1] == "interrupted"
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        assert [call.state for call in read_record("s").trials] == ["done"] * 6 + ["pending"]
        assert run(Problem(variables, margin), directory="s") == run()
        assert len(Path("calls").read_text()) == 13


@pytest.mark.parametrize("package", ["selection", "tracking"])
def test_a_users_file_that_hides_one_of_our_packages_is_named(run, monkeypatch, package):
    Path(f"{package}.py").write_text("raise SystemExit('never run')")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, package, raising=False)
    with pytest.raises(InputError, match=rf"{package}\.py hides Complement's own"):
        run(tracking=True)


def test_progress_is_shown_only_when_asked_for_off_a_terminal(run, capsys):
    run()
    assert capsys.readouterr() == ("", "")
    result = run(progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[-1].startswith(f"12 calls: Pf {result.pf:.3e}")


@pytest.mark.parametrize(("max_calls", "warnings"), [(4, 1), (5, 0)])
def test_a_budget_too_small_for_the_first_design_is_warned_of_before_any_call(
    run, variables, caplog, max_calls, warnings
):
    heard = []

    def margin(R, S):
        heard.append(caplog.text.count('max_calls is 4, but method "plane" needs 5 calls'))
        return R - S

    run(Problem(variables, margin), max_calls=max_calls)
    assert heard == [warnings] * max_calls
