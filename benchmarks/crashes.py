"""How often the interval holds the truth when the simulator crashes, and what that costs.

    python benchmarks/crashes.py --dimensions 2 6 10 --seeds 1

g and the crash region depend on two directions, s and t, of standard normal inputs, so the true
probabilities are double integrals. Rows are saved as they come, and are not run twice.
"""

import argparse
import itertools
import json
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import printing
from scipy.stats import norm, special_ortho_group

from complement import Normal, Problem, analyze


def margin(s: Any, t: Any) -> Any:
    return 3 - s - 0.2 * np.log1p(t**2)


@dataclass(frozen=True)
class Case:
    """t is the first input, unless the case is `turned` so that it depends on all of them."""

    crashes: Callable[[Any, Any], Any]
    meanings: tuple[str, ...]
    turned: bool = False
    sporadic: float = 0.0
    most_inputs: float = np.inf
    known_crash: tuple[float, float] | None = None  # an earlier call, as calls may miss a region


CASES = {
    "sporadic": Case(lambda s, t: s > np.inf, ("unknown", "failure"), sporadic=0.1),
    "failure": Case(lambda s, t: margin(s, t) <= 0, ("unknown", "failure", "safe")),
    "failure+sporadic": Case(lambda s, t: margin(s, t) <= 0, ("failure",), sporadic=0.07),
    "before-failure": Case(lambda s, t: margin(s, t) < 0.5, ("unknown", "failure")),
    "deep": Case(lambda s, t: margin(s, t) < -1.2, ("unknown", "safe"), known_crash=(5, 0)),
    "far": Case(lambda s, t: t < -4.5, ("unknown", "failure"), known_crash=(0, -5)),
    "safe-side": Case(lambda s, t: t < -2.2, ("unknown", "failure", "safe"), known_crash=(0, -3)),
    "tilted": Case(lambda s, t: t + 0.15 * s < -2.4, ("failure",), known_crash=(0, -3)),
    "oblique": Case(
        lambda s, t: s + t > 4, ("unknown", "failure", "safe"), True, known_crash=(2, 3)
    ),
    "two-pieces": Case(
        lambda s, t: (t < -2.5) | (margin(s, t) <= 0), ("unknown", "failure"), known_crash=(0, -3)
    ),
    "corner": Case(
        lambda s, t: (t > 1.8) & (s < 0.2),
        ("unknown", "failure"),
        most_inputs=2,
        known_crash=(0, 3),
    ),
    "curved": Case(lambda s, t: t - 0.3 * s**2 > 2.3, ("unknown", "failure"), known_crash=(0, 3)),
}


@cache
def truth(name: str) -> dict[str, float]:
    """Pf with the region counted as safe, and as failed."""
    edges = np.linspace(-7, 7, 1401)
    middles, masses = (edges[1:] + edges[:-1]) / 2, np.diff(norm.cdf(edges))
    s, t = np.meshgrid(middles + 0.0025, middles)
    along = np.diff(norm.cdf(edges + 0.0025))
    fails, crashes = margin(s, t) <= 0, CASES[name].crashes(s, t)
    events = {"safe": fails & ~crashes, "failure": fails | crashes}
    return {meaning: float(masses @ event @ along) for meaning, event in events.items()}


def run(name: str, meaning: str, dimension: int, seed: int, method: Any) -> dict[str, Any]:
    case = CASES[name]
    frame = np.array([np.r_[0, np.ones(dimension - 1)], np.eye(dimension)[0]])
    frame /= np.linalg.norm(frame, axis=1, keepdims=True)
    if case.turned:
        frame = frame @ special_ortho_group.rvs(dimension, random_state=seed)

    def g(**inputs: float) -> float:
        x = np.array(list(inputs.values()))
        unlucky = zlib.crc32(x.tobytes(), seed) / 2**32 < case.sporadic
        return np.nan if unlucky or case.crashes(*frame @ x) else margin(*frame @ x)

    names = [f"x{number}" for number in range(dimension)]
    earlier = None
    if case.known_crash:
        earlier = {n: [x] for n, x in zip(names, case.known_crash @ frame, strict=True)}
        earlier["g"] = [np.nan]
    start = time.process_time()
    result = analyze(
        Problem(dict.fromkeys(names, Normal(0, 1)), g),
        method,
        seed=seed,
        on_crash=meaning,
        start_from=earlier,
        tracking=False,
    )
    ends = [truth(name)[end] for end in ("safe", "failure") if meaning in (end, "unknown")]
    return {
        "case": name, "on_crash": meaning, "inputs": dimension, "seed": seed,
        "status": result.status, "calls": result.n_calls, "crashed": result.n_crashed,
        "pf": result.pf, "interval": result.interval, "truth": ends,
        "holds": result.interval[0] <= ends[0] and ends[-1] <= result.interval[1],
        "seconds": time.process_time() - start,
    }  # fmt: skip


def summarise(rows: list[dict[str, Any]], dimensions: list[int]) -> None:
    heads = "|".join(f"{dimension} inputs" for dimension in dimensions)
    print(printing.header(f"Case|on_crash|{heads}|Status|Interval holds"))
    for name, case in CASES.items():
        for meaning in case.meanings:
            own = [row for row in rows if (row["case"], row["on_crash"]) == (name, meaning)]
            if not own:
                continue
            costs = []
            for dimension in dimensions:
                counts = [(r["calls"], r["crashed"]) for r in own if r["inputs"] == dimension]
                costs.append("{:.0f} ({:.0f})".format(*np.mean(counts, axis=0)) if counts else "")
            statuses = ", ".join(sorted({row["status"] for row in own}))
            held = f"{sum(row['holds'] for row in own)} of {len(own)}"
            print(printing.row(name, meaning, *costs, statuses, held))
    errors = [abs(r["pf"] / r["truth"][-1] - 1) for r in rows if r["status"] == "converged"]
    print(f"\nThe interval holds in {sum(row['holds'] for row in rows)} of {len(rows)} runs.")
    print(f"Error when converged: median {np.median(errors):.1%}, worst {max(errors):.1%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--dimensions", nargs="+", type=int, default=[2, 6])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()

    path = Path(__file__).parent / "runs" / f"crashes-{options.method}.jsonl"
    path.parent.mkdir(exist_ok=True)
    path.touch()
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    done = {(row["case"], row["on_crash"], row["inputs"], row["seed"]) for row in rows}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for seed, dimension, name in itertools.product(seeds, options.dimensions, options.cases):
        for meaning in CASES[name].meanings:
            if (name, meaning, dimension, seed) not in done and dimension <= CASES[
                name
            ].most_inputs:
                rows.append(run(name, meaning, dimension, seed, options.method))
                with path.open("a") as file:
                    print(json.dumps(rows[-1]), file=file)
    summarise(rows, options.dimensions)


if __name__ == "__main__":
    main()
