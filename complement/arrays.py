"""Names for the array types used throughout."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Function = Callable[[Array], Array]
"""Takes points of shape (n, d) in standard normal space and returns n values."""
