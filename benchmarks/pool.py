"""How well the pool chooses, and how often each regressor's 95 % band holds the truth.

    python benchmarks/pool.py choice [SEEDS [POOL]]
    python benchmarks/pool.py bands [SEEDS]

Inputs are standard normal, and errors are the root mean square on 2000 new points.
"""

import sys

import numpy as np
from printing import header, row

import surrogates
from selection import SCORES, Evidence, select


def quadratic(X):
    return 4 - X[:, 0] + 0.5 * X[:, 1] * X[:, 2] - 0.3 * X[:, 3] ** 2 + 0.2 * X.sum(axis=1) ** 2


def sparse(X):
    cubic = 0.5 * X[:, 20] ** 3 + X[:, 2] * X[:, 3] * X[:, 7]
    return 6 + 2 * X[:, 0] - X[:, 5] * X[:, 11] + cubic


def bump(X):
    return 2 - 0.3 * X[:, 0] - 3 * np.exp(-((X[:, 0] - 0.5) ** 2) - (X[:, 1] + 0.3) ** 2)


def kink(X):
    return 3 - abs(X[:, 0] + 0.5 * X[:, 1] - 0.3) + 0.3 * X[:, 1]


def oscillator(X):
    c1, c2, m, r, t, force = ([1, 0.1, 1, 0.5, 1, 1] + X * [0.1, 0.01, 0.05, 0.05, 0.2, 0.2]).T
    omega = np.sqrt((c1 + c2) / m)
    return 3 * r - 2 * force / (m * omega**2) * np.sin(omega * t / 2)


def ratio(X):
    return 1 / (10 + X @ (1 / np.arange(1, 21)))


def noisy(X):
    """A quadratic whose noise is a fixed function of the point, as a solver's is."""
    return quadratic(X) + 0.3 * np.sin(1e4 * X.sum(axis=1))


SIZES = {
    quadratic: (40, 5), sparse: (120, 30), bump: (60, 2), kink: (60, 2),
    oscillator: (60, 6), ratio: (100, 20), noisy: (80, 5),
}  # fmt: skip


def data(f, seed):
    count, dimension = SIZES[f]
    points = np.random.default_rng(seed).normal(size=(count + 2000, dimension))
    return points[:count], f(points[:count]), points[count:], f(points[count:])


def choice(seeds=100, pool="default"):
    """The share of seeds on which the chosen member's error is within 1.5 times the best one's."""
    scores = "corrected", "l2", "l1", "weighted"
    print(header("|".join(["Function|Points|Inputs|Mostly chosen", *scores])))
    for f, (count, dimension) in SIZES.items():
        hits, winners = [], []
        for X, y, new, truth in (data(f, seed) for seed in range(int(seeds))):
            chosen = select(pool, "best", scores[0], X, y)
            models = chosen.models
            # Errors below 1e-8 of the deviation are rounding, and count as equal.
            errors = {
                name: max(np.sqrt(np.mean((model.mean(new) - truth) ** 2)), 1e-8 * truth.std())
                for name, model in models.items()
            }
            evidence = {
                n: Evidence(y, m.residuals, m.regressor.optimism_) for n, m in models.items()
            }
            picks = [min((SCORES[s](evidence[n]), n) for n in models)[1] for s in scores[1:]]
            hits.append([errors[n] <= 1.5 * min(errors.values()) for n in (chosen.name, *picks)])
            winners.append(chosen.name)
        shares = [f"{share:.0%}" for share in np.mean(hits, axis=0)]
        usual = max(sorted(set(winners)), key=winners.count)
        print(row(f.__name__, count, dimension, f"`{usual}`", *shares), flush=True)


def bands(seeds=20):
    """The share of new points within 1.96 deviations of the prediction."""
    functions = bump, kink, oscillator, ratio, noisy
    regressors = {name: getattr(surrogates, name)() for name in surrogates.__all__}
    regressors['Kriging("matern")'] = surrogates.Kriging("matern")
    print(header("|".join(["Regressor", *(f.__name__ for f in functions)])))
    for name, regressor in sorted(regressors.items()):
        cells = []
        for f in functions:
            held = []
            for X, y, new, truth in (data(f, seed) for seed in range(int(seeds))):
                mean, std = regressor.fit(X, y).predict(new, return_std=True)
                held.append(np.mean(abs(mean - truth) <= 1.96 * std))
            cells.append(f"{np.mean(held):.0%}")
        print(row(f"`{name}`", *cells), flush=True)


if __name__ == "__main__":
    jobs = {"choice": choice, "bands": bands}
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]](*sys.argv[2:])
