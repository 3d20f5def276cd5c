"""The parts that choose where to call the simulator. Points are in standard normal space."""

from typing import Protocol

from complement.arrays import Array
from complement.assessment import Assessment
from complement.state import State


class Design(Protocol):
    """Chooses the first calls, before there is a model."""

    def size(self, dimension: int) -> int:
        """How many usable calls the first fit waits for."""

    def points(self, state: State, count: int) -> Array:
        """The first `count` points of one fixed sequence, which goes on past `size`."""


class Learning(Protocol):
    """Chooses the next calls."""

    def choose(self, assessment: Assessment, count: int, pending: Array) -> Array:
        """`count` distinct points, none of them already called or among the `pending`."""
