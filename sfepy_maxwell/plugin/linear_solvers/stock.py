"""SfePy's own linear solvers, behind the face of ours."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.base.base import get_default

from ...host.wrapping import quiet
from ...numerics.arrays import EPS, Array, SolveError, Sparse, is_symmetric, magnitudes, scaled
from ...numerics.linear.direct import probe_singularity
from ...numerics.linear.failures import explain_failures
from ...numerics.linear.scaling import equilibrate


class StockSolver:
    """A new instance of any SfePy linear solver, held to one matrix and to its own tolerance."""

    def __init__(self, template: Any, matrix: Sparse) -> None:
        conf = template.conf.copy()
        if hasattr(conf, 'use_presolve'):
            conf.use_presolve, conf.use_mtx_digest = True, False
        if hasattr(conf, 'force_reuse'):
            conf.force_reuse = False
        with quiet():
            self._solver = type(template)(conf, context=template.context)
        self._tolerance = self._solver.get_tolerance()[1]
        self.iterates = self._tolerance is not None
        with explain_failures(self._solver.name, self.iterates):
            self._rows, self._columns = equilibrate(matrix, is_symmetric(matrix))
            self._matrix = scaled(sp.csr_array(matrix), self._rows, self._columns)
        self.nbytes = 120.0 * matrix.nnz  # A guess: a factor is some ten times its matrix.
        self.cost = self.nbytes * (1 if self._tolerance is None else 10)
        if self._tolerance is None:
            probe_singularity(self._matrix, self._call)

    def _call(self, rhs: Array, guess: Array | None = None) -> Array:
        with explain_failures(self._solver.name, self.iterates):
            # An absolute tolerance means nothing for a scaled system in velocities.
            return self._solver(
                rhs.astype(self._matrix.dtype), x0=guess, mtx=self._matrix, eps_a=1e-300
            )

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        rhs = self._rows * rhs
        if not (rhs.any() and np.isfinite(rhs).all()):
            return rhs
        if self._tolerance is None:
            return self._columns * self._call(rhs)
        solution = np.zeros_like(rhs) if guess is None else guess / self._columns
        if np.linalg.norm(rhs - self._matrix @ solution) > np.linalg.norm(rhs):
            solution = np.zeros_like(rhs)
        solution = self._call(rhs, solution)
        miss = np.linalg.norm(rhs - self._matrix @ solution) / np.linalg.norm(rhs)
        noise = EPS * np.linalg.norm(magnitudes(self._matrix) @ np.abs(solution))
        if not miss <= min(
            0.5, 100 * (get_default(self._tolerance, 0) + noise / np.linalg.norm(rhs))
        ):
            raise SolveError(
                f'{self._solver.name} did not converge: it left the relative residual '
                f'{miss:.1e}, with eps_r = {self._tolerance:g}. Check the supports, '
                "raise i_max, or use 'ls.auto'"
            )
        return self._columns * solution
