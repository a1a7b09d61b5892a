"""The equations of a steady state under exp(i omega t).

(-omega^2 M + i omega C + K + sum_m i omega tau_m / (1 + i omega tau_m) D_m) x = F
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Matrix, SolveError, Sparse, keep_rows
from ..constraints import Constraints
from ..laws.weights import harmonic_response
from ..linear import Factorize, Solver
from ..spaces.full import FullSpace
from ..system import System


@dataclass(frozen=True, eq=False)
class HarmonicCase:
    """Complex amplitudes at one angular frequency. Cases may share their load."""

    omega: float
    load: Array
    position: Array


class HarmonicEquations:
    """`step` is the time by which the user's previous values lag. Solutions lie in `space`."""

    space: Any

    def __init__(
        self, system: System, constraints: Constraints, factorize: Factorize, step: float
    ) -> None:
        self.system, self.constraints = system, constraints
        self._factorize, self._step = factorize, step
        self._damping = [
            keep_rows(system.damping, mask) for mask in (~system.stepwise, system.stepwise)
        ]
        self.n_factorizations = 0

    def matrix(self, omega: float) -> Matrix:
        system, delay = self.system, np.exp(-1j * omega * self._step)
        matrix = [
            (-(omega**2), system.mass),
            (1j * omega, self._damping[0]),
            ((1 - delay) / self._step, self._damping[1]),
            *system.with_arms(partial(harmonic_response, omega)),
            *(system.lossy_matrix(partial(harmonic_response, omega)) if omega else ()),
            *((delay**lag, part) for lag, part in enumerate(system.lagged, start=1)),
        ]
        return [(complex(factor), part) for factor, part in matrix if part.nnz]

    def _factorized(self, omega: float, matrix: Matrix | None = None) -> Solver:
        """The solver of the equations at this frequency, whose matrix may be at hand."""
        self.n_factorizations += 1
        matrix = self.matrix(omega) if matrix is None else matrix
        if is_real(matrix):
            matrix = [(factor.real, part) for factor, part in matrix]
        try:
            reduced = self.constraints.reduce_sum(matrix)
            return self._factorize(reduced, self.constraints.basis)
        except SolveError as error:
            raise SolveError(
                f'at {omega / (2 * np.pi):g} Hz {error}. An undamped resonance has '
                'no steady state either'
            ) from error


def is_real(matrix: Matrix) -> bool:
    return not any(factor.imag or np.iscomplexobj(part) for factor, part in matrix)


def solve_complex(
    solver: Solver, matrix: Matrix, rhs: Array, tolerance: float | None = None
) -> Array:
    """Solve for a complex right side with the solver of a matrix that may be real."""
    solve = partial(solver.solve, tolerance=tolerance)
    return solve(rhs.real) + 1j * solve(rhs.imag) if is_real(matrix) else solve(rhs)


class _ComplexSpace(FullSpace):
    def apply(self, matrix: Sparse, vector: Array) -> Array:
        return matrix @ vector


class DirectHarmonics(HarmonicEquations):
    """One factorization for each case, as arms at points need: their matrix has no fixed parts."""

    def __init__(
        self, system: System, constraints: Constraints, factorize: Factorize, step: float
    ) -> None:
        super().__init__(system, constraints, factorize, step)
        self.space = _ComplexSpace(constraints, factorize)

    def solve(self, case: HarmonicCase) -> Array:
        """The solution as a full, complex vector."""
        constraints, matrix = self.constraints, self.matrix(case.omega)
        lift = constraints.spread(case.position).astype(complex)
        rhs = constraints.transpose @ (
            case.load - sum(factor * (part @ lift) for factor, part in matrix)
        )
        if not rhs.any():
            return lift
        return lift + constraints.basis @ solve_complex(
            self._factorized(case.omega, matrix), matrix, rhs
        )
