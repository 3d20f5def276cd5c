"""A tree of minima and maxima over pieces. Each part has a vector of values, as a node has."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from complement.arrays import Array
from complement.problem.known_formula.graph import Node

Places = Mapping["Leaf", slice]
"""Where each leaf's members lie among all the pieces."""


@dataclass(frozen=True)
class Leaf:
    """A piece for each member of a node."""

    node: Node
    is_switch: bool = False

    def combine(self, values: Array, places: Places) -> Array:
        return values[..., places[self]]


@dataclass(frozen=True)
class Extreme:
    """The least or greatest of several trees, member by member."""

    pick: np.ufunc
    trees: list["Tree"]

    def combine(self, values: Array, places: Places) -> Array:
        return reduce(self.pick, (tree.combine(values, places) for tree in self.trees))


@dataclass(frozen=True)
class Reduction:
    """The least or greatest in each row, when a tree's members are laid out in `shape`."""

    pick: np.ufunc
    tree: "Tree"
    shape: tuple[int, int]

    def combine(self, values: Array, places: Places) -> Array:
        members, points = self.tree.combine(values, places), values.shape[:-1]
        members = np.broadcast_to(members, (*points, self.shape[0] * self.shape[1]))
        return self.pick.reduce(members.reshape(*points, *self.shape), axis=-1)


@dataclass(frozen=True)
class Switch:
    """One tree or another, by the sign of a piece."""

    switch: Leaf
    positive: "Tree"
    negative: "Tree"

    def combine(self, values: Array, places: Places) -> Array:
        usual = self.positive.combine(values, places)
        if not (flipped := self.switch.combine(values, places) < 0).any():
            return usual
        return np.where(flipped, self.negative.combine(values, places), usual)


Tree = Leaf | Extreme | Reduction | Switch
