"""Estimators of P[f <= 0], for any vectorised f in standard normal space."""
