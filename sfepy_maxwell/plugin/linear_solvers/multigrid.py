"""The linear solvers 'ls.multigrid' and 'ls.auto'."""

from typing import Any

from ...numerics.arrays import Sparse
from ...numerics.linear import Solver
from ...numerics.linear.direct import DirectFactory
from ...numerics.multigrid.choice import ALWAYS_DIRECT, SolverChooser
from ...numerics.multigrid.layout import Layout
from ...numerics.multigrid.solver import Multigrid, SolveCounts
from ..options import check_number
from .kept import CARRIED_OVER, KeptSolver


class MultigridSolver(KeptSolver):
    """
    Multigrid, whose time and memory grow only as the model does. It lowers the polynomial order
    first, and below that it factorizes, or aggregates with PyAMG if that is installed and faster.

    Attributes
    ----------
    method
        How the latest matrix is solved, as the log has it.
    tally
        The numbers of solves and of iterations so far.
    """

    name = 'ls.multigrid'
    _parameters = [
        ('eps_r', 'float', 1e-10, False, 'The relative tolerance for the scaled residual.'),
        ('i_max', 'int', 1000, False, 'The maximum number of iterations in one solve.'),
        *CARRIED_OVER,
    ]

    def __init__(self, conf: Any = None, **kwargs: Any) -> None:
        super().__init__(conf, **kwargs)
        check_number(self, 'eps_r', 0, 1)
        check_number(self, 'i_max', 0, whole=True)
        self.tally = SolveCounts()

    @property
    def is_iterating(self) -> bool:
        """Whether it is multigrid that solves."""
        return True

    def _multigrid(self, matrix: Sparse, layout: Layout) -> Multigrid:
        limits = self.conf.eps_r, int(self.conf.i_max)
        return Multigrid(matrix, layout, DirectFactory(), *limits, self.tally)

    def factorize(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Solver:
        if (layout := self._layout(matrix, basis, unknowns)) is None:
            raise ValueError(
                f'{self.name} needs context=problem, and the matrix of all its unknowns, to find '
                "the coarser levels; for any other matrix use 'ls.auto' or 'ls.fast_direct'"
            )
        solver = self._multigrid(matrix, layout)
        self._report(solver.name)
        return solver


class AutoSolver(MultigridSolver):
    """
    A factorization where that is faster and fits in memory, and otherwise multigrid. If multigrid
    stalls, or the solves turn out to be many, it factorizes after all. It logs each choice.
    """

    name = 'ls.auto'

    def __init__(self, conf: Any = None, **kwargs: Any) -> None:
        super().__init__(conf, **kwargs)
        self._chooser = SolverChooser(
            DirectFactory('auto', self._report), self._multigrid, self._report
        )

    @property
    def is_iterating(self) -> bool:
        return self.method is not None and self.method.startswith('multigrid')

    def _needs_layout(self, matrix: Sparse) -> bool:
        return matrix.shape[0] > ALWAYS_DIRECT

    def factorize(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Solver:
        return self._chooser(matrix, lambda: self._layout(matrix, basis, unknowns))
