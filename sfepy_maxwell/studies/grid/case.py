"""Running one case."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import astuple
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from sfepy.base.base import IndexedStruct
from sfepy.base.conf import ProblemConf
from sfepy.base.ioutils import get_trunk
from sfepy.discrete.fem import Mesh, MeshIO

from ...common.memory import peak_memory
from ...common.messages import MaxwellWarning, warn
from ...common.threads import single_threaded_numpy
from ...host.problem import description_module
from ...host.refinement import has_curved_surface, splitting_regions
from ...host.solvers import chosen_options
from ...host.variables import is_added_rate
from ...host.wrapping import changed
from ...plugin.periodic.solver import MaxwellPeriodicTS
from ...plugin.run.base import MaxwellSolverBase
from ...plugin.run.history import COLUMNS, read_history, recorded_names
from ...plugin.run.request import Request
from ..descriptions import check_arguments, is_file, load, read_conf
from ..sweep import periodic_problem, sweep_to_files
from .job import Job, Outcome, Refinement, StudyLayout
from .summary import summarize
from .watch import FileWatch

Result = tuple[list[dict[str, float]], dict[str, Any]]  # The rows and the facts of an `Outcome`.


@contextmanager
def noting_warnings(outcome: Outcome) -> Iterator[None]:
    """Keep the warnings of the block with an outcome, in place of showing them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter('default', MaxwellWarning)
        yield
    outcome.warnings = list(
        dict.fromkeys(
            str(item.message)
            for item in caught
            if issubclass(item.category, UserWarning | RuntimeWarning)
            and not issubclass(item.category, DeprecationWarning)
        )
    )


def find_layout(job: Job, parameters: list[str]) -> StudyLayout:
    """Call define(), and name the table as SfePy names its output."""
    arguments = dict(job.arguments)
    if job.setting.frequencies is not None and 'periodic' in parameters:
        arguments.setdefault('periodic', True)
    conf = read_conf(job.setting.description, arguments)
    mesh = conf.get('filename_mesh', None) or conf.filename_domain
    trunk = (
        mesh.get_filename_trunk()
        if isinstance(mesh, MeshIO)
        else mesh.name
        if isinstance(mesh, Mesh)
        else get_trunk(mesh)
    )
    folder = Path(os.path.abspath(conf.options.get('output_dir', '.')))
    return StudyLayout(folder / f'{trunk}_sweep.csv', parameters)


def _redirected(job: Job, watch: FileWatch | None, level: int = 0) -> AbstractContextManager[None]:
    """Within it, descriptions write to the job's folder, and halve their cells `level` times."""
    reader = 'from_file' if is_file(job.setting.description) else 'from_dict'
    original = getattr(ProblemConf, reader)

    def read(*args: Any, **kwargs: Any) -> Any:
        conf = original(*args, **kwargs)
        if watch is not None:
            watch.note_names([*vars(conf).values(), *vars(description_module(conf)).values()])
        conf.options.output_dir = str(job.folder)
        if level:
            conf.options.refinement_level = conf.options.get('refinement_level', 0) + level
        return conf

    return changed(ProblemConf, **{reader: staticmethod(read)})


def _period(arguments: dict[str, Any]) -> float | None:
    frequency: Any = arguments.get('frequency')
    if isinstance(frequency, Real) and not isinstance(frequency, bool) and math.isfinite(frequency):
        return 1 / abs(float(frequency)) if frequency else None
    if frequency is not None:
        warn(f'frequency={frequency!r} gives no period, so the columns cover the whole run')
    return None


