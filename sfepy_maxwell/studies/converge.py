"""Is it fine enough? A description is run again with finer steps and with a finer mesh."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..common.memory import free_memory
from ..common.messages import listing, warn
from ..common.progress import progress_bar
from ..common.tables import format_table
from ..host.wrapping import is_log_on_screen
from .descriptions import Arguments, Description, is_file, join_definitions, parse_arguments
from .extrapolation import NOTABLE, SETTLED, estimate_error, is_erratic, keeps_growing, largest
from .grid.cluster import check_options, open_pool
from .grid.inline import InlinePool, check_inline
from .grid.job import Job, Outcome, Refinement
from .grid.study import TIMEOUT, make_setting

# A second refinement of the mesh is always run up to so many unknowns. Up to the larger number it
# is run if the first has changed a value notably, because only two can show a singularity.
CHEAP, AFFORDABLE = 30_000, 1_000_000
# By how much the memory grows faster than the unknowns, and what a small run takes in any case.
FILL, FIXED_MEMORY = {2: 1.2, 3: 1.5}, 1e8
TINY = 1e-7  # Beside the largest value, a smaller one that is also erratic is a rounding error.


def halved(times: np.ndarray, count: int) -> np.ndarray:
    """The time points with each step cut in so many. A step near rounding stays whole."""
    steps = np.diff(times)
    is_long = steps > 1e-12 * np.abs(times).max()
    inner = times[:-1][is_long, None] + steps[is_long, None] * np.arange(1, count) / count
    return np.union1d(times, inner)


class Convergence:
    """The runs of one description. `given` is the outcome of the model as it is."""

    def __init__(
        self, description: Description, arguments: dict[str, Any], folder: Path, workers: int | None
    ) -> None:
        self._setting, self._arguments = make_setting(description), arguments
        self._folder, self._workers, self._n_runs = folder, workers, 0
        (self.given,) = self._run({'as given': ({}, Refinement())}).values()
        for message in self.given.warnings:
            warn(message)
        if self.given.error is not None:
            raise ValueError(self.given.error.removeprefix('ValueError: '))
        if self.given.read_back:  # Its runs would overwrite each other's files.
            self._workers = 1
        self.names = self.given.facts['names']
        self._times = np.array(self.given.facts['times'])
        self.steps, self.meshes = [self.given], [self.given]

    def _run(self, cases: Mapping[str, tuple[dict[str, Any], Refinement]]) -> dict[str, Outcome]:
        """Run these side by side. Each has further arguments of define(), and its refinement."""
        jobs = {}
        for index, (arguments, refinement) in enumerate(cases.values()):
            self._n_runs += 1
            folder = self._folder / str(self._n_runs)
            jobs[index] = Job(self._setting, self._arguments | arguments, folder, refinement)
        with (
            open_pool(self._workers, None, TIMEOUT, len(jobs))
            if is_file(self._setting.description)
            else nullcontext(InlinePool()) as pool,
            progress_bar(len(jobs), ', '.join(cases), is_log_on_screen()) as bar,
        ):
            outcomes = {}
            for index, outcome in pool.run(jobs):
                outcomes[index] = outcome
                bar.update()
        return {name: outcomes[index] for index, name in enumerate(cases)}

    def refine(self, finer: Sequence[dict[str, Any]]) -> None:
        """Run the finer cases. `finer` has the arguments that give finer meshes, if any do."""
        times = self._times.tolist()
        meshes = [(arguments, Refinement(0, times)) for arguments in finer]
        meshes = meshes or [({}, Refinement(level, times)) for level in (1, 2)]
        steps = {
            name: (dict[str, Any](), Refinement(0, halved(self._times, count).tolist()))
            for name, count in [('quarter steps', 4), ('half steps', 2)]
        }
        first = {'finer mesh': meshes[0]} if finer or self._fits() else {}
        outcomes = self._run(first | steps)
        self._take(self.steps, {name: outcomes[name] for name in reversed(steps)})
        self._take(self.meshes, {name: outcomes[name] for name in first})
        if len(self.meshes) == 2 and meshes[1:] and (finer or self._is_worth_another()):
            self._take(self.meshes, self._run({'finest mesh': meshes[1]}))
        if not finer and len(self.meshes) > 1 and self.given.facts['is_curved']:
            warn(
                'the mesh has a curved surface, and halving its cells keeps their flat faces. So '
                "the mesh's error leaves out that of the shape. To include it, use curved cells, "
                'or name arguments of define() that give finer meshes, with --finer or finer='
            )

    def _take(self, levels: list[Outcome], outcomes: Mapping[str, Outcome]) -> None:
        for name, outcome in outcomes.items():
            if outcome.error is not None:
                lacking = 'is not known' if len(levels) == 1 else 'rests on one refinement'
                warn(
                    f'the run with the {name} has failed, so that error {lacking}: {outcome.error}'
                )
                return
            levels.append(outcome)

    def _fits(self) -> bool:
        """Whether the next finer mesh will. If not, a warning says so."""
        facts, free = self.meshes[-1].facts, free_memory()
        (at_start, own), count = facts['memory'], 2 ** facts['dim']
        needed = (
            at_start + own + max(own - FIXED_MEMORY, 0) * (count * FILL.get(facts['dim'], 1) - 1)
        )
        if needed > free:
            result = 'is not known' if len(self.meshes) == 1 else 'rests on one refinement'
            warn(
                f'a finer mesh, with about {count * facts["n_dofs"]:,} unknowns, would not fit: it '
                f'needs about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free. So the '
                f"mesh's error {result}; check a coarser mesh, whose error is the larger one"
            )
        return needed <= free

    def _is_worth_another(self) -> bool:
        facts = self.meshes[-1].facts
        n_dofs = 2 ** facts['dim'] * facts['n_dofs']
        columns = {name: self.column(name, self.meshes) for name in self.names}
        moving = [name for name, (a, b) in columns.items() if largest(b - a) > NOTABLE * largest(b)]
        if n_dofs > AFFORDABLE and moving:
            warn(
                f'a second refinement would have about {n_dofs:,} unknowns, and is not run. So '
                f'nothing shows whether {listing(moving)} converge at all; check a coarser mesh too'
            )
        return n_dofs <= (AFFORDABLE if moving else CHEAP) and self._fits()

    def column(self, name: str, outcomes: Sequence[Outcome]) -> list[np.ndarray]:
        """A recorded value in each of these runs, at the time points of the model as given."""
        wanted, columns = np.array([row['time'] for row in self.given.rows]), []
        for outcome in outcomes:
            times, values = np.array(
                [(row['time'], row.get(name, np.nan)) for row in outcome.rows]
            ).T
            middles = (times[:-1] + times[1:]) / 2
            columns.append(values[np.searchsorted(middles, wanted)])
        return columns

    def table(self) -> dict[str, np.ndarray]:
        rows, singular, slow, unresolved = [], [], [], []
        sizes = {name: largest(self.column(name, [self.given])[0]) for name in self.names}
        for name, size in sizes.items():
            columns = [self.column(name, runs) for runs in (self.steps, self.meshes)]
            step, mesh = map(estimate_error, columns)
            if size < TINY * largest(np.array([*sizes.values()])) and all(map(is_erratic, columns)):
                rows.append((name, step.error, mesh.error, size, 'neither; it seems to be zero'))
                continue
            is_singular = not mesh.converges and keeps_growing(columns[1])
            singular += [name] * is_singular
            slow += [name] * (not (mesh.converges or is_singular))
            unresolved += [name] * (not step.converges)
            errors = step.error, np.inf if is_singular else mesh.error
            rows.append((name, *errors, size, _advice(*errors, size)))
        if singular:
            warn(
                f'{listing(singular)}: the value does not converge as the mesh is refined. A '
                'stress in a sharp corner, at the end of a support or under a point load has no '
                'finite value; round the corner, or record a force or a mean. Otherwise the mesh '
                'is far too coarse'
            )
        if slow:
            warn(
                f'{listing(slow)}: the largest value has settled, but at other times the value '
                'does not converge yet as the mesh is refined, so its error may be larger than '
                'stated'
            )
        if unresolved:
            warn(
                f'{listing(unresolved)}: the value does not converge yet as the steps are halved, '
                "so its error may be larger than stated; give the solver a 'tolerance', or far "
                'shorter steps'
            )
        header = 'name', 'step_error', 'mesh_error', 'largest', 'refine'
        return {key: np.array([row[at] for row in rows]) for at, key in enumerate(header)}


def _advice(step: float, mesh: float, size: float) -> str:
    if mesh == np.inf:
        return 'does not converge'
    if np.isnan(step) or np.isnan(mesh):
        return 'not known'
    return 'neither' if max(step, mesh) <= SETTLED * size else 'steps' if step > mesh else 'mesh'


def converge(
    description: Description,
    define_args: Arguments = None,
    *,
    finer: Sequence[Arguments] = (),
    workers: int | None = None,
) -> dict[str, np.ndarray]:
    """Estimate the error that the steps and the mesh leave in each value that a model records.

    The model is run again with its steps halved twice, and with its cells halved once or twice.
    No run writes files of results.

    Parameters
    ----------
    description
        A file, a dict of its keywords, or a function like define(). Its 'ts.maxwell' or
        'ts.maxwell_periodic' must have a `record`. Only a file's runs go side by side.
    define_args
        The arguments of define(), as a dict or as the text of sfepy-run's -d.
    finer
        One or two sets of further arguments, which give meshes with cells of a half and a quarter
        of the size. They take the place of halving the cells, and so can follow a curved surface.
    workers
        How many runs go side by side. The default is one for each usable core.

    Returns
    -------
    The columns of a table with a row for each recorded `name`. `step_error` and `mesh_error`
    estimate the largest error of the model as given, in the value's unit. An error is NaN if it is
    not known, and infinite if the value does not converge; a warning then says why. `largest` is
    the value's largest size, and `refine` says which error to lower first.
    """
    check_options(workers, None, TIMEOUT)
    check_inline(description, workers, None)
    meshes = [
        parse_arguments(one) for one in ([finer] if isinstance(finer, str | Mapping) else finer)
    ]
    if len(meshes) > 2:
        raise ValueError(f'finer has {len(meshes)} sets of arguments; give one or two')
    with tempfile.TemporaryDirectory(prefix='sfepy-maxwell-') as folder:
        study = Convergence(description, parse_arguments(define_args), Path(folder), workers)
        study.refine(meshes)
        return study.table()


def converge_command(file: str, define: list[str], finer: list[str], workers: int | None) -> str:
    """The table of `sfepy-maxwell converge`."""
    table = converge(file, join_definitions(define), finer=finer, workers=workers)

    def text(error: float, size: float) -> str:
        if not np.isfinite(error):
            return 'not known' if np.isnan(error) else 'unbounded'
        return f'{error:.2g}' + (f' ({100 * error / size:.2g}%)' if size else '')

    rows = [
        [name, f'{size:.5g}', text(step, size), text(mesh, size), advice]
        for name, step, mesh, size, advice in zip(*table.values(), strict=True)
    ]
    return format_table(
        ['Name', 'Largest', 'Error of the steps', 'Error of the mesh', 'Refine'], rows
    )
