import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from complement import InputError, Problem, analyze
from complement.study import read_record
from complement.study.storage.journal import Journal, decode, encode

JOURNAL = Path("s/journal.jsonl")
seeded = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
texts = st.text('a1 "\\\n\r\0{},\u03c3\u2028\U0001f600')
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)


@pytest.fixture
def data(problem, plane):
    analyze(problem, plane, seed=1, directory="s", tracking=False, max_calls=7)
    return JOURNAL.read_bytes()


def not_strict(word):
    raise AssertionError(f"{word} is not JSON")


@seeded
@given(json_values)
def test_an_entry_is_one_line_of_strict_json_that_reads_back(value):
    line = encode({"value": value})
    assert len(line.decode("ascii").splitlines()) == 1
    json.loads(line, parse_constant=not_strict)
    assert decode(line) == {"value": value}


@seeded
@given(arrays(float, st.sampled_from([(3,), (2, 4), (300,), (257, 2)])))
def test_numbers_read_back_exactly_whether_as_text_or_in_a_block(values):
    values = np.where(np.isinf(values), np.nan, values)
    read = np.asarray(decode(encode({"g": values}))["g"], dtype=float)
    np.testing.assert_array_equal(read, values, strict=True)


@seeded
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_never_read_as_a_changed_value(data, where, bits):
    JOURNAL.write_bytes(data)
    whole, place = list(Journal(Path("s")).read()), int(where * len(data))
    JOURNAL.write_bytes(data[:place] + bytes([data[place] ^ bits]) + data[place + 1 :])
    try:
        read = list(Journal(Path("s")).read())
    except InputError:
        return
    assert read == whole[: len(read)]
    assert len(read) >= len(whole) - 2


@seeded
@given(st.integers(0, 1000), st.integers(0, 1000), json_values)
def test_nonsense_under_a_right_checksum_raises_only_our_error(data, line, field, value):
    entries = [decode(line) for line in data.splitlines()]
    entry = entries[line % len(entries)]
    entry[list(entry)[field % len(entry)]] = value
    JOURNAL.write_bytes(b"".join(map(encode, entries)))
    try:
        result = read_record("s").result
    except InputError:
        return
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert result.status in str(result)


@pytest.mark.parametrize("tail", [b'{"n":99,"kind":"to', b"\0" * 4096, b"rubbish\n"])
def test_a_torn_last_entry_is_set_aside(data, problem, plane, tail, caplog):
    JOURNAL.write_bytes(data + tail)
    assert analyze(problem, plane, directory="s", tracking=False, max_calls=60).converged
    assert tail in Path("s/journal.torn").read_bytes()
    assert "torn" in caplog.text


def test_damage_in_the_middle_is_refused_with_its_line(data):
    lines = data.splitlines(keepends=True)
    for spoilt in [lines[4].replace(b'"g":[', b'"g":[-'), b"", lines[3]]:
        JOURNAL.write_bytes(b"".join([*lines[:4], spoilt, *lines[5:]]))
        with pytest.raises(InputError, match="damaged at line 5"):
            read_record("s")


def test_an_empty_block_cannot_claim_rows():
    assert decode(encode({"g": {"shape": [10**12, 0], "$float64": ""}})) is None


def test_a_journal_saved_by_a_windows_editor_goes_on(data, problem, plane):
    JOURNAL.write_bytes(b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n").rstrip())
    analyze(problem, plane, directory="s", tracking=False, max_calls=60)
    assert read_record("s").result.n_calls == 12


def test_a_newer_format_is_refused(data):
    JOURNAL.write_bytes(data.replace(b'"format":2', b'"format":3'))
    with pytest.raises(InputError, match="format 3, from a newer Complement"):
        read_record("s")


def test_a_study_saved_in_format_1_opens_and_goes_on(variables, plane):
    """It holds every kind of entry. Never write it again: users have studies like it."""
    shutil.copytree(Path(__file__).parent / "format-1", "s")
    record = read_record("s")
    result, calls = record.result, record.trials
    assert (result.pf, result.n_calls, result.n_crashed) == (0.006013775440025021, 268, 8)
    assert (calls.ids[calls.pending].tolist(), calls.ids[calls.imported].tolist()) == (
        [271, 272],
        [9, 10],
    )
    assert calls[100].inputs == pytest.approx({"R": 7.028092677252998, "S": 3.458680742044922})
    assert calls[100].components == {"yield": 3.5694119352080755, "buckling": 5.541319257955077}
    same = Problem(variables, {"yield": "R - S", "buckling": "9 - S"}, system="series")
    resumed = analyze(same, plane, directory="s", tracking=False)
    assert (resumed.converged, resumed.n_calls) == (True, 273)
