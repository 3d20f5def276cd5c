"""What passes between a run and the writer process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["RUNNING", "FINISHED", "FAILED", "KILLED"]
Step = tuple[int, Mapping[str, float]]
"""A time, and the metrics at that time."""


@dataclass(frozen=True)
class ModelFunction:
    """A function to be logged as an MLflow model.

    Attributes
    ----------
    pickled : The function, from cloudpickle. It takes an (n, d) array and returns n values.
    inputs : The names of its d columns.
    requirements : What pip must install for it to load.
    """

    name: str
    pickled: bytes
    inputs: Sequence[str]
    requirements: Sequence[str]


@dataclass(frozen=True)
class Identity:
    """Which run is meant. It is found again by its `key`, and made if it is not there.

    `folder` is the caller's working folder, which the writer process does not follow.
    """

    uri: str
    key: str
    experiment: str
    name: str
    parent: str | None
    began: int
    clock: str | None
    columns: tuple[str, ...] = ()
    folder: str = "."


@dataclass
class Update:
    """What is to be written to a run.

    Attributes
    ----------
    time : When it was made, in milliseconds since 1970.
    steps : The next steps.
    paused : Whether a running run is left open on purpose, so that it outlives its process.
    urgent : Whether someone is waiting for it.
    """

    time: int
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    model: ModelFunction | None = None
    status: Status = "RUNNING"
    paused: bool = False
    urgent: bool = False
    dataset: str | None = None
    curve: dict[str, list[float]] = field(default_factory=dict)

    def absorb(self, later: "Update") -> None:
        """Become the one update that has the effect of this one and then a `later` one."""
        self.params |= later.params
        self.tags |= later.tags
        self.steps += later.steps
        self.files |= later.files
        self.curve |= later.curve
        self.model = later.model or self.model
        self.dataset = later.dataset or self.dataset
        self.time, self.status, self.paused = later.time, later.status, later.paused


@dataclass(frozen=True)
class Receipt:
    """The writer process's answer: how the attempt to write the updates up to `number` went.

    `diverted` holds the store that was used in place of the one asked for, and why.
    """

    number: int
    run_id: str | None
    error: str | None
    diverted: tuple[str, str] | None = None
