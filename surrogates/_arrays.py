"""The array type, and the standardisation that makes a model indifferent to units."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def centre_and_scale(values: Array) -> tuple[Array, Array]:
    """The mean and standard deviation down the first axis. A constant has an infinite scale."""
    centre = values.sum(axis=0) / len(values)
    offsets = values - centre
    reach = abs(offsets).max(axis=0)
    varies = reach > 1e-14 * abs(centre)
    # Dividing before squaring keeps units of 1e200 or 1e-200 from overflowing.
    offsets /= np.where(varies, reach, 1.0)
    spread = reach * np.sqrt((offsets * offsets).sum(axis=0) / len(values))
    return centre, np.where(varies, spread, np.inf)


def scales_to_json(scales: Array) -> list[float]:
    """Scales as strict JSON, which has no infinity: a constant's is written as zero."""
    return np.where(scales < np.inf, scales, 0.0).tolist()


def scales_from_json(scales: list[float]) -> Array:
    return np.array([scale or np.inf for scale in scales])
