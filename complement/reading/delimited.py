"""Rows of cells from text with commas, semicolons, tabs, bars or spaces between them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TextIO

from complement.reading.headers import MAX_PREAMBLE, clean

Row = tuple[int, list[str]]
"""Its number, as an editor or a spreadsheet shows it, and its cells."""

DELIMITERS = ",;\t| "
_LONGEST_HEADER = 2**18
_DECIMAL_COMMA = re.compile(r"^-?[\d.]+,\d+$", re.MULTILINE)


def rows(text: str, delimiter: str, start: int = 0, line: int = 1) -> Iterator[Row]:
    """The rows from offset `start`, which is on line `line`.

    Unlike the csv module, this allows padding around quotes, and takes a quote that is never
    closed as a plain character, where that module would swallow the rest of the file.
    """
    ends = " \t" if delimiter == " " else re.escape(delimiter)
    pad = "[ ]*+" if delimiter == "\t" else "[ \t]*+"
    after = "" if delimiter == " " else pad
    cell = re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)"{after}|([^{ends}\n]*+))([{ends}\n]|\Z)')
    while start < len(text):
        end = end if (end := text.find("\n", start)) >= 0 else len(text)
        if text.find('"', start, end) < 0:
            cells = text[start:end].split(None if delimiter == " " else delimiter)
        else:
            cells, end = [], start
            while match := cell.match(text, end):
                cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
                if match[3] in ("\n", ""):
                    end = match.start(3)
                    break
                end = match.end()
        yield line, [clean(cell) for cell in cells]
        line += text.count("\n", start, end) + 1
        start = end + 1


def openings(text: str) -> Iterator[tuple[int, int, dict[str, list[str]]]]:
    """Each early line as a header: its offset, its number, and its cells by each delimiter."""
    line, last = 1, 0
    for match in islice(re.finditer(r"[^\s,;][^\n]*", text), MAX_PREAMBLE):
        start = text.rfind("\n", 0, match.start()) + 1
        line, last = line + text.count("\n", last, start), start
        window, whole = text[start : start + _LONGEST_HEADER], text[start : match.end()]
        possible = [mark for mark in DELIMITERS if mark == "," or mark in whole or '"' in whole]
        if "," not in whole and _DECIMAL_COMMA.search(window):  # One column has no delimiter.
            possible = [";", *possible]
        yield start, line, {mark: next(rows(window, mark))[1] for mark in possible}


def write_csv(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV, with numbers in full and None as an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A spreadsheet set to semicolons or tabs starts a new cell after those, quoted or not.
    return re.sub(r"(^|[;\t\n])(?=[ \"]*[-=+@])", r"\1'", cell.replace("\r", "\n"))
