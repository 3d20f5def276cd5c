"""Text with placeholders such as {{ E1 }} and {{ E / 2:12.5e }}. All else in it is left alone."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from complement.errors import InputError, suggest
from complement.reading import name_key
from complement.solver.crash import Crash
from complement.solver.formats import LONGEST_BARE, formatted, is_fitted, is_format, width_of

_BRACES = re.compile(
    r"""\{\{[ ]*"\{\{"[ ]*\}\}                          # how to write two braces
    | \{\{ (?P<inside>[^{}\r\n]*+) \}\}
    | (?P<unclosed> \{\{ [ \t]*+ [^\W\d] [^{}\r\n]{0,40} )  # not {{1, 2}, {3, 4}}, which is text
    """,
    re.VERBOSE,
)
Values = Mapping[str, Any]
"""Numbers, and lists of them, by the `name_key` of their names."""


class Expression(Protocol):
    """A formula of `names`. Calling it raises `InputError` unless it gives one number."""

    names: list[str]

    def __call__(self, values: Values) -> float: ...


@dataclass
class Field:
    """One placeholder.

    Attributes
    ----------
    text : A name, or else the source of `expression`.
    packed : Whether it touches another number, as in fixed columns.
    separated : Whether a comma or the like ends it, so that its width cannot matter.
    signed : Whether a sign stands before it, which a reader counts among its characters.
    """

    where: str
    text: str
    format: str
    packed: bool
    separated: bool
    signed: bool
    expression: Expression | None = None

    def __str__(self) -> str:
        return f"{self.where}: {{{{ {self.text}{':' * bool(self.format)}{self.format} }}}}"

    @property
    def names(self) -> Collection[str]:
        return self.expression.names if self.expression else [self.text]

    def value(self, values: Values) -> float:
        return self.expression(values) if self.expression else values[self.text]

    def written(self, value: float) -> str:
        return formatted(value, self.format, LONGEST_BARE - self.signed)

    def overflows(self, text: str) -> bool:
        """Whether `text` is wider than the field. A width of 1, as in 1.6e, is no field."""
        return len(text) > width_of(self.format) > 1 - is_fitted(self.format)

    @property
    def is_rigid(self) -> bool:
        """Whether a wider text is sure to be misread."""
        return self.packed or is_fitted(self.format)

    def filled(self, values: Values, too_wide: list[str]) -> str:
        """Its text. If that may be misread for its width, a sentence is added to `too_wide`."""
        if not math.isfinite(value := self.value(values)):
            raise Crash(f"{self} is {value}")
        if self.overflows(text := self.written(value)):
            if self.is_rigid:
                raise Crash(f"{self} has no room for {text}, which would shift the columns")
            if not self.separated:
                too_wide.append(f"{self} wrote {text}, which takes {len(text)} columns")
        return text


class Template:
    """`text`, cut at its placeholders. `label` names it in messages."""

    def __init__(self, text: str, label: str, *, numbered: bool = True) -> None:
        self._parts: list[str | Field] = []
        self._unclosed: list[str] = []
        line, end = 1, 0
        for match in _BRACES.finditer(text):
            before, end = text[end : match.start()], match.end()
            line += before.count("\n") or before.count("\r")
            where = f"{label}, line {line}" if numbered else label
            self._parts.append(before)
            if match["unclosed"]:
                self._unclosed.append(f'{where}: "{match[0].strip()}" is not closed by }}}}')
            elif match["inside"] is None:
                self._parts.append("{{")
            else:
                name, _, form = (part.strip() for part in match["inside"].partition(":"))
                ahead, behind = text[end : end + 80], before[-80:]
                follows = (not before and len(self._parts) > 1) or re.search(r"[\d.]\Z", behind)
                packed = bool(follows or re.match(r"\d|\{\{", ahead))
                marked = re.match(r" *[,;)\]]", ahead) or re.search(r"[,;=(:\[][ +-]*\Z", behind)
                separated, signed = bool(marked) or not numbered, before.endswith(("-", "+"))
                self._parts.append(Field(where, name_key(name), form, packed, separated, signed))
        self._parts.append(text[end:])

    @property
    def fields(self) -> list[Field]:
        return [part for part in self._parts if isinstance(part, Field)]

    def bind(
        self, names: Mapping[str, str], sample: Values, parse: Callable[[str], Expression] | None
    ) -> Iterator[str]:
        """Parse the expressions, and yield what is wrong.

        `names` has the inputs' own spellings by their keys, and `sample` a value for each.
        """
        yield from self._unclosed
        for field in self.fields:
            try:
                is_plain = field.text in names and not isinstance(sample[field.text], list)
                field.expression = parse(field.text) if parse and not is_plain else None
                if not any(name in names for name in field.names):
                    hint = suggest(next(iter(field.names), field.text), names.values())
                    yield f"{field} is not an input{hint}"
                    continue
                field.value(sample)
            except InputError as error:
                yield f"{field}: {error}"
            if not is_format(field.format):
                yield (
                    f"{field} has no valid number format; write one like 12.5e, .3f, 8d, fit10, "
                    "nastran8 or nastran16"
                )

    def fill(self, values: Values, too_wide: list[str]) -> str:
        return "".join(
            part if isinstance(part, str) else part.filled(values, too_wide) for part in self._parts
        )
