"""What the choice of a family does to Pf, and what a fit to thirty values leaves open.

Run it with `python examples/tails.py`. The guide is docs/choosing-distributions.md.
"""

from complement import Gumbel, Lognormal, Normal, Problem, analyze, distribution

# Annual maxima of a snow load, in kN/m2. They are made up.
SNOW = [
    0.82, 1.10, 0.64, 0.95, 1.41, 0.77, 0.88, 1.23, 0.71, 1.02, 0.59, 0.93, 1.68, 0.85, 1.15,
    0.74, 0.98, 1.31, 0.80, 0.67, 1.07, 0.90, 1.52, 0.79, 1.19, 0.86, 0.73, 1.04, 1.27, 0.96,
]  # fmt: skip


def roof(snow):
    return Problem({"capacity": Lognormal(mean=2.8, cov=0.1), "snow": snow}, "capacity - snow")


for family in Normal, Lognormal, Gumbel:  # This g costs nothing, so it is sampled directly.
    result = analyze(roof(family(mean=1.0, std=0.26)), "importance", seed=1, tracking=False)
    print(f"{family.__name__:10} Pf = {result.pf:.1e}, beta = {result.beta:.2f}")

fitted = analyze(roof(distribution("fit", data=SNOW, unit="kN/m2")), seed=1, tracking=False)
print(f"\n{fitted}")
