import random
import tomllib
from pathlib import Path

import pytest

from complement import InputError, catalogue
from complement.reading import decode, read_bytes, read_text, read_toml

TEXT = "H\u00f6he = 20 \u00b0C \u20ac\r\nnext\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_read_and_written_back_in_its_own_encoding(encoding):
    decoded = decode(TEXT.encode(encoding))
    assert decoded.text == TEXT
    assert decoded.encode(TEXT.replace("20", "21.5")) == TEXT.replace("20", "21.5").encode(encoding)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("\u03c3", "cp1253"),
        ("\u0441\u0438\u043b\u0430", "cp1251"),
        ("si\u0142a", "cp1250"),
        ("\u8377\u91cd", "cp932"),
    ],
)
def test_the_expected_names_choose_the_code_page(name, page):
    assert decode(f"id,{name}\n".encode(page), ["id", name]).text == f"id,{name}\n"


def test_any_bytes_come_back_exactly():
    rng = random.Random(0)
    pieces = [
        b"\xff\xfe",
        b"\xfe\xff",
        b"\xef\xbb\xbf",
        b"\0",
        b"a\0",
        b"\x81",
        b"\xc3\xa9",
        b"\r",
        b"\0\xd8",
    ]
    for _ in range(2000):
        data = b"".join(rng.choices([*pieces, rng.randbytes(3)], k=rng.randrange(8)))
        decoded = decode(data, ["\u8377"])
        assert decoded.encode(decoded.text) == data


def test_every_kind_of_line_end_becomes_a_newline():
    Path("a").write_bytes(b"1\r\n2\r3\n4\r\r\n\x1a")
    assert read_text("a") == "1\n2\n3\n4\n"


@pytest.mark.parametrize(
    ("path", "message"),
    [("absent", "no such file"), (".", "folder"), ("big", "limit"), ("a\0", "cannot")],
)
def test_a_file_that_cannot_be_read_is_refused(path, message):
    Path("big").write_bytes(bytes(101))
    with pytest.raises(InputError, match=message):
        read_bytes(path, limit=100)


def test_valid_toml_keeps_its_meaning():
    Path("odd.toml").write_text(
        '''1.5 = "a # \u201cb\u201d 10% .5 \\" {"
true = [1979-05-27T07:32:00.5Z, 07:32:00, 1_000.5, 0x1F, -0.0, +1e5, inf, """x"
""""]
a = { 1.2 = \'\'\'it's \u00a0\'\'\', b = [
  1, # one {
  { c = [2], 3.4 = false },
] }
[[x.2.True]]
''',
        encoding="utf-8",
    )
    for path in [Path("odd.toml"), *catalogue.FOLDER.glob("f*.toml")]:
        assert read_toml(path) == tomllib.loads(path.read_text(encoding="utf-8"))
