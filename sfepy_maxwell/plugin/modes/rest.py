"""The state of rest that a description's modes are taken about, and its linear equations."""

from typing import Any

import numpy as np

from ...common.messages import warn
from ...host.terms import label
from ...numerics.arrays import Array, SolveError
from ...numerics.constraints import Constraints
from ...numerics.heat import HeldUnknowns
from ...numerics.statics import Statics
from ...numerics.system import System
from ..conditions.contact import has_contact
from ..model.loss_factor import check_loss_factors
from ..periodic.preload import periodic_run
from ..periodic.sampling import find_harmonics, start_of_rates
from ..periodic.solver import MaxwellPeriodicTS
from ..run.base import MaxwellSolverBase
from ..run.clock import Clock
from ..run.context import RunContext, set_up
from ..run.request import Request


class StoppedClock(Clock):
    """Shows the end of a run wherever it is moved to, so that all data stay as they are there."""

    is_stopped = True

    def __init__(self, run: Clock) -> None:
        self.shown = run.n_step - 1, run.t1, run.step_to(run.n_step - 1)
        super().__init__(np.linspace(0, 1, 4))

    def move(self, step: int, time: float, dt: float) -> None:
        self.step, self.time, self.dt = self.shown
        self.nt = float(self.step > 0)


def at_rest(problem: Any) -> tuple[RunContext, System, Constraints, Array | None]:
    """The equations of small motions, the supports that hold them, and any state of rest.

    A periodic description is taken under its mean load, and one in time as it is at its end.
    """
    solver = problem.get_solver()
    if not isinstance(solver, MaxwellSolverBase):
        raise ValueError(
            f"modes need a description with 'ts.maxwell' or 'ts.maxwell_periodic', not "
            f'{solver.conf.kind}'
        )
    if problem.conf.options.get('load_restart', None) is not None:
        raise ValueError(
            'modes are taken about the relaxed state under the loads, and cannot start from a '
            'restart file; remove load_restart'
        )
    is_periodic, run_clock = isinstance(solver, MaxwellPeriodicTS), solver.ts
    clock = Clock(np.array(run_clock.times)) if is_periodic else StoppedClock(run_clock)
    context = set_up(problem, solver, clock, Request(save_results=False), rate=0.0)
    for term in context.model.terms.fluids:
        raise term.refusal('periodic states and modes')
    _check_terms(context)
    check_loss_factors(problem)
    system, constraints = context.system, context.supports.constraints
    if context.model.finite is not None or context.heating is not None or has_contact(problem):
        if (
            not is_periodic
            and np.isnan(context.supports.prescribed(clock, peek=True).position).any()
        ):
            warn(
                'the supports with only a velocity or an acceleration are held where they start. '
                'If their travel preloads the part, give them a displacement instead'
            )
        run = periodic_run(context)
        rest: Array | None = run.mean
        context, system = run.context, run.system.heated(run.mean)
        constraints = context.supports.constraints
    else:
        rest = _linear_rest(context, is_periodic)
    if context.heating is not None:
        constraints = HeldUnknowns.of(constraints, context.heating.mask).constraints
    if isinstance(clock, StoppedClock):
        _tell_of_changes(context, clock, run_clock)
    return context, system, constraints, rest


def _linear_rest(context: RunContext, is_periodic: bool) -> Array | None:
    """The relaxed state. The modes do not need it, so the loads may have no equilibrium."""
    model, supports, clock, system = context.model, context.supports, context.clock, context.system
    if is_periodic:
        # This refuses what changes in time.
        position = find_harmonics(context, lambda: np.zeros(system.size)).position(0, 0.0).real
        total, peak = np.zeros(system.size), 0.0
        for _ in clock.over_cycle():
            model.update(clock, only_loads=True)
            total, peak = total + model.load(), max(peak, np.abs(model.load()).max())
        load = total / (clock.n_step - 1) * (np.abs(total).max() > 1e-9 * peak)
    else:
        position = np.nan_to_num(supports.prescribed(clock, peek=True).position)
        position, load = position + start_of_rates(context), model.load()
    position = supports.to_rows(position)
    try:
        statics = Statics(system, supports.constraints, context.factorize, load, position)
        return statics.relaxed(np.zeros(system.size)).x
    except SolveError:
        return None


def _check_terms(context: RunContext) -> None:
    terms, unknowns, heating = context.model.terms, context.unknowns, context.heating
    for term in terms.nonlinear:
        raise ValueError(
            f'modes need linear equations, but {label(term)} is nonlinear or not known to be '
            'linear; use dw_tl_viscoelastic for finite strain, or set is_linear for your own terms'
        )
    for block in terms.blocks:
        tested, own = unknowns.tested_by(block.term), unknowns.roles[block.variable.name].of
        is_heat = heating is not None and heating.mask[unknowns.slices[tested].start]
        is_mechanical = {tested, own} <= set(unknowns.displacements)
        if not is_heat and (block.lag or (block.order and not is_mechanical)):
            raise ValueError(
                f'modes do not support {label(block.term)}, which has a previous value, or a time '
                'derivative that is not between displacements; find its resonances by a sweep with '
                '--peaks'
            )
    if not context.system.mass.nnz:
        raise ValueError(
            'modes need a mass: add dw_dot(m.rho, v, ddu) to the equations or give a rigid body '
            "one, and leave out the solver's option 'quasistatic'"
        )


def _tell_of_changes(context: RunContext, clock: StoppedClock, run: Clock) -> None:
    """Warn if the description is another one at its start, but for its loads at small strain."""
    model, end = context.model, clock.shown
    data = _preload_data(context)
    clock.shown = 0, run.t0, run.step_to(0)
    clock.set_step(0)
    model.update(clock)
    is_same = (
        context.supports.holds_at(clock) and model.system(context.system.arms) is context.system
    )
    if not is_same or not all(map(_is_near, data, _preload_data(context))):
        warn(
            f'the supports, materials, temperatures or preloads differ between t = {run.t0:g} and '
            f't = {run.t1:g}; the modes are those of the end, with the arms relaxed'
        )
    clock.shown = end
    clock.set_step(0)
    model.update(clock)


def _preload_data(context: RunContext) -> list[np.ndarray]:
    """What decides the preload and the steady temperature now."""
    model, heating = context.model, context.heating
    is_linear = model.finite is None and not has_contact(context.problem)
    if is_linear and heating is None:
        return []
    given = np.nan_to_num(context.supports.prescribed(context.clock, peek=True).position)
    data = [model.load(), context.supports.constraints.spread(context.supports.to_rows(given))]
    if model.finite is None:
        return [values * heating.mask if is_linear and heating else values for values in data]
    temperatures = [one for one in model.finite.temperatures() if one is not None]
    return [*data, *model.finite.stresses(), *temperatures]


def _is_near(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).max(initial=0.0) <= 0.02 * np.abs(first).max(initial=0.0))
