"""How the answer would change with the inputs' distributions, at no further call."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.special import ndtri

from complement.arrays import Array
from complement.problem import InputSpace, Marginal
from complement.problem.distributions.table import refits
from complement.results.boundary import STEP, Boundary

_REFITS = 200  # Five lie beyond each end of the range.
_FARTHEST = 10.0  # A value that the fit rules out, and a refit does not, is given this score.


def sensitivity(space: InputSpace, boundary: Boundary, pf: float) -> dict[str, dict[str, float]]:
    """The derivatives of beta by each input's mean and standard deviation; none for a discrete one.

    At fixed scores, a change of parameter moves an input's value, and so g. Summed over the
    failure surface, that is the change of Pf.
    """
    points, weights = boundary.surface()
    if not len(points) or pf > 1 - 1e-9:
        return {}
    weights = weights * pf * np.sqrt(2 * np.pi) * np.exp(ndtri(pf) ** 2 / 2)
    Z, X, g = space.dependence.forward(points.T), space.to_physical(points), boundary.g(points)
    found = {}
    for column, (name, marginal) in enumerate(zip(space.names, space.marginals, strict=True)):
        if marginal.is_discrete:
            continue
        moved, x = Z.copy(), X[:, column]
        moved[column] += STEP
        rise = boundary.g(np.ascontiguousarray(space.dependence.inverse(moved).T)) - g
        run = marginal.given(X).from_normal(moved[column]) - x
        slopes = np.divide(rise, run, out=np.zeros(len(x)), where=run > 0)
        mean, std = (float(np.nansum(weights * slopes * rate)) for rate in marginal.rates(x))
        found[name] = {"mean": mean, "std": std}
    return found


def range_from_refits(
    space: InputSpace, boundary: Boundary, pf: float, rng: np.random.Generator
) -> list[float]:
    """The central 95 % of Pf, when each fit is made again on data drawn from it."""
    fitted = {column: marginal for column, marginal in enumerate(space.marginals) if marginal.fit}
    others = {
        marginal: refits(marginal, _REFITS, rng) for marginal in dict.fromkeys(fitted.values())
    }
    X, now, values = space.to_physical(boundary.starts), boundary.probabilities(boundary.g), []
    for draw in range(_REFITS):
        laws = {column: others[marginal][draw] for column, marginal in fitted.items()}
        smooth = {column: law for column, law in laws.items() if not law.is_discrete}
        ratios = boundary.probabilities(partial(_with_laws, space, boundary, smooth)) / now
        for column in sorted(laws.keys() - smooth.keys()):  # Lines keep to one discrete value.
            ratios *= laws[column].mass(X[:, column]) / fitted[column].mass(X[:, column])
        values.append(min(pf * float(boundary.shares @ ratios), 1.0))
    return list(map(float, np.nanquantile(values, [0.025, 0.975])))


def _with_laws(
    space: InputSpace, boundary: Boundary, laws: Mapping[int, Marginal], points: Array
) -> Array:
    """g at standard normal points, if some inputs had these distributions."""
    Z = space.dependence.forward(points.T)
    for column, law in laws.items():
        scores = space.marginals[column].to_normal(law.from_normal(Z[column]))
        Z[column] = scores.clip(-_FARTHEST, _FARTHEST)
    return boundary.g(np.ascontiguousarray(space.dependence.inverse(Z).T))


def design_values(space: InputSpace, point: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """For each input with a characteristic value, that, its value at `point`, and their ratio.

    The partial factor multiplies a load, and divides a resistance: an input below its median.
    """
    found = {}
    for name, marginal in zip(space.names, space.marginals, strict=True):
        if (characteristic := marginal.characteristic) and (design := point[name]):
            is_load = abs(design) >= abs(marginal.from_normal(0.0))
            factor = design / characteristic if is_load else characteristic / design
            found[name] = {"characteristic": characteristic, "design": design, "factor": factor}
    return found


def beyond_data(space: InputSpace, point: Mapping[str, float]) -> list[str]:
    """The fitted inputs whose value at `point` is outside the range of their data."""
    return [
        name
        for name, marginal in zip(space.names, space.marginals, strict=True)
        if marginal.fit and not marginal.fit.values[0] <= point[name] <= marginal.fit.values[-1]
    ]
