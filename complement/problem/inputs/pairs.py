"""Reading correlations as a user gives them: as pairs, a dict, a matrix or a DataFrame."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError, suggest
from complement.faults import Faults
from complement.problem.inputs.copulas import Copula, Gaussian
from complement.problem.inputs.dependence import COPULAS
from complement.problem.values import number, shown
from complement.reading import name_key

_OTHER_NAMES = {"normal": "gaussian", "gauss": "gaussian", "t": "student", "student-t": "student"}
_INDEPENDENT = {"gumbel": 1.0, "clayton": 0.0, "frank": 0.0}  # The parameter at which tau is 0.
_MOST_THETA = 1000

Asked = dict[tuple[int, int], tuple[float, type[Copula]]]
"""The value and the family of each pair of columns."""


class Pairs(list[Any]):
    """Rows of name, name, value and perhaps family: the problem file's form."""


def read_family(name: Any) -> type[Copula]:
    key = str(name).strip().lower()
    if (key := _OTHER_NAMES.get(key, key)) not in COPULAS:
        raise InputError(f"unknown family {shown(name)}{suggest(str(name), COPULAS)}")
    return COPULAS[key]


def read_pairs(
    correlation: Any, names: list[str], usual: type[Copula], kind: str
) -> tuple[Array | None, Asked]:
    """A matrix of the values, if there are any, and the pairs that were named."""
    if isinstance(correlation, Mapping):
        correlation = Pairs(
            [item for part in row for item in (part if isinstance(part, tuple | list) else [part])]
            for row in correlation.items()
        )
    is_rows = isinstance(correlation, list | tuple) and any(
        isinstance(row, list | tuple) and str(row[:1] and row[0]) in names for row in correlation
    )
    if not (isinstance(correlation, Pairs) or is_rows):
        matrix = _as_matrix(correlation, names)
        if usual is Gaussian:
            return matrix, {}
        places = np.argwhere(np.triu(matrix, 1))
        correlation = [(names[i], names[j], matrix[i, j]) for i, j in places]
    if not (asked := _from_pairs(correlation, names, usual, kind)):
        return None, asked
    matrix = np.eye(len(names))
    for (i, j), (value, family) in asked.items():
        is_independent = kind == "copula" and value == _INDEPENDENT.get(family.name)
        matrix[i, j] = matrix[j, i] = 0.0 if is_independent else value
    return matrix, asked


def _as_matrix(correlation: Any, names: list[str]) -> Array:
    if any(isinstance(label, str) for label in getattr(correlation, "columns", ())):
        correlation = _by_labels(correlation, names)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f'give {{("a", "b"): 0.3}} or a matrix, got {shown(correlation)}'
        ) from None
    if matrix.shape != (d := len(names), d):
        raise InputError(
            f"the matrix must be {d} by {d}, a row for each random variable, got {matrix.shape}"
        )
    if not (np.allclose(matrix, matrix.T, atol=1e-9) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("the matrix must be finite and symmetric, with ones on its diagonal")
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _by_labels(frame: Any, names: list[str]) -> Any:
    """A DataFrame in the order of `names`. Rows with no names are in the order of its columns."""
    columns = list(frame.columns)
    rows = list(frame.index) if any(isinstance(label, str) for label in frame.index) else columns
    if len(frame) != len(names) or not set(rows) == set(columns) == set(names):
        raise InputError(
            f"the table needs a row and a column for each of {shown(names)}, "
            f"got {len(frame)} rows and the columns {shown(columns)}"
        )
    return np.asarray(frame)[np.ix_(list(map(rows.index, names)), list(map(columns.index, names)))]


def _from_pairs(rows: Iterable[Any], names: list[str], usual: type[Copula], kind: str) -> Asked:
    places = {name_key(name): place for place, name in enumerate(names)}
    asked: Asked = {}
    faults = Faults()
    for row in rows:
        with faults.at():
            if not isinstance(row, list | tuple) or len(row) not in (3, 4):
                raise InputError(
                    f"a pair is two names and a number, and perhaps a family, got {shown(row)}"
                )
            for name in row[:2]:
                if name_key(str(name)) not in places:
                    raise InputError(
                        f'"{name}" is not a random variable{suggest(str(name), names)}'
                    )
            i, j = sorted(places[name_key(str(name))] for name in row[:2])
            label = f"the correlation of {row[0]} and {row[1]}"
            value = number(row[2], label, percent=True)
            family = read_family(row[3]) if len(row) == 4 else usual
            if i == j:
                raise InputError(f"{row[0]} is paired with itself")
            _check_range(value, label, family, kind)
            if (before := asked.setdefault((i, j), (value, family))) != (value, family):
                twice = (before[1].name, family.name) if before[0] == value else (before[0], value)
                raise InputError(f"{label} is given twice, as {twice[0]} and {twice[1]}")
        if faults.full:
            break
    faults.check()
    return asked


def _check_range(value: float, label: str, family: type[Copula], kind: str) -> None:
    if kind == "copula" and family.name in _INDEPENDENT:
        least = -_MOST_THETA if family.takes_negative else _INDEPENDENT[family.name]
        if not least <= value <= _MOST_THETA:
            raise InputError(
                f"{label}, as the {family.name} copula's parameter, must be from {least:g} to "
                f"{_MOST_THETA}, got {value:g}"
            )
    elif abs(value) >= 1:
        hint = "; for two inputs that move as one, use one variable" * (abs(value) == 1)
        raise InputError(f"{label} must be between -1 and 1, got {value:g}{hint}")
