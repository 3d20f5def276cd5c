"""scikit-learn regressors that give a standard deviation and leave-one-out residuals.

Each is built with no arguments and is then indifferent to the units of X and y. After `fit`:

- `predict(X, return_std=True)` gives the prediction and its standard deviation;
- `loo_residuals_` holds observed minus predicted without that point;
- `next_start_` holds what the fit chose, as strict JSON. A regressor given it as `start` searches
  from there in `fit`, and does not search at all in `refit`.
"""

from surrogates._pce import BootstrapPCE, SparsePCE
from surrogates._response_surface import PolynomialResponseSurface
from surrogates._sparse_bayes import SparseBayesianRegression
from surrogates.gp.kriging import Kriging
from surrogates.gp.pc_kriging import PCKriging
from surrogates.gp.svr import SupportVectorRegression

__all__ = [
    "BootstrapPCE",
    "Kriging",
    "PCKriging",
    "PolynomialResponseSurface",
    "SparseBayesianRegression",
    "SparsePCE",
    "SupportVectorRegression",
]
