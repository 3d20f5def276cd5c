"""Digests by which a changed model is noticed.

They leave out comments, docstrings, annotations, layout and where a file lies, and are the same
in every process and version of Python.
"""

import ast
import hashlib
import json
from collections.abc import Mapping
from typing import Any

OUTPUT_PART = "the solver's output"
"""How the parts of an identity begin that concern only one output."""

_UNSAID = {"ctx", "kind", "annotation", "returns", "type_comment", "type_ignores", "type_params"}
_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def outline(tree: ast.AST) -> list[str]:
    """What a piece of code says, as a flat list of words."""
    words: list[str] = []
    pending: list[Any] = [tree]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            kept = [child for child in item if not _is_remark(child)]
            words.append(f"[{len(kept)}")
            pending += kept
        elif isinstance(item, ast.JoinedStr):  # Python 3.12 cuts the text up differently
            texts = [str(part.value) for part in item.values if isinstance(part, ast.Constant)]
            words.append("f" + "".join(texts))
            pending.append([part for part in item.values if not isinstance(part, ast.Constant)])
        elif isinstance(item, ast.AST):
            fields = {k: v for k, v in ast.iter_fields(item) if v not in (None, [])}
            said = sorted(set(fields) - _UNSAID)
            words.append(" ".join([type(item).__name__, *said]))
            pending += [fields[key] for key in said]
        else:
            words.append(ascii(item))
    return words


def _is_remark(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def module_outline(tree: ast.Module, function: str | None = None) -> list[str]:
    """The outline of a file, without its main block or what `function` cannot reach."""
    body = [node for node in tree.body if not _is_main_block(node)]
    kept = {id(node) for node in body}
    if function:
        named = [node for node in body if isinstance(node, _DEFINITIONS)]
        spare = [node for node in named if node.name != function and not node.decorator_list]
        kept -= {id(node) for node in spare}
        reached = [node for node in body if id(node) in kept]
        for node in reached:
            names = {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}
            found = [other for other in spare if other.name in names and id(other) not in kept]
            kept |= {id(other) for other in found}
            reached += found
    return outline(ast.Module([node for node in body if id(node) in kept], []))


def _is_main_block(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"


def changes(stored: Mapping[str, Any], current: Mapping[str, Any]) -> list[str]:
    """In words, how the model differs between two results of `Problem.to_dict`.

    If either has no limit state, only the inputs are compared.
    """
    said = []
    for group, before in stored["fingerprint"].items():
        if before and (now := current["fingerprint"].get(group)):
            said += _differences(before, now, with_values=group == "inputs")
    return said + _order_changed(stored, current)


def simulator_changes(stored: Mapping[str, Any], current: Mapping[str, Any]) -> list[str]:
    """In words, why the calls of one problem may not hold for another, whatever its distributions.

    If both have a simulator, this is about its outputs, and the formula does not count. Otherwise
    it is about g. Both arguments are results of `Problem.to_dict`, of any version.
    """
    pair = stored, current
    varied = {name for problem in pair for name in problem.get("plan", {}).get("vary", ())}
    has_simulator = [bool(problem.get("simulator")) for problem in pair]
    if all(problem.get("identity") for problem in pair) and has_simulator[0] == has_simulator[1]:
        before, now = (_as_inputs(problem["identity"], varied) for problem in pair)
        for part in before.keys() ^ now.keys():
            if part.startswith(OUTPUT_PART):
                before[part] = now[part] = ""
        said = _differences(before, now)
    else:  # what the black box sees is not known, so everything counts
        models = [problem["fingerprint"]["model"] for problem in pair]
        said = _differences(*models) if all(models) else []
        before, now = (_as_inputs(_names_and_constants(problem), varied) for problem in pair)
        said += _differences(before, now)
        said += _order_changed(stored, current)
    systems = [problem.get("system") for problem in pair]
    return said + ["the system changed"] * (systems[0] != systems[1] and not all(has_simulator))


def _as_inputs(parts: Mapping[str, str], varied: set[str]) -> dict[str, str]:
    """The value of a constant that either problem varies is each call's own, as an input's is."""
    names = {f'constant "{name}"': f'input "{name}"' for name in varied}
    return {names.get(part, part): "" if part in names else value for part, value in parts.items()}


def _names_and_constants(problem: Mapping[str, Any]) -> dict[str, str]:
    parts = problem["fingerprint"]["inputs"]
    constants = {part: value for part, value in parts.items() if part.startswith("constant ")}
    return {f'input "{name}"': "" for name in problem["variables"]} | constants


def _differences(
    before: Mapping[str, str], now: Mapping[str, str], with_values: bool = False
) -> list[str]:
    said = []
    for part in {**before, **now}:
        if part not in now or part not in before:
            said.append(f"{part} was {'added' if part in now else 'removed'}")
        elif before[part] != now[part]:
            shows = with_values or part.startswith("constant ")
            said.append(f"{part} changed" + f" from {before[part]} to {now[part]}" * shows)
    return said


def _order_changed(stored: Mapping[str, Any], current: Mapping[str, Any]) -> list[str]:
    old, new = ([entry["name"] for entry in p["space"]["variables"]] for p in (stored, current))
    return ["the order of the variables changed"] * (old != new and set(old) == set(new))
