"""Where the unknowns of a matrix lie, and which of them remain at order one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse
from ..blocks import compact
from ..kinematics import rigid_motions
from ..linear.failures import check_room
from .factor_size import Dissection, FactorSize


@dataclass(frozen=True, eq=False)
class FieldNodes:
    """The nodes of one unknown field. Its DOFs go node by node.

    Attributes
    ----------
    coors
        [node, axis]
    cells
        [cell, node]
    from_vertices
        [node, vertex]: takes the values at the vertices, which are the first nodes, to the field
        of order one through them. It is the identity for a field that has no lower order.
    is_rigid
        Whether its nodes only stand for the DOFs of rigid bodies.
    """

    n_components: int
    coors: Array
    cells: Array
    from_vertices: Sparse
    is_rigid: bool = False

    @property
    def is_vector(self) -> bool:
        return self.n_components == self.coors.shape[1]

    @cached_property
    def dissection(self) -> Dissection:
        return Dissection.of(self.coors, self.cells)

    @cached_property
    def dissection_at_order_one(self) -> Dissection:
        count = self.from_vertices.shape[1]
        return Dissection.of(self.coors[:count], self.cells[:, self.cells[0] < count])

    def free_motions(self) -> Array:
        """[DOF, motion]: those that no stiffness or conduction resists."""
        if self.is_vector and np.ptp(self.coors, axis=0).any():
            return rigid_motions(self.coors)
        return np.tile(np.eye(self.n_components), (len(self.coors), 1))


@dataclass(frozen=True, eq=False)
class LevelUnknowns:
    """The unknowns of one level.

    Attributes
    ----------
    fields, nodes
        The number of each one's field and node. No node belongs to two fields.
    motions
        [unknown, motion]: what a coarser level must be able to do in any piece of a field.
    """

    fields: Array
    nodes: Array
    motions: Array

    def only(self, places: Array) -> 'LevelUnknowns':
        return LevelUnknowns(self.fields[places], self.nodes[places], self.motions[places])


class Layout:
    """The unknowns z of a reduced matrix, where the DOFs of the fields are basis @ z."""

    def __init__(self, fields: Sequence[FieldNodes], basis: Sparse) -> None:
        self.fields, self.basis = fields, compact(basis)
        self._transpose = compact(self.basis.T)
        self._transpose.sort_indices()
        # An unknown that moves several DOFs is at home in the first, which is a vertex if any is.
        firsts = np.minimum(self._transpose.indptr[:-1], max(self.basis.nnz - 1, 0))
        self._homes = self._transpose.indices[firsts]
        self._starts = np.cumsum([0, *(len(one.coors) * one.n_components for one in fields)])
        self.field_of = np.searchsorted(self._starts, self._homes, side='right') - 1
        widths = np.array([one.n_components for one in fields])[self.field_of]
        local_nodes = (self._homes - self._starts[self.field_of]) // widths
        counts = np.array([one.from_vertices.shape[1] for one in fields])
        self.is_at_vertex = local_nodes < counts[self.field_of]
        self.nodes = (
            np.cumsum([0, *(len(one.coors) for one in fields)])[self.field_of] + local_nodes
        )

    @property
    def is_displacement(self) -> Array:
        return np.array([one.is_vector or one.is_rigid for one in self.fields])[self.field_of]

    @property
    def largest_field(self) -> FieldNodes:
        """The one with the most unknowns."""
        return self.fields[int(np.bincount(self.field_of).argmax())]

    @property
    def order(self) -> int:
        """That of the largest field, judged by its nodes per vertex, and at most 3."""
        field = self.largest_field
        ratio = len(field.coors) / field.from_vertices.shape[1]
        return min(3, int(np.ceil(ratio ** (1 / field.coors.shape[1]) - 0.1)))

    def factor_size(self, matrix: Sparse, library: str) -> FactorSize:
        """About what this library would take to factorize a matrix of these unknowns."""
        return self.largest_field.dissection.size_for(matrix, library)

    def check_room(self, matrix: Sparse, library: str) -> None:
        """Raise if that cannot fit, even if the estimate is twice too large."""
        if library != 'pardiso':  # It has its own, exact check.
            name = 'SuperLU' if library == 'superlu' else library.upper()
            check_room(name, self.factor_size(matrix, library).nbytes / 2)

    @cached_property
    def _projection(self) -> Sparse:
        """Takes DOFs that the basis allows to their z, exactly so where it is orthogonal."""
        lengths = np.maximum(self._transpose.power(2).sum(axis=1), 1e-300)
        return sp.diags_array(1 / lengths) @ self._transpose

    @cached_property
    def from_order_one(self) -> Sparse:
        """[unknown, unknown at a vertex]: order one, as the constraints allow it."""
        spread, kept = [], []
        for field, start in zip(self.fields, self._starts, strict=False):
            spread.append(sp.kron(field.from_vertices, sp.eye_array(field.n_components), 'csr'))
            kept.append(start + np.arange(spread[-1].shape[1]))
        coarse = np.flatnonzero(self.is_at_vertex)
        dofs = sp.block_diag(spread, 'csr') @ self.basis[np.concatenate(kept)][:, coarse]
        between = sp.diags_array(1.0 * ~self.is_at_vertex) @ self._projection @ dofs
        return compact(between + sp.eye_array(len(self._homes), format='csc')[:, coarse])

    def at_vertices(self) -> LevelUnknowns:
        """The unknowns that remain at order one."""
        coarse = np.flatnonzero(self.is_at_vertex)
        projection, fields = sp.csr_array(self._projection)[coarse], self.field_of[coarse]
        parts = [field.free_motions() for field in self.fields]
        motions = np.zeros((len(coarse), max(part.shape[1] for part in parts)))
        for part, start in zip(parts, self._starts, strict=False):
            motions[:, : part.shape[1]] += projection[:, start : start + len(part)] @ part
        return LevelUnknowns(fields, self.nodes[coarse], motions)
