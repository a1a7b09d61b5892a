"""The arm terms and the slip condition under SfePy's own solvers."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from sfepy.solvers.ts_solvers import (
    ElastodynamicsBaseTS,
    SimpleTimeSteppingSolver,
    StationarySolver,
)

from ...common.garbage import collect_dropped, note_held
from ...common.messages import Notices
from ...host.conditions import is_lcbc_refusal
from ...host.problem import JOURNAL
from ...host.solvers import (
    fresh_matrices,
    lcbcs_of,
    newton_status,
    reduction_basis,
    residual_noise,
    rewind,
)
from ...host.terms import label
from ...host.variables import state_slices
from ...host.wrapping import quiet
from ...numerics.arrays import Array
from ...numerics.solve.convergence import STALLED
from .. import restart
from ..advice.advisor import Advisor
from ..conditions.contact import refuse_contact
from ..conditions.missed import MissedLcbcs
from ..conditions.read import check_combinations
from ..model.geometry import prepare_geometry, restore_geometry
from ..model.loss_factor import refuse_loss_factors
from ..model.solid_memory import attach_solid_memory
from ..terms.arm_data import displacement_of
from ..terms.memory import forget, settle
from ..terms.step_memory import attach_memory
from ..terms.traits import Trait, terms_with
from ..terms.whole_material import SLOWEST_RATE
from .finite import solving_finite_strain
from .heat import check_heat_signs, iterating_on_heat
from .restart import IDENTITY
from .start import check_given_state, solving_first_step

Step = Callable[..., Any]
# A residual that has fallen so far is as good as converged, whatever the tolerances ask for.
ENOUGH = 1e-7


def check_solver(problem: Any) -> None:
    solver, terms = problem.get_solver(), terms_with(problem, Trait.ARMS)
    if terms and not isinstance(solver, StationarySolver | SimpleTimeSteppingSolver):
        raise ValueError(
            f'{label(terms[0])} keeps no history under {solver.conf.kind}; use '
            "'ts.maxwell', or 'ts.simple' or 'ts.adaptive' without inertia"
        )
    conditions = lcbcs_of(problem)
    refuse_contact(conditions, solver.conf.kind)
    if any(condition.kind == 'slip' for condition in conditions):
        if isinstance(solver, ElastodynamicsBaseTS):
            raise ValueError(
                f"{solver.conf.kind} cannot take lcbcs such as 'slip'; use 'ts.maxwell'"
            )
        if not problem.active_only:
            raise ValueError(
                f"under {solver.conf.kind} the 'slip' condition needs the option "
                "'active_only': True; 'ts.maxwell' takes it either way"
            )


@contextmanager
def solving(problem: Any) -> Iterator[None]:
    """Around Problem.solve. The arms' tangent changes with the step, so no matrix may be kept."""
    check_solver(problem)
    collect_dropped()
    if not terms_with(problem, Trait.ARMS | Trait.ARM_HEAT):
        restore_geometry(problem)
        yield
        return
    check_combinations(lcbcs_of(problem), problem.equations.variables)
    with ExitStack() as stack:
        _prepare(problem)
        stack.enter_context(solving_finite_strain(problem))
        stack.enter_context(iterating_on_heat(problem))
        stack.enter_context(solving_first_step(problem))
        if isinstance(problem.get_solver(), SimpleTimeSteppingSolver):
            if restart.LOADED.get(problem) is None:
                rewind(problem)
            stack.enter_context(fresh_matrices(problem))
        try:
            yield
        except ValueError as error:
            if not is_lcbc_refusal(error):
                raise
            raise ValueError(
                f'under {problem.get_solver().conf.kind} an lcbc cannot share DOFs with an ebc, '
                "unless its kind is 'slip'; part their regions, or use 'ts.maxwell'"
            ) from error
    note_held(5e3 * len(problem.equations.variables()))  # A guess at the matrix and its factor.


def with_arms(
    problem: Any, steps: tuple[Step, Step, Step], has_hook: bool
) -> tuple[Step, Step, Step]:
    """Set up the arms as a run of SfePy's own solver begins, and watch its steps.

    `steps` are SfePy's functions for the start, and for before and after each step.
    """
    check_solver(problem)
    if not terms_with(problem, Trait.ARMS):
        return steps
    solver, variables = problem.get_solver(), problem.equations.variables
    is_stepped = isinstance(solver, SimpleTimeSteppingSolver)
    if not restart.LOADED.pop(problem):
        forget(variables)
        JOURNAL.pop(problem)
        _prepare(problem)
        with quiet():
            problem.update_materials(solver.ts, mode='update')
        if is_stepped:
            attach_memory(problem, solver.ts)
            IDENTITY.set(problem, restart.identity(problem))
        attach_solid_memory(problem, solver.ts if is_stepped else None)
    check_heat_signs(problem)
    if is_stepped:
        refuse_loss_factors(problem, solver.conf.kind)
    advisor = Advisor(
        problem,
        state_slices(variables),
        lambda: reduction_basis(problem, only_free=True),
        watch_all=has_hook,
    )
    advisor.check_locking(_slowest_rate(solver))
    start, before_step, after_step = steps
    status, largest, missed = newton_status(problem), 0.0, MissedLcbcs(problem)

    def watched_before(ts: Any, state: Array) -> Array:
        status['condition'] = 0  # A step with no solve leaves it so.
        with advisor.watching():
            return before_step(ts, state)

    def watched_after(ts: Any, state: Array) -> Array:
        nonlocal largest
        if status['condition'] != 0:
            largest = max(largest, status.get('err0', 0.0))
            _check_convergence(problem, status, largest, advisor)
        if is_stepped:
            variables.set_state(state, problem.active_only, apply_ebc=True)
            settle(variables)
            if not (ts.step or ts.is_quasistatic):
                check_given_state(problem)
        state = after_step(ts, state)
        advisor.look(ts.time, variables())
        if not is_stepped or ts.step or ts.is_quasistatic:
            missed.look(ts, advisor)
        return state

    return start, watched_before, watched_after


def _check_convergence(problem: Any, status: Any, largest: float, notices: Notices) -> None:
    """Judge a solve that has missed its tolerances, which may lie below the rounding errors."""
    error = status.get('err', np.inf)
    if not error <= max(ENOUGH * largest, STALLED * residual_noise(problem)):
        notices.tell(
            'newton',
            f'{problem.get_nls().conf.kind} did not converge at t = {problem.ts.time:g}: the '
            f'residual is {error:.3e} after {status.get("n_iter", "its")} iterations, and '
            f'{problem.get_solver().conf.kind} goes on with that wrong state. Raise i_max, or '
            'shorten the step',
        )


def _slowest_rate(solver: Any) -> float:
    duration = solver.ts.t1 - solver.ts.t0
    return 1 / duration if isinstance(solver, SimpleTimeSteppingSolver) and duration else 0.0


def _prepare(problem: Any) -> None:
    """A restart file that has been loaded has set the rate already."""
    solver, terms = problem.get_solver(), terms_with(problem, Trait.ARMS)
    is_resumed = terms and restart.LOADED.get(problem)
    kept = SLOWEST_RATE.get(displacement_of(terms[0])) if is_resumed else None
    prepare_geometry(problem, solver.ts, _slowest_rate(solver) if kept is None else kept)
