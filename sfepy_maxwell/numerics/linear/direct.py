"""The fastest installed factorization that suits a matrix, checked before it is trusted."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

from ...common.ranks import Ranks
from ..arrays import Array, SolveError, Sparse, is_symmetric, scaled
from . import SingularError, check_finite, mkl, pardiso
from .failures import LibraryError, explain_failures
from .mumps import Mumps
from .scaling import equilibrate

LIBRARIES = ('pardiso', 'cholmod', 'superlu')
ROUNDING = 1e-13  # A backward error below this needs no refinement.
LARGEST_FOR_SUPERLU = 50_000  # Above this size it is too slow to be a second opinion.
# The entries from which a tangent with friction is factorized in single precision. So many have
# 170,000 unknowns in bricks of order 2.
FEWEST_FOR_SINGLE = 3e7


def installed_libraries() -> list[str]:
    found = [mkl.library() is not None, importlib.util.find_spec('sksparse'), True]
    return [name for name, is_there in zip(LIBRARIES, found, strict=True) if is_there]


@dataclass(frozen=True)
class Factor:
    solve: Callable[[Array], Array]
    nnz: int
    kept: Any = None  # The `Pardiso` or `Mumps` behind it, which can take another matrix.


def probe_singularity(matrix: Sparse, solve: Callable[[Array], Array]) -> None:
    """Raise if an equilibrated matrix is singular to working precision.

    Rounding hides a zero pivot, and the solution then holds a huge rigid motion. One solve
    turns a random vector towards the weakest mode, which a second one must be able to carry.
    """
    with np.errstate(all='ignore'):
        weakest = solve(np.random.default_rng(0).standard_normal(matrix.shape[0]))
        weakest /= np.linalg.norm(weakest)
        response = solve(weakest)
        miss = np.linalg.norm(matrix @ response - weakest)
    if not (miss < 0.03 and np.linalg.norm(response) < 1e15):
        raise SingularError('some motion meets no resistance')


class DirectSolver:
    """One factorization of the equilibrated matrix, refined only if its residual asks for it."""

    iterates = False

    def __init__(
        self, matrix: Sparse, rows: Array, columns: Array, factor: Factor, name: str
    ) -> None:
        self.name = name
        self._rows, self._columns, self._factor = rows, columns, factor
        self._matrix = matrix  # Dropped once a real solve has shown that no refinement is needed.
        self._refines = False
        self.is_definite = name.startswith('Cholesky') or bool(
            factor.kept and factor.kept.is_definite
        )
        probe_singularity(matrix, self._refined)
        share = getattr(factor.kept, 'largest_share', None)
        self.spread = '' if share is None else f', of which the largest holds {share:.0%} of it'
        self.nbytes = (matrix.dtype.itemsize + 1.0) * factor.nnz + 12.0 * matrix.nnz
        self.cost = (1 if 'LU' in name.split()[0] else 2) * 8.0 * factor.nnz

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        with explain_failures(self.name):
            rhs = self._rows * rhs
            if self._matrix is None:
                return self._columns * self._factor.solve(rhs)
            solution = self._refined(rhs)
        if not self._refines and rhs.any() and self.name.startswith('Cholesky'):
            self._matrix = None
        return self._columns * solution

    def refactorized(self, matrix: Sparse) -> 'DirectSolver | None':
        """The solver of a similar matrix, without a new ordering. None if that does not work.

        The ordering takes most of the time in 2D. This solver is used up in either case.
        """
        if self._factor.kept is None or matrix.shape[0] != len(self._rows):
            return None
        self._matrix = None
        with suppress(SolveError, LibraryError), explain_failures(self.name):
            matrix, rows, columns, symmetric = _equilibrated(matrix)
            if symmetric != self.name.startswith('LU') and self._factor.kept.refactorize(matrix):
                return type(self)(matrix, rows, columns, self._factor, self.name)
        return None

    def solve_roughly(self, rhs: Array) -> Array:
        """With no refinement, and so exactly linear in the right side."""
        return self._columns * self._factor.solve(self._rows * rhs)

    def solve_all(self, columns: Array) -> Array | None:
        """All solutions from one pass over the factor; None where they would need refinement."""
        if self._refines or not self.name.startswith('Cholesky') or not columns.size:
            return None
        with explain_failures(self.name):
            return self._columns[:, None] * self._factor.solve(self._rows[:, None] * columns)

    def _refined(self, rhs: Array) -> Array:
        solution, last = self._factor.solve(rhs), np.inf
        if not np.isfinite(rhs).all():
            return solution
        for _ in range(10):
            residual = rhs - self._matrix @ solution
            error = np.abs(residual).max() / max(np.abs(solution).max() + np.abs(rhs).max(), 1e-300)
            if error <= ROUNDING or not error < last / 2:
                break
            self._refines, last = True, error
            solution = solution + self._factor.solve(residual)
        if not error <= 1e-9:
            raise SingularError(f'a solve left the relative residual {error:.1e}')
        return solution


class SingleSolver(DirectSolver):
    """A factorization in single precision, as the preconditioner of a few iterations.

    Friction makes a tangent unsymmetric, which doubles its factor and the work on it. Single
    precision halves both again, and pays because a tangent gets only a few solves.
    """

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        with explain_failures(self.name):
            return self._columns * self._iterated(self._rows * rhs, tolerance or 1e-10, 60)

    def _refined(self, rhs: Array) -> Array:
        """Only the probe asks for this. Where it is slow, double precision must take over."""
        return self._iterated(rhs, 0.01, 10)

    def _iterated(self, rhs: Array, tolerance: float, most: int) -> Array:
        """By a flexible GMRES, since rounding keeps the preconditioner from being linear."""
        if not (size := np.linalg.norm(rhs)):
            return rhs
        times = mkl.multiplier(self._matrix)
        matrix, inverse = (
            LinearOperator(self._matrix.shape, one, dtype=float)
            for one in (times, lambda vector: self._factor.solve(vector).astype(float))
        )
        x = size * gcrotmk(matrix, rhs / size, rtol=tolerance, M=inverse, m=most, k=1, maxiter=1)[0]
        miss = np.linalg.norm(rhs - times(x))
        if not miss <= 2 * tolerance * size + ROUNDING * np.linalg.norm(x):
            raise SingularError(f'a solve left the relative residual {miss / size:.1e}')
        return x


class DirectFactory:
    """Factorizes matrices one after another, and tells `report` which method it took."""

    def __init__(
        self, library: str = 'auto', report: Callable[[str], None] = lambda name: None
    ) -> None:
        self._library, self._report = library, report

    @property
    def library(self) -> str:
        """The first that it tries."""
        if Ranks.active is not None:
            return 'mumps'
        return installed_libraries()[0] if self._library == 'auto' else self._library

    def __call__(self, matrix: Sparse, basis: Sparse = None) -> DirectSolver:
        has_pivots = bool(np.all(getattr(matrix, 'pivots', 0) > 0))  # As a tangent of contact has.
        may_be_single = has_pivots and matrix.nnz >= FEWEST_FOR_SINGLE
        with explain_failures('the direct solver'):
            matrix, rows, columns, symmetric = _equilibrated(matrix)
        if not np.diff(matrix.indptr).all():
            raise SingularError('an unknown appears in no equation')
        # Each method takes more kinds of matrices than the one before, so the last failure is
        # the one to report. Each also needs more memory, so a MemoryError ends the search.
        for name, factorize in self._methods(matrix, symmetric, may_be_single):
            try:
                with explain_failures(name):
                    solver = _solver_of(matrix, rows, columns, factorize(), name)
            except (SingularError, LibraryError) as error:
                failure = error.with_traceback(None)  # Tracebacks would hold on to the factor.
                failure.__cause__ = failure.__context__ = None
            else:
                self._report(name + solver.spread)
                return solver
        raise failure

    def _methods(
        self, matrix: Sparse, symmetric: bool, may_be_single: bool
    ) -> Iterator[tuple[str, Callable[[], Factor]]]:
        """The methods to try, the fastest first."""
        libraries = installed_libraries() if self._library == 'auto' else [self._library]
        definite = symmetric and np.isrealobj(matrix.data) and bool(np.all(matrix.diagonal() > 0))
        if (ranks := Ranks.active) is not None:
            for kind in ['Cholesky'] * definite + ['LDLT'] * symmetric + ['LU']:
                yield (
                    f'{kind} by MUMPS through PETSc on {ranks.size} ranks',
                    partial(lambda kind: _wrap(Mumps(matrix, kind, ranks)), kind),
                )
            return
        if 'pardiso' in libraries:
            if definite:
                yield 'Cholesky by PARDISO', lambda: _wrap(pardiso.Pardiso(matrix, 'Cholesky'))
            if symmetric:
                yield 'LDLT by PARDISO', lambda: _wrap(pardiso.Pardiso(matrix, 'LDLT'))
            elif may_be_single:
                yield (
                    'LU by PARDISO in single precision, with GMRES',
                    lambda: _wrap(pardiso.Pardiso(matrix, 'LU', is_single=True)),
                )
            yield 'LU by PARDISO', lambda: _wrap(pardiso.Pardiso(matrix, 'LU'))
            if matrix.shape[0] > LARGEST_FOR_SUPERLU:
                return
        elif 'cholmod' in libraries and definite:
            yield 'Cholesky by CHOLMOD', lambda: _cholmod(matrix)
        elif symmetric:
            yield 'LU by SuperLU in symmetric mode', lambda: _wrap(_symmetric_lu(matrix, definite))
        yield 'LU by SuperLU', lambda: _wrap(splu(matrix.tocsc()))


def _solver_of(
    matrix: Sparse, rows: Array, columns: Array, factor: Factor, name: str
) -> DirectSolver:
    kind = SingleSolver if getattr(factor.kept, 'is_single', False) else DirectSolver
    return kind(matrix, rows, columns, factor, name)


def _equilibrated(matrix: Sparse) -> tuple[Sparse, Array, Array, bool]:
    """The scaled matrix, the factors of its rows and columns, and whether it is symmetric."""
    matrix = matrix if isinstance(matrix, sp.csr_array) else sp.csr_array(matrix)
    check_finite(matrix)
    symmetric = is_symmetric(matrix)
    rows, columns = equilibrate(matrix, symmetric)
    return scaled(matrix, rows, columns), rows, columns, symmetric


def is_positive_definite(matrix: Sparse) -> bool:
    """Whether a real, symmetric matrix has only positive pivots."""
    if not np.all(matrix.diagonal() > 0):
        return False
    matrix = scaled(sp.csr_array(matrix), *equilibrate(matrix, True))
    try:
        with explain_failures('the test of stability'):
            if Ranks.active is not None:
                return Mumps(matrix, 'Cholesky', Ranks.active).is_definite
            if 'pardiso' in installed_libraries():
                pardiso.Pardiso(matrix, 'Cholesky')
                return True
            factor = _symmetric_lu(matrix, is_definite=True)
    except (SingularError, LibraryError):
        return False
    return bool(np.all(factor.U.diagonal() > 0))


def _symmetric_lu(matrix: Sparse, is_definite: bool) -> Any:
    """SuperLU's factor. That of a definite matrix has all of its pivots on the diagonal."""
    options = {'permc_spec': 'MMD_AT_PLUS_A', 'options': {'SymmetricMode': True}}
    return splu(matrix.tocsc(), diag_pivot_thresh=0.0 if is_definite else 1e-3, **options)


def _wrap(factor: Any) -> Factor:
    return Factor(
        factor.solve, factor.nnz, factor if isinstance(factor, pardiso.Pardiso | Mumps) else None
    )


def _cholmod(matrix: Sparse) -> Factor:
    from sksparse import cholmod

    if hasattr(cholmod, 'cho_factor'):  # From scikit-sparse 0.5 on.
        factor = cholmod.cho_factor(sp.csc_array(matrix))
        return Factor(factor.solve, int(getattr(factor, 'nnz', 10 * matrix.nnz)))
    factor = cholmod.cholesky(sp.csc_matrix(matrix))
    return Factor(factor, factor.copy().L().nnz)
