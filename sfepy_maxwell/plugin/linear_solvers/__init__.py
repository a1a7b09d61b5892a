"""The linear solvers that the plugin adds, and any of SfePy's as the numerics want it."""

from typing import Any

from sfepy.base.base import output

from ...common.ranks import Ranks
from ...numerics.linear import Factorize
from .amg_cg import MultigridCG
from .direct import FastDirect
from .kept import KeptSolver
from .multigrid import AutoSolver, MultigridSolver
from .stock import StockSolver

__all__ = [
    'AutoSolver',
    'FastDirect',
    'MultigridCG',
    'MultigridSolver',
    'factorizer',
    'is_iterative',
    'uses_multigrid',
]


def uses_multigrid(solver: Any) -> bool:
    """Whether a solver takes our multigrid, for the latest matrix if it chooses."""
    return isinstance(solver, MultigridSolver) and solver.is_iterating


def is_iterative(solver: Any) -> bool:
    if isinstance(solver, MultigridSolver):
        return solver.is_iterating
    return solver.get_tolerance()[1] is not None


def factorizer(solver: Any, unknowns: list[Any]) -> Factorize:
    """The user's linear solver as the numerics want it."""
    if Ranks.active is not None and not isinstance(solver, AutoSolver | FastDirect):
        if is_iterative(solver):
            raise ValueError(
                f"{solver.name} would iterate on the first rank alone; use 'ls.auto', which "
                'spreads a factorization over the ranks, or run it without mpiexec'
            )
        output(f'{solver.name}: ls.fast_direct takes its place, to use all ranks')
        solver = FastDirect({}, context=solver.context)
    if isinstance(solver, KeptSolver):
        return lambda matrix, basis: solver.factorize(matrix, basis, unknowns)
    if solver.name in ('ls.rmm', 'ls.cm_pb', 'ls.schur_mumps'):
        raise ValueError(f"{solver.name} does not solve a plain matrix; use 'ls.fast_direct'")
    return lambda matrix, basis: StockSolver(solver, matrix)