def _arguments(job: Job, watch: FileWatch | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The defaults of define(), and what it is to be given."""
    arguments = dict(job.arguments)
    defaults = check_arguments(job.setting.description, arguments)
    if watch is not None:
        watch.note_names((defaults | arguments).values())
    if 'output_dir' in defaults or 'output_dir' in arguments:
        is_path = isinstance((defaults | arguments)['output_dir'], Path)
        arguments['output_dir'] = job.folder if is_path else str(job.folder)
    return defaults, arguments


def run_case(job: Job, watch: FileWatch | None) -> Result:
    """The case's rows of the table, and its further facts."""
    if job.refinement is not None:
        if job.setting.frequencies is not None:
            return _run_bare_sweep(job, watch)
        return _run_refined(job, job.refinement, watch)
    if job.setting.frequencies is None:
        return _run_whole(job, watch), {}
    setting, arguments = job.setting, _arguments(job, watch)[1]
    with _redirected(job, watch):
        table, _, peaks = sweep_to_files(
            setting.description, job.setting.frequencies, arguments, setting.peaks
        )
    return _rows(table), {'peaks': list(map(astuple, peaks))}


def _rows(table: Mapping[str, np.ndarray]) -> list[dict[str, float]]:
    columns = [np.asarray(column, float).tolist() for column in table.values()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _run_bare_sweep(job: Job, watch: FileWatch | None) -> Result:
    """At just the job's frequencies, and with no files."""
    with _redirected(job, watch):
        problem = periodic_problem(job.setting.description, _arguments(job, watch)[1], files=False)
    with single_threaded_numpy():
        run = problem.get_solver().prepare(problem, Request(save_results=False))
        rows = list(run.summaries(np.array(job.setting.frequencies)))
    return rows, _tolerances(problem)


def _tolerances(problem: Any) -> dict[str, float]:
    """The relative error at which the iterations stop, and that of automatic steps."""
    conf, chosen = problem.get_solver().conf, chosen_options(problem.get_nls())
    loosest = max(conf.get('subspace_tolerance', None) or 0.0, min(chosen.get('eps_r', 0.0), 1e-3))
    return {'noise': float(loosest), 'tolerance': float(conf.get('tolerance', None) or 0.0)}


def _run_whole(job: Job, watch: FileWatch | None) -> list[dict[str, float]]:
    defaults, arguments = _arguments(job, watch)
    with _redirected(job, watch):
        application = load(job.setting.description, arguments)
    problem, _ = application.call()
    solver = problem.get_solver()
    if not isinstance(solver, MaxwellSolverBase):
        warn(
            'there is nothing to gather: only ts.maxwell and ts.maxwell_periodic write a history, '
            f'not {solver.name.removesuffix("_copy")}. The output is in the folders of the cases'
        )
        return []
    history = read_history(problem)
    history = {name: history[name] for name in (*COLUMNS, *recorded_names(problem))}
    if isinstance(solver, MaxwellPeriodicTS):
        return [summarize(history, 1 / solver.conf.frequency, is_periodic=True)]
    return [summarize(history, _period(defaults | arguments))]


def _run_refined(job: Job, refinement: Refinement, watch: FileWatch | None) -> Result:
    """The rows of the case's history, and the facts by which finer cases are planned."""
    at_start, status = peak_memory(), IndexedStruct()
    splitting = splitting_regions(refinement.level) if refinement.level else nullcontext()
    with _redirected(job, watch, refinement.level), splitting:
        unwanted = {'save_results': False, 'post_process_hook_final': None, 'save_restart': None}
        application = load(job.setting.description, _arguments(job, watch)[1], **unwanted)
    problem = application.problem
    conf = problem.ts_conf
    if problem.conf.options.get('load_restart', None) is not None:
        raise ValueError('a run from a restart file cannot be refined; give the whole run')
    if conf is None or not conf.kind.startswith('ts.maxwell') or not conf.get('record', None):
        raise ValueError(
            "there is nothing to compare; use 'ts.maxwell' or 'ts.maxwell_periodic', and give it a "
            "'record' function"
        )
    if refinement.times is not None:
        _set_times(problem, np.array(refinement.times))
    application.call(status=status)
    history = read_history(problem)
    return _rows(history), {
        **_tolerances(problem),
        'names': recorded_names(problem),
        'times': status.get('times', None) or history['time'].tolist(),
        'memory': (at_start, peak_memory() - at_start),
        'n_dofs': sum(
            one.n_dof for one in problem.get_variables().iter_state() if not is_added_rate(one)
        ),
        'dim': problem.domain.shape.tdim,
        'is_curved': has_curved_surface(problem),
    }


def _set_times(problem: Any, times: np.ndarray) -> None:
    """Make the solver take just these steps, by the scheme that it has."""
    conf, options = problem.ts_conf, vars(problem.ts_conf)
    if conf.kind == 'ts.maxwell_periodic':
        conf.n_step = len(times)
        return
    if options.pop('tolerance', None) is not None:
        conf.scheme = options.get('scheme') or 'damped'
        if conf.scheme == 'cg1':
            conf.arm_update = options.get('arm_update') or 'cg1'
    for name in ('t0', 't1', 'dt', 'n_step', 'times'):
        options.pop(name, None)
    problem.tsc_conf, even = None, np.linspace(times[0], times[-1], len(times))
    if np.allclose(times, even, rtol=0, atol=1e-9 * np.diff(times).min()):
        options.update(t0=times[0], t1=times[-1], n_step=len(times))  # Their `dt` never changes.
    else:
        conf.times = times
