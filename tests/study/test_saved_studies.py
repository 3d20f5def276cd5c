"""Real studies in each format. Never write them again: users have studies like them.

A study that was killed is the first lines of its journal, so each also stands for those half done.
"""

import csv
import gzip
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from complement import Problem, analyze
from complement.report import Report
from complement.study import read_record

SAVED = Path(__file__).parent / "saved"
EXACT = {  # Closed forms; the first is by quadrature.
    "auto": 3.963e-3,
    "system": 7.551e-3,
    "crashes": 5.795e-3,
    "solver": 2.367e-3,
    "complement-basis": 1.695e-2,
    "outputs": 7.639e-3,
    "monte-carlo": 7.865e-2,
}
JOURNALS = pytest.mark.parametrize(
    "path", sorted(SAVED.glob("*/*.jsonl.gz")), ids=lambda p: f"{p.parent.name}/{name_of(p)}"
)


def name_of(path):
    return path.name.partition(".")[0]


def restore(path, *, half=False):
    """Put the study in the folder "s", and give its entries as plain JSON, and its problem."""
    lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    entries = [json.loads(line) for line in lines]
    if half:  # Killed during a call, after an iteration whose memory the method would now use.
        first = next(entry["n"] for entry in entries if "iteration" in entry)
        asks = [entry["n"] for entry in entries[first:] if entry["kind"] == "asked"]
        entries = entries[: asks[len(asks) // 2]]
    Path("s").mkdir()
    Path("s", "journal.jsonl").write_bytes(b"".join(lines[: len(entries)]))
    return entries, Problem.from_file(SAVED / f"{name_of(path)}.toml")


@JOURNALS
def test_a_finished_study_keeps_its_result_and_reports_and_exports_it(path):
    entries, problem = restore(path)
    last, record = entries[-2]["iteration"], read_record("s")
    for result in record.result, analyze(problem, directory="s", tracking=False):
        assert (result.pf, list(result.interval)) == (last["pf"], last["interval"])
        assert (result.status, result.n_calls) == ("converged", last["n_calls"])
        assert result.importance == entries[-1]["explanation"]["importance"]
    record.trials.write_csv(table := io.StringIO())
    rows = list(csv.DictReader(io.StringIO(table.getvalue())))
    rows = [row for row in rows if row["state"] != "imported"]
    assert len(rows) == last["n_calls"]
    assert float(rows[0]["g"]) == next(e["g"][0] for e in entries if e["kind"] == "told")
    assert all(call.outputs for call in record.trials) == (path.parent.name == "format-2")
    if record.result.surrogate:
        done = np.isfinite(record.trials.g)
        g = record.trials.g[done]
        assert record.result.predict(record.trials.X[done]) == pytest.approx(g, abs=0.1 * g.std())
    if name_of(path) in ("crashes", "system", "outputs", "monte-carlo"):
        assert "<svg" in (page := Report(record).html()) or "image/svg" in page


@JOURNALS
def test_a_half_done_study_goes_on_to_the_right_answer_and_repeats_no_call(path):
    _, problem = restore(path, half=True)
    before = read_record("s", look_ahead=False).trials
    assert before.pending.any()
    result = analyze(problem, directory="s", tracking=False)
    after = read_record("s").trials
    assert result.converged
    assert result.pf == pytest.approx(EXACT[name_of(path)], rel=0.25 if len(after) > 999 else 0.12)
    assert np.array_equal(after.X[: len(before)], before.X)
    assert result.n_calls + after.n_imported == len(after) == len(np.unique(after.X, axis=0))


def test_another_version_of_a_method_goes_on_from_the_calls_with_an_empty_memory(problem, plane):
    analyze(problem, plane, directory="s", tracking=False, max_calls=8)
    newer = replace(plane, states=[])
    newer.version = 1
    assert analyze(problem, newer, directory="s", tracking=False, max_calls=60).converged
    first, *_, last = newer.states
    assert (len(first.calls), first.memory) == (8, {})
    assert "drift" in last.memory
