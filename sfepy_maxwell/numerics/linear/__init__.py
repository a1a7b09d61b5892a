"""Sparse linear solvers, each set up once for one matrix."""

from collections import OrderedDict, deque
from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np

from ..arrays import Array, SolveError, Sparse


class SingularError(SolveError):
    def __init__(self, detail: str) -> None:
        super().__init__(
            f'the system is singular ({detail}). Check that the supports hold every rigid '
            'motion, that every cell has a stiffness, that the order of the integral suits the '
            'field, and that a pressure or potential is fixed somewhere if nothing else sets '
            'its level'
        )


class StalledError(SolveError):
    """The iteration does not converge, though a factorization may solve the equations."""


class Solver(Protocol):
    iterates: bool
    nbytes: float  # The memory that it holds.
    cost: float  # The bytes that one solve reads: a measure of time that is the same in every run.

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        """An iterative solver starts from `guess` and may stop at the relative `tolerance`."""


def check_finite(matrix: Sparse) -> None:
    if not np.isfinite(matrix.data).all():
        raise SolveError('the matrix is not finite; check the material values')


def expect_solves(solver: Solver, count: float) -> None:
    """Tell a solver that can still change its method that about so many solves will come."""
    if hasattr(solver, 'expect'):
        solver.expect(count)


def solve_columns(solver: Solver, columns: Array, is_complex: bool = False) -> Array:
    """Solve for many right sides, at once where the solver can. `is_complex` is of its matrix."""
    if np.iscomplexobj(columns) and not is_complex:
        return solve_columns(solver, np.ascontiguousarray(columns).view(float)).view(complex)
    expect_solves(solver, 4 * columns.shape[1])  # Those who ask for many ask again.
    solutions = solver.solve_all(columns) if hasattr(solver, 'solve_all') else None
    if solutions is None:
        solutions = np.transpose([solver.solve(column) for column in columns.T.copy()])
    return np.ascontiguousarray(solutions).reshape(columns.shape)


# Takes the reduced matrix T'AT and the basis T, from which multigrid gets the rigid motions.
Factorize = Callable[[Sparse, Sparse], Solver]

MEMORY_BOUND = 2.0**30
MOST_SOLVERS = 32
MOST_NEW = 4  # Of solvers that may never be asked for again, as with steps that keep growing.


class SolverPool:
    """The latest solver, and those used before it as far as they fit in MEMORY_BOUND.

    Beyond the last few, it keeps only those that it has had to make a second time.
    """

    def __init__(self) -> None:
        self._solvers: OrderedDict[Hashable, Solver] = OrderedDict()
        self._made: deque[Hashable] = deque(maxlen=4 * MOST_SOLVERS)

    def get(self, key: Hashable, make: Callable[[], Solver]) -> Solver:
        if key not in self._solvers:
            new = [one for one in self._solvers if self._made.count(one) < 2]
            for one in new[: 1 - MOST_NEW]:
                del self._solvers[one]
            while (
                len(self._solvers) >= MOST_SOLVERS
                or sum(solver.nbytes for solver in self._solvers.values()) > MEMORY_BOUND
            ):
                self._solvers.popitem(last=False)
            self._solvers[key] = make()
            self._made.append(key)
        self._solvers.move_to_end(key)
        return self._solvers[key]
