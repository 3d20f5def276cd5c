import numpy as np
import pytest
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem, vectorized


@pytest.fixture
def normals():
    """Makes a problem of independent standard normal inputs."""

    def make(g, dimension=2):
        return Problem(
            {f"x{i + 1}": Normal(mean=0, std=1) for i in range(dimension)}, vectorized(g)
        )

    return make


@pytest.fixture
def skewed():
    """Correlated lognormal inputs on unlike scales, a constant, and Pf in closed form."""
    problem = Problem(
        {"r": Lognormal(mean=3e8, cov=0.2), "s": Lognormal(mean=0.02, cov=0.5), "k": 4e9},
        "r - k * s",
        correlation={("r", "s"): 0.3},
    )
    variances = np.log1p([0.2**2, 0.5**2])
    mean = np.log(3e8 / 8e7) - (variances[0] - variances[1]) / 2
    return problem, ndtr(-mean / np.sqrt(variances.sum() - 2 * np.log1p(0.3 * 0.2 * 0.5)))
