"""The arms in the restart files of SfePy's own solvers."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...host.attachments import Attachment
from ...host.problem import drop_later_output
from ...host.solvers import adaptation, set_adaptation
from ...host.wrapping import changed, quiet
from ...numerics.arms.table import ArmTable
from ...numerics.system import SOLID
from .. import restart
from ..model.geometry import prepare_geometry
from ..model.solid_memory import attach_solid_memory, solid_memory
from ..restart import Saved
from ..terms.arm_data import displacement_of
from ..terms.memory import MEMORY
from ..terms.step_memory import StepMemory, attach_memory
from ..terms.traits import Trait, small_strain_arms, terms_with
from ..terms.whole_material import SLOWEST_RATE

SOLVER = 'ts.simple'  # The name in restart files, also for ts.adaptive.
IDENTITY: Attachment[restart.Identity] = Attachment('identity')  # On the problem, as at t0.


def saved_state(problem: Any) -> Saved | None:
    saved: Saved = {}
    for variable in problem.equations.variables.iter_state():
        memory = MEMORY.get(variable)
        if isinstance(memory, StepMemory):
            memory.commit()
            saved |= {
                'times': [memory.past_time],
                'slowest_rate': SLOWEST_RATE.get(variable) or 0.0,
            }
            if memory.past is None:
                saved[f'{variable.name}_arms'] = memory.past_arms
                saved |= restart.pack_table(memory.past_table, memory.terms, f'{variable.name}_')
            else:
                saved[f'{variable.name}_arms'] = restart.pack_points(memory.terms, *memory.past)
    if (solid := solid_memory(problem)) is not None and solid.ts is not None:
        solid.commit()
        rate = SLOWEST_RATE.get(displacement_of(solid.terms[0])) or 0.0
        saved |= {'times': [solid.past_time], 'slowest_rate': rate}
        saved['solid'] = restart.pack_solid(solid.terms, solid.past[SOLID])
    if not saved:
        return None
    if (state := adaptation(problem.get_solver())) is not None:
        saved['adaptive'] = state
    identity = IDENTITY.get(problem)
    return {'solver': SOLVER, **(identity.saved() if identity else {}), **saved}


def check_file(problem: Any, saved: Saved) -> None:
    if (identity := IDENTITY.get(problem)) is None:
        with quiet(), changed(problem, ts=problem.ts):
            problem.get_initial_state()
            ts = problem.get_solver().ts
            problem.update_materials(problem.get_default_ts(t0=ts.t0, t1=ts.t1, n_step=2))
        IDENTITY.set(problem, identity := restart.identity(problem))
    restart.check_identity(saved, identity)


def loading_into(problem: Any, saved: Saved, ts: Any) -> Any:
    """What SfePy is to load the step into. The earlier times of ts.adaptive are in the journal."""
    if saved['solver'] != SOLVER:
        return ts
    earlier = restart.recall(problem, saved) if ts is problem.solver.ts else {}

    def set_state(**state: Any) -> None:
        if 'times' in state and len(state['times']) <= state['step']:
            even = np.linspace(ts.t0, state['times'][-1], state['step'] + 1).tolist()
            state['times'] = earlier.get('times', even)
        ts.set_state(**state)

    return SimpleNamespace(set_state=set_state)


def restore(problem: Any, saved: Saved, ts: Any) -> None:
    """After SfePy has loaded the variables and the step. Either kind of file gives the arms."""
    time, solver = float(saved['times'][-1]), problem.get_solver()
    if ts is solver.ts and saved['solver'] == SOLVER:
        if abs(ts.time - time) > 1e-9 * ts.dt:
            raise ValueError(
                f'{saved["filename"]} was saved at t = {time:.12g}, but its step is at '
                f't = {ts.time:.12g} in this run; keep the time step'
            )
        time = ts.time
        drop_later_output(problem, ts.step)
        if 'adaptive' in saved:
            set_adaptation(solver, saved['adaptive'])
    elif ts is None or ts.time != time:
        ts = problem.get_default_ts(t0=time, t1=time + 1)
    prepare_geometry(problem, ts, float(saved.get('slowest_rate', 0.0)))
    for memory in attach_memory(problem, ts):
        variable = displacement_of(memory.terms[0])
        prefix = f'{variable.name}_' if saved['solver'] == SOLVER else ''
        if f'{prefix}taus' in saved:
            _restore_nodal(problem, saved, memory, prefix)
        else:
            _restore_points(problem, saved, memory, prefix, ts)
        memory.past_time, memory.past_u = time, variable().copy()
    if terms_with(problem, Trait.FINITE_LAW):
        _restore_solid(problem, saved, ts, time)


def _restore_solid(problem: Any, saved: Saved, ts: Any, time: float) -> None:
    _update_data(problem, ts)
    memory = attach_solid_memory(problem, ts)
    assert memory is not None
    model, x = memory.model, problem.equations.variables().copy()
    memory.take(restart.unpack_solid(saved, memory.terms, model.solid.state_at(x)))
    memory.past_time = time


def _restore_nodal(problem: Any, saved: Saved, memory: StepMemory, prefix: str) -> None:
    variable = displacement_of(memory.terms[0])
    if prefix:
        memory.past_table = restart.unpack_table(saved, memory.terms, prefix)
        memory.past_arms = saved[f'{prefix}arms']
        return
    terms = small_strain_arms(problem)
    table = restart.unpack_table(saved, terms)
    pairs = zip([term for term in terms for _ in term.arm_sets()], table.rows, strict=True)
    memory.past_table = ArmTable(
        table.taus, tuple(rows for term, rows in pairs if term in memory.terms)
    )
    start = saved['offsets'][list(saved['unknowns']).index(variable.name)]
    memory.past_arms = saved['arms'][:, start : start + variable.n_dof]


def _update_data(problem: Any, ts: Any) -> None:
    """A history belongs to the materials and the temperatures of the saved time."""
    with quiet(), changed(problem, ts=problem.ts):
        for variable in problem.equations.variables:
            if variable.is_parameter():
                variable.time_update(ts, problem.functions)
        problem.equations.time_update_materials(ts, problem=problem)


def _restore_points(problem: Any, saved: Saved, memory: StepMemory, prefix: str, ts: Any) -> None:
    _update_data(problem, ts)
    arms = memory.present_arms()
    memory.past = arms, restart.unpack_points(saved, f'{prefix}arms', memory.terms, arms)
