"""Least-squares support vector regression, tuned by Optuna on its exact leave-one-out error."""

from collections.abc import Callable
from typing import Any

import numpy as np

from surrogates._arrays import Array, centre_and_scale, scales_from_json, scales_to_json
from surrogates._base import Regressor, Search, Start, is_count
from surrogates.gp.kernels import KERNELS
from surrogates.gp.process import Process

# Base-ten logarithms: the range, how far a search near a start looks, and the first guesses.
_RANGES = {"width": (-1.5, 2.0), "penalty": (-1.0, 11.0)}
_NEAR = {"width": 0.15, "penalty": 1.0}
_GUESSES = [(0.0, 3.0), (0.4, 7.0), (-0.4, 2.0), (1.0, 10.0), (0.0, 9.0)]

Setting = dict[str, float]


class SupportVectorRegression(Regressor):
    """Support vector regression with a Gaussian kernel and a squared loss (Suykens 1999).

    With one width for all inputs and a penalty on misfit, it suits rough or noisy functions. The
    squared loss makes a fit one linear system, whose leave-one-out is exact and costs no refit.
    The deviation is that of the equivalent Gaussian process, noise included, scaled to match the
    leave-one-out residuals.

    Parameters
    ----------
    n_trials : How many settings Optuna tries; a quarter as many when it searches near `start`.
    random_state : The seed of that search.
    start : The `next_start_` of an earlier fit, to search from.

    Attributes
    ----------
    length_scales_ : (d,). The kernel's width, in the units of X.
    penalty_ : The weight of the squared residuals against smoothness, often called C.
    loo_residuals_ : (n,). Observed minus predicted without that point, at these settings.
    """

    _elastic = True

    def __init__(
        self, *, n_trials: int = 32, random_state: int | None = 0, start: Start | None = None
    ) -> None:
        self.n_trials = n_trials
        self.random_state = random_state
        self.start = start

    def _fit(self, X: Array, y: Array, search: Search) -> Array:
        if not is_count(self.n_trials):
            raise ValueError(f"n_trials must be 1 or more, got {self.n_trials!r}")
        self._centre, self._scale = centre_and_scale(X)
        if search == "none":
            self._scale = scales_from_json(self._start["scales"])
        points, (count, dimension) = (X - self._centre) / self._scale, X.shape

        def machine(setting: Setting) -> Process:
            lengths = np.full(dimension, 10 ** setting["width"] * dimension**0.5)
            nugget = 10 ** -setting["penalty"]
            return Process(points, y, np.ones((count, 1)), KERNELS["gaussian"], lengths, nugget)

        def error(setting: Setting) -> float:
            return float(np.mean(machine(setting).leave_one_out()[0] ** 2))

        self._width = count
        self._setting = self._start["setting"] if search == "none" else self._tune(error, search)
        self._process = machine(self._setting)
        self.length_scales_ = self._process.lengths * self._scale
        self.penalty_ = 1 / self._process.nugget
        residuals, variances = self._process.leave_one_out()
        self._calibration = float(np.mean(residuals**2 / variances))
        return residuals

    def _tune(self, error: Callable[[Setting], float], search: Search) -> Setting:
        import optuna

        known = [dict(self.start["setting"])] if self.start else []
        ranges, trials = _RANGES, self.n_trials
        if search == "near":
            trials = max(trials // 4, 1)
            ranges = {
                name: tuple(np.clip([at - _NEAR[name], at + _NEAR[name]], *_RANGES[name]).tolist())
                for name, at in known[0].items()
            }
        else:
            known += [dict(zip(_RANGES, guess, strict=True)) for guess in _GUESSES]

        def objective(trial: Any) -> float:
            return error({name: trial.suggest_float(name, *ranges[name]) for name in _RANGES})

        # Each size of design has its own seed, or a search near a start would repeat its moves.
        seed = int(np.random.default_rng(self.random_state).integers(2**31)) + self._width
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
            for setting in known:
                study.enqueue_trial(setting)
            study.optimize(objective, trials)
        finally:
            optuna.logging.set_verbosity(verbosity)
        return study.best_params

    def _spent(self) -> float:
        return 2.0 * len(_RANGES)

    def _choices(self) -> dict[str, Any]:
        return {"setting": dict(self._setting), "scales": scales_to_json(self._scale)}

    def _predict(self, X: Array, with_variance: bool) -> tuple[Array, Array | None]:
        process, points = self._process, (np.asfortranarray(X) - self._centre) / self._scale
        mean, variance = process.predict(points, np.ones((len(X), 1)), with_variance)
        if variance is None:
            return mean, None
        return mean, self._calibration * (variance + process.variance * process.nugget)
