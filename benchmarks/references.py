"""The reference Pf of a problem file, from sampling its own simulator.

    python benchmarks/references.py PROBLEM.toml [--calls 12000] [--seed 1]

A small neural network learns g from a pilot that reaches far into every tail. It then ranks a large
Monte Carlo sample, and a point's chance of being called falls with its rank, but never to zero.
Each failure counts as one over its chance, so the estimate is unbiased whatever the network has
missed. Only the CoV suffers, and the heaviest failure shows by how much. No call may crash.
"""

import argparse
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from complement import Problem

CHUNK = 1_000_000  # points in memory at once
WIDE, NEAR, ROUNDS = 2000, 700, 2  # the pilot's calls: spread wide, then near failure in each round
SURE = 1.3  # the worst points are all called, up to this many times the expected failures
DEFENSIVE = 0.15  # the share of the calls that ignores the network


def normal(rng, n, dimension):
    return rng.standard_normal((n, dimension), dtype=np.float32)


def guide(g, dimension, rng):
    """A cheap function of points in standard normal space (n, d) that is negative where g is."""
    U = normal(rng, WIDE, dimension) * rng.uniform(1, 2.5, (WIDE, 1)).astype(np.float32)
    values = g(U)
    scale = np.median(np.abs(values)) / 3
    network = MLPRegressor(hidden_layer_sizes=(48, 24), alpha=0.03, learning_rate_init=0.004)
    network.set_params(max_iter=120, n_iter_no_change=120, warm_start=True, random_state=0)

    def fit():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return network.fit(U, np.arcsinh(values / scale).astype(np.float32)).predict

    for _ in range(ROUNDS):
        pool = normal(rng, CHUNK, dimension)
        predicted = fit()(pool)
        worst = np.argsort(predicted)[: max(NEAR, 4 * np.sum(predicted <= 0))]
        near = pool[rng.choice(worst, NEAR, replace=False)]
        U, values = np.vstack([U, near]), np.append(values, g(near))
    return fit()


def failures(problem, calls, rng):
    """The failed points (n, d) and their weights (n,), and the numbers of calls and of points."""
    dimension = problem.space.dimension

    def g(U):
        values = problem.limit_state.call_many(problem.space.to_physical(U.astype(float)))
        if not np.isfinite(values).all():
            raise RuntimeError("a call crashed")
        return np.ravel(values)

    predict = guide(g, dimension, rng)
    ladder = np.sort(predict(normal(rng, CHUNK, dimension)))
    sure = SURE * max(np.mean(ladder <= 0), 10 / CHUNK)
    # The chance below has a mean of about 3 * sure.
    points = int(calls * (1 - DEFENSIVE) / (3 * sure))
    chosen, chances = [], []
    for start in range(0, points, CHUNK):
        U = normal(rng, min(CHUNK, points - start), dimension)
        rank = (np.searchsorted(ladder, predict(U)) + 1) / CHUNK
        chance = np.minimum(1, (sure / rank) ** 1.5 + DEFENSIVE * calls / points)
        called = rng.random(len(U)) < chance
        chosen.append(U[called])
        chances.append(chance[called])
    U, chance = np.vstack(chosen), np.concatenate(chances)
    failed = g(U) <= 0
    return U[failed], 1 / chance[failed], len(U), points


def table(weights, calls, points):
    total = weights.sum()
    return f"""[reference]
pf = {total / points:.3e}
cov = {np.sqrt(np.sum(weights**2) / total**2 - 1 / points):.3f}
method = "importance sampling, {calls:,} calls from {points:,} points"
# The heaviest of {len(weights)} failures is {weights.max() / total:.1%} of Pf."""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("--calls", type=int, default=12_000, help="after the pilot")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    rng = np.random.default_rng(given.seed)
    print(table(*failures(Problem.from_file(given.problem), given.calls, rng)[1:]))
