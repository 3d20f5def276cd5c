"""MLflow's limits on names, lengths and batches, from `mlflow.utils.validation`."""

import re
import zlib
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

KEY = 250
EXPERIMENT = 256  # The column's width; validation lets 500 through.
RUN_NAME = 250
PARAM = 6000
TAG = 5000  # 8000 today, but older servers keep less.
METRICS_A_BATCH = 1000
TEXTS_A_BATCH = 25  # 100 are allowed, but only in a request of under a megabyte.


def key(name: str) -> str:
    """A name that MLflow takes on every system. One that had to be changed stays distinct."""
    parts = [re.sub(r"[^\w.\- ]+", "_", part) for part in name.split("/")]
    allowed = "/".join(re.sub(r"^\.*$|^\.\.", "_", part) for part in parts)
    if allowed == name and len(name) <= KEY:
        return name
    return f"{allowed[: KEY - 5]}-{zlib.crc32(name.encode(errors='replace')) % 0x10000:04x}"


def text(value: str, limit: int) -> str:
    """`value` as text that any database takes, cut to `limit` characters."""
    value = value.replace("\0", "").encode(errors="replace").decode()
    return value if len(value) <= limit else value[: limit - 1] + "…"


def batches(groups: Iterable[list[T]], size: int) -> Iterator[list[T]]:
    """The items of `groups` in batches of at most `size`. A group that fits in one is not split."""
    batch: list[T] = []
    for group in groups:
        if batch and len(batch) + len(group) > size:
            yield batch
            batch = []
        batch += group
        while len(batch) > size:
            yield batch[:size]
            batch = batch[size:]
    if batch:
        yield batch
