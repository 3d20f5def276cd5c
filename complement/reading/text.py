"""The one place where bytes become text."""

import codecs
import os
import stat
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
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
_CODE_PAGES = ("cp1252", "cp1250", "cp1253", "cp1251", "cp1254", "cp1257", "cp850", "mac-roman")


@dataclass(frozen=True)
class Decoded:
    """Text, and the way back: `encode(text)` is the original, byte for byte."""

    text: str
    encoding: str
    mark: bytes = b""
    tail: bytes = b""

    @property
    def guessed(self) -> bool:
        """Whether the bytes were not Unicode, so that letters beyond ASCII are a guess."""
        return self.encoding in _CODE_PAGES

    def encode(self, text: str) -> bytes:
        """`text` as the original was written, with its byte-order mark."""
        if self.guessed:
            table = codecs.charmap_build(_letters(self.encoding))
            return self.mark + codecs.charmap_encode(text, "replace", table)[0]
        return self.mark + text.encode(self.encoding, "surrogatepass") + self.tail


def decode(data: bytes, names: Iterable[str] = ()) -> Decoded:
    """Read any bytes as text, leaving line ends as they are. This never fails.

    A byte-order mark decides; then the zero bytes of UTF-16; then UTF-8. What is left is in a
    code page: the one that spells most of the expected `names`, or else Windows-1252.
    """
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding, body = _MARKS.get(mark) or _unmarked(data), data[len(mark) :]
    whole = len(body) - len(body) % len(" ".encode(encoding))  # a cut file may end mid-letter
    try:
        text = body[:whole].decode(encoding, "strict" if encoding == "utf-8" else "surrogatepass")
        return Decoded(text, encoding, mark, body[whole:])
    except UnicodeDecodeError:
        pass
    spelled = [name for name in names if not name.isascii()]
    page = max(
        _CODE_PAGES if spelled else _CODE_PAGES[:1],
        key=lambda page: sum(_spells(body, name, page) for name in spelled),
    )
    return Decoded(codecs.charmap_decode(body, "strict", _letters(page))[0], page, mark)  # type: ignore[arg-type]


def _unmarked(data: bytes) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _spells(data: bytes, name: str, page: str) -> bool:
    name = unicodedata.normalize("NFC", name)
    spellings = {name, name.lower(), name.upper(), name_key(name)}
    return any(
        text.encode(page) in data for text in spellings if set(text) <= set(_letters(page))
        and len(text.encode(page, "ignore")) == len(text)
    )  # fmt: skip


@cache
def _letters(page: str) -> str:
    """The 256 letters of a code page. A byte that it leaves out stands for itself."""
    return "".join(
        bytes([byte]).decode(page, "ignore") or chr(0xF700 + byte) for byte in range(256)
    )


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


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """A text file in any usual encoding, with every line ending in a plain newline."""
    return plain_lines(decode(read_bytes(path, limit)).text)


def plain_lines(text: str) -> str:
    """`text` with plain newlines, and without stray byte-order marks or DOS's end-of-file."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def name_key(name: str) -> str:
    """What two spellings of one name share, as in Python: composed accents, one letter mu."""
    return unicodedata.normalize("NFKC" if name.isidentifier() else "NFC", name)


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that they cannot act on a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
