"""`auto` against the active learning of Pystra and OpenTURNS, in CPU time on one thread.

    python benchmarks/peers.py PYTHON_WITH_PYSTRA PYTHON_WITH_OPENTURNS [--seeds 3] [--cap 30]

The tools take turns, each run in a new process. Imports are not timed, and g costs next to nothing.
A run is stopped at its first call after `cap` seconds. docs/speed.md gives the peers' settings.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from statistics import mean, median

import numpy as np


def four_branch(x1, x2):
    along, across = abs(x1 + x2) / 2**0.5, abs(x1 - x2)
    return np.minimum(3 + 0.1 * across**2 - along, 6 / 2**0.5 - across)


def oscillator(c1, c2, m, r, t, F):
    return 3 * r - abs(2 * F / (c1 + c2) * np.sin(t / 2 * np.sqrt((c1 + c2) / m)))


def oscillator_rare(m, k1, k2, r, F1, t1):
    return oscillator(k1, k2, m, r, t1, F1)


# The peers' environments cannot read the catalogue, so its limit states are written out here.
PROBLEMS = {
    "four-branch": four_branch,
    "oscillator": oscillator,
    "oscillator-rare": oscillator_rare,
}
RARE = 1e-4  # Below this a peer is told to use subset simulation, as Monte Carlo sees no failure.


def with_auto(variables, g, rare, seed):
    import complement

    inputs = {name: getattr(complement, kind)(mean=m, std=s) for name, kind, m, s in variables}
    problem = complement.Problem(inputs, lambda **x: g(**x))
    result = complement.analyze(problem, seed=seed, tracking=False, progress=False)
    return result.pf, result.converged


def with_pystra(variables, g, rare, seed):
    import pystra
    from pystra.active_learning import ActiveLearning, SubsetSimulationEstimator

    model = pystra.StochasticModel()
    for name, kind, *moments in variables:
        model.add_variable(getattr(pystra, kind)(name, *moments))
    estimator = SubsetSimulationEstimator() if rare else None
    limit_state = pystra.LimitState(lambda **x: g(**x))
    result = ActiveLearning(model, limit_state, estimator=estimator, rng=seed).run()
    return result.failure_probability, result.converged


def with_openturns(variables, g, rare, seed):
    import openturns as ot
    from openturns import experimental

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    kinds = {"Normal": ot.Normal, "Lognormal": lambda *m: ot.LogNormalMuSigma(*m).getDistribution()}
    names, d = [name for name, *_ in variables], len(variables)
    inputs = ot.JointDistribution([kinds[kind](*moments) for _, kind, *moments in variables])
    physical = ot.PythonFunction(d, 1, lambda x: [g(**dict(zip(names, x, strict=True)))])
    model = ot.ComposedFunction(physical, inputs.getInverseIsoProbabilisticTransformation())
    margin = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(d)))
    event = ot.ThresholdEvent(margin, ot.Less(), 0.0)

    design = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(-5, 5)] * d), 12).generate()
    trend = ot.ConstantBasisFactory(d).build()
    fitter = ot.GaussianProcessFitter(design, model(design), ot.MaternModel(d), trend)
    if rare:
        sampler = ot.SubsetSampling(event)
    else:
        sampler = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        sampler.setMaximumCoefficientOfVariation(0.01)
        sampler.setMaximumOuterSampling(10)
        sampler.setBlockSize(1000)
    learning = experimental.ActiveLearningUFunction(0.0, 2.0)
    analysis = experimental.ActiveLearningReliabilityAlgorithm(fitter, sampler, learning)
    analysis.setConvergenceCriterion(analysis.ACTIVE_LEARNING)
    analysis.setSimulationAlgorithmSeed(seed)
    analysis.run()
    return analysis.getResult().getProbabilityEstimate(), analysis.getHasConverged()


TOOLS = {"`auto`": with_auto, "Pystra": with_pystra, "OpenTURNS": with_openturns}


def measure(tool, problem, variables, rare, seed, cap):
    """One run, in the tool's own environment. The clock starts at the first call of g."""
    calls, start, capped = 0, None, False

    def counted(**inputs):
        nonlocal calls, start, capped
        start = start or time.process_time()
        if capped := time.process_time() - start > cap:
            raise TimeoutError
        values = PROBLEMS[problem](**inputs)
        calls += np.size(values)
        return values

    warnings.simplefilter("ignore")
    try:
        pf, converged = TOOLS[tool](variables, counted, rare, seed)
    except Exception:  # Each tool wraps the TimeoutError in an error of its own.
        if not capped:
            raise
        pf, converged = None, False
    seconds = time.process_time() - start
    return {"seconds": seconds, "calls": calls, "pf": pf, "converged": converged}


def described(name):
    """A catalogue problem's inputs as plain data, and its Pf, once its g is known to be ours."""
    from complement import catalogue

    problem = catalogue.load(name)
    space = problem.space
    X = space.to_physical(2 * np.random.default_rng(0).normal(size=(100, space.dimension)))
    np.testing.assert_allclose(PROBLEMS[name](*X.T), problem.limit_state.call_many(X), atol=1e-9)
    inputs = zip(space.names, space.marginals, strict=True)
    return [(n, type(m).__name__, m.mean, m.std) for n, m in inputs], problem.reference.pf


def run(python, *arguments):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    command = [python, __file__, "--measure", json.dumps(arguments)]
    row = subprocess.check_output(command, env=os.environ | threads, text=True).splitlines()[-1]
    print(*arguments[:2], row, file=sys.stderr, flush=True)
    return json.loads(row)


def figures(runs, ours, truth):
    seconds = median(row["seconds"] for row in runs)
    over = "over " * (2 * sum(row["pf"] is None for row in runs) >= len(runs))
    errors = ["stopped" if row["pf"] is None else f"{row['pf'] / truth - 1:+.1%}" for row in runs]
    return [
        f"{over}{seconds:.1f}",
        f"{over}{seconds / median(row['seconds'] for row in ours):.1f}",
        f"{mean(row['calls'] for row in runs):.0f}",
        f"{sum(row['converged'] for row in runs)} of {len(runs)}",
        ", ".join(errors),
    ]


def main():
    from printing import markdown

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pystra", help="a Python that has pystra[al]")
    parser.add_argument("openturns", help="a Python that has openturns")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cap", type=float, default=30.0, help="CPU seconds for one run")
    options, lines = parser.parse_args(), []
    pythons = dict(zip(TOOLS, [sys.executable, options.pystra, options.openturns], strict=True))
    for name in PROBLEMS:
        variables, truth = described(name)
        runs = {tool: [] for tool in TOOLS}
        for seed in range(options.seeds):
            for tool, python in pythons.items():
                runs[tool] += [run(python, tool, name, variables, truth < RARE, seed, options.cap)]
        lines += [[name, tool, *figures(runs[tool], runs["`auto`"], truth)] for tool in TOOLS]
    print(markdown("Problem|Tool|CPU s|Times `auto`'s|Calls|Converged|Error of each run", lines))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*json.loads(sys.argv[2]))))
    else:
        main()
