"""Choosing between a factorization and multigrid, and changing when the choice proves wrong.

How many solves a matrix will get is seldom known. So a large one starts with multigrid, and is
factorized after all when the iterations have cost more than that would. All costs are counted
in bytes, not timed, so that a run takes the same way each time.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...common.memory import free_memory
from ..arrays import Array, Sparse, penalties_of, recipe_of
from ..linear import SingularError, Solver, StalledError
from ..linear.direct import DirectFactory
from ..linear.failures import SolverMemoryError
from .factor_size import FactorSize
from .layout import Layout
from .solver import Multigrid

ALWAYS_DIRECT = 5000  # Unknowns.
# The least that multigrid costs, with its set-up, in products with the matrix: for a plain solid,
# and for rubber or coupled fields.
LEAST_PRODUCTS, LEAST_WITH_PRESSURES = 650.0, 3000.0
PATIENCE = 2.0  # The loss, over the cost of a factorization, at which multigrid is given up.
ROOM = 0.7  # The share of the free memory that a factorization may be expected to take.


class SolverChooser:
    """Makes the solvers of one run, and learns from each for the next.

    Parameters
    ----------
    direct
        It factorizes.
    multigrid
        It sets multigrid up.
    report
        It is told of each choice of multigrid, and of why one is given up.
    """

    def __init__(
        self,
        direct: DirectFactory,
        multigrid: Callable[[Sparse, Layout], Multigrid],
        report: Callable[[str], None],
    ) -> None:
        self.direct, self._multigrid, self.report = direct, multigrid, report
        self.has_lost = False  # Whether multigrid has been slower than a factorization.

    def __call__(self, matrix: Sparse, find_layout: Callable[[], Layout | None]) -> Solver:
        # Several ranks are there to hold a factorization, and multigrid would leave them idle.
        is_open = matrix.shape[0] > ALWAYS_DIRECT and self.direct.library != 'mumps'
        layout = find_layout() if is_open else None
        if layout is None:
            return self.direct(matrix)
        size = layout.factor_size(matrix, self.direct.library)
        has_pressures = bool(penalties_of(matrix)) or len(layout.fields) > 1
        least = (
            (LEAST_WITH_PRESSURES if has_pressures else LEAST_PRODUCTS) * 1.5 * matrix.data.nbytes
        )
        fits = size.nbytes < ROOM * free_memory()
        # Contact solves many times, and a factorization's ordering serves all of its tangents.
        has_contact = any(one.is_contact for one in penalties_of(matrix))
        if fits and (self.has_lost or has_contact or size.cost < least):
            try:
                return self.direct(matrix)
            except SolverMemoryError:
                fits = False
        try:
            solver = self._multigrid(matrix, layout)
        except StalledError as error:
            return self.after_stall(matrix, layout, error)
        except SingularError:
            # Only a factorization can tell a singular matrix from a coarse level that is so.
            if not fits:
                raise
            return self.direct(matrix)
        self.report(
            f'{solver.name}, as a factorization would {"take longer" if fits else "not fit"}'
        )
        return _Trial(self, matrix, layout, solver, size if fits else None)

    def after_stall(self, matrix: Sparse, layout: Layout, error: StalledError) -> Solver:
        """The factorization that must serve where multigrid does not converge."""
        self.report('multigrid does not converge, so the matrix is factorized')
        self.has_lost = True
        try:
            layout.check_room(matrix, self.direct.library)
            return self.direct(matrix)
        except SolverMemoryError as lack:
            raise StalledError(f'{error}. A factorization cannot help: {lack}') from error


class _Trial:
    """Multigrid for as long as it pays, and a factorization from then on.

    `size` is that of the factorization, or None if it is not expected to fit.
    """

    def __init__(
        self,
        chooser: SolverChooser,
        matrix: Sparse,
        layout: Layout,
        solver: Multigrid,
        size: FactorSize | None,
    ) -> None:
        self._chooser, self._size = chooser, size
        self._matrix = recipe.make if (recipe := recipe_of(matrix)) else lambda: matrix
        self._solver: Any = solver
        self._layout, self._n_solves = layout, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._solver, name)

    def expect(self, n_solves: float) -> None:
        """Factorize now if that pays for so many solves."""
        size = self._size
        if size is not None and n_solves * (self._solver.cost - size.solve_cost) > size.cost:
            self._factorize()

    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        if (size := self._size) is not None:
            spent = self._solver.n_iterations * self._solver.iteration_cost
            loss = spent - self._n_solves * size.solve_cost
            self._chooser.has_lost |= loss > size.cost
            if loss > PATIENCE * size.cost:
                self._factorize()
        self._n_solves += 1
        try:
            return self._solver.solve(rhs, guess, tolerance)
        except StalledError as error:
            self._take(self._chooser.after_stall(self._matrix(), self._layout, error))
            return self._solver.solve(rhs)

    def _factorize(self) -> None:
        self._chooser.report('the solves are so many that a factorization pays')
        self._chooser.has_lost, self._size = True, None
        with suppress(SolverMemoryError):
            self._take(self._chooser.direct(self._matrix()))

    def _take(self, solver: Solver) -> None:
        self._solver, self._size = solver, None
