"""The dense problem of contact: gaps = S forces + free, both not negative, and one of them zero."""

from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular
from scipy.optimize import nnls

from ..arrays import Array, SolveError

MOST_EXCHANGES = 20


class Complementarity:
    """Solves for one symmetric, positive semidefinite compliance S."""

    def __init__(self, compliance: Array) -> None:
        self.matrix = compliance
        self._last: tuple[bytes, tuple[Array, bool]] | None = None

    def solve(self, gaps: Array, forces: Array, applies: Array) -> Array:
        """The forces that meet the conditions.

        Parameters
        ----------
        gaps, forces
            Any forces, and the gaps under them. Only the change from these has rounding errors.
        applies
            The rows outside this mask stay open, whatever their gaps.
        """
        noise = 1e-15 * np.abs(gaps).max(initial=0.0)
        is_closed = applies & ((forces > 0) if forces.any() else (gaps < 0))
        for _ in range(MOST_EXCHANGES):
            found, opened = self.holding(gaps, forces, is_closed)
            is_wrong = applies & np.where(is_closed, found < 0, opened < -noise)
            if not is_wrong.any():
                return found
            is_closed = is_closed ^ is_wrong
        # Exchanges can go round in circles. Lawson and Hanson's method is slower, but cannot.
        lower, found = np.tril(_cholesky(self.matrix[applies][:, applies])[0]), np.zeros_like(gaps)
        free = gaps - self.matrix @ (forces * ~applies)
        target = forces[applies] @ lower - solve_triangular(lower, free[applies], lower=True)
        try:
            found[applies] = nnls(lower.T, target, maxiter=30 * len(gaps))[0]
        except RuntimeError as error:
            raise SolveError('the set of points in contact did not settle') from error
        return found

    def holding(self, gaps: Array, forces: Array, is_closed: Array) -> tuple[Array, Array]:
        """The forces and the gaps if just these rows are closed, whatever their signs."""
        is_open = ~is_closed
        # The work goes with the cube of the smaller set, the open or the closed one.
        if len(gaps) > 100 and is_closed.mean() > 0.5 and self._stiffness is not None:
            forces, gaps = forces - self._stiffness @ gaps, np.zeros_like(gaps)
            gaps[is_open] = self._part(self._stiffness, is_open, -forces[is_open], b'open')
            return is_closed * (forces + gaps[is_open] @ self._stiffness[is_open]), gaps
        let_go = is_open & (forces != 0)
        gaps, forces = gaps - forces[let_go] @ self.matrix[let_go], forces * is_closed
        change = np.zeros_like(gaps)
        change[is_closed] = self._part(self.matrix, is_closed, -gaps[is_closed], b'closed')
        return forces + change, is_open * (gaps + self.matrix @ change)

    @cached_property
    def _stiffness(self) -> Array | None:
        """The inverse of S, unless that would lose too many digits."""
        inverse = cho_solve(_cholesky(self.matrix), np.eye(len(self.matrix)), check_finite=False)
        is_sound = np.max(inverse.diagonal() * self.matrix.diagonal()) < 1e4
        return np.ascontiguousarray(inverse) if is_sound else None

    def _part(self, matrix: Array, rows: Array, rhs: Array, kind: bytes) -> Array:
        if not len(rhs):
            return rhs
        key = kind + rows.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, _cholesky(matrix[np.ix_(rows, rows)])
        return cho_solve(self._last[1], rhs, check_finite=False)


def _cholesky(matrix: Array) -> tuple[Array, bool]:
    """Rows may repeat each other, as on a rigid region. A tiny shift shares out their force."""
    for shift in (0.0, 1e-12, 1e-10, 1e-8):
        shifted = matrix.copy()
        shifted[np.diag_indices(len(matrix))] *= 1 + shift
        try:
            factor = cho_factor(shifted.T, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            continue
        if shift or np.min(factor[0].diagonal() ** 2 / matrix.diagonal()) > 1e-13:
            return factor
    raise SolveError(
        'the surface does not give way to a contact pressure, as a stable body would; check the '
        'signs of the terms and of the materials'
    )
