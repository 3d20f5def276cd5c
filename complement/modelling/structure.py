"""How g follows from the quantities that are modelled. Working it out costs no call.

Those quantities are a simulator's outputs, under a known formula. With no formula they are the
components of a system, of which a plain g is the case of one. Either way g is a tree of minima and
maxima over smooth *pieces*, so no model has to learn a kink that the tree makes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from complement.arrays import Array, Mask
from complement.problem import InputSpace, KnownFormula, combine


@dataclass(frozen=True)
class Structure:
    """That of components, each of which is its own piece. `Y` is (n, m), a column a quantity."""

    names: tuple[str, ...]
    cut_sets: tuple[tuple[int, ...], ...]

    @property
    def reads(self) -> sparse.csr_array:
        """(p, m). The quantities on which each piece depends."""
        return sparse.eye_array(len(self.names), format="csr")

    @property
    def switches(self) -> Mask:
        """(p,). The pieces whose sign only picks a branch of the tree."""
        return np.zeros(len(self.names), bool)

    def inputs(self, points: Array) -> Array:
        """What the other methods take as `X`, for points in standard normal space."""
        return points

    def components(self, X: Array, Y: Array) -> Array:
        """(n, k)."""
        return Y

    def pieces(self, X: Array, Y: Array) -> Array:
        """(n, p)."""
        return Y

    def combined(self, pieces: Array) -> Array:
        """(n,). The tree, on any numbers with the signs of the pieces, such as their scores."""
        return self._system(pieces)

    def g(self, X: Array, Y: Array) -> Array:
        """(n,). Where the formula gives no number, it does not fail."""
        return np.nan_to_num(self._system(self.components(X, Y)), nan=np.inf)

    def governing(self, pieces: Array) -> np.ndarray:
        """(n,). The piece that `combined` picks at each point."""
        return (pieces == self.combined(pieces)[:, None]).argmax(axis=1)

    def _system(self, components: Array) -> Array:
        return components[:, 0] if components.shape[1] == 1 else combine(components, self.cut_sets)


@dataclass(frozen=True)
class FormulaStructure(Structure):
    """That of the outputs which a formula reads."""

    formula: KnownFormula
    space: InputSpace

    @property
    def reads(self) -> sparse.csr_array:
        return self.formula.pieces.reads[:, self.formula.outputs_used].astype(float)

    @property
    def switches(self) -> Mask:
        return self.formula.pieces.is_switch

    def inputs(self, points: Array) -> Array:
        return self.space.to_physical(points) if len(self.formula.inputs_used) else points

    def components(self, X: Array, Y: Array) -> Array:
        return self.formula.components(X, self._all(Y))

    def g(self, X: Array, Y: Array) -> Array:
        if len(self.cut_sets) > 1:
            return super().g(X, Y)
        members = self.formula.components(X, self._all(Y), self.cut_sets[0])  # Perhaps one of many.
        return np.nan_to_num(members.max(axis=1), nan=np.inf)

    def pieces(self, X: Array, Y: Array) -> Array:
        return self.formula.pieces.values(X, self._all(Y))

    def combined(self, pieces: Array) -> Array:
        return self._system(self.formula.pieces.combine(pieces))

    def _all(self, Y: Array) -> Array:
        if Y.shape[1] == self.formula.layout.size:
            return Y
        whole = np.zeros((len(Y), self.formula.layout.size))
        whole[:, self.formula.outputs_used] = Y
        return whole
