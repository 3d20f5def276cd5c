"""Markdown tables, whole or a row at a time as a long benchmark goes."""

from collections.abc import Iterable


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(titles: str) -> str:
    """The first two lines of a table, from titles with bars between them."""
    cells = titles.split("|")
    return f"{row(*cells)}\n{row(*['---'] * len(cells))}"


def markdown(titles: str, rows: Iterable[Iterable[object]]) -> str:
    return "\n".join([header(titles), *(row(*cells) for cells in rows), ""])
