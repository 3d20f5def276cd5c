"""Numbers found by their column, in CSV or in the tables of a listing."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from complement.errors import suggest
from complement.reading import name_key
from complement.reading.delimited import rows
from complement.solver.crash import Crash
from complement.solver.outputs.lines import Line, Match, is_numeric, quote

_TOUCHING = re.compile(r"(?<=[eEdD][+-]\d\d)(?=-)|(?<=\d)(?=-\d*\.\d|\*{3})|(?<=\*{3})(?=[-\d])")
_BRACKETS = re.compile(r'\([^()]*\)|\[[^][]*\]|"[^"]*"')
_UNIT = re.compile(r"\s+\(.*|\s*\[.*")
_COMMENT = re.compile(r"\s*(?:#(?!##)|%|//|!)+")
_TWO_NUMBERS = re.compile(r"[-+\d.,eEdD]+\s+[-+.]?\d[-+\d.,eEdD\s]*")


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def by_column(lines: Iterable[Line], column: int | str, pattern: str | None) -> list[Match]:
    """The cell of each row in a `column`, given by its number from 1 or by its header.

    The rows are the lines that `pattern` matches; with none, those that look like rows.
    """
    lines = [(number, text) for number, text in lines if text.strip()]
    is_indented = all(text[0] == "\t" for _, text in lines if "\t" in text)
    table = [_Line(n, text, cells(text.lstrip("\t") if is_indented else text)) for n, text in lines]
    is_row = _rows(table) if pattern is None else [bool(re.search(pattern, t)) for _, t in lines]
    if isinstance(column, str):
        return list(_under_header(table, is_row, column))
    return [
        Match(number, text, row[column - 1] if column <= len(row) else "")
        for number, text, row in compress(table, is_row)
    ]


def cells(line: str) -> list[str]:
    """A line cut at its semicolons, tabs, commas or bars; or else at its spaces."""
    if mark := _delimiter(line):
        text = line.strip().strip("|") if mark == "|" else line
        found = next(rows(text, mark))[1] if '"' in text else list(map(str.strip, text.split(mark)))
        while found and not found[-1]:
            found.pop()
        if " " not in text or not any(map(_TWO_NUMBERS.fullmatch, found)):
            # Beside semicolons, a comma is the decimal mark.
            return [c.replace(",", ".") if mark == ";" and is_numeric(c) else c for c in found]
    if '"' in line:
        return next(rows(line.strip(), " "))[1]
    return _TOUCHING.sub(" ", line).split()


def _delimiter(line: str) -> str:
    for mark in ";\t,|":
        if mark in line and mark in _BRACKETS.sub("", line):
            return mark
    return ""


def _rows(table: list[_Line]) -> list[bool]:
    """Rows start with a number, and hold mostly numbers unless a delimiter sets them apart.

    Delimited lines as wide as those are rows too, whatever they start with. Where no line starts
    with a number, any line with one is a row.
    """
    plain, labelled = list[bool](), list[bool]()
    has_begun = False
    for place, (_, text, row) in enumerate(table):
        numeric = [is_numeric(cell) and " " not in cell for cell in row]
        # A first line of whole numbers after a label, as in ",0,1", is a header.
        is_header = not has_begun and not any("." in cell for cell in compress(row, numeric))
        is_header = is_header and len(table) > place + 1 and _starts_a_row(table[place + 1])
        labelled.append(any(numeric) and not _COMMENT.match(text) and (numeric[0] or not is_header))
        has_begun = has_begun or labelled[-1]
        goes_on = bool(place) and plain[-1] and len(row) == len(table[place - 1].cells)
        is_dense = bool(_delimiter(text)) or goes_on or 2 * sum(numeric) > len(row)
        plain.append(labelled[-1] and numeric[0] and is_dense)
    widths = {len(line.cells) for line in compress(table, plain)}
    return [
        is_plain or (has_number and (not widths or _is_cut_like(line, widths)))
        for line, is_plain, has_number in zip(table, plain, labelled, strict=True)
    ]


def _starts_a_row(line: _Line) -> bool:
    return any(map(is_numeric, line.cells[:1])) and " " not in line.cells[0]


def _is_cut_like(line: _Line, widths: set[int]) -> bool:
    return bool(_delimiter(line.text)) and len(line.cells) in widths


def _under_header(table: list[_Line], is_row: list[bool], name: str) -> Iterator[Match]:
    """A header holds until another table's, and may come again, as on a new page."""
    header, others, is_named, has_rows = "", list[str](), False, False
    for place, (number, text, row) in enumerate(table):
        if not (is_row[place] and header) and _names(text, name):
            header, is_named, has_rows = text, True, False
        elif is_row[place] and header:
            has_rows = True
            yield Match(number, text, _cell(header, name, text, row))
        elif row and not any(map(is_numeric, row)):
            below = next((it for it in table[place + 1 : place + 3] if _has_numbers(it)), None)
            others += row if below else []
            above = cells(header) or [""]
            fits_below = below and len(row) == len(below.cells)
            is_units = not has_rows and len(row) == len(above)
            if row[0] == above[0] or (fits_below and not is_units):
                header = ""
    if not is_named:
        hint = suggest(name, others) or "; with no header, give the column's number"
        raise Crash(f'no header names the column "{name}"{hint}')


