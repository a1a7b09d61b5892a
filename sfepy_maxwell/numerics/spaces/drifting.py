"""The full space for matrices that change a little from step to step.

An old factorization, or old levels of multigrid, precondition conjugate gradients on the new
matrix. They are renewed when that is cheaper than to go on iterating.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array, Matrix, Operator, Sparse, is_symmetric, signature
from ..constraints import Constraints
from ..linear import Factorize, Solver, expect_solves
from .full import FullSpace

# What assembling and factorizing cost, in iterations. It varies little with the size.
FACTORIZATION = 50
TOLERANCE = 1e-8  # Of the error before the last correction, in the energy norm.
# With fewer unknowns than SMALL, further iterations cost next to nothing.
SMALL, SMALL_TOLERANCE = 2000, 1e-13
STEPS_SERVED = 30  # About so many steps share a factorization.
N_GUESSES = 3  # The earlier solutions from which the first guess is made.
PATIENCE = 3  # A matrix is let go when so many others have been solved since its last product.


class DriftingSpace(FullSpace):
    """A `Space` whose matrices may have parts that are not assembled."""

    def __init__(self, constraints: Constraints, factorize: Factorize) -> None:
        super().__init__(constraints, factorize)
        self._factored: Matrix = []  # While it is held, the ids of its parts are not used again.
        self._factor: Solver | None = None
        self._may_iterate = False
        self._spent: list[int] = []  # The iterations of each solve with this factorization.
        self._solutions: deque[Array] = deque(maxlen=N_GUESSES)
        self.n_factorizations = 0
        self._solved: object = None  # The signature of the last matrix that was solved.
        self._idle: dict[int, int] = {}  # By id: how often that has changed since a product.

    def apply(self, matrix: Sparse, vector: Array) -> Array:
        return matrix @ vector if isinstance(matrix, Operator) else super().apply(matrix, vector)

    def forget_products(self) -> None:
        """Let go of the matrices that it has multiplied, which will not come again."""
        self._recent.clear()

    def _entry(self, matrix: Sparse) -> Any:
        self._idle[id(matrix)] = 0
        return super()._entry(matrix)

    def _forget_idle(self) -> None:
        """Each step size has matrices of its own, which must not pile up."""
        self._idle = {key: count + 1 for key, count in self._idle.items() if count < PATIENCE}
        self._recent = {key: entry for key, entry in self._recent.items() if key in self._idle}

    def release(self) -> None:
        super().release()
        self._factored, self._factor = [], None

    def solver(self, matrix: Matrix) -> Solver:
        if signature(matrix) != self._solved:
            self._solved = signature(matrix)
            self._forget_idle()
        if self._factor is not None and signature(matrix) == signature(self._factored):
            return self._factor
        spent = self._spent
        # Renew once a solve costs more than the mean so far, with the factorization counted in.
        # That keeps the mean cost of a solve least.
        is_worn = bool(spent) and spent[-1] * len(spent) > FACTORIZATION + sum(spent)
        if self._factor is None or is_worn or not self._may_iterate:
            return self._renewed(matrix)
        return _Iteration(self, matrix, self._factor)

    def _pushed(self, matrix: Matrix, lift: Array) -> Array:
        return self.constraints.transpose @ self._times(matrix, lift)

    def _times(self, matrix: Matrix, vector: Array) -> Array:
        total: Any = 0.0
        for factor, part in matrix:
            is_lazy = isinstance(part, Operator)
            total = total + factor * (part @ vector if is_lazy else self._entry(part)[1](vector))
        return total

    def _renewed(self, matrix: Matrix) -> Solver:
        self._factor, self._spent = None, []  # Frees its memory first.
        reduced = self.constraints.reduce_sum(matrix)
        self._factor, self._factored = self.factorize(reduced, self.constraints.basis), matrix
        expect_solves(self._factor, STEPS_SERVED)
        if self._factor.iterates:
            self._may_iterate = getattr(self._factor, 'is_definite', False)
        else:
            self._may_iterate = bool(np.all(reduced.diagonal() > 0)) and is_symmetric(reduced)
        self.n_factorizations += 1
        return self._factor

    def iterate(self, matrix: Matrix, rhs: Array) -> Array:
        """Solve the reduced equations, with a new factorization if the old one does not do it."""
        if signature(matrix) != signature(self._factored) and rhs.any():
            basis, transpose = self.constraints.basis, self.constraints.transpose
            assert self._factor is not None
            solution, count = _conjugate_gradients(
                lambda z: transpose @ self._times(matrix, basis @ z),
                getattr(self._factor, 'precondition', self._factor.solve),
                rhs,
                list(self._solutions),
            )
            if solution is not None:
                self._spent.append(count)
                self._solutions.append(solution)
                return solution
            self._renewed(matrix)
        assert self._factor is not None
        return self._factor.solve(rhs)


class _Iteration:
    """The `Solver` of a matrix that has drifted from the factorized one."""

    iterates = False  # It makes its own guess, and is as exact as a factorization needs to be.

    def __init__(self, space: DriftingSpace, matrix: Matrix, factor: Solver) -> None:
        self._space, self._matrix = space, matrix
        self.nbytes, self.cost = 0.0, (1 if factor.iterates else 5) * factor.cost

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        return self._space.iterate(self._matrix, rhs)


def _conjugate_gradients(
    times: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    rhs: Array,
    guesses: list[Array],
) -> tuple[Array | None, int]:
    """The solution, or None if it takes longer than a factorization, and the iterations.

    It starts from the best combination of the guesses. SciPy's version would stop by the residual,
    which says little about the error where steel meets rubber.
    """
    if not np.isfinite(rhs).all():
        return None, 0
    x, residual = np.zeros_like(rhs), rhs
    if guesses:
        basis = np.linalg.qr(np.transpose(guesses))[0].T
        images = np.array([times(vector) for vector in basis])
        shares = np.linalg.lstsq(images @ basis.T, basis @ rhs, rcond=None)[0]
        x, residual = shares @ basis, rhs - shares @ images
    tolerance = SMALL_TOLERANCE if len(rhs) < SMALL else TOLERANCE
    direction, last, softest = np.zeros_like(rhs), np.inf, 1.0
    for count in range(1, FACTORIZATION + 1):
        correction = precondition(residual)
        size = float(residual @ correction)
        # Where the body has softened, the old factorization understates the error.
        if count > 1 and 0 <= size * softest <= tolerance**2 * (x @ rhs):
            return x + correction * (softest < 1.5), count
        if size == 0:
            return x, count
        direction = correction + size / last * direction
        image = times(direction)
        curvature, last = float(direction @ image), size
        if not (size > 0 and curvature > 0):
            break
        length = size / curvature
        softest = max(softest, length, 1 / length)
        x, residual = x + length * direction, residual - length * image
    return None, FACTORIZATION
