"""What the order of some values says of a Gaussian process of which they are a rising function.

The order is a tree of steps, each of which must be positive. Expectation propagation (Minka 2001)
replaces each step by a noisy normal observation of it. Summed along the tree, those are values with
correlated noise, on which an ordinary process can be conditioned.
"""

import numpy as np
from scipy.special import log_ndtr

from surrogates._arrays import Array
from surrogates._linalg import cholesky, invert_triangle

_SWEEPS, _DAMPING = 30, 0.6  # All steps are updated at once, so each moves only part of the way.
_SETTLED = 0.1  # Of its standard deviation: no step's mean then moves by more.
_VAGUEST = 1e-4  # The least precision of an observation, over the prior's.


class Ranks:
    """The order of y (n,), about the place of `level` in it. Ties at either end have none.

    Attributes
    ----------
    order : (n,). The rows, from the lowest value up.
    below : How many values are at most `level`. There must be some on each side.
    """

    def __init__(self, y: Array, level: float) -> None:
        n, self.order = len(y), np.argsort(y, kind="stable")
        self.below = int((y <= level).sum())
        lowest, highest = int((y == y.min()).sum()), n - 1 - int((y == y.max()).sum())
        steps = np.arange(n - 1)
        # With only two values, ties are hung on the one tie of the other kind that is next.
        low = np.where(steps >= max(highest, self.below - 1), max(highest, self.below - 1), steps)
        high = np.maximum(steps + 1, min(lowest, self.below))
        self._low, self._high = self.order[low], self.order[high]
        differences = np.zeros((n, n))
        differences[steps, self._high], differences[steps, self._low] = 1.0, -1.0
        differences[-1, self.order[self.below - 1 : self.below + 1]] = 0.5
        self._paths = np.linalg.inv(differences)[:, :-1]
        self._precisions, self._pulls = np.zeros((2, n - 1))

    def observed(self, covariance: Array) -> tuple[Array, Array, Array]:
        """For a process with this covariance (n, n), which is zero at the level.

        Returns
        -------
        values, noise : (n,) and (n, n). The observations that stand for the order.
        means : (n,). The process at the points, given the order.
        """
        prior = covariance[self._high] - covariance[self._low]
        prior = prior[:, self._high] - prior[:, self._low]
        least = _VAGUEST / prior.diagonal()
        precisions, pulls = np.maximum(self._precisions, least), self._pulls
        for sweep in range(_SWEEPS):
            root = invert_triangle(cholesky(prior + np.diag(1 / precisions), 0.0)[0], lower=True)
            weights, own = (root @ (pulls / precisions)) @ root, np.einsum("ij,ij->j", root, root)
            # Each step given all the others, and then given also that it is positive.
            variances = np.maximum(1 / own - 1 / precisions, 1e-12 * prior.diagonal())
            stds, left = np.sqrt(variances), pulls / precisions - weights / own
            z = np.maximum(left / stds, -30.0)
            hazard = np.exp(-z * z / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
            shrink, steps = 1 - hazard * (z + hazard), stds * (z + hazard)
            moves = abs(steps - prior @ weights) / (stds * np.sqrt(shrink))
            if moves.max() < _SETTLED or sweep == _SWEEPS - 1:
                break
            wanted = np.maximum((1 / shrink - 1) / variances, least)
            pull = wanted * steps + (steps - left) / variances
            precisions = precisions + _DAMPING * (wanted - precisions)
            pulls = pulls + _DAMPING * (pull - pulls)
        self._precisions, self._pulls = precisions, pulls
        # The level is anywhere within its step, which is an error of all the values at once.
        noise = self._paths / precisions @ self._paths.T + steps[self.below - 1] ** 2 / 12
        values, means = self._paths @ (pulls / precisions), self._paths @ steps
        # An order leaves the scale open, but no sign hangs on that: so it is taken as known.
        scale = means - means.mean()
        shared = noise @ scale
        values -= shared * (scale @ (values - means)) / (scale @ shared)
        return values, noise - np.outer(shared, shared) / (scale @ shared), means
