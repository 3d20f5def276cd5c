"""Gradients by finite differences, with steps that suit a rounded or noisy function."""

import numpy as np

from complement.arrays import Array, Function, unit

_FINE = 0.005  # The step for a smooth f. Wide enough for a solver that prints six digits.
# The steps in noise. Central differences lose little by the least, and a mesh's jumps are often too
# sparse to be measured. The widest still says something of the slope at the point.
_LEAST, _WIDEST = 0.15, 1.0
_ANGLE = 0.03  # The error in the gradient's direction that is aimed at. Beta errs by its square.
_ROUNDING = 1e-12  # Relative. Less is the error of the fit itself.
_SPACINGS = 0.02, 0.2  # Of the line on which noise is measured; the second if f is level on it.
# Uneven, lest it beat with the rounding; and a little way off, as searches get stuck on kinks.
_LINE = np.arange(4, 13) + np.sin(np.arange(9) ** 2) / 2


def central_differences(f: Function, points: Array, step: float) -> Array:
    """(n, d). For each input, f a step up from each of the (n, d) points less f a step down."""
    d = points.shape[1]
    around = points[:, None] + step * np.vstack([np.eye(d), -np.eye(d)])
    up, down = np.split(f(around.reshape(-1, d)).reshape(-1, 2 * d), 2, axis=1)
    return up - down


class Gradients:
    """The gradients of f, which is taken to be smooth until `finds_noise` says otherwise.

    Attributes
    ----------
    noise : The standard deviation of f's rounding or jitter, in its own units.
    step : The step of the next differences, in standard normal space.
    """

    def __init__(self, f: Function) -> None:
        self.f, self.noise, self.step = f, 0.0, _FINE

    def at(self, u: Array, value: float) -> Array:
        """(d,). The gradient at `u`, where f is `value`.

        Differences are forward for a smooth f and central for a noisy one. Where f gives no number
        on one side, the other is used.
        """
        if not np.isfinite(value):
            return np.zeros(len(u))
        steps = self.step * np.eye(len(u))
        ahead = self.f(u + steps) - value
        behind, needed = ahead.copy(), ~np.isfinite(ahead) | (self.noise > 0)
        if needed.any():
            behind[needed] = value - self.f(u - steps[needed])
        ahead = np.where(np.isfinite(ahead), ahead, behind)
        gradient = (ahead + np.where(np.isfinite(behind), behind, ahead)) / (2 * self.step)
        self._suit(float(np.linalg.norm(gradient)), len(u))
        return gradient

    def angle(self, slope: float, dimension: int) -> float:
        """The error that noise leaves in the direction of a gradient of this length."""
        return float(self.noise / slope * np.sqrt(dimension / 2) / self.step)

    def finds_noise(self, u: Array, slope: float) -> bool:
        """Measure the noise near `u`, and heed it from now on if it spoils fine differences.

        It is what a cubic leaves of f along a short line.
        """
        direction = unit(np.sin(np.arange(1.0, len(u) + 1) ** 2))  # Along no axis or diagonal.
        for spacing in _SPACINGS:
            values = self.f(u + spacing * np.outer(_LINE, direction))
            if not np.isfinite(values).all():
                return False
            if np.ptp(values):
                break
        squares = np.polynomial.Polynomial.fit(_LINE, values, 3, full=True)[1][0]
        noise = float(np.sqrt(np.sum(squares) / (len(_LINE) - 4)))
        if (
            noise <= _ROUNDING * np.abs(values).max()
            or noise * np.sqrt(2 * len(u)) <= _ANGLE * _FINE * slope
        ):
            return False
        self.noise, self.step = noise, _WIDEST / 2
        self._suit(slope, len(u))
        return True

    def _suit(self, slope: float, dimension: int) -> None:
        if self.noise and 0 < slope < np.inf:
            wanted = self.step * self.angle(slope, dimension) / _ANGLE
            self.step = float(np.clip(wanted, _LEAST, _WIDEST))
