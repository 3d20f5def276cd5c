"""TOML as people type it in Notepad, or paste it from a report."""

import os
import re
import tomllib
from typing import Any

from complement.errors import InputError
from complement.reading.text import decode, plain_lines, printable, read_bytes

MAX_TOML_BYTES = 4 * 2**20
_MOST_DOTS = 20

_PIECE = re.compile(
    r"""
      (?P<kept>\#.*
        | \"\"\"(?:[^"\\]|\\[\s\S]|"(?!""))*+(?:"{3,5})? | '''(?:[^']|'(?!''))*+(?:'{3,5})?
        | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'?)
    | [\u201c\u201d\u201e](?P<curled>[^\u201c\u201d\u201e"\n]*+)[\u201c\u201d"]
    | (?<![\w.:])
      (?P<number>[-+\u2212\u2013]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+\u2212]?[0-9]++)?)
      (?P<percent>[^\S\n]?%)?(?=[\s,\]}\#]|\Z)
    | (?P<word>[\w\u0300-\u036f-]++)
    | (?P<space>[^\S\n\t ]|\u200b)
    | (?P<mark>[\[\]{}=,.\n])
    """,
    re.VERBOSE,
)
_HINTS = {
    r"=\s*[-+]?\d+,\d": "decimals take a point, not a comma",
    r'"[^"]*\\': "in a path or a pattern, use / or single quotes",
    r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*[^\d\s,}\]#.e]": "a value is one number, with no unit",
    r"=\s*(?!true|false)[^\W\d]": "text and expressions go in quotes",
    r"^[^=#\"]*:": "write key = value",
}


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A TOML file in any usual encoding. An error names the file, shows the line, and hints."""
    decoded = decode(read_bytes(path, MAX_TOML_BYTES))
    text = re.sub(r"\A```\w*|^```\s*\Z", "", plain_lines(decoded.text), flags=re.M)  # from a page
    try:
        return tomllib.loads(_tidy(text))
    except (RecursionError, OverflowError):
        raise InputError(f"{path}: it is nested far too deeply") from None
    except ValueError as error:
        why, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        if found is None:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        line = text.split("\n")[int(found[1]) - 1].strip()[:200]
        hint = next((f"; {hint}" for slip, hint in _HINTS.items() if re.search(slip, line)), "")
        if why.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            hint = "; it is given twice"
        elif decoded.guessed and not line.isascii():
            hint += "; save the file as UTF-8"
        raise InputError(f"{path}, line {found[1]}: {why}{hint}\n  {printable(line)}") from None


def _tidy(text: str) -> str:
    """Mend what has only one meaning. Valid TOML keeps its meaning, and each line its number.

    That is: Greek and accented keys, curled quotes, odd spaces and minus signs, `10%`, `.5`,
    `5.`, `True`, and an inline table that runs over several lines or ends with a comma.
    """
    out: list[str] = []
    brackets: list[str] = []
    in_value, dots, end, owed, comma = False, 0, 0, 0, None
    for match in _PIECE.finditer(text):
        piece, mark = match[0], match["mark"]
        between, end = text[end : match.start()], match.end()
        inline = brackets[-1:] == ["{"]
        if match["curled"] is not None:
            piece = f'"{match["curled"]}"'
        elif match["number"] and in_value:
            piece = re.sub("[\u2212\u2013]", "-", match["number"])
            piece = re.sub(r"\.(?!\d)", ".0", re.sub(r"(?<!\d)\.", "0.", piece))
            piece = f'"{piece}%"' if match["percent"] else piece
        elif match["word"] and not in_value and not piece.isascii():
            piece = f'"{piece}"'
        elif in_value and piece.lower() in ("true", "false"):
            piece = piece.lower()
        elif match["space"] or (inline and piece[0] == "#"):
            piece = " "
        elif mark == "\n":
            piece, owed = (" ", owed + 1) if inline else ("\n" * (owed + 1), 0)
            in_value, dots = in_value and bool(brackets), 0
        elif mark in ("[", "{"):
            brackets.append(mark)
            in_value &= mark == "["
        elif mark in ("]", "}"):
            if mark == "}" and comma is not None:
                out[comma] = " "
            in_value |= mark == "}"
            brackets = brackets[:-1]
        elif mark in ("=", ","):
            in_value, dots = mark == "=" or not inline, 0
        dots += 0 if in_value or match["kept"] else piece.count(".")
        if dots > _MOST_DOTS or len(brackets) > _MOST_DOTS:
            raise RecursionError
        out += [between, piece]
        if piece.strip() or between.strip():
            comma = len(out) - 1 if mark == "," else None
    return "".join(out) + text[end:]
