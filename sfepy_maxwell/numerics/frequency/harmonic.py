"""Steady states under exp(i omega t), at many frequencies for the price of a few.

All cases are projected onto one real basis. It grows by a full solve at whichever case has the
largest residual, until all meet the tolerance.
"""

import numpy as np

from ..arrays import Array, Matrix
from ..constraints import Constraints
from ..linear import Factorize
from ..spaces.subspace import GalerkinSolution, Subspace, SubspaceError
from ..system import System
from .equations import HarmonicCase, HarmonicEquations, solve_complex

BASIS_MEMORY = 4 * 2.0**30
MOST_VECTORS = 1200
# A factorization also serves other frequencies, until so many solves in a row fail to halve
# the residual of their case.
PATIENCE = 3
ROUGHEST = 1e-10
# The basis grows for so many cases at a time. Their neighbours then need little more.
MOST_WATCHED = 24


class HarmonicSolver(HarmonicEquations):
    """For nodal arms. With no `tolerance`, each frequency gets its own factorization."""

    space: Subspace

    def __init__(
        self,
        system: System,
        constraints: Constraints,
        factorize: Factorize,
        tolerance: float | None,
        step: float,
        typical_omega: float,
    ) -> None:
        super().__init__(system, constraints, factorize, step)
        self._tolerance = tolerance
        typical: Matrix = [(abs(factor), part) for factor, part in self.matrix(typical_omega)]
        self.space = Subspace(
            constraints,
            typical,
            int(min(MOST_VECTORS, BASIS_MEMORY / (8 * system.size), system.size + 1)),
        )

    def solve(self, cases: list[HarmonicCase]) -> list[Array]:
        """The solutions as complex coefficients in `space`."""
        space, constraints = self.space, self.constraints
        lifts = [space.lift(case.position).astype(complex) for case in cases]
        matrices = [self.matrix(case.omega) for case in cases]
        trials: dict[int, GalerkinSolution] = {}
        excess = np.full(len(cases), np.inf)  # Each residual over what it may be.
        is_exact = np.zeros(len(cases), bool)

        def unsolved(indices: Array) -> Array:
            """Those of these cases that the present basis does not solve."""
            forces: dict[int, Array] = {}
            for index in indices.tolist():
                load = cases[index].load
                if id(load) not in forces:
                    forces[id(load)] = space.force(load.real) + 1j * space.force(load.imag)
                trials[index] = trial = space.galerkin(
                    matrices[index], forces[id(load)], lifts[index]
                )
                tolerance = self._tolerance or (1e-10 if is_exact[index] else 0.0)
                # In a slender part, rounding leaves more than this even after a case's own solve.
                noise = (1000 if is_exact[index] else 4) * trial.noise
                excess[index] = trial.residual / max(tolerance * trial.rhs, noise, 1e-300)
            return indices[excess[indices] > 1]

        watched = _spread(unsolved(np.arange(len(cases))))
        solver, at, stalls = None, np.nan, 0
        while len(watched):
            # Start in the middle, where a factorization is of most use to the others.
            index = int(watched[np.argmax(excess[watched]) if solver else len(watched) // 2])
            case, before = cases[index], trials[index].residual
            if solver is None or (case.omega != at and (stalls >= PATIENCE or not self._tolerance)):
                solver = None  # Frees its memory first.
                solver, at, stalls = self._factorized(case.omega), case.omega, 0
            elif stalls > 2 * PATIENCE:
                raise SubspaceError(
                    f'full solves do not bring the residual down at '
                    f'{case.omega / (2 * np.pi):g} Hz; raise subspace_tolerance'
                )
            x = space.expand(trials[index].solution)
            residual = constraints.transpose @ (
                case.load
                - sum(
                    factor * (space.image(part, x.real) + 1j * space.image(part, x.imag))
                    for factor, part in matrices[index]
                )
            )
            error = solve_complex(solver, self.matrix(at), residual, self._roughness(excess[index]))
            # Turn the phase so that the real part is the larger; the other may then be noise.
            error = error * np.exp(-0.5j * np.angle(error @ error))
            space.add(constraints.basis @ error.real)
            if np.abs(error.imag).max() > 1e-13 * np.abs(error.real).max():
                space.add(constraints.basis @ error.imag)
            is_exact[index] = case.omega == at
            watched = unsolved(watched)
            stalls = stalls + 1 if trials[index].residual > before / 2 else 0
            if not len(watched):
                watched = _spread(unsolved(np.flatnonzero(excess > 1)))
        return [trials[index].solution for index in range(len(cases))]

    def _roughness(self, excess: float) -> float | None:
        """The tolerance of an iterative solve whose case has this excess; None for its own."""
        return min(1e-2, max(0.1 / excess, ROUGHEST)) if self._tolerance else None


def _spread(indices: Array) -> Array:
    """At most MOST_WATCHED of these, evenly spaced."""
    count = min(len(indices), MOST_WATCHED)
    return indices[np.linspace(0, len(indices) - 1, count).round().astype(int)]
