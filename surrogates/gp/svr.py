"""Least-squares support vector regression, tuned by Optuna on its exact leave-one-out error."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from surrogates._arrays import Array, centre_and_scale, scales_from_json, scales_to_json
from surrogates._base import Reach, Start, is_count
from surrogates.gp.covariance import Covariance, CovarianceTerms
from surrogates.gp.kernels import KERNELS
from surrogates.gp.kriging import NO_NOISE, ProcessRegressor
from surrogates.gp.process import Factor, Process

# Base-ten logarithms: the range, how far a search near a start looks, and the first guesses.
_RANGES = {"width": (-1.5, 2.0), "penalty": (-1.0, 11.0)}
_NEAR = {"width": 0.15, "penalty": 1.0}
_GUESSES = [
    {"width": w, "penalty": p}
    for w, p in ((0.0, 3.0), (0.4, 7.0), (-0.4, 2.0), (1.0, 10.0), (0.0, 9.0))
]

Setting = dict[str, float]


class SupportVectorRegression(ProcessRegressor):
    """Support vector regression with a Gaussian kernel and a squared loss (Suykens 1999).

    With one width for all inputs and a penalty on misfit, it suits rough or noisy functions. The
    squared loss makes a fit one linear system, whose leave-one-out is exact and costs no refit.
    The standard deviation is that of the equivalent Gaussian process, noise included, scaled to
    match the leave-one-out residuals.

    Parameters
    ----------
    n_trials : How many settings Optuna tries; with a `start`, a quarter as many are drawn near it.
    random_state : The seed of that search.
    start : The `next_start_` of an earlier fit, to search from.

    Attributes
    ----------
    length_scales_ : (d,). The kernel's width, in the units of X.
    penalty_ : The weight of the squared residuals against smoothness, often called C.
    loo_residuals_ : (n,). Observed minus predicted without that point, at these settings.
    """

    def __init__(
        self, *, n_trials: int = 32, random_state: int | None = 0, start: Start | None = None
    ) -> None:
        self.n_trials = n_trials
        self.random_state = random_state
        self.start = start

    def _fit(self, X: Array, y: Array, search: Reach) -> Array:
        if not is_count(self.n_trials):
            raise ValueError(f"n_trials must be 1 or more, got {self.n_trials!r}")
        self._centre, self._scale = centre_and_scale(X)
        if search == "none":
            self._scale = scales_from_json(self._start["scales"])
        (points, trend), d = self._seen(X), X.shape[1]
        terms = CovarianceTerms(d, KERNELS["gaussian"])

        def machine(setting: Setting) -> Process:
            lengths = np.full(d, -np.log(10 ** setting["width"] * d**0.5))
            prior = Covariance(terms, np.append([0.0, NO_NOISE], lengths), points)
            return Process(prior, Factor(prior.matrix(), trend, 10 ** -setting["penalty"]), y)

        def error(setting: Setting) -> float:
            return float(np.mean(machine(setting).loo_residuals ** 2))

        # Each size of design has its own seed, or a search near a start would repeat its moves.
        seed = int(np.random.default_rng(self.random_state).integers(2**31)) + len(y)
        self._setting = self._start["setting"] if self.start else self._tuned(error, seed)
        if self.start and search != "none":
            best = min([self._setting, *_GUESSES], key=error) if search == "wide" else self._setting
            self._setting = min(_around(best, self.n_trials // 4, seed), key=error)
        process = machine(self._setting)
        process.variance = np.mean(process.loo_residuals**2 * process.factor.precisions)
        self.penalty_ = float(1 / process.noise)
        return self._adopt(process)

    def _tuned(self, error: Callable[[Setting], float], seed: int) -> Setting:
        import optuna

        def objective(trial: Any) -> float:
            return error({name: trial.suggest_float(name, *_RANGES[name]) for name in _RANGES})

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
            for setting in _GUESSES:
                study.enqueue_trial(setting)
            study.optimize(objective, self.n_trials)
        finally:
            optuna.logging.set_verbosity(verbosity)
        return study.best_params

    def _spent(self) -> float:
        return 2.0 * len(_RANGES)

    def _choices(self) -> dict[str, Any]:
        return {"setting": dict(self._setting), "scales": scales_to_json(self._scale)}


def _around(setting: Setting, count: int, seed: int) -> Iterator[Setting]:
    """This setting, then random ones near it, up to `count`: too few for Optuna to learn from."""
    yield setting
    for moves in np.random.default_rng(seed).uniform(-1, 1, (max(count - 1, 0), len(_RANGES))):
        yield {
            name: float(np.clip(setting[name] + move * _NEAR[name], *_RANGES[name]))
            for name, move in zip(_RANGES, moves, strict=True)
        }
