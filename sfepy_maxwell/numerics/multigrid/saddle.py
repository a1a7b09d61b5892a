"""A matrix in blocks of motions and pressures.

Smoothing cannot move a body that keeps its volume, and cells of order one lock. So multigrid takes
rubber as a stiffness in shear under a constraint, whether or not the user has a pressure field.
The springs of contact are constraints in the same way, and their forces count as pressures.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Penalty, Sparse, penalties_of
from ..blocks import BLOCK, compact, in_blocks, row_blocks, rows_of, triple_product
from ..linear import SingularError

STIFF = 0.7  # A penalty is taken apart if it is this share of the diagonal: K / G is then about 20.
COUPLED = 0.5  # A field is a pressure if the motions give it this share of its pivots.
SPRINGS = -1  # The group of contact's forces, which every level keeps one by one.


@dataclass(frozen=True, eq=False)
class Saddle:
    """The matrix [[stiffness, gradient], [divergence, compliance]]. It may have no pressures.

    Attributes
    ----------
    uniform
        The pressure unknowns that stand for a uniform pressure.
    groups
        The field or the material of each pressure. A pressure may jump between them.
    """

    stiffness: Sparse
    gradient: Sparse
    divergence: Sparse
    compliance: Sparse
    uniform: Array
    groups: Array

    @staticmethod
    def plain(matrix: Sparse) -> 'Saddle':
        size = matrix.shape[0]
        tall, wide, empty = sp.csr_array((size, 0)), sp.csr_array((0, size)), sp.csr_array((0, 0))
        return Saddle(matrix, tall, wide, empty, np.zeros(0), np.zeros(0, int))

    @property
    def blocks(self) -> tuple[Sparse, Sparse, Sparse, Sparse]:
        return self.stiffness, self.gradient, self.divergence, self.compliance

    @property
    def n_motions(self) -> int:
        return self.stiffness.shape[0]

    @property
    def n_pressures(self) -> int:
        return len(self.uniform)

    @property
    def nbytes(self) -> float:
        return sum((block.dtype.itemsize + 4.0) * block.nnz for block in self.blocks)

    @cached_property
    def pivots(self) -> tuple[Array, Array]:
        """The diagonal of the stiffness, and what eliminating just that adds to the pressures'."""
        diagonal = self.stiffness.diagonal()
        inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal != 0)
        return diagonal, -(self.divergence.multiply(self.gradient.T) @ inverse)

    def check_pivots(self) -> None:
        """Raise if an unknown cannot be smoothed."""
        diagonal, gained = self.pivots
        if not (diagonal.all() and (gained + self.compliance.diagonal()).all()):
            raise SingularError('an unknown has no stiffness of its own')

    def coarsened(self, motions: Sparse, pressures: Sparse, groups: Array) -> 'Saddle':
        """The matrix on the level from whose unknowns these interpolate, with its `groups`."""
        stiffness = triple_product(compact(motions.T), [(1.0, self.stiffness)], motions)
        if not self.n_pressures:
            return Saddle.plain(stiffness)
        gradient, divergence = self.gradient @ pressures, pressures.T @ self.divergence
        # The motions that the coarser level lacks give way to its pressures, so it does not lock.
        lacking = divergence @ sp.diags_array(1 / self.pivots[0]) @ gradient
        return Saddle(
            stiffness,
            gradient=compact(motions.T @ gradient),
            divergence=compact(divergence @ motions),
            compliance=compact(pressures.T @ self.compliance @ pressures - lacking),
            uniform=np.ones(len(groups)),
            groups=groups,
        )

    def assembled(self) -> Sparse:
        if not self.n_pressures:
            return self.stiffness
        return compact(sp.block_array([self.blocks[:2], self.blocks[2:]], format='csr'))


def find_pressures(matrix: Sparse, fields: Array, is_displacement: Array) -> Array:
    """The mask of the unknowns whose fields constrain the displacement more than themselves."""
    others, found = np.flatnonzero(~is_displacement), np.zeros(len(fields), bool)
    if not 0 < len(others) < len(fields):
        return found
    diagonal = np.abs(matrix.diagonal())
    inverse = is_displacement / np.where(diagonal > 0, diagonal, np.inf)
    gained = abs(matrix[others].multiply(matrix[:, others].T)) @ inverse
    is_coupled = gained > COUPLED * diagonal[others]
    for field in np.unique(fields[others]):
        found[fields == field] = is_coupled[fields[others] == field].any()
    return found


