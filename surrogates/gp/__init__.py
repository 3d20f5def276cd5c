"""Gaussian processes: one core, and the regressors that are built on it."""

from surrogates.gp.ordinal import OrdinalKriging
from surrogates.gp.piecewise import PiecewiseKriging
from surrogates.gp.switched import SwitchedKriging
from surrogates.gp.warped import WarpedKriging

__all__ = ["OrdinalKriging", "PiecewiseKriging", "SwitchedKriging", "WarpedKriging"]
