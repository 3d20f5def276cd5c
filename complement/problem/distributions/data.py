"""Reading the data to which a distribution is fitted."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from complement.arrays import Array
from complement.errors import InputError
from complement.problem.distributions.parameters import MAX_VALUES
from complement.problem.values import shown
from complement.reading import read_table

FEWEST = 5


@dataclass(frozen=True)
class Data:
    """Measured values, in order, and where they came from."""

    values: Array
    source: str = ""


def read_data(data: Any, column: Any) -> Data | None:
    """A column of a table's file or of a DataFrame, or a list of numbers. Blanks are left out."""
    if data is None and column is not None:
        raise InputError("column needs data, the table that it is in")
    if data is None or isinstance(data, Data):
        return data
    is_file = isinstance(data, str | os.PathLike)
    if (is_file or column is not None) and not isinstance(column, str):
        raise InputError(
            f"column must be the heading of the data in the table, got {shown(column)}"
        )
    if is_file and column is not None:
        found = read_table(data, [column]).numbers(column, empty=True)
        values, source = found.values[~found.empty], f"{column} in {Path(data).name}"
    else:
        try:
            values = np.asarray(data if column is None else data[column], dtype=float)
        except (LookupError, TypeError, ValueError):
            values = np.empty((0, 0))
        if values.ndim != 1 or not np.isfinite(values).all():
            what = "data" if column is None else f'the column "{column}" of data'
            raise InputError(f"{what} must be a list of finite numbers, got {shown(data)}")
        source = column or ""
    if not FEWEST <= len(values) <= MAX_VALUES:
        raise InputError(f"a fit takes {FEWEST} to {MAX_VALUES:,} values, got {len(values)}")
    if values.min() == values.max():
        raise InputError(
            f"the data are all {values[0]:g}; a value that does not vary is a constant"
        )
    return Data(np.sort(values) + 0.0, source)
