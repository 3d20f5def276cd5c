"""The area of a tie: Pf at the sizes in stock, and then the least area that meets a target.

Run it with `python examples/sizing.py`. The guide is docs/sizing.md.
"""

from complement import Gumbel, Lognormal, Problem, design, sweep


def simulate(force, area):
    """Stands for a solver: the stress in MPa, from kN and mm2."""
    return {"stress": 1000 * force / area}


variables = {
    "fy": Lognormal(mean=400, cov=0.07, unit="MPa"),
    "force": Gumbel(mean=200, cov=0.2, unit="kN"),
    "area": 1000,  # A constant, which may be varied.
}
tie = Problem(variables, "fy - stress", simulator=simulate)

curve = sweep(tie, "area", [900, 1100, 1300, 1500], target_beta=3.8, seed=1, tracking=False)
print(curve, end="\n\n")
print(design(tie, vary={"area": [900, 1500]}, target_beta=3.8, seed=1, tracking=False))
