"""Tracking never raises: all that can go wrong with it is a warning."""


class TrackingWarning(UserWarning):
    """Something was not recorded in MLflow. The work itself is unharmed."""
