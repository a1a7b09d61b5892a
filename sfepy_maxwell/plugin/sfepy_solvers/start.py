"""The first state of SfePy's own time-stepping solvers, which they solve for only if asked."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.base.base import output

from ...host.solvers import full_state, has_lcbcs, reduction_basis
from ...host.variables import state_slices
from ...host.wrapping import changed
from ...numerics.arrays import Array, Sparse, keep_rows, magnitudes
from ..advice.start import check_thermal_start, moves_only_supports, warn_of_displaced_supports
from ..terms.arm_data import displacement_of
from ..terms.memory import commit
from ..terms.traits import Trait, terms_with
from .heat import stored_heat

CURE = "'quasistatic': True"


def solving_first_step(problem: Any) -> AbstractContextManager[None]:
    """Within the block, the solver's first step suits temperatures and finite strain."""
    solver = problem.get_solver()
    if not hasattr(solver, 'solve_step0'):
        return nullcontext()
    step = _keeping_temperatures if solver.conf.quasistatic else _solving_a_squeeze
    return changed(solver, solve_step0=partial(step, problem, solver.solve_step0))


def _keeping_temperatures(
    problem: Any, original: Callable[..., Array], nls: Any, state: Array
) -> Array:
    """SfePy takes all first rates as zero, and would so replace the ics by steady conduction."""
    if not (mask := stored_heat(problem)).any():
        return original(nls, state)
    is_free = magnitudes(reduction_basis(problem)).T @ mask == 0
    residual, tangent = nls.fun, nls.fun_grad

    def held_tangent(vector: Array) -> Sparse:
        return keep_rows(sp.csr_array(tangent(vector)), is_free) + sp.diags_array(1.0 - is_free)

    with changed(nls, fun=lambda vector: is_free * residual(vector), fun_grad=held_tangent):
        return original(nls, state)


def _solving_a_squeeze(
    problem: Any, original: Callable[..., Array], nls: Any, state: Array
) -> Array:
    """Supports that start displaced would turn cells over, if nothing else moved with them."""
    is_finite = terms_with(problem, Trait.FINITE_LAW)
    if not (is_finite and starts_displaced(problem, full_state(problem, state))):
        return original(nls, state)
    output(f'the supports start displaced, so the first step is solved as with {CURE}')
    with changed(problem.get_solver().ts, is_quasistatic=True):
        result = nls(state)
        commit(problem.equations.variables)
    return result


def starts_displaced(problem: Any, x: Array) -> bool:
    """Whether, in the state vector x, the supports have moved and the rest of the body has not."""
    slices, mask = state_slices(problem.equations.variables), np.zeros(len(x), bool)
    for term in terms_with(problem, Trait.ARMS):
        mask[slices[displacement_of(term).name]] = True
    return bool(x[mask].any()) and moves_only_supports(
        x[mask],
        reduction_basis(problem, only_free=problem.active_only or not has_lcbcs(problem))[mask],
    )


def check_given_state(problem: Any) -> None:
    """Judge a first state that the variables hold."""
    if starts_displaced(problem, problem.equations.variables()):
        warn_of_displaced_supports(problem, CURE)
    check_thermal_start(problem, CURE)
