"""Numbers as people and spreadsheets write them."""

import math
import re

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf", re.ASCII)


def parse_number(text: str) -> float:
    """One number with a decimal point, or NaN."""
    text = text.strip().replace("\u2212", "-")
    return float(text) if _PLAIN.fullmatch(text) else math.nan
