"""The array types used throughout, and unit vectors."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Function = Callable[[Array], Array]
"""Takes points of shape (n, d) in standard normal space and returns n values."""


def unit(vectors: Array) -> Array:
    """A vector, or each row, over its length. Zeros stay so."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