def _has_numbers(line: _Line) -> bool:
    return any(map(is_numeric, line.cells))


def _names(line: str, name: str) -> bool:
    """Whether `line` is a header with this name in it, and not a sentence about it."""
    if name_key(name).casefold() not in line.casefold() and name.isascii():
        return False
    return any(
        _place(header, name) is not None
        and (is_numeric(name) or _delimiter(line) or not any(map(is_numeric, header)))
        for header in _headers(line)
    )


def _headers(line: str) -> list[list[str]]:
    """The ways to cut a header: between words, or only at wider gaps, as names hold spaces."""
    text = line[comment.end() :] if (comment := _COMMENT.match(line)) else line
    if _delimiter(text):
        return [cells(text)]
    joined = re.sub(r" (?=[(\[])", "\0", text)  # a unit in brackets belongs to its name
    by_word = [cell.replace("\0", " ") for cell in cells(joined)]
    return [by_word, re.split(r"\s{2,}", text.strip())]


def _place(header: list[str], name: str) -> int | None:
    """Where `name` is: as written; or else in another case; or else with a unit after it."""
    bare = [_UNIT.sub("", cell).casefold() for cell in header]
    for spelled, wanted in [
        (list(map(name_key, header)), name_key(name)),
        (list(map(str.casefold, header)), name.casefold()),
        (bare, name.casefold()),
    ]:
        places = [place for place, cell in enumerate(spelled) if cell == wanted]
        if len(places) > 1:
            raise Crash(f'{len(places)} columns are called "{name}"; give the number of one')
        if places:
            return places[0]
    return None


@lru_cache(maxsize=256)
def _counted(header: str, name: str, width: int) -> int | None:
    """The place of `name`, if the header can be cut to fit a row of `width` cells."""
    for names in _headers(header):
        fits = len(names) == width or (_delimiter(header) and len(names) > width)
        if fits and (place := _place(names, name)) is not None:
            return place
    return None


def _cell(header: str, name: str, line: str, row: list[str]) -> str:
    """By counting cells if header and row have as many; or else by standing under the name."""
    if (place := _counted(header, name, len(row))) is not None:
        return row[place] if place < len(row) else ""
    above = re.search(rf"(?<!\S){re.escape(name)}(?!\S)", header, re.IGNORECASE)
    below = [
        word[0]
        for word in re.finditer(r"\S+", line)
        if above and word.start() < above.end() and above.start() < word.end()
    ]
    if len(below) != 1 or _delimiter(line):
        raise Crash(
            f'the row "{quote(line)}" does not line up with the header "{quote(header)}"; if it is '
            "whole, give the column's number"
        )
    return below[0]
