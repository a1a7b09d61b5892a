"""Driving SfePy's own solvers from outside."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.base.base import IndexedStruct
from sfepy.solvers.solvers import Solver as SfepySolver
from sfepy.solvers.ts_solvers import AdaptiveTimeSteppingSolver

from ..numerics.arrays import EPS, Array, Sparse
from .wrapping import changed


def option_names(solver: Any) -> list[str]:
    """The options that a solver takes."""
    return [option[0] for option in SfepySolver._parameters + solver._parameters]


def given_options(solver: Any) -> dict[str, Any]:
    """The options that the user wrote, without the defaults."""
    return solver.orig_conf.to_dict()


def chosen_options(solver: Any) -> dict[str, Any]:
    """The options that the user wrote or has set since, apart from the name and the kind."""
    given = given_options(solver)
    return {
        name: getattr(solver.conf, name)
        for name, _, default, *_ in solver._parameters
        if name in given or getattr(solver.conf, name, default) != default
    }


def default_options(solver: Any) -> dict[str, Any]:
    return {name: default for name, _, default, *_ in solver._parameters}


def has_lcbcs(problem: Any) -> bool:
    """Whether SfePy's own solvers have any lcbc to meet now."""
    return bool(problem.get_variables().has_lcbc)


def lcbcs_of(problem: Any) -> Any:
    """Those of the description, until SfePy has set the problem's own."""
    return problem.lcbcs if problem.lcbcs is not None else problem.conf.lcbcs.values()


def full_state(problem: Any, state: Array) -> Array:
    """SfePy's state vector, with the ebcs, for its vector of unknowns."""
    variables = problem.equations.variables
    full = variables.make_full_vec(state) if problem.active_only else state.copy()
    variables.apply_ebc(full)
    return full


def has_equation_maps(variables: Any) -> bool:
    """Whether SfePy has applied the conditions, so that `reduction_basis` can be had."""
    return all(getattr(one, 'eq_map', None) is not None for one in variables.iter_state())


def reduction_basis(problem: Any, only_free: bool = False) -> Sparse:
    """The matrix that takes the unknowns of SfePy's own linear systems to all DOFs.

    With `only_free` it leaves out the DOFs of ebcs, even where those systems keep them.
    """
    variables = problem.get_variables()
    basis = sp.eye_array(variables.di.n_dof_total)
    if problem.active_only or only_free:
        basis = sp.block_diag(
            [variable.eq_map.get_operator() for variable in variables.iter_state()]
        )
    return sp.csr_array(basis @ variables.mtx_lcbc if variables.has_lcbc else basis)


@contextmanager
def fresh_matrices(problem: Any) -> Iterator[None]:
    """Override every setting that would keep one matrix for all steps."""
    nls, ls = problem.get_nls(), problem.get_ls()
    ls.clear()
    with ExitStack() as stack:
        for conf, name, value in [
            (nls.conf, 'is_linear', False),
            (ls.conf, 'force_reuse', False),
            (ls.conf, 'use_mtx_digest', True),
        ]:
            if hasattr(conf, name):
                stack.enter_context(changed(conf, **{name: value}))
        yield


def rewind(problem: Any) -> None:
    """Go back to the first step. SfePy would start a second solve at the last one."""
    solver = problem.get_solver()
    solver.ts.set_step(0)
    problem.equations.variables.r_vec = None
    if isinstance(solver, AdaptiveTimeSteppingSolver):
        solver.ts.dt = solver.ts.dt0
        set_adaptation(solver, [1.0, 0])


def adaptation(solver: Any) -> list[float] | None:
    """The state of the step control of 'ts.adaptive'; None for other solvers."""
    if not isinstance(solver, AdaptiveTimeSteppingSolver):
        return None
    return [solver.adt.red, solver.adt.wait]


def set_adaptation(solver: Any, state: Sequence[float]) -> None:
    if isinstance(solver, AdaptiveTimeSteppingSolver):
        solver.adt.red, solver.adt.wait = float(state[0]), int(state[1])


def newton_status(problem: Any) -> Any:
    """Where the nonlinear solver reports on its last call. It is given such a place if need be."""
    nls = problem.get_nls()
    if nls.status is None:
        nls.status = IndexedStruct()
    return nls.status


def residual_noise(problem: Any) -> float:
    """The size of the rounding errors in the residual of SfePy's own solvers, now."""
    variables, matrix = problem.get_variables(), problem.mtx_a
    if matrix is None:
        return 0.0
    state = variables.reduce_vec(variables()) if problem.active_only else variables()
    return EPS * float(np.linalg.norm(abs(matrix) @ np.abs(state)))


def controller_counters(controller: Any) -> dict[str, Any]:
    """The numbers that one of SfePy's step controllers carries from step to step."""
    return {name: value for name, value in vars(controller).items() if isinstance(value, Real)}
