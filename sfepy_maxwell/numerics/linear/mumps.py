"""MUMPS through PETSc, with the factor spread over the ranks of an MPI job.

The first rank has each matrix and each right side whole. It deals out their rows, and gathers the
solutions. The functions that take a communicator run on all ranks together.
"""

import itertools
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...common.ranks import Ranks
from ..arrays import Array, Sparse
from .failures import check_room
from .patterns import take_values, upper_with_diagonal

METIS = 5  # Its number among the orderings.
# The error codes that more workspace cures, and the percentages of it that are tried.
SHORT_OF_WORKSPACE, WORKSPACES = (-8, -9, -14, -15, -17, -20), (30, 100, 400)
MOST_COLUMNS = 64  # Of the right sides in one solve.
_KEYS = itertools.count()


class Mumps:
    """A factorization of kind 'Cholesky', 'LDLT' or 'LU'.

    A complex matrix R + iI is held as the real one [[R, -I], [-I, -R]], which keeps its symmetry.

    Attributes
    ----------
    nnz, largest_share
        The entries of the factor, and the share of them on the rank that has most.
    """

    def __init__(self, matrix: Sparse, kind: str, ranks: Ranks) -> None:
        self._ranks, self._kind, self._key = ranks, kind, next(_KEYS)
        self._is_complex, self._stored = np.iscomplexobj(matrix), self._form(matrix)
        if self._stored.nnz > np.iinfo(np.int32).max * ranks.size:
            raise RuntimeError('MUMPS: too many entries for its integers on so few ranks')
        weakref.finalize(self, ranks.run_later, _release, self._key)
        # The first rank needs a copy of its rows. What MUMPS needs shows only as it runs.
        check_room('MUMPS', 2.0 * self._stored.data.nbytes / ranks.size)
        self._factorize()

    def _form(self, matrix: Sparse) -> Sparse:
        if np.iscomplexobj(matrix):
            real, imaginary = (
                sp.kron(matrix.real, [[1, 0], [0, -1]]),
                sp.kron(matrix.imag, [[0, 1], [1, 0]]),
            )
            matrix = sp.csr_array(real - imaginary)
            matrix.sum_duplicates()
        return matrix.copy() if self._kind == 'LU' else upper_with_diagonal(matrix)

    def _factorize(self) -> None:
        code, n_negative, entries = self._ranks.run(
            _factorize, self._key, self._kind, matrix=self._stored
        )
        if code == -40 or (self._kind == 'Cholesky' and n_negative):
            raise RuntimeError('MUMPS: the matrix is not positive definite')
        if code < 0:
            raise RuntimeError(f'MUMPS error {code}')
        self.nnz, self.largest_share = sum(entries), max(entries) / (sum(entries) or 1)

    @property
    def is_definite(self) -> bool:
        """Whether the factorization shows that the matrix is positive definite."""
        return self._kind == 'Cholesky'

    def refactorize(self, matrix: Sparse) -> bool:
        """Take another matrix with the same ordering. False if it has any further entries."""
        if np.iscomplexobj(matrix) != self._is_complex or not take_values(
            self._stored, self._form(matrix)
        ):
            return False
        self._factorize()
        return True

    def solve(self, rhs: Array) -> Array:
        columns = np.asarray(rhs).reshape(len(rhs), -1)
        if self._is_complex:
            columns = np.stack([columns.real, -columns.imag], axis=1).reshape(2 * len(rhs), -1)
        parts = np.split(columns, range(MOST_COLUMNS, columns.shape[1], MOST_COLUMNS), axis=1)
        found = np.hstack(
            [self._ranks.run(_solve, self._key, part.shape[1], rhs=part) for part in parts]
        )
        return (found[::2] + 1j * found[1::2] if self._is_complex else found).reshape(rhs.shape)


@dataclass(frozen=True)
class _Share:
    """What one rank holds of a factorization. `counts` has the number of rows of each rank."""

    matrix: Any
    solver: Any
    counts: Array


_SHARES: dict[int, _Share] = {}


