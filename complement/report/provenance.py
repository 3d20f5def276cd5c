"""What the answer was worked out from, for whoever must check or repeat it."""

import shlex
from collections.abc import Mapping
from datetime import date
from typing import Any

from complement.results import Record

_USUAL = {"batch_size": 1, "on_crash": "unknown"}
_TAKES = {
    "last": "The last number",
    "first": "The first number",
    "min": "The least number",
    "max": "The greatest number",
    "absmax": "The greatest magnitude",
    "all": "Every number",
}


def of(record: Record) -> dict[str, Any]:
    solver = record.problem.get("solver") or {}
    outputs = {name: _definition(output) for name, output in solver.get("outputs", {}).items()}
    returned = {
        name: [
            (f"{length:,} numbers" if length else "A number", None),
            ("that the simulator gives", None),
        ]
        for name, length in record.trials.layout.lengths
    }
    return {
        "today": date.today().isoformat(),
        **_commands(record),
        "files": _files(record.origin, solver),
        "outputs": outputs or returned,
    }


def _commands(record: Record) -> dict[str, Any]:
    """The analysis as `commands`. With no file to name, the command line's `flags` stand apart."""
    options = {
        name: value
        for name, value in record.options.items()
        if value is not None and value != _USUAL.get(name)
    }
    earlier = record.origin.get("start_from", [])
    function, verb, own, pairs = "analyze", "run", [], list(options.items())
    keywords = options | ({"start_from": earlier} if earlier else {})
    if (plan := record.problem.get("plan")) and plan["kind"] == "sweep":
        ((name, values),) = plan["vary"].items()
        function, verb, own = "sweep", "sweep", [repr(name), repr(values)]
        pairs.insert(0, ("vary", f"{name}={','.join(f'{value:.15g}' for value in values)}"))
    elif plan:
        keys = ("vary", "minimize", "subject_to", "target")
        keywords = {key: plan[key] for key in keys if plan[key]} | keywords
        function = verb = "design"
    arguments = ["problem", *own, *(f"{key}={value!r}" for key, value in keywords.items())]
    python = f"{function}({', '.join(arguments)})"
    pairs += [("start_from", path) for path in earlier]
    if not all(isinstance(value, str | int | float) for _, value in pairs):
        return {"commands": [python], "flags": None}
    flags = " ".join(f"--{name.replace('_', '-')} {shlex.quote(str(v))}" for name, v in pairs)
    problem = record.origin.get("problem")
    if not problem:
        return {"commands": [python], "flags": flags}
    command = f"complement {verb} {shlex.quote(str(problem))} {flags}"
    return {"commands": [command, python], "flags": None}


def _files(origin: Mapping[str, Any], solver: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Each file's name, role and checksum."""
    own = [(origin["problem"], "The problem", origin["sha256"])] if origin.get("sha256") else []
    own += [(name, "Python code", digest) for name, digest in origin.get("code", {}).items()]
    roles = {"templates": "A template of the deck", "files": "Copied as it is"}
    return own + [
        (name, role, digest)
        for key, role in roles.items()
        for name, digest in solver.get(key, {}).items()
    ]


def _definition(output: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """How an output is read, as words each followed by the user's own text, if any."""
    words = {
        "column": "in column",
        "key": "at the key",
        "pattern": "on lines that match",
        "after": "after",
        "before": "before",
    }
    parts = [(_TAKES[output.get("take") or "last"], None)]
    for key, phrase in words.items():
        given = output.get(key)
        texts = given if isinstance(given, list) else [given]
        parts += [(phrase, text) for text in texts if text is not None]
    return [*parts, ("in", output["file"]) if output.get("file") else ("in standard output", None)]
