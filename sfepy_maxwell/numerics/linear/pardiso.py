"""MKL PARDISO in all its modes.

pypardiso finds the library. Its own wrapper hashes the matrix at every solve and knows no
complex matrices, so the routine is called directly.
"""

import ctypes
import functools
import weakref

import numpy as np

from ..arrays import Array, Sparse
from .failures import check_room
from .mkl import routine
from .patterns import take_values, upper_with_diagonal

ANALYZE, ANALYZE_AND_FACTORIZE, FACTORIZE, SOLVE, RELEASE = 11, 12, 22, 33, -1
INTEGER_OVERFLOW = -8


class PardisoError(RuntimeError):
    """PARDISO returned an error code, which is the only argument."""


class Pardiso:
    """A factorization of kind 'Cholesky', 'LDLT' or 'LU'.

    Each finds its own ordering: with one that is handed in, PARDISO's solves lose their threads.
    One that `is_single` has single precision, and takes a real matrix with no multipliers.
    """

    def __init__(self, matrix: Sparse, kind: str, is_single: bool = False) -> None:
        real_types = {'Cholesky': 2, 'LDLT': -2, 'LU': 11}
        mode = {'LDLT': 6, 'LU': 13}[kind] if np.iscomplexobj(matrix) else real_types[kind]
        size = matrix.shape[0]
        options = np.zeros(64, dtype=np.int32)
        options[0] = 1  # Take the options below.
        options[1] = 2  # Nested dissection.
        options[17] = -1  # Report the size of the factor.
        options[34] = 1  # Count from zero.
        if is_single:
            options[27] = 1
            options[9] = 8  # Perturb only pivots below 1e-8.
        elif kind != 'Cholesky':
            options[9] = 13  # Perturb only pivots below 1e-13.
            options[20] = 1  # Allow 2 x 2 pivots.
            # Scale and match only where a pivot may vanish: it makes the factor larger.
            options[10] = options[12] = kind == 'LU' or np.abs(matrix.diagonal()).min() < 1e-3

        stored = matrix if kind == 'LU' else upper_with_diagonal(matrix)
        if stored.nnz > np.iinfo(np.int32).max:  # The casts below would wrap around.
            raise PardisoError(INTEGER_OVERFLOW)
        self._kind, self._stored, self._options = kind, stored, options
        self._values = stored.data.astype(np.float32) if is_single else stored.data
        self._dtype, self.is_single = self._values.dtype, is_single
        self._call = functools.partial(
            _call,
            np.zeros(64, dtype=np.int64),
            mode,
            options,
            np.zeros(size, np.int32),
            self._values,
            stored.indptr.astype(np.int32, copy=False),
            stored.indices.astype(np.int32, copy=False),
        )
        nothing = np.zeros(size, self._dtype)
        weakref.finalize(self, self._call, RELEASE, nothing, nothing)
        self._call(ANALYZE, nothing, nothing)
        check_room('PARDISO', 1024.0 * options[16])  # What the factor will add, in kibibytes.
        self._call(FACTORIZE, nothing, nothing)
        self.nnz = int(options[17]) % 2**32

    @property
    def is_definite(self) -> bool:
        """Whether the factorization shows that the matrix is positive definite."""
        is_counted = self._kind == 'LDLT' and np.isrealobj(self._stored)
        return self._kind == 'Cholesky' or bool(
            is_counted and self._options[21] == self._stored.shape[0]
        )

    def refactorize(self, matrix: Sparse) -> bool:
        """Take another matrix with the same ordering. False if it has any further entries."""
        old = self._stored
        if not take_values(old, matrix if self._kind == 'LU' else upper_with_diagonal(matrix)):
            return False
        if self.is_single:
            self._values[:] = old.data
        nothing = np.zeros(old.shape[0], self._dtype)
        self._call(FACTORIZE, nothing, nothing)
        return True

    def solve(self, rhs: Array) -> Array:
        rhs = np.asfortranarray(rhs, dtype=self._dtype)
        solution = np.empty_like(rhs)
        self._call(SOLVE, rhs, solution)
        return solution


def _call(
    handle: Array,
    mode: int,
    options: Array,
    ordering: Array,
    data: Array,
    starts: Array,
    columns: Array,
    phase: int,
    rhs: Array,
    solution: Array,
) -> None:
    numbers = np.array([1, mode, phase, len(ordering), rhs.size // len(rhs), 0, 0], dtype=np.int32)
    one, mode_at, phase_at, size, n_rhs, quiet, error = (
        numbers.ctypes.data + 4 * i for i in range(7)
    )
    call = routine('pardiso', *[ctypes.c_void_p] * 16)
    call(
        handle.ctypes.data,
        one,
        one,
        mode_at,
        phase_at,
        size,
        data.ctypes.data,
        starts.ctypes.data,
        columns.ctypes.data,
        ordering.ctypes.data,
        n_rhs,
        options.ctypes.data,
        quiet,
        rhs.ctypes.data,
        solution.ctypes.data,
        error,
    )
    if numbers[-1] and phase != RELEASE:
        raise PardisoError(int(numbers[-1]))
