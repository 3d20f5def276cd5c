"""What a function's code shows without being run: its digest, and the names that it returns."""

import ast
import dis
import functools
import hashlib
import inspect
import linecache
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from complement.problem.fingerprint import digest, outline

_CHANGING = {"append", "extend", "add", "update", "insert", "pop", "popleft", "setdefault", "clear"}
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def function_digest(function: Any) -> str:
    """Of a live function: its code, and the user's own values and functions that it reads.

    What the code itself changes, such as a counter or a list of calls, is left out.
    """
    survey = _Survey()
    words = survey.value(function)
    for name, owner, value in survey.pending:
        if name not in survey.changed:
            survey.found.append((name, survey.value(value, owner)))
    return digest([words, [found for name, found in survey.found if name not in survey.changed]])


def returned_names(function: Any) -> list[str] | None:
    """The keys of the dicts that a function returns, if every `return` spells them all out."""
    node = _source(function.__code__) if isinstance(function, FunctionType) else None
    if node is None:
        return None
    pending: list[Any] = [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body[:]
    keys: list[Any] = []
    for part in pending:
        if isinstance(part, ast.Return) and isinstance(part.value, ast.Dict):
            keys += [
                key.value if isinstance(key, ast.Constant) else None for key in part.value.keys
            ]
        elif isinstance(part, ast.Return) and ast.unparse(part) not in ("return", "return None"):
            return None
        elif not isinstance(part, ast.FunctionDef | ast.AsyncFunctionDef):
            pending += ast.iter_child_nodes(part)
    return list(dict.fromkeys(keys)) if keys and all(type(key) is str for key in keys) else None


class _Survey:
    def __init__(self) -> None:
        self.pending: list[tuple[str, set[str], Any]] = []
        self.found: list[tuple[str, Any]] = []
        self.changed: set[str] = set()
        self.seen: dict[int, Any] = {}

    def value(self, value: Any, attributes: set[str] | None = None, depth: int = 0) -> Any:
        """Plain data that stands for `value`, of which the code reads these `attributes`."""
        if isinstance(value, float | np.floating):
            return f"{value:.12g}"
        if isinstance(value, str):
            return "a path" if len(value) < 4096 and Path(value).is_absolute() else value
        if value is None or isinstance(value, int | complex | np.number | np.bool_):
            return str(value)
        if depth > 20 or id(value) in self.seen:
            return None
        inner = functools.partial(self.value, attributes=attributes, depth=depth + 1)
        if isinstance(value, tuple | list):
            return [inner(item) for item in value]
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            fraction, exponent = np.frexp(value.astype(float))  # rounded, as libraries differ
            rounded = np.ldexp(fraction.round(10), exponent).astype("<f8")
            return [value.shape, hashlib.sha256(rounded.tobytes()).hexdigest()]
        self.seen[id(value)] = value
        if isinstance(value, dict):
            return [[inner(key), inner(item)] for key, item in value.items()]
        if isinstance(value, functools.partial):
            return inner([value.func, value.args, value.keywords])
        if inspect.ismethod(value):
            return self._code(value.__func__, value.__self__)
        if isinstance(value, FunctionType):
            return self._code(value)
        return self._object(value, attributes or set())

    def _object(self, value: Any, attributes: set[str]) -> Any:
        if inspect.isbuiltin(value) or isinstance(value, np.ufunc):
            return value.__name__
        own = getattr(value, "__dict__", {})
        if isinstance(value, ModuleType) and _is_library(own.get("__file__")):
            return value.__name__
        if wrapped := own.get("__wrapped__") or own.get("pyfunc"):
            return self.value(wrapped)
        if isinstance(value, type):
            attributes = attributes | {"__init__"}
        del self.seen[id(value)]  # other code may read other attributes of it
        for name in sorted(attributes | {"__call__"}):
            member = _member(value, name)
            if member is not None and (key := hash((id(value), name))) not in self.seen:
                self.seen[key] = value
                self.pending.append((name, attributes, member))
        return None

    def _code(self, function: Any, owner: Any = None) -> Any:
        code = getattr(function, "__code__", None)
        if code is None or (_is_library(code.co_filename) and len(self.seen) > 1):
            wrapped = getattr(function, "__wrapped__", None)
            return self.value(wrapped) if wrapped else getattr(function, "__name__", None)
        codes = list(_nested(code))
        names = {name for inner in codes for name in inner.co_names}
        outside = function.__globals__
        reads = {name: outside[name] for name in _globals_read(codes) if name in outside}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                reads[name] = cell.cell_contents
        defaults = zip(
            code.co_varnames[: code.co_argcount][::-1],
            (function.__defaults__ or ())[::-1],
            strict=False,
        )
        reads |= dict(defaults) | (function.__kwdefaults__ or {})
        self.pending += [(name, names, reads[name]) for name in sorted(reads)]
        self.pending += [("", names, owner)] * (owner is not None)
        if (node := _source(code)) is None:  # typed at a prompt: the bytecode is all there is
            constants = [c for inner in codes for c in inner.co_consts if type(c) in (int, float)]
            return [[inner.co_code.hex() for inner in codes], sorted(names), constants]
        self.changed.update(() if code.co_name == "__init__" else _changed(node))
        body = node.body if isinstance(node.body, list) else [ast.Return(node.body)]
        return outline(ast.Module([node.args, *body], []))  # type: ignore[list-item]


def _member(owner: Any, name: str) -> Any:
    """An attribute, found without running any code. A property gives its method."""
    member = inspect.getattr_static(owner if isinstance(owner, type) else type(owner), name, None)
    if inspect.ismemberdescriptor(member):
        return getattr(owner, name, None)
    if isinstance(member, property | functools.cached_property | staticmethod | classmethod):
        member = next(
            getattr(member, k) for k in ("fget", "func", "__func__") if hasattr(member, k)
        )
    if isinstance(member, FunctionType):
        return MethodType(member, owner)
    return inspect.getattr_static(owner, name, None)


def _is_library(file: str | None) -> bool:
    return not file or file.startswith((*_LIBRARIES, "<frozen")) or "-packages" in file


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_read(codes: list[CodeType]) -> set[str]:
    steps = (step for code in codes for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _source(code: CodeType) -> ast.FunctionDef | ast.Lambda | None:
    """The definition from which `code` was compiled."""
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    places = [(line, column) for line, _, column, end in code.co_positions() if end]
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            if code.co_firstlineno in (node.lineno, *(part.lineno for part in node.decorator_list)):
                return node
        elif isinstance(node, ast.Lambda) and node.lineno == code.co_firstlineno:
            start, end = node.body.lineno, node.body.end_lineno
            span = (start, node.body.col_offset), (end, node.body.end_col_offset)
            found.append((sum(span[0] <= place <= span[1] for place in places), span[0], node))
    return max(found, key=lambda item: item[:2])[2] if found else None


def _changed(function: ast.AST) -> Iterator[str]:
    """The outside names and attributes to which a function writes."""
    for node in ast.walk(function):
        if isinstance(node, ast.Global | ast.Nonlocal):
            yield from node.names
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        elif (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)) or (
            isinstance(node, ast.Attribute) and node.attr in _CHANGING
        ):
            yield getattr(node.value, "id", None) or getattr(node.value, "attr", "?")
