"""A neural network joins the pool, and competes with the built-in surrogates at every iteration.

Any scikit-learn regressor can. It is given residuals by cross-validation, and a standard deviation
from those. It sees standard normal inputs, but g in its own units, so g is scaled for it here.
"""

from sklearn.compose import TransformedTargetRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import StandardScaler

from complement import Normal, Problem, analyze


def margin(strength, push, pull):
    """Whichever load is larger governs, which puts a kink in g."""
    return strength - max(push, pull)


problem = Problem(
    {
        "strength": Normal(mean=100, std=8),
        "push": Normal(mean=60, std=10),
        "pull": Normal(mean=55, std=12),
    },
    margin,
)
network = TransformedTargetRegressor(
    MLPRegressor(hidden_layer_sizes=(8,), solver="lbfgs", max_iter=60),
    transformer=StandardScaler(),
)

result = analyze(
    problem,
    pool=["quadratic", "kriging-matern", {"network": network}],
    policy="margin",
    max_calls=25,
    seed=1,
    tracking=False,
)
print(result)
for name, score in result.history[-1].scores.items():
    print(f"{name:>15} scored {score:.3g}")
