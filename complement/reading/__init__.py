"""Reading text and tables as people, Windows and spreadsheets write them."""

from complement.reading.cells import Column, Table
from complement.reading.delimited import write_csv
from complement.reading.layout import aligned, terminal_width, wrapped
from complement.reading.numbers import parse_number
from complement.reading.tables import read_table
from complement.reading.text import (
    decode,
    name_key,
    plain_lines,
    printable,
    read_bytes,
    read_text,
)
from complement.reading.toml import read_toml

__all__ = [
    "Column", "Table", "aligned", "decode", "name_key", "parse_number", "plain_lines",
    "printable", "read_bytes", "read_table", "read_text", "read_toml", "terminal_width",
    "wrapped", "write_csv",
]  # fmt: skip
