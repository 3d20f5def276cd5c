"""Text and tables that fit a terminal, which would otherwise break words and numbers."""

import re
import shutil
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from textwrap import TextWrapper

from complement.reading.text import printable

_GAP = "  "
_NARROWEST = 20  # Of a column of words: a narrower one would be a word a line.
_TIE = "\0"  # Stands for a space that holds a number to its per cent sign.


def terminal_width() -> int:
    """COLUMNS, or else the terminal's own, or else 80."""
    return max(shutil.get_terminal_size().columns, 2 * _NARROWEST)


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width`, broken at spaces only. Those that `text` has are kept."""
    tied = re.sub(r"(?<=\d) (?=%)", _TIE, text)
    wrapper = TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    parts = (wrapper.wrap(line) or [""] for line in tied.splitlines() or [""])
    return [line.replace(_TIE, " ") for lines in parts for line in lines]


def aligned(
    rows: Iterable[Iterable[str]], right: Container[int] = (), width: int | None = None
) -> list[str]:
    """Lines of `printable` columns. Those in `right` are set flush right.

    To fit a `width`, the other columns are wrapped. Those that still do not fit follow in a table
    of their own, which repeats the first.
    """
    table = [[re.sub(r"[\n\t]+", " ", printable(cell)) for cell in row] for row in rows]
    columns = list(zip(*table, strict=True))
    full = [max(map(len, column)) for column in columns]
    if width is None or not table:
        return [_line(row, dict(enumerate(full)), right) for row in table]
    least = [
        full[j] if j in right else max(len(x) for c in column for x in wrapped(c, _NARROWEST))
        for j, column in enumerate(columns)
    ]
    lines: list[str] = []
    for block in _blocks(least, right, width):
        widths = _shared_out({j: least[j] for j in block}, full, width)
        lines += [""] * bool(lines)
        # A later table leaves out the rows that have nothing to add.
        rows = [row for row in table if any(row[j] for j in block[1:])] if lines else table
        for row in rows:
            cells = (wrapped(row[j], max(widths[j], 1)) for j in block)
            lines += [_line(part, widths, right) for part in zip_longest(*cells, fillvalue="")]
    return lines


def _blocks(least: Sequence[int], right: Container[int], width: int) -> Iterator[list[int]]:
    """The columns of each table. Neighbouring columns of numbers stay together if they can."""

    def fits(columns: list[int]) -> bool:
        return sum(least[j] + len(_GAP) for j in columns) - len(_GAP) <= width

    block = [0]
    for are_numbers, group in groupby(range(1, len(least)), key=lambda j: j in right):
        run = list(group)
        for columns in [run] if are_numbers and fits([0, *run]) else [[j] for j in run]:
            if block[1:] and not fits(block + columns):
                yield block
                block = [0]
            block += columns
    yield block


def _shared_out(widths: dict[int, int], full: Sequence[int], width: int) -> dict[int, int]:
    """Give what is left of `width` to the columns that need least to be whole."""
    for j in sorted(widths, key=lambda j: full[j] - widths[j]):
        spare = width - sum(widths.values()) - len(_GAP) * (len(widths) - 1)
        widths[j] = min(full[j], widths[j] + max(spare, 0))
    return widths


def _line(cells: Sequence[str], widths: dict[int, int], right: Container[int]) -> str:
    pairs = zip(cells, widths.items(), strict=True)
    return _GAP.join((c.rjust if j in right else c.ljust)(size) for c, (j, size) in pairs).rstrip()
