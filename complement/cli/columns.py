"""Plain aligned text, in which nothing that a user wrote can act as markup."""

from collections.abc import Iterable, Sequence


def show(title: str, rows: Iterable[Sequence[str]], *, right: Sequence[int] = ()) -> None:
    """Print a titled block, if it has any rows. The columns in `right` are set flush right."""
    from complement.reading import printable

    table = [[printable(cell) for cell in row] for row in rows]
    if not table:
        return
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    print(title)
    for row in table:
        cells = [(c.rjust if j in right else c.ljust)(widths[j]) for j, c in enumerate(row)]
        print(("  " + "  ".join(cells)).rstrip())
    print()
