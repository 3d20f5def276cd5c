"""A simulator that gives no answer where the structure collapses, and how to say so.

Run it with `python examples/collapse.py`. The guide is docs/troubleshooting.md.
"""

from complement import Normal, Problem, analyze


def margin(capacity, load):
    if load >= capacity:
        raise RuntimeError("no equilibrium")
    return capacity - load


# The exact Pf is 1.35e-3.
problem = Problem({"capacity": Normal(mean=100, std=8), "load": Normal(mean=70, std=6)}, margin)

print("Nothing is known of the crashes:")
print(analyze(problem, seed=1, tracking=False))
print("\nA crash is a collapse:")
print(analyze(problem, seed=1, on_crash="failure", tracking=False))
