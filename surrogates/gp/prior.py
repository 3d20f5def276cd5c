"""Priors on a covariance's parameters, which keep a fit to few points from claiming too much.

The log lengths are drawn toward each other. That settles what few points leave open, and gives way
as soon as the data show that an input does not matter.
"""

from dataclasses import dataclass

import numpy as np

from surrogates._arrays import Array
from surrogates.gp.covariance import CovarianceTerms

# The mean and standard deviation of each term's log variance, relative to the linear term's.
_LINEAR, _CURVED, _HIGHER, _STATIONARY, _NOISE = (0, 1), (-2, 1), (-4, 4), (-1, 4), (-14, 5)
_VARIANCES = -36.0, 14.0  # Bounds on those: from rounding error to no linear term at all.
_FIRST_NOISES = -10.0, -7.0  # Where a search starts: with no directions, or some.
_MEAN_HELD = 0.5  # The curvature that a Newton step assumes along the lengths' mean.
_DIRECTIONS = -12.0, 12.0  # As short a length as along the axes.


@dataclass
class Prior:
    """A prior on the parameters of `terms`. The defaults are those for very few points.

    Attributes
    ----------
    variances : (4, n_variances). The mean, standard deviation and bounds of each log variance.
    length : The usual length scale, over the root of the number of inputs.
    spread, vagueness : The standard deviation of a log length about their mean, and of that mean.
    tails : Beyond this many spreads, a length is pulled back no harder.
    lengths : Bounds on the logs of the inverse lengths.
    """

    terms: CovarianceTerms
    variances: Array
    length: float = 3.0
    spread: float = 0.7
    vagueness: float = 1.5
    tails: float = 1.0
    lengths: tuple[float, float] = (-9.0, 2.5)

    def __post_init__(self) -> None:
        terms = self.terms
        self.centre = np.zeros(terms.n_parameters)
        self.centre[: terms.n_variances] = self.variances[0]
        self.centre[terms.lengths] = -np.log(self.length * terms.dimension**0.5)
        self.bounds = np.empty((terms.n_parameters, 2))
        self.bounds[: terms.n_variances] = self.variances[2:].T
        self.bounds[terms.lengths], self.bounds[terms.directions] = self.lengths, _DIRECTIONS
        self._precisions = np.zeros(terms.n_parameters)
        self._precisions[: terms.n_variances] = self.variances[1] ** -2
        self._precisions[terms.directions] = terms.dimension

    @classmethod
    def for_few_points(cls, terms: CovarianceTerms) -> "Prior":
        """Nearly linear, a little curved and almost free of noise, until the data differ."""
        each = [_LINEAR, _CURVED, *[_HIGHER] * (terms.n_variances - 4), _STATIONARY, _NOISE]
        return cls(terms, np.array([(*moments, *_VARIANCES) for moments in each]).T)

    def first(self) -> Array:
        """Where a search starts: the centre, with more noise. Directions make room for more."""
        terms, parameters = self.terms, self.centre.copy()
        parameters[terms.n_variances - 1] = _FIRST_NOISES[terms.rank > 0]
        parameters[terms.lengths] -= terms.rank > 0
        return parameters

    def __call__(self, parameters: Array) -> tuple[float, Array, Array]:
        """Minus the log of the prior, its gradient, and the diagonal of its curvature."""
        offsets, curvature = parameters - self.centre, self._precisions.copy()
        gradient = curvature * offsets
        cost, lengths = gradient @ offsets / 2, self.terms.lengths
        if d := self.terms.n_lengths:
            mean = offsets[lengths].sum() / d
            apart = offsets[lengths] - mean
            soft = np.hypot(1, apart / (self.spread * self.tails))
            curvature[lengths] = self.spread**-2 / soft
            pull = apart * curvature[lengths]
            cost += self.tails**2 * (soft.sum() - d) + (mean / self.vagueness) ** 2 / 2
            gradient[lengths] = pull + (mean / self.vagueness**2 - pull.sum()) / d
        return float(cost), gradient, curvature

    def loosen(self, curvature: Array, diagonal: Array) -> None:
        """Take from `curvature` what the diagonal overstates: the lengths' mean is held loosely."""
        lengths = self.terms.lengths
        held = diagonal[lengths]
        curvature[lengths, lengths] -= held[:, None] * held / (held.sum() + _MEAN_HELD)
