"""Plain records in, MLflow out.

MLflow itself runs in a second process, the writer. So its seconds of start-up overlap with the
caller's work, a store that hangs cannot hold the caller, and the caller's own active run, settings,
logging and environment are never touched.
"""

from tracking.errors import TrackingWarning
from tracking.records import ModelFunction
from tracking.run import Destination, Run

__all__ = ["Destination", "ModelFunction", "Run", "TrackingWarning"]
