"""A new limit, and then a new distribution, from the calls of an earlier study.

Run it with `python examples/reuse.py`. The guide is docs/changing.md.
"""

from tempfile import TemporaryDirectory

from complement import Gumbel, Lognormal, Problem, analyze


def simulate(load, E):
    """Stands for a solver: the deflection of a 6 m beam, in mm."""
    return {"deflection": 5 * load * 6000**4 / (384 * E * 8.4e7)}


variables = {"load": Gumbel(mean=12, cov=0.2), "E": Lognormal(mean=210e3, cov=0.05)}
heavier = variables | {"load": Gumbel(mean=13, cov=0.2)}
changes = {
    "A limit of 20 mm": Problem(variables, "20 - deflection", simulator=simulate),
    "A heavier load": Problem(heavier, "24 - deflection", simulator=simulate),
}

with TemporaryDirectory() as folder:
    first = Problem(variables, "24 - deflection", simulator=simulate)
    print(analyze(first, seed=1, directory=folder, tracking=False), end="\n\n")
    for change, problem in changes.items():
        result = analyze(problem, seed=1, start_from=folder, tracking=False)
        print(f"{change}: Pf = {result.pf:.2e}, with {result.n_calls} more calls")
