"""A problem set up for one run of our solvers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.garbage import collect_dropped, note_held
from ...host.problem import initialize_state, map_equations, split_state, use_clock
from ...host.variables import LiveVariables
from ...numerics.heat import Heating
from ...numerics.linear import Factorize
from ...numerics.system import System
from ..advice.advisor import Advisor
from ..advice.copies import check_copies
from ..advice.description import check_integrals, report_body
from ..conditions.read import check_names, drives_others, ties_unknowns
from ..conditions.supports import Supports
from ..linear_solvers import factorizer
from ..model.classify import sort_terms
from ..model.geometry import prepare_geometry
from ..model.heating import find_heating
from ..model.model import Model
from ..model.unknowns import Unknowns
from ..options import UNSUPPORTED_OPTIONS, find_function
from .clock import Clock
from .output import Output
from .request import Request
from .view import SnapshotView, clear_view


@dataclass(frozen=True, eq=False)
class RunContext:
    """The parts of a run. `supports` and `system` are those of its first time."""

    problem: Any
    solver: Any
    clock: Clock
    unknowns: Unknowns
    model: Model
    supports: Supports
    system: System
    heating: Heating | None
    factorize: Factorize
    view: SnapshotView
    output: Output
    advisor: Advisor


def set_up(problem: Any, solver: Any, clock: Clock, request: Request, rate: float) -> RunContext:
    """Check a problem, take over its variables, and assemble it at the clock's time.

    `rate` is that of the run's slowest motions, in 1/s, or 0 if a relaxed state is among them.
    """
    for name in UNSUPPORTED_OPTIONS:
        if problem.conf.options.get(name, None):
            raise ValueError(
                f'{solver.name} does not support the option {name!r}; use '
                "'ts.simple', under which dw_maxwell works too"
            )
    check_copies(problem)
    record = find_function(problem, solver, 'record')
    clear_view(problem)
    collect_dropped()
    use_clock(problem, solver, clock)
    problem.set_bcs(problem.ebcs, problem.epbcs, problem.lcbcs)
    variables = problem.equations.variables
    first_state = split_state(variables, request.state0)
    unknowns = Unknowns(problem, solver.conf.var_names)
    check_names(problem, unknowns)
    initialize_state(problem, first_state)
    prepare_geometry(problem, clock, rate)
    unknowns.add_bodies(problem)
    live = LiveVariables(variables)
    map_equations(problem, clock)
    supports = Supports(problem, unknowns, clock)

    has_hook = bool(request.step_hook or problem.get_nls().iter_hook)
    model = Model(
        problem,
        unknowns,
        sort_terms(problem, unknowns, solver.conf.quasistatic, solver.conf.is_linear),
        clock,
        watch_all=has_hook,
        follow_time=request.update_materials,
        is_passive=not drives_others(problem, unknowns),
        may_scale=not ties_unknowns(problem),
    )
    system = model.system()
    # The arms, the mappings and a basis of solutions take a few times as much again.
    note_held(50.0 * (system.mass.nnz + system.stiffness.nnz))
    factorize = factorizer(problem.get_ls(), unknowns.variables)

    is_free = np.diff(supports.constraints.basis.indptr)[system.mechanical] > 0
    view = SnapshotView(model, live)
    advisor = Advisor(
        problem,
        unknowns.slices,
        lambda: getattr(view, 'snapshot', supports).constraints.basis,
        is_free.mean(),
        watch_all=has_hook,
        bodies=unknowns.bodies,
    )
    check_integrals(model.terms)
    report_body(problem, model.terms, is_held=len(supports.constraints.rows) > 0)
    return RunContext(
        problem,
        solver,
        clock,
        unknowns,
        model,
        supports,
        system,
        find_heating(problem, model.terms, model.assembler, system),
        factorize,
        view,
        Output(problem, clock, request, record),
        advisor,
    )
