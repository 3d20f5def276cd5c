"""The one place where bytes become text."""

import codecs
import os
import re
import stat
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from complement.errors import InputError

MAX_BYTES = 256 * 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1253", "cp1251", "cp1254", "cp1257", "cp850", "mac-roman",
    "gbk", "cp932", "cp949", "cp950",
]  # fmt: skip
_STRAY = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Decoded:
    """Text, and the way back: `encode(text)` is the original, byte for byte.

    Attributes
    ----------
    text : A byte that is no letter in the encoding is a lone surrogate, as in Python's file names.
    guessed : Whether the bytes were not sound Unicode, so that letters beyond ASCII are a guess.
    """

    text: str
    encoding: str
    guessed: bool = False
    mark: bytes = b""
    tail: bytes = b""

    def encode(self, text: str) -> bytes:
        """`text` as the original was written, with its byte-order mark."""
        errors = "surrogateescape" if self.guessed else "surrogatepass"
        return self.mark + text.encode(self.encoding, errors) + self.tail


def decode(data: bytes, names: Iterable[str] = ()) -> Decoded:
    """Read any bytes as text, leaving line ends as they are. This never fails.

    A byte-order mark decides; then the zero bytes of UTF-16; then UTF-8. What is left is in the
    code page that spells most of the expected `names`; or else UTF-8 with a few stray bytes, or
    Windows-1252.
    """
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding, body = _MARKS.get(mark) or _unmarked(data), data[len(mark) :]
    whole = len(body) - len(body) % len(" ".encode(encoding))  # a cut file may end mid-letter
    with suppress(UnicodeDecodeError):
        text = body[:whole].decode(encoding, "strict" if encoding == "utf-8" else "surrogatepass")
        return Decoded(text, encoding, False, mark, body[whole:])

    sound = body.decode("utf-8", "ignore")
    strays = len(body) - len(sound.encode())
    letters = len(sound) - len(sound.encode("ascii", "ignore"))
    pages = ["utf-8", *_CODE_PAGES] if letters >= strays else [*_CODE_PAGES, "utf-8"]
    spellings = [_spellings(name) for name in names if not name.isascii()]
    head = body[: 2**20]

    def spelled(page: str) -> int:
        text = head.decode(page, "replace") if spellings else ""
        return sum(any(spelling in text for spelling in forms) for forms in spellings)

    for page in sorted(pages, key=spelled, reverse=True):
        decoded = Decoded(body.decode(page, "surrogateescape"), page, True, mark)
        if decoded.encode(decoded.text) == data:  # some East Asian pages have doubled letters
            break
    return decoded


def _unmarked(data: bytes) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _spellings(name: str) -> set[str]:
    name = unicodedata.normalize("NFC", name)
    return {name, name.lower(), name.upper(), name_key(name)}


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """The contents of a file or pipe of at most `limit` bytes."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file")
        if status.st_size <= limit:
            with Path(path).open("rb") as file:
                data = file.read((status.st_size or limit) + 1)
                data += file.read(limit + 1 - len(data)) if len(data) > status.st_size else b""
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {why}") from error
    raise InputError(f"{path} is larger than the limit of {limit / 2**20:g} MB")


def read_text(path: str | os.PathLike[str]) -> str:
    """A text file in any usual encoding, with every line ending in a plain newline."""
    return plain_lines(decode(read_bytes(path)).text)


def plain_lines(text: str) -> str:
    """`text` with plain newlines, and with no stray bytes, marks or DOS end-of-file."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _STRAY.sub(_as_windows, text.replace("\ufeff", ""))
    return text.rstrip("\x1a\0")


def _as_windows(stray: re.Match[str]) -> str:
    byte = ord(stray[0]) - 0xDC00
    return bytes([byte]).decode("cp1252", "replace") if 0x80 <= byte <= 0xFF else "\ufffd"


def name_key(name: str) -> str:
    """What two spellings of one name share, as in Python: composed accents, one letter mu."""
    return unicodedata.normalize("NFKC" if name.isidentifier() else "NFC", name)


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that they cannot act on a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
