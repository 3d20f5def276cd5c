import errno
import os
import re
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from filelock import FileLock

from complement import AnalysisError, InputError, Normal, Problem, Study, analyze
from complement.study import read_record
from complement.study.storage import journal
from complement.study.storage.folders import sole_run
from complement.study.stored import tell_table

JOURNAL = Path("s/journal.jsonl")


@pytest.fixture
def run(problem, plane):
    def run(problem=problem, **options):
        usual = {"method": plane, "seed": 1, "tracking": False, "directory": "s"}
        return analyze(problem, **usual | options)

    return run


@pytest.mark.parametrize("batch_size", [1, 3])
def test_a_study_cut_anywhere_resumes_to_the_same_result(run, plane, batch_size):
    whole = run(batch_size=batch_size)
    steps, data, calls = len(plane.states), JOURNAL.read_bytes(), read_record("s").trials.X
    ends = [found.end() for found in re.finditer(b"\n", data)]
    for cut in [end - short for end in ends for short in (0, 1, 20)]:
        JOURNAL.write_bytes(data[:cut])
        plane.states.clear()
        assert run(batch_size=batch_size) == whole
        assert len(plane.states) <= steps - data[: cut + 1].count(b'"kind":"step"') + 2
        np.testing.assert_array_equal(read_record("s").trials.X, calls)


def test_a_finished_study_makes_no_call_and_writes_nothing(run):
    first, data = run(), JOURNAL.read_bytes()
    assert run() == first
    assert JOURNAL.read_bytes() == data


@pytest.mark.parametrize("first", [{"max_calls": 3}, {"max_calls": 8}, {"tolerance": 0.1}])
def test_carrying_on_gives_the_result_of_asking_for_more_at_first(run, first):
    wanted = {"max_calls": 40, "tolerance": 0.03}
    run(**wanted | first)
    assert run(**wanted) == run(**wanted, directory=None)


def test_a_smaller_budget_holds_back_pending_calls(run, problem, plane):
    Study(problem, plane, seed=1, tracking=False, directory="s").ask(10)
    result = run(max_calls=6)
    assert (result.status, result.n_calls) == ("budget", 6)


def test_options_that_are_left_out_are_the_stored_ones(problem, plane_by_name):
    analyze(problem, tolerance=0.03, batch_size=2, max_calls=7, directory="s", tracking=False)
    before = read_record("s").options
    result = analyze(problem, max_calls=50, directory="s", tracking=False)
    assert read_record("s").options == {**before, "max_calls": 50}
    assert (result.seed, result.n_calls) == (before["seed"], 21)


def test_the_folder_can_move(run):
    run(max_calls=7)
    assert str(Path.cwd()) not in JOURNAL.read_text()
    shutil.move("s", "elsewhere é")
    assert run(directory="elsewhere é", max_calls=60) == run(directory=None)


def test_a_clash_is_refused_by_name_and_nothing_is_written(run, variables, problem):
    run(max_calls=7)
    data = JOURNAL.read_bytes()
    moved = Problem(variables | {"S": Normal(mean=3.1, std=0.8)})
    tied = Problem(variables, correlation={("R", "S"): 0.2})
    for options, message in [
        ({"seed": 2}, "begun with seed 1, and cannot go on with seed 2"),
        ({"method": "subset"}, "begun with method plane"),
        ({"method": None}, r"method \(plane\) was an object"),
        ({"problem": moved}, r'variable "S" changed from .*3\b.* to .*3\.1'),
        ({"problem": tied}, "correlation of R and S was added"),
        ({"problem": Problem(variables, lambda R, S: R - 2 * S)}, "another problem"),
    ]:
        with pytest.raises(InputError, match=message):
            run(**options)
    assert JOURNAL.read_bytes() == data


def test_asking_without_the_model_does_not_let_another_one_in(run, variables, plane):
    run(max_calls=7)
    Study(Problem(variables), plane, directory="s", tracking=False, max_calls=9).ask()
    with pytest.raises(InputError, match="another problem"):
        run(Problem(variables, lambda R, S: R - 2 * S))


def test_a_second_run_at_the_same_time_is_refused(run):
    run(max_calls=7)
    data = JOURNAL.read_bytes()
    with sole_run(Path("s").absolute()), pytest.raises(InputError, match="another process"):
        run(max_calls=9)
    assert JOURNAL.read_bytes() == data


def test_a_value_that_a_full_disk_cannot_take_is_saved_elsewhere(run, monkeypatch):
    def fsync(descriptor):
        if b'"ids":[7]' in JOURNAL.read_bytes():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(journal.os, "fsync", fsync)
        patch.setattr(tempfile, "tempdir", str(Path.cwd()))
        with pytest.raises(AnalysisError, match="NOT in the study") as caught:
            run()
    R, S = read_record("s").trials[6].inputs.values()
    (rescued,) = Path.cwd().glob("complement-*.csv")
    assert all(text in str(caught.value) for text in (f"7,{R - S!r}", str(rescued), "space"))
    assert caught.value.result.n_calls == 6
    assert tell_table("s", rescued) == (1, 0)
    assert run() == run(directory=None)


def test_reading_a_study_writes_nothing_and_says_what_it_cannot_rebuild(problem, plane):
    study = Study(problem, plane, tracking=False, directory="s")
    for trial in study.ask(6):
        study.tell(trial.id, trial.inputs["R"] - trial.inputs["S"])
    data = JOURNAL.read_bytes()
    record = read_record("s")
    assert (record.result.status, record.result.n_calls, record.surrogate()) == ("running", 6, None)
    assert "put together in Python" in record.result.notes[-1]
    assert JOURNAL.read_bytes() == data


def test_a_folder_moved_during_a_call_costs_no_value(run, variables, monkeypatch):
    def margin(R, S):
        if Path("s").exists() and not Path("moved").exists():
            shutil.move("s", "moved")
        return R - S

    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    with pytest.raises(AnalysisError, match="NOT in the study"):
        run(Problem(variables, margin))
    assert tell_table("moved", next(Path().glob("complement-*.csv"))) == (1, 4)
    assert not Path("s").exists()


def test_a_constant_cannot_change_while_calls_are_out_by_hand(variables, plane):
    study = Study(Problem(variables | {"span": 6.0}), plane, tracking=False, directory="s")
    study.tell(study.ask(4)[0].id, None)
    with pytest.raises(InputError, match='constant "span" changed from 6 to 7'):
        Study(Problem(variables | {"span": 7.0}), plane, tracking=False, directory="s")


def test_a_lock_that_is_not_let_go_names_its_remedy(run, monkeypatch, caplog):
    run(max_calls=6)
    with sole_run(Path("s")), pytest.raises(InputError, match=r"If no .* delete .*run\.lock"):
        run()
    other = FileLock("s/journal.lock", thread_local=False)
    other.acquire()
    monkeypatch.setattr(journal, "_QUIET_WAIT", 0.01)
    monkeypatch.setattr(caplog.handler, "filter", lambda record: other.release() or True)
    assert run(max_calls=60).converged
    assert "delete" in caplog.text and "journal.lock" in caplog.text


def test_on_macos_the_drive_is_told_to_empty_its_cache(monkeypatch):
    fcntl, asked = pytest.importorskip("fcntl"), []
    monkeypatch.setattr(journal, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: asked.append(command))
    journal.Journal(Path()).append({"kind": "retry"})
    assert asked == [51, 51]  # the folder, and the file
