import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from complement import Problem, Study, analyze
from complement.cli import app
from complement.report import Report
from complement.study import read_record

ROOT = Path(__file__).parents[2]
JOURNAL = Path("s/journal.jsonl")


@pytest.mark.parametrize("method", ["auto", "a-bpce", "monte-carlo", "subset", "form"])
def test_a_study_cut_short_resumes_to_the_same_result(variables, method):
    def run():
        problem = Problem(variables, "R - S")
        return analyze(problem, method, tolerance=0.2, seed=1, directory="s", tracking=False)

    whole, lines = run(), JOURNAL.read_bytes().splitlines(keepends=True)
    for kept in (2 * len(lines) // 3, len(lines) - 1):
        JOURNAL.write_bytes(b"".join(lines[:kept]))
        assert run().to_dict() == whole.to_dict()


def test_a_samplers_block_can_be_asked_for_in_pieces(problem):
    study = Study(problem, "importance", tolerance=0.3, seed=1, tracking=False)
    while trials := study.ask(7):
        for trial in trials:
            study.tell(trial.id, trial.inputs["R"] - trial.inputs["S"])
    assert study.result() == analyze(problem, "importance", tolerance=0.3, seed=1, tracking=False)


def test_the_example_script_and_file_agree_and_their_surrogate_is_g():
    script = runpy.run_path(str(ROOT / "examples/beam.py"))["problem"]
    file = Problem.from_file(ROOT / "examples/beam.toml")
    U = np.random.default_rng(0).normal(size=(20, 4))
    X = script.space.to_physical(U)
    g = script.limit_state.call_many(X)
    np.testing.assert_allclose(file.limit_state.call_many(file.space.to_physical(U)), g)

    result = analyze(file, seed=1, directory="s", tracking=False)
    assert result.converged
    assert max(result.importance, key=result.importance.get) == "live"
    np.testing.assert_allclose(result.predict(X), g, atol=0.1 * g.std())
    stored = read_record("s")
    assert stored.result.to_dict() == result.to_dict()
    np.testing.assert_allclose(stored.surrogate().mean(U), result.predict(X))


@pytest.mark.skipif(sys.platform == "win32", reason="the runs are forked")
def test_a_study_killed_at_random_moments_repeats_no_finished_call():
    arguments = [sys.executable, ROOT / "benchmarks/kills.py", "--kills", "3"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=900, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert {"kills: 3", "results that differ: 0", "finished calls repeated: 0"} <= set(
        done.stdout.splitlines()
    )


@pytest.mark.parametrize("command", ["run", "ask"])
def test_the_pool_policy_and_score_are_flags(command):
    line = f"{command} cubic --directory s --no-tracking --max-calls 7"
    flags = "--pool quadratic,kriging@physical --policy margin:0.3 --score l2"
    assert CliRunner().invoke(app, f"{line} {flags}").exit_code == {"run": 3, "ask": 0}[command]
    record = read_record("s")
    assert [record.options[name] for name in ("pool", "policy", "score")] == flags.split()[1::2]
    assert "<span>--policy</span> <span>margin:0.3</span>" in Report(record).html()
    assert {name for it in record.result.history for name in it.scores} <= {
        "quadratic",
        "kriging@physical",
    }


def test_a_method_that_gives_up_is_not_offered_a_larger_budget():
    Path("p.toml").write_text(
        '[variables]\nx = { distribution = "normal", mean = 0, std = 1, count = 2 }\n'
        '[limit_state]\nexpression = "max(3 - x1, 0)"'
    )
    gave_up, cut_short = (
        CliRunner().invoke(app, f"run p.toml --method form --seed 1 --no-tracking {flag}")
        for flag in ("", "--max-calls 3")
    )
    assert gave_up.exit_code == cut_short.exit_code == 3
    assert "larger --max-calls" in cut_short.stderr
    assert "larger --max-calls" not in gave_up.stderr
