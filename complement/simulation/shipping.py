"""Pickling a user's model for workers, which may have none of the user's files."""

import sys
import sysconfig
from contextlib import suppress
from types import ModuleType
from typing import Any

import cloudpickle

from complement.errors import InputError


def pickled(value: Any, what: str) -> bytes:
    """`value` with the user's own modules, if they can be sent. `what` names it in an error."""
    already = cloudpickle.list_registry_pickle_by_value()
    own = [m for name, m in list(sys.modules.items()) if name not in already and _is_own(name, m)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        with suppress(Exception):
            return bytes(cloudpickle.dumps(value))
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(f"{what} cannot be sent to workers: {error}") from error


def _is_own(name: str, module: Any) -> bool:
    """Whether `module` is a Python file of the user's, and not part of something installed."""
    if type(module) is not ModuleType or module.__name__ != name or hasattr(module, "__path__"):
        return False
    file = vars(module).get("__file__") or ""
    installed = file.startswith(sysconfig.get_path("stdlib")) or "-packages" in file
    is_ours = name.partition(".")[0].lstrip("_").startswith("complement") or name.startswith(
        ("surrogates.", "selection.", "tracking.")
    )
    return file.endswith(".py") and not installed and not is_ours