def _dealt(comm: Any, values: Any, counts: Array, dtype: Any) -> Array:
    """This rank's piece of an array that the first rank has. It is sent in pieces, to be long."""
    own = np.empty(counts[comm.rank], dtype)
    if comm.rank:
        comm.Recv(own, source=0)
        return own
    pieces = np.split(np.ravel(values), np.cumsum(counts)[:-1])
    for rank, piece in list(enumerate(pieces))[1:]:
        comm.Send(np.ascontiguousarray(piece, dtype), rank)
    own[:] = pieces[0]
    return own


def _factorize(comm: Any, key: int, kind: str, matrix: Any = None) -> tuple[int, int, list[int]]:
    """MUMPS's error code, the number of negative pivots, and the entries on each rank."""
    from petsc4py import PETSc

    layout = None
    if not comm.rank:
        ends = np.searchsorted(matrix.indptr, np.linspace(0, matrix.nnz, comm.size + 1))
        ends[-1] = matrix.shape[0]
        layout = np.diff(ends), np.diff(matrix.indptr[ends])
    counts, n_entries = comm.bcast(layout)
    first = None if comm.rank else (np.diff(matrix.indptr), matrix.indices, matrix.data)
    lengths, columns, values = (
        _dealt(comm, first and first[at], sizes, dtype)
        for at, (sizes, dtype) in enumerate(
            [(counts, PETSc.IntType), (n_entries, PETSc.IntType), (n_entries, PETSc.ScalarType)]
        )
    )
    rows = np.r_[0, np.cumsum(lengths)].astype(PETSc.IntType), columns, values
    if key in _SHARES:
        _SHARES[key].matrix.setValuesCSR(*rows)
        _SHARES[key].matrix.assemble()
    else:
        size = int(counts[comm.rank]), int(counts.sum())
        own = PETSc.Mat().createAIJ((size, size), csr=rows, comm=comm)
        own.setOption(PETSc.Mat.Option.SYMMETRIC, kind != 'LU')
        own.setOption(PETSc.Mat.Option.SPD, kind == 'Cholesky')
        _SHARES[key] = _Share(own, PETSc.PC().create(comm), counts)
    del rows, lengths, columns, values
    share = _SHARES[key]
    for attempt, workspace in enumerate(WORKSPACES):
        if attempt or not share.solver.getType():
            _set_up(share, kind, workspace)
        factor = share.solver.getFactorMatrix()
        try:
            share.solver.setUp()
        except PETSc.Error:
            if factor.getMumpsInfog(1) >= 0:
                raise
        if (code := factor.getMumpsInfog(1)) not in SHORT_OF_WORKSPACE:
            break
    entries = factor.getMumpsInfo(27)  # In millions, if it is negative.
    return code, factor.getMumpsInfog(12), comm.allgather(max(entries, -(10**6) * entries))


def _set_up(share: _Share, kind: str, workspace: int) -> None:
    solver = share.solver
    solver.reset()
    solver.setOperators(share.matrix)
    solver.setType('lu' if kind == 'LU' else 'cholesky')
    solver.setFactorSolverType('mumps')
    solver.setFactorSetUpSolverType()
    solver.getFactorMatrix().setMumpsIcntl(7, METIS)
    solver.getFactorMatrix().setMumpsIcntl(14, workspace)


def _solve(comm: Any, key: int, width: int, rhs: Any = None) -> Any:
    from petsc4py import PETSc

    share = _SHARES[key]
    own = _dealt(comm, rhs, width * share.counts, float).reshape(-1, width)
    size = (len(own), int(share.counts.sum())), (PETSc.DECIDE, width)
    given, found = (PETSc.Mat().createDense(size, comm=comm) for _ in range(2))
    for one in (given, found):
        one.setUp()
        one.assemble()
    given.getDenseArray()[:] = own
    share.solver.getFactorMatrix().matSolve(given, found)
    own = np.ascontiguousarray(found.getDenseArray().real)
    whole = None if comm.rank else np.empty((size[0][1], width))
    comm.Gatherv(own, None if comm.rank else [whole, width * share.counts])
    given.destroy()
    found.destroy()
    return whole


def _release(comm: Any, key: int) -> None:
    if (share := _SHARES.pop(key, None)) is not None:
        share.solver.destroy()
        share.matrix.destroy()
