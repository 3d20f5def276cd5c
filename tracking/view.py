"""A saved view of an experiment's runs, with the columns that matter. MLflow's own has none."""

import json
from collections.abc import Iterable

KEY = "complement"
TAG = f"mlflow.sharedViewState.{KEY}"


def saved(columns: Iterable[str], time: int) -> str:
    """The experiment's tag, as MLflow's interface writes it, for columns such as "metrics.pf"."""
    named = [f"{kind}.`{name}`" for kind, _, name in (c.partition(".") for c in columns)]
    state = {"selectedColumns": named, "columnOrder": named}
    return json.dumps({"name": "Complement", "createdAt": time, "state": json.dumps(state)})
