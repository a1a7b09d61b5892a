"""A study from start to end: which cases to run, and what to tell the user."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import PathLike
from ...common.messages import warn
from ...common.progress import progress_bar
from ...host.wrapping import is_log_on_screen
from ..descriptions import Arguments, Description, is_file, parse_arguments
from ..peaks import Peak
from ..sweep import parse_frequencies
from . import store, table
from .cluster import ClusterPool, check_options, open_pool
from .inputs import file_digest, is_installed, software
from .job import StudySetting
from .local import LocalPool
from .process import LOG, survey
from .values import Case, label, make_grid, spelled_out

TIMEOUT = 20.0


class FailedCases(ValueError):
    """Some cases have failed. `table` holds the columns of the others."""

    table: dict[str, np.ndarray]


def make_setting(
    description: Description, frequencies: Any = None, peaks: bool = False
) -> StudySetting:
    """What the processes of a study need to know of this one."""
    hertz = None if frequencies is None else parse_frequencies(frequencies).tolist()
    if not is_file(description):
        return StudySetting(description, None, software(), Path.cwd(), [], hertz, peaks)
    path = Path(description).resolve()
    if not path.is_file():
        raise FileNotFoundError(f'there is no description {description}')
    search = [
        folder
        for folder in map(os.path.abspath, sys.path)
        if os.path.exists(folder) and not is_installed(folder)
    ]
    return StudySetting(
        path, file_digest(path), software(), Path.cwd(), [*search, str(path.parent)], hertz, peaks
    )


class Study:
    """The cases of a grid, with the outcomes that earlier runs have left."""

    def __init__(
        self,
        description: PathLike,
        values: Mapping[str, Sequence],
        define_args: Arguments,
        frequencies: Any,
        resume: bool,
        peaks: bool = False,
    ) -> None:
        if not is_file(description):
            raise ValueError(
                'each case has a process of its own, so the description must be a file'
            )
        if peaks and frequencies is None:
            raise ValueError('peaks are those of a sweep, so give its frequencies too')
        fixed = parse_arguments(define_args)
        spelled_out(fixed)
        self.cases, self.names = make_grid(values, fixed), list(values)
        if frequencies is not None and 'frequency' in values:
            raise ValueError(
                "'frequency' cannot be varied in a frequency sweep; give its values "
                'in one of the two ways'
            )
        self.axes = self.names + ([] if frequencies is None else ['frequency'])
        setting = make_setting(description, frequencies, peaks)
        self.layout = survey(setting, fixed, self.cases)
        self.jobs = [store.make_job(setting, fixed, case, self.layout.table) for case in self.cases]
        known: dict[str, str | None] = {}
        self.outcomes = {
            index: outcome
            for index, job in enumerate(self.jobs)
            if resume and (outcome := store.restore(job, known))
        }
        self.n_resumed = len(self.outcomes)

    def run(
        self, workers: int | None, scheduler: str | None, timeout: float
    ) -> dict[str, np.ndarray]:
        todo = [index for index in range(len(self.jobs)) if index not in self.outcomes]
        if todo or store.collisions(self.outcomes):
            with open_pool(workers, scheduler, timeout, len(todo) or 1) as pool:
                # An earlier table must not pass for the result of a study that is cut short.
                for suffix in ('.csv', '.png'):
                    self.layout.table.with_suffix(suffix).unlink(missing_ok=True)
                try:
                    self._compute(pool, todo)
                except BaseException:
                    self._pass_on_warnings()
                    raise
        columns = table.gather(
            self.names,
            [
                (self.cases[index], outcome)
                for index, outcome in sorted(self.outcomes.items())
                if outcome.error is None
            ],
        )
        table.write(self.layout.table, columns, self.axes)
        self._pass_on_warnings()
        self._check_effect()
        self._check_failures(columns)
        return columns

    def peaks(self) -> list[tuple[Case, Peak]]:
        """Those of the finished cases."""
        return [
            (self.cases[index], Peak(*peak))
            for index, outcome in sorted(self.outcomes.items())
            for peak in outcome.facts.get('peaks', ())
        ]

    def _compute(self, pool: LocalPool | ClusterPool, todo: list[int]) -> None:
        with progress_bar(len(todo), 'cases', is_log_on_screen()) as bar:
            self._collect(pool, todo, bar)
            if shared := store.collisions(self.outcomes):
                warn(
                    f'the cases all write and read {min(shared.values())}, so they are run again '
                    'one at a time; put it in the output_dir argument of define() to avoid this'
                )
                bar.total += len(shared)
                for index in shared:
                    self._collect(pool, [index], bar)

    def _collect(self, pool: LocalPool | ClusterPool, indices: list[int], bar: Any) -> None:
        for index, outcome in pool.run({index: self.jobs[index] for index in indices}):
            outcome.ran_alone = pool.is_serial or len(indices) == 1
            if outcome.error is None:
                store.check_inputs(self.jobs[index], outcome)
            if outcome.error is None:
                store.save(self.jobs[index], outcome)
            self.outcomes[index] = outcome
            failed = sum(other.error is not None for other in self.outcomes.values())
            bar.set_postfix_str(
                f'{len(self.outcomes) - failed} of {len(self.jobs)} done'
                + (f', {failed} failed' if failed else ''),
                refresh=False,
            )
            bar.update()

    def _pass_on_warnings(self) -> None:
        """Each message once, with the cases that gave it, be they computed now or earlier."""
        sources: dict[str, list[str]] = {}
        for index, outcome in sorted(self.outcomes.items()):
            for message in outcome.warnings:
                sources.setdefault(message, []).append(label(self.cases[index]))
        for message, labels in sources.items():
            is_all = len(labels) == len(self.cases) > 1
            warn(f'{"all cases" if is_all else "; ".join(labels)}: {message}')

    def _check_effect(self) -> None:
        """A define() with **kwargs takes a misspelt name without complaint."""
        for name in (name for name in self.names if name not in self.layout.parameters):
            groups: dict[str, list[str]] = {}
            for index, outcome in self.outcomes.items():
                if outcome.rows:
                    others = label(self.cases[index] | {name: None})
                    groups.setdefault(others, []).append(repr(outcome.rows))
            if any(len(rows) > 1 for rows in groups.values()) and all(
                len(set(rows)) == 1 for rows in groups.values()
            ):
                warn(f'{name!r} changes no result, and define() does not name it; is it misspelt?')

    def _check_failures(self, columns: dict[str, np.ndarray]) -> None:
        lines = []
        for index, outcome in sorted(self.outcomes.items()):
            if outcome.error is not None:
                log = Path(self.jobs[index].folder or '') / LOG
                lines.append(
                    f'  {label(self.cases[index])}: {outcome.error}'
                    + (f'\n    see {log}' if log.exists() else '')
                )
        if lines:
            error = FailedCases(
                '\n'.join(
                    [
                        f'{len(lines)} of {len(self.cases)} cases failed:',
                        *lines,
                        f'The finished cases are in {self.layout.table}. '
                        'Run again to retry the others.',
                    ]
                )
            )
            error.table = columns
            raise error


def vary(
    description: PathLike,
    values: Mapping[str, Sequence],
    define_args: Arguments = None,
    *,
    frequencies: str | Iterable[float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    resume: bool = True,
    peaks: bool = False,
) -> dict[str, np.ndarray]:
    """Run a description for every combination of these values of its define() arguments.

    The table and a plot of it are written to `<output trunk>_sweep.csv` and `.png`.

    Parameters
    ----------
    description
        The path of the problem description.
    values
        For each varied argument, a list of numbers, booleans, None or text.
    define_args
        The fixed arguments, as a dict or as the text of sfepy-run's -d.
    frequencies
        Frequencies in Hz, as for `sweep`. With them, each case is a frequency sweep.
    workers
        How many cases run at a time on this machine. The default is one for each usable core.
    scheduler
        The address of a Dask scheduler to run the cases on. Only this needs the [cluster] extra.
    timeout
        How many seconds the scheduler gets to answer, and to have a worker.
    resume
        Whether to reuse the saved cases whose inputs have not changed.
    peaks
        Whether each case adds frequencies until its own peaks are resolved, as `sweep` does.

    Returns
    -------
    The columns of the table, by name.

    Raises
    ------
    ValueError
        If cases fail. The others finish first, and the error holds their columns as `.table`.
    """
    check_options(workers, scheduler, timeout)
    study = Study(description, values, define_args, frequencies, resume, peaks)
    return study.run(workers, scheduler, timeout)
