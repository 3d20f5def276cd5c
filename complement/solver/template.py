"""Text with placeholders such as {{ E1 }} and {{ E1:12.5e }}. All else in it is left alone."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from complement.errors import suggest
from complement.reading import name_key
from complement.solver.crash import Crash

_BRACES = re.compile(
    r"""\{\{[ ]*"\{\{"[ ]*\}\}                          # how to write two braces
    | \{\{ (?P<inside>[^{}\r\n]*+) \}\}
    | (?P<unclosed> \{\{ [ \t]*+ [^\W\d] [^{}\r\n]{0,40} )  # not {{1, 2}, {3, 4}}, which is text
    """,
    re.VERBOSE,
)
_FORMAT = re.compile(r"[<>]?\+?#?0?(?P<width>[1-9]\d?)?(?:(?:\.\d\d?)?[eEfFgG]?|d)", re.ASCII)
_log = logging.getLogger("complement")


@dataclass(frozen=True)
class Field:
    """One placeholder. It is `packed` if it touches another number, as in fixed columns."""

    where: str
    name: str
    format: str
    packed: bool

    def __str__(self) -> str:
        return f"{self.where}: {{{{ {self.name}{':' * bool(self.format)}{self.format} }}}}"

    def written(self, value: float) -> str:
        if self.format.endswith("d"):
            return format(round(value), self.format)
        if self.format:
            return format(float(value), self.format)
        # Some readers take a number with no decimal point for an integer, or scale it.
        return re.sub(r"^(-?\d)e", r"\1.0e", str(value))

    def filled(self, value: float) -> str:
        text, form = self.written(value), _FORMAT.fullmatch(self.format)
        width = int(form["width"] or 0) if form else 0
        if len(text) > width >= len(self.written(0.0).strip()):
            if self.packed:
                raise Crash(f"{self} has no room for {text}, which would shift the columns")
            _warn_once(f"{self} is too narrow for some values, which take more columns")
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
                name, _, form = match["inside"].partition(":")
                follows = not before and len(self._parts) > 1
                packed = follows or bool(re.match(r"\d|\{\{", text[end : end + 2]))
                self._parts.append(Field(where, name_key(name.strip()), form.strip(), packed))
        self._parts.append(text[end:])

    @property
    def fields(self) -> list[Field]:
        return [part for part in self._parts if isinstance(part, Field)]

    def faults(self, names: Mapping[str, str]) -> Iterator[str]:
        """What is wrong, given the inputs' names by their keys."""
        yield from self._unclosed
        for field in self.fields:
            if field.name not in names:
                is_formula = re.search(r"[-+*/^(\[|]", field.name)
                hint = "; a placeholder holds one name, and no formula" if is_formula else ""
                yield f"{field} is not an input{hint or suggest(field.name, names.values())}"
            elif not _FORMAT.fullmatch(field.format):
                yield f"{field} has no valid number format; write one like 12.5e, .3f or 8d"

    def fill(self, values: Mapping[str, float]) -> str:
        return "".join(
            part if isinstance(part, str) else part.filled(values[part.name])
            for part in self._parts
        )


@lru_cache(maxsize=1000)
def _warn_once(message: str) -> None:
    _log.warning("%s", message)
