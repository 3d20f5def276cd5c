"""Regressors that give a deviation and leave-one-out residuals, on scikit-learn's contract."""

from surrogates._kriging import Kriging

__all__ = ["Kriging"]
