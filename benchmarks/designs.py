"""Every figure of docs/design-measured.md.

    python benchmarks/designs.py [SECTION ...] [--only NAME ...] [--seeds 10]

The sections are designs, sweeps, sizes and kills; by default, all. Each run is saved as it ends, so
the command resumes. After a change to the method, use a new --directory.
"""

import argparse
import json
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from printing import markdown
from scipy.special import ndtri

from complement import Problem, analyze, design, sweep
from complement.estimators.importance import importance
from complement.problem import combine
from complement.study import read_record

HERE = Path(__file__).parent
DESIGNS = ["youn-choi", "column", "short-column", "speed-reducer", "side-impact"]
SWEEPS = {
    "sweeps/bar": ("A", 3.4, 7.5),
    "sweeps/oscillator": ("load", 0.5, 1.0),
    "sweeps/tube": ("D", 37.0, 47.0),
    "sweeps/four-branch": ("a", 2.0, 4.8),
    "short-column": ("b", 12.0, 19.0),
}
"""The constant and its range, over which Pf changes more than 10,000 times."""
EXAMPLES = {
    "design": ["design", "calculix/truss-design.toml"],
    "sweep": ["sweep", "ngspice/filter.toml", "--vary", "supply=4.8:5.6:9"],
}
SIZED_FOR, SHORT_BY, DEARER_BY = 3.8, 0.03, 0.005
FIRST_SEED = 11  # Lower ones were used in developing the method.
Row = dict[str, Any]


def load(name: str, **constants: float) -> Problem:
    """The problem of a file, with other constants written into a copy of it."""
    text = (HERE / "designs" / f"{name}.toml").read_text()
    for key, value in constants.items():
        text = re.sub(rf"^{key} = \S+$", f"{key} = {value!r}", text, count=1, flags=re.MULTILINE)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "problem.toml")).write_text(text)
        return Problem.from_file(path)


def true_betas(problem: Problem, each: bool) -> list[float]:
    """By plain Monte Carlo on 4 million points: at beta 3, to about 0.004."""
    assert problem.limit_state
    rng, failures = np.random.default_rng(0), []
    for _ in range(16):
        X = problem.space.to_physical(rng.standard_normal((250_000, problem.space.dimension)))
        if isinstance(g := problem.limit_state.call_many(X), dict):
            assert problem.system
            columns = np.column_stack(list(g.values()))
            g = columns if each else combine(columns, problem.system.cut_sets(list(g)))
        failures.append((g <= 0).mean(axis=0))
    return np.atleast_1d(-ndtri(np.mean(failures, axis=0))).tolist()


@cache
def true_pf(name: str, constant: str, value: float) -> float:
    """By importance sampling on the limit state itself, to 0.2 %."""
    problem = load(name, **{constant: value})

    def g(U: np.ndarray) -> Any:
        assert problem.limit_state
        return problem.limit_state.call_many(problem.space.to_physical(U))

    rng = np.random.default_rng(0)
    return importance(g, problem.space.dimension, rng, cov=0.002, limit=8_000_000).pf


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, Row]:
    start = time.process_time()
    result = function(*arguments, tracking=False, **options)
    seconds = time.process_time() - start
    return result, {"calls": result.n_calls, "status": result.status, "seconds": seconds}


def one_design(name: str, seed: int) -> Row:
    problem, text = load(name), (HERE / "designs" / f"{name}.toml").read_text()
    result, row = timed(design, problem, seed=seed)
    betas = true_betas(load(name, **result.values), problem.design_table.get("target") == "each")
    best = float(re.findall(r"Its cost: (\S+)", text)[0])
    return row | {"margin": min(betas) - result.target_beta, "excess": result.cost / best - 1}


def one_study(name: str, constant: str, value: float, seed: int) -> int:
    problem = load(name, **{constant: value})
    problem.settings = {}
    return analyze(problem, seed=seed, tracking=False).n_calls


def one_sweep(name: str, seed: int) -> Row:
    constant, first, last = SWEEPS[name]
    values = np.linspace(first, last, 7).tolist()
    result, row = timed(sweep, load(name), constant, values, seed=seed)
    truths = [true_pf(name, constant, value) for value in values]
    pairs = list(zip(result.points, truths, strict=True))
    return row | {
        "study": one_study(name, constant, values[3], seed),
        "factor": max(truths) / min(truths),
        "held": [point.interval[0] <= truth <= point.interval[1] for point, truth in pairs],
        "error": max(abs(point.pf / truth - 1) for point, truth in pairs),
    }


def one_size(name: str, seed: int) -> Row:
    (constant, *bounds), problem = SWEEPS[name], load(name)
    problem.design_table = {}
    result, row = timed(design, problem, {constant: bounds}, target_beta=SIZED_FOR, seed=seed)
    value = result.values[constant]
    margin = float(-ndtri(true_pf(name, constant, value))) - SIZED_FOR
    return row | {"study": one_study(name, constant, value, seed), "margin": margin}


