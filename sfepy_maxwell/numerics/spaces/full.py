"""The space of full vectors, with one value for each DOF."""

from collections import deque
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, Products, Sparse, signature
from ..constraints import Constraints
from ..linear import Factorize, Solver, SolverPool
from ..linear.mkl import multiplier


class FullSpace:
    """Plain stepping: every solve is one with the factorized matrix."""

    def __init__(self, constraints: Constraints, factorize: Factorize) -> None:
        self.constraints = constraints
        self.factorize = factorize
        self._pool = SolverPool()
        # A step's products with the new state are the next step's products with the old one.
        self._recent: dict[int, tuple[Sparse, Callable, deque[tuple[Array, Array]]]] = {}
        self._coupling: tuple[object, Array, Sparse] = (
            None,
            np.zeros(len(constraints.rows), bool),
            None,
        )

    def lift(self, values: Array, scale: float = 0.0) -> Array:
        return self.constraints.spread(values)

    def normal_part(self, vector: Array) -> Array:
        return self.constraints.normal_part(vector)

    def _entry(self, matrix: Sparse) -> tuple[Sparse, Callable, deque[tuple[Array, Array]]]:
        if id(matrix) not in self._recent:  # While it holds the matrix, the id is not used again.
            self._recent[id(matrix)] = (matrix, multiplier(matrix), deque(maxlen=3))
        return self._recent[id(matrix)]

    def apply(self, matrix: Sparse, vector: Array) -> Array:
        _, multiply, recent = self._entry(matrix)
        for known, product in recent:
            if known is vector:
                return product
        recent.append((vector, multiply(vector)))
        return recent[-1][1]

    def force(self, load: Array) -> Array:
        return load

    def pair(self, force: Array, vectors: Array) -> Array:
        return vectors @ force

    def expand(self, vector: Array) -> Array:
        return vector

    def release(self) -> None:
        self._pool = SolverPool()
        self._recent.clear()

    def solver(self, matrix: Matrix) -> Solver:
        """The solver of the reduced matrix, from the pool if it is there."""

        def make() -> Solver:
            for _, part in matrix:
                self._entry(part)
            reduced = self.constraints.reduce_sum(matrix)
            return self.factorize(reduced, self.constraints.basis)

        return self._pool.get(signature(matrix), make)

    def solve(
        self, matrix: Matrix, known: Products, load: Array, lift: Array, guess: Array
    ) -> Array:
        constraints = self.constraints
        if not constraints.n_free:
            return lift
        solver = self.solver(matrix)
        rhs = load.copy()
        for factor, part, vector in known:
            rhs -= factor * self.apply(part, vector)
        rhs = constraints.transpose @ rhs
        if lift[constraints.rows].any():
            rhs -= self._pushed(matrix, lift)
        start = constraints.coordinates(guess) if solver.iterates else None
        return lift + constraints.basis @ solver.solve(rhs, start)

    def _pushed(self, matrix: Matrix, lift: Array) -> Array:
        """The reduced force of the supports' motion."""
        motion = lift[self.constraints.rows]
        return self._coupled(matrix, motion != 0) @ motion

    def _coupled(self, matrix: Matrix, is_moving: Array) -> Sparse:
        """The columns of T'A that belong to moving supports."""
        key, moving, coupling = self._coupling
        if key != signature(matrix) or np.any(is_moving & ~moving):
            moving = is_moving | moving
            rows = self.constraints.rows
            pick = sp.csr_array(
                (np.ones(moving.sum()), (rows[moving], np.flatnonzero(moving))),
                shape=(self.constraints.size, len(rows)),
            )
            coupling = sum(
                factor * (self.constraints.transpose @ (part @ pick)) for factor, part in matrix
            )
            self._coupling = (signature(matrix), moving, coupling)
        return coupling
