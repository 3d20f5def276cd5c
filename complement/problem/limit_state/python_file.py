"""Loading a function from a Python file beside a problem file.

The file and the siblings that it imports live in a private package. So they hide none of our
modules, two problems may each have their own `helpers.py`, and `sys.path` is left alone.
"""

import ast
import builtins
import importlib
import importlib.machinery
import importlib.util
import linecache
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from complement.errors import InputError, suggest
from complement.problem.fingerprint import digest, module_outline
from complement.problem.values import shown
from complement.reading import read_text

_LOCK = threading.RLock()


@dataclass(frozen=True)
class Source:
    path: str
    text: str
    is_package: bool = False


class FileFunction:
    """A function named as "model.py:margin". It carries its source, so it runs on any worker."""

    def __init__(self, target: Any, folder: Path) -> None:
        file, _, name = target.rpartition(":") if isinstance(target, str) else ("", "", "")
        if not file.strip() or not name.strip().isidentifier():
            raise InputError(f'write it as "model.py:margin", got {shown(target)}')
        path = (folder / file.strip().replace("\\", "/")).absolute()
        self.name, self.module, self.folder = name.strip(), path.stem.replace(".", "_"), path.parent
        if not path.is_file():
            near = suggest(path.name, sorted(other.name for other in path.parent.glob("*.py")))
            raise InputError(f"there is no file {path}{near}")
        self.sources = {self.module: Source(str(path), read_text(path))}
        self._gather()
        self.package = "_complement_model_" + digest([str(self.sources), self.module])

    def _gather(self) -> None:
        """Read every sibling that the file imports, directly or not."""
        pending = [self.module]
        for module in pending:
            for name in _imports(self.sources[module], module):
                stem = self.folder.joinpath(*name.split("."))
                if name in self.sources or name.partition(".")[0] in sys.builtin_module_names:
                    continue
                for path in stem / "__init__.py", stem.with_name(f"{stem.name}.py"):
                    if path.is_file() and name not in self.sources:
                        is_package = path.name == "__init__.py"
                        self.sources[name] = Source(str(path), read_text(path), is_package)
                        pending.append(name)
        for name in pending:  # a folder with no __init__.py is a package too
            while name := name.rpartition(".")[0]:
                self.sources.setdefault(name, Source(str(self.folder / name), "", True))

    def load(self) -> Callable[..., Any]:
        """Run the file, once in each process, and give the function."""
        source = self.sources[self.module]
        try:
            with _LOCK:
                if self.package not in sys.modules:
                    sys.meta_path.insert(0, _Importer(self.package, self.sources, self.folder))
                    importlib.import_module(self.package)
                module = importlib.import_module(f"{self.package}.{self.module}")
        except (Exception, SystemExit) as error:
            paths = {source.path for source in self.sources.values()}
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
            where = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
            raise InputError(
                f"{where or source.path}: {type(error).__name__}: {error}".replace(
                    f"{self.package}.", ""
                )
            ) from error
        if not callable(function := getattr(module, self.name, None)):
            known = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
            raise InputError(
                f'{Path(source.path).name} has no function "{self.name}"{suggest(self.name, known)}'
            )
        return function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if "_function" not in vars(self):
            self._function = self.load()
        return self._function(*arguments, **keywords)

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "_function"}
        return state | {"folder": str(self.folder)}  # the worker may run another system

    def digest(self) -> str:
        """Of all the code that the function can reach, without comments or layout."""
        trees = {name: _tree(source) for name, source in self.sources.items()}
        main = module_outline(trees.pop(self.module), self.name)
        return digest([main, {name: module_outline(tree) for name, tree in trees.items()}])


def _tree(source: Source) -> ast.Module:
    try:
        return ast.parse(source.text, source.path)
    except (SyntaxError, ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""  # type: ignore[union-attr]
        why = getattr(error, "msg", error)
        raise InputError(f"{Path(source.path).name}{line}: {why}") from error


def _imports(source: Source, module: str) -> Iterator[str]:
    """Every dotted name that an import in `source` could refer to."""
    package = module.split(".")[: None if source.is_package else -1]
    for node in ast.walk(_tree(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = getattr(node, "module", None)
            level = getattr(node, "level", 0)
            base = package[: len(package) - level + 1] if level else []
            for alias in node.names:
                parts = [*base, *(start.split(".") if start else []), *alias.name.split(".")]
                yield from (".".join(parts[: n + 1]) for n in range(len(parts)))


class _Importer:
    """Finds and runs the modules of one private package."""

    def __init__(self, package: str, sources: dict[str, Source], folder: Path | str) -> None:
        self.package, self.folder = package, str(folder)
        self.sources = {f"{package}.{name}": source for name, source in sources.items()}
        self.sources[package] = Source(self.folder, "", True)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if (source := self.sources.get(name)) is None:
            return None
        spec = importlib.machinery.ModuleSpec(name, self, origin=source.path)  # type: ignore[arg-type]
        spec.has_location = True
        if source.is_package:  # what was not gathered, such as compiled code, is sought on disk
            spec.submodule_search_locations = [source.path.removesuffix("__init__.py")]
        return spec

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        linecache.cache[source.path] = (0, None, source.text.splitlines(True), source.path)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level == 0 and top != "complement" and self._is_sibling(top):
            return builtins.__import__(name, {"__package__": self.package}, None, fromlist, 1)
        return builtins.__import__(name, globals, locals, fromlist, level)

    def _is_sibling(self, name: str) -> bool:
        if f"{self.package}.{name}" in self.sources:
            return True
        if name in sys.modules or importlib.util.find_spec(name):
            return False
        return importlib.machinery.PathFinder.find_spec(name, [self.folder]) is not None
