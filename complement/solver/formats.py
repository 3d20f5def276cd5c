"""How a placeholder writes its number."""

import math
import re
from collections.abc import Iterator

LONGEST_BARE = 20
"""CalculiX reads this many characters of a number, and silently drops the rest."""

_PYTHON = re.compile(r"[<>]?\+?#?0?(?P<width>[1-9]\d?)?(?:(?:\.\d\d?)?[eEfFgG]?|d)", re.ASCII)
_FITTED = re.compile(r"fit(?P<width>[1-9]\d?)|nastran(?P<field>8|16)", re.ASCII)
_SURE_DIGITS = 15
"""Any decimal number of this many digits survives as a double; further ones are mostly noise."""


def is_format(form: str) -> bool:
    return bool(_PYTHON.fullmatch(form) or _FITTED.fullmatch(form))


def width_of(form: str) -> int:
    """How many columns a format asks for, or 0."""
    match = _PYTHON.fullmatch(form) or _FITTED.fullmatch(form)
    return int(match[match.lastgroup]) if match and match.lastgroup else 0


def is_fitted(form: str) -> bool:
    return bool(_FITTED.fullmatch(form))


def formatted(value: float, form: str, longest: int = LONGEST_BARE) -> str:
    """`value` in a format. With none, all its digits that fit in `longest` characters."""
    if is_fitted(form):
        return fitted(value, width_of(form), nastran=form.startswith("nastran")).rjust(
            width_of(form)
        )
    if form:
        return format(round(value) if form.endswith("d") else float(value), form)
    # Some readers take a number with no decimal point for an integer, or scale it.
    text = re.sub(r"^(-?\d)e", r"\1.0e", str(value))
    return text if len(text) <= longest else fitted(value, longest, strict=True)


def fitted(value: float, width: int, *, nastran: bool = False, strict: bool = False) -> str:
    """The text nearest to `value` in `width` characters, or the shortest if none fits.

    It always has a decimal point, since Fortran scales a number without one. In the `nastran`
    form the exponent has its sign and no letter. A `strict` one has a digit on each side of the
    point, as JSON demands. Of texts that are as near, the most usual is taken.
    """
    needed = len(repr(abs(float(value))).partition("e")[0].replace(".", "").strip("0"))
    nearest, shortest = (math.inf, 0, 0, ""), ""
    for count in range(min(max(needed, _SURE_DIGITS), width), 0, -1):
        error = abs(float(f"{value:.{count - 1}e}") - value)
        for rank, text in enumerate(_spellings(value, count, nastran)):
            if len(text) <= width and (not strict or re.search(r"\d\.\d", text)):
                nearest = min(nearest, (error, rank, -count, text))
            shortest = min(shortest or text, text, key=len)
        if nearest[-1] and nearest[1] <= 1:  # a usual form fits, and fewer digits are no nearer
            break
    return nearest[-1] or shortest


def _spellings(value: float, count: int, nastran: bool) -> Iterator[str]:
    """`value` to `count` digits: plain, scientific, and then with the point moved to save room."""
    mantissa, _, exponent = f"{abs(value):.{count - 1}e}".partition("e")
    sign, digits, power = "-" * (value < 0), mantissa.replace(".", ""), int(exponent)

    def scientific(point: int) -> str:
        shift = power + 1 - point
        return f"{sign}{digits[:point]}.{digits[point:]}{f'{shift:+d}' if nastran else f'e{shift}'}"

    whole, fraction = digits[: max(power + 1, 0)], "0" * (-power - 1) + digits[max(power + 1, 0) :]
    plain = f"{whole.ljust(power + 1, '0')}.{fraction}"
    yield sign + "0" * (not whole) + plain
    yield scientific(1)
    yield sign + plain
    yield from map(scientific, [0, *range(2, count + 1)])
