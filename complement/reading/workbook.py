"""Rows of cells from the sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from complement.errors import InputError
from complement.reading.delimited import Row
from complement.reading.headers import clean

MAX_UNPACKED = 256 * 2**20
_LAST_ROW = 2**20
_MOST_CELLS = 10_000_000


@contextmanager
def _damage() -> Iterator[None]:
    """openpyxl lets through whatever its parsers raise, and warns of styles that we never read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it cannot be read as an xlsx workbook ({type(error).__name__}); "
            "save it again as xlsx or CSV"
        ) from error


def sheets(data: bytes, *, formulas: bool = False) -> dict[str, Iterator[Row]]:
    """The rows of each visible sheet. A formula gives its saved value, unless `formulas`."""
    import openpyxl

    with _damage():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED >> 20} MB")
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
        )
        return {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state the size wrongly
    source, seen = sheet.iter_rows(), 0
    for number in range(1, _LAST_ROW + 1):
        with _damage():
            if (row := next(source, None)) is None:
                return
            cells = [_text(cell) for cell in row]
        if (seen := seen + len(cells)) > _MOST_CELLS:
            raise InputError(f"a sheet spans more than the limit of {_MOST_CELLS:,} cells")
        yield number, cells


def _text(cell: Any) -> str:
    if cell.value is None:
        return EMPTY_TEXT if cell.data_type == "str" else ""
    if isinstance(cell.value, float):
        text = repr(cell.value)
        return text + "e0" * ("e" not in text and "." in text)  # never taken for thousands
    return clean(str(cell.value))


class _EmptyText(str):
    """The saved value of a formula that gave "", as opposed to one with no saved value."""


EMPTY_TEXT = _EmptyText()
