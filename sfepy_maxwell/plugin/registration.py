"""What `import sfepy_maxwell` adds to SfePy, and the wrappers of Problem's methods.

Each wrapper passes a problem that uses nothing of ours straight on. host/patches.py lists them.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from sfepy.base.base import IndexedStruct, output
from sfepy.discrete import Problem
from sfepy.solvers import register_solver
from sfepy.solvers.solvers import Solver
from sfepy.terms import Term, register_term

from ..common.threads import single_threaded_numpy
from ..host import arguments, node_sets, refinement, surface_order
from ..host.conditions import refusing_operator, register_lcbc
from ..host.curved import fields as curved_fields
from ..host.patches import wrap
from ..host.problem import restart_files
from ..host.terms import all_terms, label
from ..host.variables import release
from . import restart, saving
from .advice.copies import check_copies
from .conditions.slip import SlipOperator
from .model.curved import check_curved
from .model.geometry import check_axisymmetric, choose_geometry, plane_of, restore_geometry
from .run.base import MaxwellSolverBase
from .run.clock import Clock
from .run.history import HISTORY
from .run.request import Request
from .run.view import VIEW, clear_view, view_of
from .sfepy_solvers import restart as sfepy_restart
from .sfepy_solvers.run import solving, with_arms
from .terms import follower
from .terms.traits import Trait, terms_with

Method = Callable[..., Any]


def register(public: Iterable[Any]) -> None:
    """Give SfePy the terms and the solvers among these objects, and patch it."""
    for one in public:
        if isinstance(one, type) and issubclass(one, Term):
            register_term(one)
        elif isinstance(one, type) and issubclass(one, Solver):
            register_solver(one)
    register_lcbc(SlipOperator)
    for kind in ('contact', 'tie', 'attach'):
        ours = "'ts.maxwell' or 'ts.maxwell_periodic'"
        register_lcbc(refusing_operator(f'{kind.title()}Operator', kind, ours))
    surface_order.install()
    curved_fields.install()
    refinement.install()
    node_sets.install()
    arguments.install()
    follower.install()
    for wrapper in (
        solve,
        get_tss_functions,
        set_equations,
        create_evaluable,
        save_restart,
        load_restart,
        saving.get_output_name,
        saving.save_state,
    ):
        wrap(Problem, wrapper.__name__, wrapper)


def solve(original: Method, problem: Any, *args: Any, **kwargs: Any) -> Any:
    call = inspect.signature(original).bind(problem, *args, **kwargs)
    call.apply_defaults()
    given = call.arguments
    if given['status'] is None:
        given['status'] = IndexedStruct()
    if problem.solver is None:
        problem.init_solvers(status=given['status'])
    solver = problem.get_solver()
    if not isinstance(solver, MaxwellSolverBase):
        check_curved(problem, all_terms(problem))
        if terms_with(problem, Trait.ARMS):
            check_copies(problem)
        HISTORY.pop(problem)
        if view_of(problem) is not None:
            clear_view(problem)
        with solving(problem):
            return original(*call.args, **call.kwargs)

    if given['force_values'] is not None or not given['update_bcs']:
        raise ValueError(f'{solver.name} does not support force_values or update_bcs=False')
    problem.equations.set_data(given['var_data'], ignore_unknown=True)
    restart_files(problem).clear()
    restart.SAVER.pop(problem.equations.variables)
    status = given['status']
    request = Request(**{name: given[name] for name in Request.__annotations__})
    with single_threaded_numpy():
        solver.run(problem, request, status)
    output(
        f'solved in {status["n_step"]} steps in {status["time"]:.2f} seconds',
        verbose=given['verbose'],
    )
    variables = problem.get_variables()
    if given['post_process_hook_final'] is not None:
        given['post_process_hook_final'](problem, variables)
    return variables


def get_tss_functions(original: Method, problem: Any, *args: Any, **kwargs: Any) -> Any:
    """Called by Problem.solve, and by scripts that call a solver themselves."""
    steps = original(problem, *args, **kwargs)
    if problem.solver is None or isinstance(problem.solver, MaxwellSolverBase):
        return steps
    if (
        inspect.signature(original)
        .bind(problem, *args, **kwargs)
        .arguments.get('save_results', True)
    ):
        steps = (*steps[:2], saving.with_series(problem, steps[2]))
    return with_arms(problem, steps, has_hook=bool(kwargs.get('step_hook')))


def set_equations(original: Method, problem: Any, *args: Any, **kwargs: Any) -> None:
    original(problem, *args, **kwargs)
    terms, options = terms_with(problem, Trait.ARMS), problem.conf.options
    if terms and (options.get('evps', None) or options.get('coefs', None)):
        raise ValueError(
            f'{label(terms[0])} has no single stiffness, so it cannot be in an '
            'eigenvalue or homogenization problem; use dw_dev_elastic for the '
            "instantaneous one, or 'ts.maxwell_periodic' for resonances"
        )
    choose_geometry(problem)


def create_evaluable(original: Method, problem: Any, *args: Any, **kwargs: Any) -> Any:
    """Called by Problem.evaluate, whose terms must suit a body of revolution too."""
    is_axisymmetric = restore_geometry(problem)
    equations, variables = original(problem, *args, **kwargs)
    terms = [term for equation in equations for term in equation.terms]
    check_curved(problem, terms)
    if is_axisymmetric:
        check_axisymmetric(terms)
        plane_of(problem, [*all_terms(problem), *terms])
    return equations, variables


def save_restart(original: Method, problem: Any, filename: str, ts: Any = None) -> None:
    if view_of(problem) is None:
        saved = sfepy_restart.saved_state(problem)
    elif saver := restart.SAVER.get(problem.equations.variables):
        saved = saver()
    else:
        raise ValueError(f'{problem.get_solver().name} has no restart files')
    if saved is None:
        return original(problem, filename, ts=ts)
    return restart.write(original, problem, filename, ts, saved)


def load_restart(original: Method, problem: Any, filename: str, ts: Any = None) -> Any:
    if problem.solver is None and terms_with(problem, Trait.ARMS):
        problem.init_solvers()
    is_ours = isinstance(problem.solver, MaxwellSolverBase)
    is_stepped = hasattr(problem.solver, 'solve_step')
    if not (is_ours or (terms_with(problem, Trait.ARMS) and is_stepped)):
        return original(problem, filename, ts=ts)
    saved = restart.read(filename, problem.solver.name if is_ours else sfepy_restart.SOLVER)
    release(problem.get_variables())
    VIEW.pop(problem.get_variables())
    sfepy_restart.check_file(problem, saved)
    stepper = sfepy_restart.loading_into(
        problem, saved, Clock(np.arange(2.0)) if ts is None else ts
    )
    variables = original(problem, filename, ts=stepper)
    sfepy_restart.restore(problem, saved, ts)
    if ts is problem.solver.ts and problem.conf.options.get('load_restart', None) is None:
        restart.LOADED.set(problem, filename)  # The next solve goes on from here.
    return variables
