"""Numbers as people and spreadsheets write them."""

import math
import re
from typing import NamedTuple

_PLAIN = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?|[+-]?inf", re.ASCII)
_SIMPLE = re.compile(r"[+-]?\d{1,99}(?:([.,])(\d{1,99}))?(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_DRESSED = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>[\d.,][\d.,' ]*?)"
    r"(?:(?:[eEdD]| ?[x*\u00d7\u00b7] ?10\^)(?P<exponent>[+-]?\d{1,3}))?"
    r"(?P<minus>-?) ?(?P<percent>%?)",
    re.ASCII,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(?:\d{3}\1)*\d{3}|[1-9]\d?(,)(?:\d\d,)+\d{3}")
_TYPESET = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}


def parse_number(text: str) -> float:
    """One number with a decimal point and nothing else, or NaN."""
    text = text.strip().replace("\u2212", "-")
    return float(text) if _PLAIN.fullmatch(text) else math.nan


class CellNumber(NamedTuple):
    """One way to read a cell.

    Attributes
    ----------
    precision : Half a unit of the last digit written.
    mark : The decimal mark that this reading implies, or "" if it implies none.
    grouped : Whether it takes a point or a comma to set off thousands.
    """

    value: float
    precision: float
    mark: str
    grouped: bool = False


def readings(text: str) -> list[CellNumber]:
    """The numbers that a cell could hold: none, one, or two as for 1,234 (the decimal first)."""
    if (match := _SIMPLE.fullmatch(text)) and len(match[2] or "") != 3:
        last = int(match[3] or 0) - len(match[2] or "")
        return [CellNumber(float(text.replace(",", ".")), _half_unit(last), match[1] or "")]
    text = text.translate(_TYPESET).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    if len(text) > 400 or not (match := _DRESSED.fullmatch(text)):
        return []
    if match["sign"] and match["minus"]:
        return []
    sign, digits = match["sign"] or match["minus"], match["digits"]
    power = int(match["exponent"] or 0) - 2 * bool(match["percent"])
    found = []
    for mark in sorted(".,", key=digits.rfind, reverse=True):
        whole, point, fraction = digits.partition(mark)
        grouped = not whole.isdigit() and bool(whole)
        if grouped and (match["exponent"] or not _GROUPED.fullmatch(whole)):
            continue
        if (fraction and not fraction.isdigit()) or not whole + fraction:
            continue
        by_mark = bool({".", ","} & set(whole))
        value = float(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}e{power}")
        implied = mark if point or by_mark else ""
        found.append(CellNumber(value, _half_unit(power - len(fraction)), implied, by_mark))
    return list(dict.fromkeys(found))


def _half_unit(power: int) -> float:
    return 0.5 * 10.0 ** min(power, 308)