def in_blocks_of(matrix: Sparse, is_pressure: Array, fields: Array) -> Saddle:
    """The matrix with these unknowns as its pressures."""
    if not is_pressure.any():
        return Saddle.plain(matrix)
    u, p = np.flatnonzero(~is_pressure), np.flatnonzero(is_pressure)
    ranges = [slice(start, start + BLOCK // 64) for start in range(0, len(u), BLOCK // 64)]
    return Saddle(
        in_blocks(lambda rows: matrix[u[rows]][:, u], ranges, len(u)),
        gradient=compact(matrix[:, p][u]),
        divergence=compact(matrix[p][:, u]),
        compliance=compact(matrix[p][:, p]),
        uniform=np.ones(len(p)),
        groups=fields[p],
    )


def without_penalties(saddle: Saddle, matrix: Sparse, basis: Sparse) -> Saddle:
    """The same equations with further pressures in place of the stiff penalties of `matrix`.

    The last pressures are the new ones, and eliminating them gives the old blocks back. `basis`
    takes the motions to all DOFs.
    """
    if not penalties_of(matrix):
        return saddle
    stiffness, diagonal = saddle.stiffness, saddle.stiffness.diagonal()
    # SfePy may keep a held DOF in its matrix, with a one and otherwise zeros in its row.
    probe = 1 + np.random.default_rng(0).random(len(diagonal))
    basis = compact(basis @ sp.diags_array(1.0 * (stiffness @ probe != diagonal * probe)))
    found, groups = [], []
    for penalties in _by_source(penalties_of(matrix)):
        rows, is_contact = _rows(penalties, basis), penalties[0].is_contact
        if len(rows[1]) and (is_contact or _is_stiff(*rows[:3], diagonal)):
            found.append(rows)
            groups.append(np.full(len(rows[1]), SPRINGS if is_contact else SPRINGS - len(found)))
    if not found:
        return saddle
    lefts, all_moduli, rights, uniforms = zip(*found, strict=True)
    gradient, moduli = compact(sp.vstack(lefts).T), np.concatenate(all_moduli)
    divergence = compact(sp.vstack(rights))
    weighted = compact(sp.diags_array(moduli) @ divergence)
    rest = in_blocks(
        lambda rows: rows_of(stiffness, rows) - rows_of(gradient, rows) @ weighted,
        row_blocks(stiffness, stiffness.nnz // BLOCK),
        stiffness.shape[1],
    )

    def like_rest(block: Sparse) -> Sparse:
        return compact(block).astype(rest.dtype, copy=False)

    return Saddle(
        rest,
        gradient=like_rest(sp.hstack([saddle.gradient, gradient])),
        divergence=like_rest(sp.vstack([saddle.divergence, divergence])),
        compliance=like_rest(sp.block_diag([saddle.compliance, sp.diags_array(-1 / moduli)])),
        uniform=np.concatenate([saddle.uniform, *uniforms]),
        groups=np.concatenate([saddle.groups, *groups]),
    )


def _by_source(penalties: tuple[Penalty, ...]) -> list[list[Penalty]]:
    groups: dict[object, list[Penalty]] = {}
    for penalty in penalties:
        groups.setdefault(penalty.source, []).append(penalty)
    return list(groups.values())


def _rows(penalties: list[Penalty], basis: Sparse) -> tuple[Sparse, Array, Sparse, Array]:
    """Their sum as left' diag(moduli) right over the motions, and the uniform pressure."""
    left, right, uniform = penalties[0].rows()
    moduli = np.atleast_2d(sum(penalty.moduli for penalty in penalties))
    # Where the modulus varies in a cell, what exceeds the least stays in the stiffness.
    least = np.take_along_axis(moduli, np.abs(moduli).argmin(axis=1)[:, None], axis=1)
    moduli = np.broadcast_to(least, uniform.shape).ravel()
    kept, own = np.flatnonzero(moduli), basis[penalties[0].dofs]
    left, right = (compact(values)[kept] @ own for values in (left, right))
    return left, moduli[kept], right, uniform.ravel()[kept]


def _is_stiff(left: Sparse, moduli: Array, right: Sparse, diagonal: Array) -> bool:
    """Whether a penalty makes up much of the diagonal anywhere, and nowhere more than all."""
    shares = ((moduli @ left.multiply(right)) / np.where(diagonal == 0, np.inf, diagonal)).real
    return bool(shares.max(initial=0.0) > STIFF and np.mean(shares > 1.001) < 0.01)
