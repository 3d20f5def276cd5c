"""Self-contained HTML pages: the templates, the style sheet, and figures embedded as data."""

import math
from base64 import b64encode
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

_UNKNOWN = "\N{EM DASH}"
_MINUS = "\N{MINUS SIGN}"


def render(template: str, /, *, package: str = __package__, **context: Any) -> str:
    """Fill in `template`, from the folder `templates` of `package`. All text is escaped.

    A template extends "page.html", fills its blocks `title` and `body`, and may import the
    macro `figure(svg, caption)` from "parts.html". It has the filters `number`, `fixed`,
    `probability` and `percent`.
    """
    return _environment(package).get_template(template).render(context)


def number(value: float | None, digits: int = 4) -> Markup:
    """`value` to some significant digits, with a power of ten if it is very large or small."""
    if value is None or math.isnan(value):
        return Markup(_UNKNOWN)
    if math.isinf(value):
        return Markup("∞" if value > 0 else f"{_MINUS}∞")
    if value and not 1e-3 <= abs(value) < 1e6:
        return _scientific(value, digits, trim=True)
    return Markup(f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", _MINUS))


def probability(value: float | None) -> Markup:
    """`value` to three digits, with a power of ten if it is small."""
    return _scientific(value, 3) if value and 0 < value < 0.1 else number(value, 3)


def fixed(value: float, decimals: int = 3) -> Markup:
    if not math.isfinite(value):
        return number(value)
    return Markup(f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", _MINUS))


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or not math.isfinite(share):
        return _UNKNOWN
    return f"{fixed(100 * share, decimals)}\xa0%"


def _scientific(value: float, digits: int, *, trim: bool = False) -> Markup:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = f"{float(mantissa):g}" if trim else mantissa
    text = f"{mantissa}&#8239;&times;&#8239;10<sup>{int(exponent)}</sup>"
    return Markup(text.replace("-", _MINUS))


def _embedded(svg: str) -> str:
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, fixed=fixed, probability=probability, percent=percent, embedded=_embedded
    )
    return environment
