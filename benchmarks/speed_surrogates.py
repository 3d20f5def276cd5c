"""Kriging against scikit-learn and SMT, and sparse PCE against OpenTURNS, in CPU time.

    python benchmarks/speed_surrogates.py kriging | smt | pce   # with the peers' own Python
    python benchmarks/speed_surrogates.py threads               # wall time: needs a quiet machine

We and the peer take turns on one thread, so that both meet the same load. A time is the best of a
few turns, and an error is the root mean square on new points, over the deviation of the function.
Each figure is the median over designs, and each ratio the median of the ratios on each design.
"""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import count, takewhile
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from printing import header, row
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))  # The peers' environment lacks this project.
from pool import oscillator

from surrogates import Kriging, SparsePCE

PREDICTED = 20_000


def ridge(U):
    weights = 1 / np.arange(1, U.shape[1] + 1)
    return np.sin(U @ weights / 2) + 0.1 * U**2 @ weights


CASES = {"100 in 6": (oscillator, 100, 6, 15, 4), "300 in 20": (ridge, 300, 20, 5, 3)}
"""The function, the points, the inputs, the designs, and the total degree of a fixed expansion."""


def data(case, seed):
    f, points, dimension, *_ = CASES[case]
    rng = np.random.default_rng(seed)
    X, new = rng.normal(size=(points, dimension)), rng.normal(size=(PREDICTED, dimension))
    return X, f(X), new, f(new)


def in_turns(works, turns, clock=time.process_time):
    """The least time that each of the works takes."""
    seconds = np.empty((turns, len(works)))
    for turn, index in np.ndindex(seconds.shape):
        start = clock()
        works[index]()
        seconds[turn, index] = clock() - start
    return seconds.min(axis=0)


def compare(case, name, models, with_std=True, designs=None):
    """Print a row for our model and the peer's. Without the deviation, it has fit plus mean."""
    figures = []
    for X, y, new, truth in (data(case, seed) for seed in range(designs or CASES[case][3])):
        fit = in_turns([partial(model.fit, X, y) for model in models], 2)
        mean = in_turns([partial(model.predict, new) for model in models], 3)
        third = fit + mean
        if with_std:
            third = in_turns([partial(model.predict, new, True) for model in models], 2)
        errors = [np.sqrt(np.mean((np.ravel(m.predict(new)) - truth) ** 2)) for m in models]
        figures.append([fit, mean, third, errors / truth.std()])
    ours, theirs = np.moveaxis(figures, 2, 0)
    (*seconds, error), (*gains, worse) = np.median([ours, theirs / ours], axis=1)
    cells = [f"{1e3 * each:.1f} ms, {gain:.1f}x" for each, gain in zip(seconds, gains, strict=True)]
    print(row(case, name, *cells, f"{error:.2g}, {worse:.2f}x"), flush=True)


def kriging():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    print(header("Points|Kernel|Fit|Mean|Mean and deviation|Error"))
    for case, (_, _, dimension, *_) in CASES.items():
        lengths = np.full(dimension, 1.5 * dimension**0.5)
        shapes = {"gaussian": kernels.RBF(lengths), "matern": kernels.Matern(lengths, nu=2.5)}
        for name, shape in shapes.items():
            peer = GaussianProcessRegressor(kernels.ConstantKernel() * shape, normalize_y=True)
            compare(case, name, (Kriging(name), peer))


class SmtKriging:
    """SMT's Kriging with its defaults, which include a Gaussian kernel."""

    def fit(self, X, y):
        from smt.surrogate_models import KRG

        self.model = KRG(print_global=False)
        self.model.set_training_values(X, y)
        self.model.train()

    def predict(self, X, with_std=False):
        mean = self.model.predict_values(X)
        return (mean, self.model.predict_variances(X)) if with_std else mean


def smt():
    print(header("Points|Kernel|Fit|Mean|Mean and deviation|Error"))
    compare("100 in 6", "gaussian", (Kriging(), SmtKriging()), designs=3)


class OpenTurnsLars:
    """OpenTURNS's LARS, by Cholesky: that is faster than its default, SVD.

    It has no search over degrees, so this runs ours on its corrected leave-one-out error: the
    degree rises until two in a row gain less than a tenth. Its basis is built before the timing.
    """

    def __init__(self, dimension, degrees, q_norm):
        import openturns as ot

        ot.TBB.SetThreadsNumber(1)
        ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
        order = ot.HyperbolicAnisotropicEnumerateFunction(dimension, q_norm)
        basis = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * dimension, order)
        lars = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())

        @cache
        def size(degree):
            norms = (sum(power**q_norm for power in order(index)) for index in count())
            return len(list(takewhile(lambda norm: norm <= degree**q_norm + 1e-9, norms)))

        def at(degree, X, y):
            strategies = ot.FixedStrategy(basis, size(degree)), ot.LeastSquaresStrategy(lars)
            algorithm = ot.FunctionalChaosAlgorithm(X, y, ot.Normal(dimension), *strategies)
            algorithm.run()
            return algorithm.getResult()

        self._at, self._degrees = at, degrees

    def fit(self, X, y):
        least, fruitless = np.inf, 0
        for degree in self._degrees:
            result = self._at(degree, X, y[:, None])
            error = min(result.getErrorHistory())
            fruitless = 0 if error < 0.9 * least else fruitless + 1
            if error < least:
                least, self.predict = error, result.getMetaModel()
            if fruitless == 2:
                break


def pce():
    print(header("Points|Ours|OpenTURNS|Fit|Mean|Fit and mean|Error"))
    for case, (_, _, dimension, _, degree) in CASES.items():
        fixed = SparsePCE(degree, q_norm=1, marginals="normal")
        default, published = (SparsePCE(q_norm=q, marginals="normal") for q in (None, 0.75))
        given = OpenTurnsLars(dimension, [degree], 1.0)
        searching = OpenTurnsLars(dimension, range(1, 16), 0.75)
        pairs = {
            f"degree {degree} | degree {degree}": (fixed, given),
            "`q_norm=0.75` | search": (published, searching),
            "default | search": (default, searching),
            f"default | degree {degree}": (default, given),
        }
        for name, models in pairs.items():
            compare(case, name, models, with_std=False)


@cache
def fitted(case):
    X, y, new, _ = data(case, 0)
    return Kriging().fit(X, y), np.tile(new, (30_000_000 // len(X) // PREDICTED, 1))


def predict_share(case, with_std, allowed, shares):
    model, many = fitted(case)
    with threadpool_limits(allowed):
        model.predict(many[: len(many) // shares], with_std)


def threads():
    """Two processes that take half each show what the machine's second core can give."""
    print(header("Points|Predicted|Of|One thread|Gain of two threads|Gain of two processes"))
    with ProcessPoolExecutor(1, get_context("spawn")) as other:

        def in_two_processes(work):
            half = other.submit(work, 1, 2)
            work(1, 2)
            half.result()

        for case in CASES:
            for name, with_std in ("mean", False), ("mean and deviation", True):
                work = partial(predict_share, case, with_std)
                ways = partial(work, 1, 1), partial(work, 2, 1), partial(in_two_processes, work)
                one, *two = in_turns(ways, 7, time.perf_counter)
                gains = [f"{one / seconds:.2f}x" for seconds in two]
                print(row(case, f"{len(fitted(case)[1]):,}", name, f"{one:.2f} s", *gains))


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (kriging, smt, pce, threads)}
    if len(sys.argv) != 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        jobs[sys.argv[1]]()
