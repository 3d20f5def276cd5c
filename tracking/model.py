"""A pickled function in MLflow's model format. Logged models name this module as their loader."""

import json
import pickle
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracking.records import ModelFunction


def save(model: ModelFunction, folder: Path, *, run_id: str, model_id: str | None) -> None:
    """Write the model's files. `mlflow.pyfunc.save_model` would scan every installed package."""
    from mlflow.models import Model as Manifest

    python = platform.python_version()
    data = folder / "data"
    data.mkdir()
    (data / "function.pkl").write_bytes(model.pickled)
    (data / "inputs.json").write_text(json.dumps(list(model.inputs)))
    (folder / "requirements.txt").write_text("".join(f"{r}\n" for r in model.requirements))
    environment = {
        "python": python,
        "build_dependencies": ["pip"],
        "dependencies": ["-r requirements.txt"],
    }
    (folder / "python_env.yaml").write_text(json.dumps(environment))  # JSON is YAML too.
    manifest = Manifest(run_id=run_id, model_id=model_id, metadata={"inputs": list(model.inputs)})
    manifest.add_flavor(
        "python_function",
        loader_module=__name__,
        data=data.name,
        env={"virtualenv": "python_env.yaml"},
        python_version=python,
    )
    manifest.save(str(folder / "MLmodel"))


@dataclass(frozen=True)
class _Loaded:
    function: Callable[[Any], Any]
    inputs: Sequence[str]

    def predict(self, model_input: Any, params: Any = None) -> Any:
        """Takes a data frame, dict or list of dicts by input name, or an (n, d) array in order."""
        import numpy as np
        import pandas as pd

        rows = model_input
        if isinstance(rows, Mapping):
            rows = pd.DataFrame({name: np.atleast_1d(column) for name, column in rows.items()})
        elif isinstance(rows, list) and rows and isinstance(rows[0], Mapping):
            rows = pd.DataFrame(rows)
        if isinstance(rows, pd.DataFrame) and not isinstance(rows.columns, pd.RangeIndex):
            if missing := [name for name in self.inputs if name not in rows]:
                raise ValueError(f"no values were given for {', '.join(missing)}")
            rows = rows[list(self.inputs)]
        X = np.atleast_2d(np.asarray(rows, dtype=float))
        if X.shape[1:] != (len(self.inputs),):
            raise ValueError(f"the input must have shape (n, {len(self.inputs)}), got {X.shape}")
        return self.function(X)


def _load_pyfunc(data: str) -> _Loaded:
    """Called by `mlflow.pyfunc.load_model`."""
    function = pickle.loads(Path(data, "function.pkl").read_bytes())
    return _Loaded(function, json.loads(Path(data, "inputs.json").read_text()))
