"""Estimators of P[f <= 0], for any vectorised f in standard normal space.

`f` takes points (n, d) and gives (n,) values. `dimension` is d. A sampler's `cov` is the
coefficient of variation that it aims at, and `limit` the most values of f that it may plan for.
"""
