"""The one place where tables are read. A table is taken whole or not at all."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from complement.errors import InputError
from complement.reading import delimited, workbook
from complement.reading.cells import Table
from complement.reading.delimited import Row
from complement.reading.headers import MAX_PREAMBLE, candidates, missing
from complement.reading.numbers import readings
from complement.reading.text import decode, plain_lines, read_bytes

MAX_TABLE_BYTES = 64 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 10_000_000

_TOTALS = {"total", "totals", "grand total", "sum", "subtotal", "average", "summe", "gesamt"}
_SUMMARIES = {"mean", "avg", "median", "min", "max", "minimum", "maximum", "std", "stdev", "count"}
_UNIT = re.compile(r"(?!(?i:nan|n/a|-?inf|crashed)$)(?:[^\d#+.,-](?!.*\d[.,]\d).{0,20}|-|1/\D+|)")


@dataclass
class _Opening:
    """A row that may be the header, and the rows from there on."""

    header: list[str]
    places: dict[str, list[int]]
    rows: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""


def read_table(
    path: str | os.PathLike[str], columns: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """The wanted columns of a CSV file or an xlsx workbook. Any others are ignored.

    Raises `InputError`, naming the file, if one of `columns` is missing or the table is unsound.
    """
    data, wanted = read_bytes(path, MAX_TABLE_BYTES), [*columns, *optional]
    try:
        if len(set(wanted)) < len(wanted):
            twice = next(name for name in wanted if wanted.count(name) > 1)
            raise InputError(f'"{twice}" names a column of its own; rename the variable "{twice}"')
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old or locked Excel file; save it as xlsx or CSV")
        find = _in_workbook if data.startswith(b"PK\x03\x04") else _in_text
        opening = find(data, columns, wanted)
        if not set(columns) <= set(opening.places):
            raise missing(opening.header, columns, opening.places)
        table = _collect(opening, str(path), wanted)
        if opening.sheet:
            _refuse_unsaved_formulas(data, opening, table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table


def _rank(opening: _Opening, columns: Sequence[str]) -> tuple[bool, bool, int, int]:
    """The words of a title may name columns too, so spaces between cells are the last resort."""
    whole, marked = set(columns) <= set(opening.places), opening.delimiter != " "
    return whole, whole and marked, len(opening.places), len(opening.header) * marked


def _in_text(data: bytes, columns: Sequence[str], wanted: Sequence[str]) -> _Opening:
    text = plain_lines(decode(data, wanted).text)
    if re.search("[\1-\x08]", text[:1024]):
        raise InputError("it is not text; save the table as CSV or xlsx")
    if text.count("\n") > 3 * MAX_ROWS or sum(map(text.count, ",;\t|")) > 3 * MAX_CELLS:
        raise _too_large()
    openings: list[_Opening] = []
    for start, line, headers in delimited.openings(text):
        for delimiter, header in headers.items():
            skip = delimiter == " " and header[:1] == ["#"]  # as NumPy writes it
            rows = islice(delimited.rows(text, delimiter, start, line), 1, None)
            places = candidates(header[skip:], wanted)
            openings.append(_Opening(header[skip:], places, rows, delimiter))
        openings = [max(openings, key=lambda opening: _rank(opening, columns))]
        if _rank(openings[0], columns)[:2] == (True, True):
            break
    if not openings:
        raise InputError("it is empty")
    return openings[0]


def _in_workbook(data: bytes, columns: Sequence[str], wanted: Sequence[str]) -> _Opening:
    openings = []
    for sheet, rows in workbook.sheets(data).items():
        for _, header in islice((row for row in rows if any(row[1])), MAX_PREAMBLE):
            openings.append(_Opening(header, candidates(header, wanted), rows, "", sheet))
            if _rank(openings[-1], columns)[0]:
                break
    whole = [opening.sheet for opening in openings if _rank(opening, columns)[0]]
    if len(whole) > 1:
        raise InputError(
            f"the sheets {whole[0]!r} and {whole[1]!r} both have such a table; keep one"
        )
    if not openings:
        raise InputError("it is empty")
    return max(openings, key=lambda opening: _rank(opening, columns))


def _collect(opening: _Opening, path: str, wanted: Sequence[str]) -> Table:
    header, width = opening.header, len(opening.header)
    places = {name: opening.places[name] for name in wanted if name in opening.places}
    first = [found[0] for found in places.values()]
    twins = [(name, found[0], other) for name, found in places.items() for other in found[1:]]
    if width > MAX_COLUMNS or len(twins) > 100:
        raise InputError(f"it has over {MAX_COLUMNS:,} columns, or the same names many times")
    numbers, others, last = [], set[str](), ""
    kept: list[list[str]] = []
    for number, cells in opening.rows:
        if not any(cells) or cells == header or _is_comment(cells, width):
            continue
        if opening.delimiter and any(cells[width:]):
            hint = "; with decimal commas, put semicolons between cells" * (
                opening.delimiter == ","
            )
            raise InputError(f"row {number} has {len(cells)} cells, and the header {width}{hint}")
        if opening.delimiter == " " and len(cells) < width:
            raise InputError(f"row {number} lacks a cell, and spaces cannot show which; use commas")
        row = [_at(cells, place) for place in first]
        label = next(filter(None, cells)).rstrip(":").casefold()
        if not any(row) or label in _TOTALS or (not kept and all(map(_is_unit, row))):
            continue
        last = label
        for name, place, other in twins:
            if _at(cells, place) != _at(cells, other):
                raise InputError(
                    f'two columns are called "{name}", and they differ in row {number}'
                )
        numbers.append(number)
        kept.append(row)
        if len(others) < 1000:
            others.update(cells[:1000])
        if len(kept) > MAX_ROWS or len(kept) * len(first) > MAX_CELLS:
            raise _too_large()
    if last in _SUMMARIES:
        raise InputError(f'row {numbers[-1]}, "{last}", looks like a summary; delete or rename it')
    by_name = {name: [row[j] for row in kept] for j, name in enumerate(places)}
    return Table(path, numbers, by_name, opening.delimiter, sorted(others), header)


def _too_large() -> InputError:
    return InputError(f"it is beyond the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) and not readings(cell)


def _is_comment(cells: list[str], width: int) -> bool:
    """Whether a row starts with "# ", or is one cell that starts with "#". "#N/A" is data."""
    alone = len(cells) == 1 and cells[0].startswith(("#", "```") if width > 1 else "```")
    return alone or (cells[0].partition(" ")[0] == "#" and not cells[0][1:].strip().isdigit())


def _refuse_unsaved_formulas(data: bytes, opening: _Opening, table: Table) -> None:
    """A workbook written by a script may hold formulas but not their values."""
    blank = {
        (number, opening.places[name][0]): name
        for name, cells in table.cells.items()
        for number, cell in zip(table.rows, cells, strict=True)
        if cell == "" and cell is not workbook.EMPTY_TEXT
    }
    for number, cells in workbook.sheets(data, formulas=True)[opening.sheet] if blank else ():
        for place, cell in enumerate(cells):
            if cell and (number, place) in blank:
                raise InputError(
                    f'row {number}, column "{blank[number, place]}" is a formula with no saved '
                    "value; open the workbook in a spreadsheet and save it"
                )
