"""The parser of expressions. It gives a flat list of steps, and never hands text to Python."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from complement.errors import InputError, suggest
from complement.problem.expressions.operations import ARITIES, COMPARISONS, FUNCTIONS
from complement.problem.values import shown
from complement.reading import name_key

MAX_LENGTH = 200_000
MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+(?:_[0-9]{3})*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<name>[^\W\d][\w\u0300-\u036f]*)
      | (?P<symbol>\*\*|[<>=!]=|\S)
    )""",
    re.VERBOSE,
)
# Signs as a word processor sets them.
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "\u22c5": "*", "\u00f7": "/"}
    | {"\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)
_PRECEDENCE = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "**": 5}
_SIGN = 4
_OTHER_NAMES = {
    "ln": "log", "atan": "arctan", "fabs": "abs", "if": "where", "rad": "radians",
    "minimum": "min", "maximum": "max", "asin": "arcsin", "acos": "arccos", "deg": "degrees",
    "sgn": "sign", "ceiling": "ceil", "average": "mean", "avg": "mean", "interpolate": "interp",
}  # fmt: skip
_BRACKETS = "square brackets hold only plain numbers, as x[2] or [20, 400]; group with round ones"
_HINTS = {
    "[": "square brackets follow a vector's name, as in x[2]",
    "=": 'give the right-hand side alone; parts are named under "define"',
    ",": "decimals take a point",
    ".": "write sqrt(x), with no module in front",
    "%": "write 10% as 0.1",
    "if": "write where(condition, this, otherwise)",
    "and": "write min(a, b) or max(a, b) of two margins, or multiply two conditions",
    "or": "write min(a, b) or max(a, b) of two margins, or add two conditions",
    ")": "",
}


class Step(NamedTuple):
    """Push a number or a name's value; or replace the top `arity` values by an operation's.

    `kind` is "number" (or a list of them), "name", "apply", "compare" or "member".
    """

    kind: str
    value: Any
    arity: int = 0


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: Any) -> list[Step]:
    """The steps that compute an expression, in postfix order."""
    if isinstance(text, int | float) and not isinstance(text, bool) and abs(text) < 1e308:
        text = repr(text)
    if not isinstance(text, str):
        raise InputError(f"must be an expression in quotes, got {shown(text)}")
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(re.sub(r"#.*", "", text.translate(_TYPESET)).strip())
    parser.expression(0, 0)
    if parser.token.kind != "end":
        raise parser.unexpected("an operator")
    return parser.steps


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        yield _Token(kind, "**" if match[kind] == "^" else match[kind], match.start(kind))
    yield _Token("end", "", len(text))


class _Parser:
    """Precedence climbing. Only nesting recurses, so a sum may have any number of terms."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _tokens(text)
        self.token = next(self.tokens)
        self.steps: list[Step] = []

    def take(self) -> str:
        text, self.token = self.token.text, next(self.tokens)
        return text

    def expression(self, weakest: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")
        self.operand(depth + 1)
        while (precedence := _PRECEDENCE.get(self.token.text, 0)) > weakest:
            chain: list[str] = []  # a < b <= c is one operation on three values
            while not chain or (precedence == 1 and self.token.text in COMPARISONS):
                chain.append(self.take())
                power = chain[0] == "**"  # which groups to the right
                self.expression(_SIGN if power else precedence, depth + power)
            kind = "compare" if precedence == 1 else "apply"
            self.steps.append(Step(kind, " ".join(chain), len(chain) + 1))

    def operand(self, depth: int) -> None:
        if self.token.text in ("+", "-"):
            negative = self.take() == "-"
            self.expression(_SIGN, depth)
            self.steps += [Step("apply", "negate", 1)] * negative
        elif self.token.text == "(":
            self.take()
            self.expression(0, depth)
            self.close()
        elif self.token.text == "[":
            self.steps.append(Step("number", self.numbers()))
        elif self.token.kind == "number":
            self.steps.append(Step("number", self.number()))
        elif self.token.kind == "name":
            self.name(self.take(), depth)
        else:
            raise self.unexpected("a number or a name")

    def number(self) -> float:
        if math.isinf(value := float(text := self.take())):
            raise InputError(f"the number {shown(text)} is too large")
        return value

    def numbers(self) -> tuple[float, ...]:
        """What stands between square brackets."""
        found: list[float] = []
        while not found or self.token.text == ",":
            self.take()
            sign = -1 if self.token.text in ("+", "-") and self.take() == "-" else 1
            if self.token.kind != "number":
                raise InputError(_BRACKETS)
            found.append(sign * self.number())
        if self.token.text != "]":
            raise self.unexpected('"]"') if self.token.kind == "end" else InputError(_BRACKETS)
        self.take()
        return tuple(found)

    def member(self, name: str) -> None:
        number, *more = self.numbers()
        if more or number < 1 or number % 1:
            raise InputError(
                f"the members of a vector are numbered from 1: {name}[1], {name}[2], ..."
            )
        self.steps.append(Step("member", int(number), 1))

    def name(self, name: str, depth: int) -> None:
        if not name.isidentifier():
            raised = any("SUPERSCRIPT" in unicodedata.name(letter, "") for letter in name)
            raise InputError(f"{shown(name)} is not a name{'; write a power as x^2' * raised}")
        if self.token.text != "(":
            self.steps.append(Step("name", name_key(name)))
            if self.token.text == "[":
                self.member(name[:100])
            return
        function = name.lower()
        if function not in FUNCTIONS or name in ("LOG", "Log"):  # a spreadsheet's is to base 10
            hint = suggest(_OTHER_NAMES.get(function, name[:100]), FUNCTIONS)
            if function in ("log", "ln", "lg"):
                hint = "; log is the natural logarithm, and log10 that to base 10"
            elif function == "atan2":
                hint = "; write arctan2(y, x), whose order is the opposite of a spreadsheet's"
            elif "did you mean" not in hint:
                hint = f"; a product needs *{hint}"
            raise InputError(f'unknown function "{name[:100]}"{hint}')
        arity = 0
        while arity == 0 or self.token.text == ",":
            self.take()
            self.expression(0, depth)
            arity += 1
        self.close()
        fewest, most = ARITIES.get(function, (1, 1))
        if not fewest <= arity <= most:
            wanted = f"{fewest}{' or more' * (most > fewest)} argument{'s' * (most > 1)}"
            raise InputError(f"{function} takes {wanted}, got {arity}")
        self.steps.append(Step("apply", function, arity))

    def close(self) -> None:
        if self.token.text != ")":
            raise self.unexpected('")"')
        self.take()

    def unexpected(self, wanted: str) -> InputError:
        kind, text, start = self.token
        if not self.text:
            return InputError("the expression is empty")
        before = " ".join(self.text[max(start - 20, 0) : start].split())
        where = f"after {before!r}" if before else "at the start"
        if kind == "end":
            return InputError(f"expected {wanted} {where}, but the expression ends")
        operand = wanted != "a number or a name" and (kind != "symbol" or text == "(")
        hint = _HINTS.get(text, "a product needs *" * operand)
        return InputError(f"expected {wanted} {where}, got {shown(text)}{'; ' * bool(hint)}{hint}")
