"""Kriging against scikit-learn, and sparse PCE against OpenTURNS, in CPU time on one thread.

    python benchmarks/speed_surrogates.py kriging
    python benchmarks/speed_surrogates.py pce PYTHON_WITH_OPENTURNS
    python benchmarks/speed_surrogates.py threads     # wall time, so the machine must be quiet

Each figure is the median over designs of the best of a few repeats. Errors are the root mean
square on new points, over the deviation of the function.
"""

import json
import os
import subprocess
import sys
import time
import warnings

import numpy as np
from printing import header, row

SEEDS = range(5)
PREDICTED = 20_000


def oscillator(U):
    c1, c2, m, r, t, force = ([1, 0.1, 1, 0.5, 1, 1] + U * [0.1, 0.01, 0.05, 0.05, 0.2, 0.2]).T
    omega = np.sqrt((c1 + c2) / m)
    return 3 * r - 2 * force / (m * omega**2) * np.sin(omega * t / 2)


def ridge(U):
    weights = 1 / np.arange(1, U.shape[1] + 1)
    return np.sin(U @ weights / 2) + 0.1 * U**2 @ weights


CASES = {"100 in 6": (oscillator, 100, 6, 4), "300 in 20": (ridge, 300, 20, 3)}
"""The function, the points, the inputs, and the total degree of the expansion's candidates."""


def data(case, seed):
    f, count, dimension, _ = CASES[case]
    rng = np.random.default_rng(seed)
    X, new = rng.normal(size=(count, dimension)), rng.normal(size=(PREDICTED, dimension))
    return X, f(X), new, f(new)


def timed(work, repeats=2, clock=time.process_time):
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return min(seconds), result


def error(mean, truth):
    return float(np.sqrt(np.mean((np.ravel(mean) - truth) ** 2)) / truth.std())


def measure(build, case, with_std=False):
    rows = []
    for X, y, new, truth in (data(case, seed) for seed in SEEDS):
        fit, model = timed(lambda X=X, y=y: build().fit(X, y))
        predict, mean = timed(lambda model=model, new=new: model.predict(new))
        both = [timed(lambda m=model, new=new: m.predict(new, True))[0]] if with_std else []
        rows.append([fit, predict, *both, error(mean, truth)])
    return np.median(rows, axis=0)


def show(case, name, ours, peer):
    cells = [f"{1e3 * a:.1f} ms, {b / a:.1f}x" for a, b in zip(ours[:-1], peer[:-1], strict=True)]
    print(row(case, name, *cells, f"{ours[-1]:.2e}", f"{peer[-1]:.2e}"), flush=True)


def kriging():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    from surrogates import Kriging

    print(header("Points|Kernel|Fit|Mean|Mean and deviation|Error|scikit-learn's"))
    for case, (_, _, dimension, _) in CASES.items():
        lengths = np.full(dimension, 1.5 * dimension**0.5)
        shapes = {"gaussian": kernels.RBF(lengths), "matern": kernels.Matern(lengths, nu=2.5)}
        for name, shape in shapes.items():
            peer = GaussianProcessRegressor(kernels.ConstantKernel() * shape, normalize_y=True)
            ours = measure(lambda name=name: Kriging(name), case, with_std=True)
            show(case, name, ours, measure(lambda peer=peer: peer, case, with_std=True))


def pce(peer_python):
    from surrogates import SparsePCE

    print(header("Points|Candidates|Fit|Mean|Error|OpenTURNS's"))
    for case, (*_, degree) in CASES.items():
        run = subprocess.run([peer_python, __file__, "openturns", case], capture_output=True)
        if run.returncode:
            sys.exit(run.stderr.decode())
        peer = np.array(json.loads(run.stdout))
        same, own = SparsePCE(degree, q_norm=1, marginals="normal"), SparsePCE(marginals="normal")
        show(case, f"degree {degree}, as theirs", measure(lambda m=same: m, case), peer)
        show(case, "our own search", measure(lambda m=own: m, case), peer)


def openturns(case):
    """Print the figures of OpenTURNS's LARS, by Cholesky: that is faster than its default, SVD."""
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    *_, dimension, degree = CASES[case]
    basis = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * dimension)
    size = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
    lars = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())

    class Peer:
        def fit(self, X, y):
            strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(lars)
            algorithm = ot.FunctionalChaosAlgorithm(
                X, y[:, None], ot.Normal(dimension), *strategies
            )
            algorithm.run()
            self.predict = algorithm.getResult().getMetaModel()
            return self

    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    print(json.dumps(measure(Peer, case).tolist()))


def threads():
    from threadpoolctl import threadpool_limits

    from surrogates import Kriging

    print(header("Points|Of a million|One thread|Two threads|Gain"))
    for case in CASES:
        X, y, new, _ = data(case, 0)
        model, many = Kriging().fit(X, y), np.tile(new, (1_000_000 // PREDICTED, 1))
        for name, with_std in ("mean", False), ("mean and deviation", True):
            seconds = []
            for count in 1, 2:
                with threadpool_limits(count):
                    work = lambda m=model, many=many, s=with_std: m.predict(many, s)  # noqa: E731
                    seconds.append(timed(work, 3, time.perf_counter)[0])
            one, two = seconds
            print(row(case, name, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}x"))


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (kriging, pce, openturns, threads)}
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    if sys.argv[1] != "threads" and os.environ.get("OMP_NUM_THREADS") != "1":
        serial = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        sys.exit(subprocess.run([sys.executable, *sys.argv], env=serial).returncode)
    warnings.simplefilter("ignore")
    jobs[sys.argv[1]](*sys.argv[2:])
