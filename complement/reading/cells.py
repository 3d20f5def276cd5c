"""A table's cells, and the numbers in them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from complement.arrays import Array, Mask
from complement.errors import InputError
from complement.reading.numbers import CellNumber, readings

_CRASH = re.compile(
    r"[+-]?(nan(\(\w*\))?|inf(inity)?|\u221e|1\.#(inf|ind|qnan)0*)|crash(ed)?", re.I
)
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d].*|#+|Err:\d+")
_MOST_SHOWN = 10


class Column(NamedTuple):
    """The numbers of one column, each of shape (rows,).

    Attributes
    ----------
    values : NaN where the cell is empty or tells of a crash.
    precision : Half a unit of the last digit written: how far rounding may have moved the value.
    empty : Where the cell is empty.
    """

    values: Array
    precision: Array
    empty: Mask


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table.

    Attributes
    ----------
    rows : Each row's number, as an editor or a spreadsheet shows it.
    cells : The text of each cell, by the name under which its column was asked for.
    header : All of its headings, wanted or not.
    """

    path: str
    rows: list[int]
    cells: dict[str, list[str]]
    delimiter: str = ","
    sample: list[str] = field(default_factory=list, repr=False)
    header: list[str] = field(default_factory=list, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def numbers(self, name: str, *, empty: bool = False, crashes: bool = False) -> Column:
        """The numbers in a column; or `InputError`, naming every row that holds something else.

        With `empty`, a cell may be empty. With `crashes`, it may be `crashed`, `nan` or `inf`.
        """
        cells = self.cells[name]
        found = [readings(cell) for cell in cells]
        marks, faults = _marks(found), list[str]()
        values, precision = np.full((2, len(cells)), np.nan)
        for place, (cell, options) in enumerate(zip(cells, found, strict=True)):
            reading = self._choose(options, marks) if options else None
            if reading and math.isfinite(reading.value):
                values[place], precision[place] = reading.value, reading.precision
            elif not (crashes and _CRASH.fullmatch(cell) if cell else empty):
                if len(faults) == _MOST_SHOWN:
                    faults.append("and more")
                    break
                why = _why(cell, options, empty=empty, crashes=crashes)
                faults.append(f'row {self.rows[place]}, column "{name}": {why}')
        if faults:
            raise InputError("\n  ".join([f"{self.path}: {faults[0]}", *faults[1:]]))
        return Column(values, precision, np.array([not cell for cell in cells], dtype=bool))

    def _choose(self, options: list[CellNumber], marks: set[str]) -> CellNumber | None:
        """The reading that the column's other cells bear out, or else the rest of the table."""
        first = options[0]
        if len(options) == 1:
            return None if first.grouped and len(marks) > 1 else first
        if marks:
            return next((option for option in options if marks == {option.mark}), None)
        elsewhere = self._marks_elsewhere
        if not elsewhere or (len(elsewhere) > 1 and self.delimiter in (",", ";")):
            elsewhere = {"," if self.delimiter == ";" else "."}
        return first if elsewhere == {first.mark} else None

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        return _marks(map(readings, chain(self.sample, *self.cells.values())))


def _marks(found: Iterable[list[CellNumber]]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    return {options[0].mark for options in found if len(options) == 1} - {""}


def _why(cell: str, options: list[CellNumber], *, empty: bool, crashes: bool) -> str:
    text = repr(cell[:40])
    if not cell:
        return "the cell is empty"
    if len(options) == 2:
        decimal, whole = (f"{option.value:.15g}" for option in options)
        return f"{text} could be {decimal} or {whole}; add a decimal, and set off no thousands"
    if options and options[0].grouped:
        return f"{text} sets off thousands with a mark that other cells use for decimals"
    if options:
        return f"{text} is too large"
    what = "a spreadsheet's error" if _SPREADSHEET_ERROR.fullmatch(cell) else "not a number"
    hint = '; write "crashed" if the call gave no number' * crashes
    return f"{text} is {what}{hint}{', or leave it empty for now' * (crashes and empty)}"
