"""Reading text and tables as people, Windows and spreadsheets write them."""

from complement.reading.numbers import parse_number
from complement.reading.text import (
    Decoded,
    decode,
    name_key,
    plain_lines,
    printable,
    read_bytes,
    read_text,
)
from complement.reading.toml import read_toml

__all__ = [
    "Decoded", "decode", "name_key", "parse_number", "plain_lines", "printable", "read_bytes",
    "read_text", "read_toml",
]  # fmt: skip
