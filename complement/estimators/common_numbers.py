"""Common random numbers: a sample that a later iteration can draw again from a short record.

Two surrogates that are compared on it differ by no sampling noise of their own.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from complement.estimators.population import Population
from complement.estimators.proposal import Proposal

_DIGITS = 3  # Keeps the record short.


def record_sample(modes: Proposal, rng: np.random.Generator) -> dict[str, Any]:
    """Strict JSON that stands for a sample about these modes."""
    mixture, least = modes.defensive(), 10.0**-_DIGITS
    parts = np.column_stack([mixture.shares + least, mixture.stds + least, mixture.centres])
    return {"parts": parts.round(_DIGITS).tolist(), "seed": int(rng.integers(2**31))}


def recorded_sample(record: Mapping[str, Any], size: int) -> Population:
    """The same `size` weighted points whenever it is given the same record."""
    parts = np.array(record["parts"])
    mixture = Proposal(parts[:, 2:], parts[:, 1], parts[:, 0])
    points, weights = mixture.draw(size, np.random.default_rng(record["seed"]))
    return Population(points, weights / size, size)
