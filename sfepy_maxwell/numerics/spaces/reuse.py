"""Time steps in a subspace, with a full solve only when the residual asks for one."""

import numpy as np

from ..arrays import Array, Matrix, Products
from .full import FullSpace
from .subspace import GalerkinSolution, Subspace, SubspaceError

BASIS_MEMORY = 2.0**30
# In a large model the fewest take about as much memory as one of its matrices.
FEWEST_VECTORS, MOST_VECTORS = 130, 300
# The work that a run may lose by trying reuse, as a share of all its plain steps.
STAKE = 0.06
CALL_OVERHEAD = 3e6  # What Python adds to a step or to a new basis vector, in bytes read.


class ReusingSpace(Subspace):
    """A subspace that solves to a tolerance, and keeps account of whether that pays."""

    def __init__(self, full: FullSpace, typical: Matrix, tolerance: float, n_steps: int) -> None:
        size = full.constraints.size
        room = max(FEWEST_VECTORS, BASIS_MEMORY / (8 * size))
        super().__init__(full.constraints, typical, int(min(MOST_VECTORS, room, size + 1)))
        self._full, self._tolerance, self._n_steps = full, tolerance, n_steps
        self.n_solves = 0
        self.was_enough = False  # Whether the last solve needed no full one.
        self._plain_step = 0.0
        self._misses: list[float] = []  # Decades by which each full solve was needed.
        self._flexibility = 0.0  # The largest error per residual that a full solve has shown.
        self._peak = 0.0

    def solve(
        self, matrix: Matrix, known: Products, load: Array, lift: Array, guess: Array
    ) -> Array:
        self.n_solves += 1
        trial, allowed = self._try(matrix, known, load, lift)
        self.was_enough = trial.residual <= allowed
        if not self.was_enough:
            self._misses.append(np.log10(trial.residual / max(allowed, 1e-300)))
            for _ in range(3):
                self._learn(matrix, known, load, trial, allowed)
                trial, allowed = self._try(matrix, known, load, lift)
                if trial.residual <= allowed:
                    break
            else:
                raise SubspaceError('full solves do not bring the residual down')
        self._peak = max(self._peak, float(np.linalg.norm(trial.solution)))
        return trial.solution

    def _try(
        self, matrix: Matrix, known: Products, load: Array, lift: Array
    ) -> tuple[GalerkinSolution, float]:
        """The Galerkin solution, and the residual that it may leave."""
        rhs, noise = self.force(load), 0.0
        for factor, part, vector in known:
            rhs = rhs - factor * self.apply(part, vector)
            noise += abs(factor) * self.noise(part, vector)
        trial = self.galerkin(matrix, rhs, lift)
        allowed = self._tolerance * trial.rhs
        if self._flexibility:  # A small residual can still be a large error in a slender part.
            motion = max(self._peak, float(np.linalg.norm(trial.solution)))
            allowed = min(allowed, 10 * self._tolerance * motion / self._flexibility)
        return trial, max(allowed, noise + trial.noise)

    def _learn(
        self, matrix: Matrix, known: Products, load: Array, trial: GalerkinSolution, allowed: float
    ) -> None:
        """Solve for the trial's error in the full space, and add it to the basis."""
        vectors: dict[int, Array] = {id(part): factor * trial.solution for factor, part in matrix}
        parts = {id(part): part for _, part in matrix}
        for factor, part, vector in known:
            vectors[id(part)] = vectors.get(id(part), 0.0) + factor * vector
            parts[id(part)] = part
        full = self.expand_all([vectors[key] for key in parts])
        residual = load - sum(map(self.image, parts.values(), full))
        solver, constraints = self._full.solver(matrix), self.constraints
        error = self.add(
            constraints.basis
            @ solver.solve(
                constraints.transpose @ residual,
                tolerance=min(1e-2, 0.02 * allowed / trial.residual),
            )
        )
        self._flexibility = max(self._flexibility, float(np.linalg.norm(error)) / trial.residual)
        products = sum(12.0 * part.nnz for part in parts.values())
        self._plain_step = solver.cost + 1.4 * products + CALL_OVERHEAD
        self.work += solver.cost + products + CALL_OVERHEAD / 2

    def release(self) -> None:
        self._full.release()

    @property
    def has_paid(self) -> bool:
        return self.work < self.n_solves * self._plain_step

    @property
    def is_promising(self) -> bool:
        """Whether the loss so far is within the stake, or is about to be won back."""
        loss = self.work - self.n_solves * self._plain_step
        if loss <= STAKE * self._n_steps * self._plain_step or len(self._misses) < 4:
            return True
        half = min(len(self._misses) // 2, 8)
        earlier, latest = np.mean(self._misses[-2 * half : -half]), np.mean(self._misses[-half:])
        horizon = min((self._n_steps - self.n_solves) / 3, 20)
        is_near = latest < 1 and loss <= 2 * STAKE * self._n_steps * self._plain_step
        return bool(is_near or latest * half < (earlier - latest) * horizon)