def one_kill(name: str, seed: int) -> Row:
    """The example whole, and again with its process killed halfway."""
    verb, file, *flags = EXAMPLES[name]
    command = [sys.executable, "-m", "complement", verb, str(HERE.parent / "examples" / file)]
    command += [*flags, "--seed", str(seed), "--no-tracking", "--json", "--directory"]
    with TemporaryDirectory() as folder:

        def finished(study: str) -> Row:
            done = subprocess.run([*command, study], cwd=folder, capture_output=True, check=True)
            return json.loads(done.stdout)

        whole, journal = finished("whole"), Path(folder, "killed", "journal.jsonl")
        quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, "killed"], cwd=folder, **quiet) as process:
            while process.poll() is None:
                time.sleep(0.2)
                if journal.exists() and journal.read_text().count('"told"') > whole["n_calls"] / 2:
                    process.send_signal(signal.SIGKILL)
        killed_at = read_record(journal.parent, look_ahead=False).result.n_calls
        resumed = finished("killed")
    answer = {key: whole[key] for key in ("values", "cost", "beta", "points") if key in whole}
    same = all(resumed[key] == whole[key] for key in ("n_calls", *answer))
    return {"calls": whole["n_calls"], "killed_at": killed_at, "same": same, **answer}


def saved(
    folder: Path, run: Callable[[str, int], Row], names: list[str], seeds: int
) -> Iterator[tuple[str, list[Row]]]:
    for name in names:
        paths = {
            seed: folder / f"{Path(name).name}-{seed}.json"
            for seed in range(FIRST_SEED, FIRST_SEED + seeds)
        }
        for seed, path in paths.items():
            if not path.exists():
                folder.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps(run(name, seed)))
                print(path.name, path.read_text(), file=sys.stderr, flush=True)
        yield Path(name).name, [json.loads(path.read_text()) for path in paths.values()]


def common(rows: list[Row]) -> list[object]:
    calls = [row["calls"] for row in rows]
    converged = sum(row["status"] == "converged" for row in rows)
    return [f"{converged}/{len(rows)}", f"{mean(calls):.1f} ({min(calls)} to {max(calls)})"]


def against_a_study(rows: list[Row]) -> list[object]:
    study = mean(row["study"] for row in rows)
    return [f"{study:.1f}", f"{mean(row['calls'] for row in rows) / study:.2f}"]


def span(rows: list[Row], key: str, form: str) -> str:
    return " to ".join(format(pick(row[key] for row in rows), form) for pick in (min, max))


def of_designs(rows: list[Row]) -> list[object]:
    right = sum(row["margin"] >= -SHORT_BY and row["excess"] <= DEARER_BY for row in rows)
    ranges = span(rows, "margin", "+.3f"), span(rows, "excess", "+.2%")
    return [*common(rows), right, *ranges, f"{mean(row['seconds'] for row in rows):.0f}"]


def of_sweeps(rows: list[Row]) -> list[object]:
    held = [each for row in rows for each in row["held"]]
    checks = f"{sum(held)}/{len(held)}", f"{max(row['error'] for row in rows):.1%}"
    return [f"{rows[0]['factor']:.0e}", *common(rows), *against_a_study(rows), *checks]


SECTIONS: Mapping[str, tuple[Callable[[str, int], Row], list[str], str, Callable[..., Any]]] = {
    "designs": (
        one_design,
        DESIGNS,
        "Converged|Calls|Right|Least true beta, less the target|Cost over the best known|CPU s",
        of_designs,
    ),
    "sweeps": (
        one_sweep,
        list(SWEEPS),
        "Pf changes by|Converged|Calls|One study|Ratio|Intervals that hold|Worst error",
        of_sweeps,
    ),
    "sizes": (
        one_size,
        list(SWEEPS),
        "Converged|Calls|One study|Ratio|True beta, less 3.8",
        lambda rows: [*common(rows), *against_a_study(rows), span(rows, "margin", "+.3f")],
    ),
    "kills": (
        one_kill,
        list(EXAMPLES),
        "Calls|Killed after|Same answer and calls",
        lambda rows: [rows[0][key] for key in ("calls", "killed_at", "same")],
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--directory", type=Path, default=HERE / "runs" / "designs")
    given = parser.parse_args()
    for section in given.sections:
        run, names, titles, figures = SECTIONS[section]
        names = [name for name in names if not given.only or Path(name).name in given.only]
        runs = saved(
            given.directory / section, run, names, 1 if section == "kills" else given.seeds
        )
        print(markdown(f"Problem|{titles}", [[name, *figures(rows)] for name, rows in runs]))


if __name__ == "__main__":
    main()
