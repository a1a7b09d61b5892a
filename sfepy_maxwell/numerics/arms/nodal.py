"""Arms whose history is one nodal vector q_m for each relaxation time, as in the paper.

This is exact where the relaxation times are constant in each of a few regions. The vectors may
be coefficients in a basis, so these arms allow the reuse of solutions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.linalg.blas import daxpy

from ..arrays import Array, Matrix, Products, Sparse, keep_rows
from ..laws.maxwell import Mix
from ..laws.weights import ArmUpdate, ArmWeights
from ..spaces.space import Space
from .history import ArmEnergies
from .table import ArmTable


@dataclass(frozen=True, eq=False)
class ArmGroup:
    """Arms that share a matrix: D_m = moduli[m] * matrix."""

    matrix: Sparse
    moduli: Array
    term: int  # Its place among the terms that have arms.


@dataclass(frozen=True, eq=False)
class NodalArms:
    """`Arms` whose history has the rows q_m, in the order of `table.taus`."""

    groups: tuple[ArmGroup, ...] = ()
    table: ArmTable = field(default_factory=ArmTable)

    is_nodal: ClassVar[bool] = True
    is_steady: ClassVar[bool] = True
    added_stiffness: ClassVar[None] = None

    @property
    def is_empty(self) -> bool:
        return not any(group.matrix.nnz for group in self.groups)

    @property
    def shortest_time(self) -> float:
        return float(self.table.taus.min(initial=np.inf))

    @cached_property
    def moduli(self) -> Array:
        """[group, arm]"""
        shape = len(self.groups), len(self.table.taus)
        return np.array([group.moduli for group in self.groups]).reshape(shape)

    def unstressed(self, size: int) -> Array:
        return np.zeros((len(self.table.taus), size))

    def after_jump(self, x: Array) -> Array:
        return np.tile(x, (len(self.table.taus), 1))

    def displaced(self, q_of: Callable[[float], Array], size: int) -> Array:
        return np.reshape([q_of(tau) for tau in self.table.taus.tolist()], (-1, size))

    def force(self, q: Array, shares: Array | float = 1.0) -> Products:
        return [
            (1.0, group.matrix, (group.moduli * shares) @ q)
            for group in self.groups
            if group.matrix.nnz
        ]

    def matrix(self, share: Callable[[Array], Array]) -> Matrix:
        shares = share(self.table.taus)
        return [((group.moduli @ shares).item(), group.matrix) for group in self.groups]

    def scaled(self, factors: Array) -> 'NodalArms':
        groups = (replace(one, moduli=factors[one.term] * one.moduli) for one in self.groups)
        return replace(self, groups=tuple(groups))

    def rows(self, mask: Array) -> 'NodalArms':
        groups = (replace(group, matrix=keep_rows(group.matrix, mask)) for group in self.groups)
        return replace(self, groups=tuple(groups))

    def over(self, step: float, update: ArmUpdate) -> 'NodalStep':
        return NodalStep(self, update(step, self.table.taus))

    def since(self, earlier: 'NodalArms', q: Array) -> tuple['NodalArms', Array]:
        table = replace(self.table, taus=self.table.mean_taus(earlier.table))
        return replace(self, table=table), q[self.table.parents_in(earlier.table)]

    def has_moduli_of(self, earlier: Any) -> bool:
        return self is earlier

    def heated(self, x: Array) -> 'NodalArms':
        return self

    def thermal_energy(self, x: Array) -> float:
        return 0.0

    def squares(self, space: Space, q: Array) -> Array:
        """q_m . matrix . q_m, as [group, arm]."""
        values = [
            space.pair(space.apply(group.matrix, row), row) if row.any() else 0.0
            for group in self.groups
            for row in q
        ]
        return np.array(values).reshape(self.moduli.shape)

    def stored(self, squares: Array) -> float:
        return float(np.sum(self.moduli * squares)) / 2

    def stress_square(self, space: Space | None, mix: Mix, histories: Sequence[Array]) -> float:
        pairs = list(zip(mix(self.table.taus), histories, strict=True))
        return sum(
            _square(space, group.matrix, sum((group.moduli * shares) @ q for shares, q in pairs))
            for group in self.groups
        )

    def work(self, space: Space | None, share: Callable[[Array], Array], x: Array) -> float:
        return sum(abs(factor) * _square(space, part, x) for factor, part in self.matrix(share))

    def strain_square(self, space: Space | None, x: Array) -> float:
        return sum(_square(space, group.matrix, x) for group in self.groups)


def _square(space: Space | None, matrix: Sparse, vector: Any) -> float:
    if space is None:
        return abs(float(vector @ (matrix @ vector)))
    return abs(float(space.pair(space.apply(matrix, vector), vector)))


class NodalStep:
    """The `ArmStep` of nodal arms."""

    def __init__(self, arms: NodalArms, weights: ArmWeights) -> None:
        self._arms, self.weights = arms, weights
        self.mean_matrix = arms.matrix(lambda _: weights.mean_gain)
        self.end_matrix = arms.matrix(lambda _: weights.end_gain)

    def mean_force(self, q: Array) -> Products:
        return self._arms.force(q, self.weights.mean_decay)

    def end_force(self, q: Array) -> Products:
        return self._arms.force(q, self.weights.end_decay)

    def advance(self, q: Array, w: Array) -> Array:
        new, weights = np.empty(q.shape), self.weights
        for old, out, decay, gain in zip(q, new, weights.decay, weights.gain, strict=True):
            # Row by row, so that each is finished while it is in the processor's cache.
            daxpy(w, np.multiply(old, decay, out=out), a=gain)
        return new

    def energies(self, space: Space, q: Array, squares: Array, w: Array) -> ArmEnergies:
        """The squares follow from their old values, with one product for each group."""
        moduli = self._arms.moduli
        qw, ww = np.zeros_like(moduli), np.zeros((len(moduli), 1))
        for index, group in enumerate(self._arms.groups):
            image = space.apply(group.matrix, w)
            qw[index], ww[index] = space.pair(image, q), space.pair(image, w)
        new, lost = self.weights.energies(squares, qw, ww)
        return ArmEnergies(
            np.maximum(new, 0),
            float(np.vdot(moduli, np.maximum(lost, 0))),
            float(np.vdot(moduli, qw)),
        )
