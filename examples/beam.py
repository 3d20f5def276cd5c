"""A simply supported steel beam under a uniform load. Run it with `python examples/beam.py`."""

from complement import Gumbel, Lognormal, Normal, Problem, analyze


def margin(strength, modulus, dead, live, span):
    """Plastic moment less bending moment, in kN m. The beam fails when this is 0 or less."""
    return strength * modulus / 1000 - (dead + live) * span**2 / 8


problem = Problem(
    {
        "strength": Lognormal(mean=390, cov=0.07),  # MPa
        "modulus": Normal(mean=1020, cov=0.03),  # cm3
        "dead": Normal(mean=25, cov=0.1),  # kN/m
        "live": Gumbel(mean=20, std=4),  # kN/m
        "span": 6.0,  # m
    },
    margin,
    name="beam",
)

if __name__ == "__main__":
    result = analyze(problem, seed=1)
    print(result)
    print("\nThe design point:")
    for name, value in result.failure_points[0].inputs.items():
        print(f"  {name:9}{value:8.1f}")
