"""Feed the journal reader spoilt journals. Nothing but InputError may come out.

    python benchmarks/fuzz_journal.py [--seconds 600] [--seed 0] [JOURNAL ...]

Some are spoilt as a disk would spoil them. Most have nonsense put under a right checksum, which
is what gets past the first guard.
"""

import argparse
import io
import json
import logging
import random
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from complement import InputError
from complement.study import read_record
from complement.study.journal import FILE, encode

SAVED = Path(__file__).parents[1] / "tests" / "study" / "format-1" / FILE
ODD = [
    None, True, 0, -1, 1, 2, 10**12, 10**400, 0.5, -1e308, float("nan"), float("inf"), "", "x",
    "\ud800", "told", "running", [], [[]], [0], [1, 1], [None], [[1, 2]], ["a"], {}, {"a": 1},
    {"$float": "x"},
    {"$float64": "AA==", "shape": [10**12]}, {"$float64": "", "shape": [10**12, 0]},
]  # fmt: skip


def spoil_bytes(data: bytes, rng: random.Random) -> bytes:
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 8, 512, len(data)])
    return data[:start] + rng.choice([b"", b"\n", b"\0" * 9, rng.randbytes(3)]) + data[end:]


def spoil_meaning(data: bytes, rng: random.Random) -> bytes:
    entries = [json.loads(line) for line in data.splitlines()]
    for _ in range(rng.choice([1, 1, 2, 3])):
        place, choice = rng.randrange(len(entries)), rng.random()
        if choice < 0.1:
            entries.insert(place, rng.choice(entries))
        elif choice < 0.2:
            entries = entries[:place] + entries[place + rng.choice([1, 99]) :] or entries
        else:
            entries[place] = {"kind": ""} | spoil_value(entries[place], rng)
    bodies = ({k: v for k, v in entry.items() if k not in ("n", "crc")} for entry in entries)
    return b"".join(encode({"n": n} | body) for n, body in enumerate(bodies, start=1))


def spoil_value(value: Any, rng: random.Random) -> Any:
    """A copy of a list or a dict, with one thing somewhere inside it dropped or replaced."""
    value = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if isinstance(value[key], dict | list) and value[key] and rng.random() < 0.75:
        value[key] = spoil_value(value[key], rng)
    elif rng.random() < 0.2:
        del value[key]
    else:
        value[key] = rng.choice(ODD)
    return value


def read(folder: Path) -> None:
    """All that `status` and `export` do."""
    record = read_record(folder, look_ahead=False)
    json.dumps(record.result.to_dict(), allow_nan=False)
    str(record.result).encode()
    replace(record.trials, g=record.trials.g[:15]).write_csv(io.StringIO())


def hung(*_: object) -> None:
    raise RuntimeError("it took too long")


def fuzz(journals: list[bytes], seconds: float, rng: random.Random, folder: Path) -> Counter[str]:
    tally, end = Counter[str](), time.process_time() + seconds
    while time.process_time() < end:
        spoil = spoil_bytes if rng.random() < 0.2 else spoil_meaning
        (folder / FILE).write_bytes(spoil(rng.choice(journals), rng))
        signal.alarm(10)
        try:
            read(folder)
            tally["read"] += 1
        except InputError:
            tally["refused"] += 1
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            tally[f"ESCAPED {type(error).__name__} at {where.filename}:{where.lineno}"] += 1
    signal.alarm(0)
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("journals", nargs="*", type=Path, default=[SAVED])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    signal.signal(signal.SIGALRM, hung)
    logging.disable()
    warnings.simplefilter("ignore")
    originals = [path.read_bytes() for path in options.journals]
    with tempfile.TemporaryDirectory() as scratch:
        found = fuzz(originals, options.seconds, random.Random(options.seed), Path(scratch))
    for what, number in found.most_common():
        print(f"{what}: {number}")
    raise SystemExit(bool(set(found) - {"read", "refused"}))
