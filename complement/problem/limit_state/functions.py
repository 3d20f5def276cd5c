"""A Python function, limit state or simulator, with its arguments matched to a problem's names."""

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.expressions.scope import Widths
from complement.problem.fingerprint import digest
from complement.problem.inputs.variables import Inputs
from complement.problem.limit_state.function_digest import function_digest
from complement.problem.limit_state.margin import Model
from complement.problem.limit_state.outputs import Outputs
from complement.problem.limit_state.python_file import FileFunction
from complement.problem.values import shown
from complement.reading import name_key


class Vectorized:
    """A function of an (n, d) array. It can still be called as before."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)


def vectorized(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark `function` as taking an (n, d) array of the random variables and giving n values.

    The columns are in the order of the variables. Further arguments get constants, by name.
    """
    if not callable(function):
        raise InputError(f"vectorized takes a function, got {shown(function)}")
    return function if isinstance(function, Vectorized) else Vectorized(function)


class PythonFunction(Model):
    """Calls a function with plain floats by name; or, if it is vectorized, with an array.

    While the outputs are not known, any argument that is no input is presumed to be one.
    """

    def __init__(self, given: Callable[..., Any], inputs: Inputs, outputs: Widths) -> None:
        self.function = given.function if isinstance(given, Vectorized) else given
        self.inputs, inner = inputs, self.loaded()
        self.vectorized = isinstance(given, Vectorized) or isinstance(inner, Vectorized)
        self.name = getattr(inner, "__name__", type(inner).__name__)
        parameters = self._parameters(inner)
        if not self.vectorized:
            self._bind(parameters, [*inputs.widths, *(outputs or ())], is_open=outputs is None)
            return
        if outputs is None or outputs:
            raise InputError("outputs come one point at a time, so the function is not vectorized")
        if not parameters or parameters[0].kind > inspect.Parameter.VAR_POSITIONAL:
            raise InputError(f"{self.name} is vectorized, so its first argument is an (n, d) array")
        self._bind(parameters[1:], [*inputs.constants, *inputs.varied], is_open=False)
        self.uses |= set(self._columns)

    def loaded(self) -> Callable[..., Any]:
        """The function itself, and not the file that names it."""
        return self.function.load() if isinstance(self.function, FileFunction) else self.function

    def _parameters(self, function: Any) -> list[inspect.Parameter]:
        if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
            raise InputError(f"{self.name} must be a plain function, which returns its value")
        try:
            return list(
                inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
            )
        except (TypeError, ValueError):
            if self.vectorized:
                return [inspect.Parameter("X", inspect.Parameter.POSITIONAL_ONLY)]
            raise InputError(
                f"the arguments of {self.name} cannot be read; call it from a function that "
                "names them"
            ) from None

    def _bind(self, parameters: list[inspect.Parameter], names: list[str], is_open: bool) -> None:
        spelling = {name_key(name): name for name in names}
        self.positional: list[str] = []
        self.keywords: dict[str, str] = {}
        faults, takes_all = Faults(), False
        for parameter in parameters:
            # An input named as a Python keyword, such as lambda, comes as lambda_.
            name = spelling.get(parameter.name) or spelling.get(parameter.name.removesuffix("_"))
            if is_open and parameter.default is parameter.empty:
                name = name or parameter.name
            if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                takes_all |= parameter.kind is parameter.VAR_KEYWORD
            elif name and parameter.kind is parameter.POSITIONAL_ONLY:
                self.positional.append(name)
            elif name:
                self.keywords[parameter.name] = name
            elif parameter.default is parameter.empty:
                faults.add("", self._unknown(parameter.name, names, alone=len(parameters) == 1))
        faults.check()
        self.uses = {*self.positional, *self.keywords.values()}
        if takes_all:
            rest = [name for name in names if name not in self.uses | set(self.inputs.vectors)]
            self.keywords |= {name: name for name in rest}
            self.uses.update(rest)
        if not (self.uses or self.vectorized or is_open):
            raise InputError(f"{self.name} must take inputs by name, and it names none")

    def _unknown(self, name: str, names: list[str], *, alone: bool) -> str:
        if self.vectorized:
            return (
                f"{self.name} is vectorized, so it takes one (n, d) array and then only constants, "
                f'but it asks for "{name}"'
            )
        hint = "; if it takes an (n, d) array, mark it as vectorized" * alone
        return f'{self.name} takes "{name}", which is not an input{hint}{suggest(name, names)}'

    def one(self, x: Array, outputs: Outputs) -> Any:
        if self.vectorized:
            return self.many(x[None])
        values = dict(zip(self.inputs.random, x.tolist(), strict=True))
        for name, columns in self.inputs.vectors.items():
            values[name] = x[columns.start : columns.stop].copy()
        values.update({k: np.array(v) if np.ndim(v) else v for k, v in outputs.items()})
        return self._call([], values)

    def many(self, X: Array) -> Any:
        d = len(self._columns)  # With varied constants, there is one point.
        varied = dict(zip(self.inputs.varied, X[:1, d:].ravel().tolist(), strict=True))
        return self._call([X[:, :d].copy()], varied)

    @property
    def _columns(self) -> tuple[str, ...]:
        return self.inputs.random[: len(self.inputs.random) - len(self.inputs.varied)]

    def _call(self, arguments: list[Any], values: dict[str, Any]) -> Any:
        for name, value in self.inputs.constants.items():
            values[name] = np.array(value) if isinstance(value, list) else value
        for name in self.positional:
            arguments.append(values[name])
        return self.function(*arguments, **{key: values[v] for key, v in self.keywords.items()})

    def describe(self) -> str:
        return f"the {'vectorized ' * self.vectorized}Python function {self.name}"

    def fingerprint(self) -> dict[str, str]:
        return {"limit state": self.digest()}

    def digest(self) -> str:
        if isinstance(self.function, FileFunction):
            return self.function.digest()
        return function_digest(self.function)

    def argument_order(self) -> dict[str, str]:
        """A further part of its identity, if it takes the inputs by position."""
        return {"the order of the variables": digest(self._columns)} if self.vectorized else {}
