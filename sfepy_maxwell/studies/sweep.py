"""Frequency sweeps of a periodic description."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..common.progress import progress_bar
from ..common.tables import write_table
from ..common.threads import single_threaded_numpy
from ..host.wrapping import is_log_on_screen, quiet
from ..plugin.periodic.solver import MaxwellPeriodicTS
from ..plugin.run.request import Request
from .descriptions import (
    Arguments,
    Description,
    check_arguments,
    load_prepared,
    name_of,
    parse_arguments,
)
from .outputs import output_path, replace_plot
from .peaks import Peak, resolve_peaks, warn_of_missed_peaks
from .sweep_plot import plot_sweep

MOST_FREQUENCIES = 100_000


def parse_frequencies(frequencies: str | Iterable[float]) -> np.ndarray:
    """From numbers, from a list such as '1,7,15', or from 'LOW:HIGH:COUNT', spaced by logarithm."""
    try:
        if not isinstance(frequencies, str):
            values = np.array(list(frequencies), dtype=float)
        elif ':' in frequencies:
            low, high, count = frequencies.split(':')
            is_valid = 0 < float(low) < float(high) < np.inf and 1 < int(count) <= MOST_FREQUENCIES
            values = np.geomspace(float(low), float(high), int(count)) if is_valid else np.zeros(0)
        else:
            values = np.array(frequencies.split(','), dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not (len(values) and np.all(np.isfinite(values) & (values > 0))):
        raise ValueError(
            f'the frequencies {frequencies!r} must be positive numbers in Hz: a list '
            f'such as 1,7,15, or LOW:HIGH:COUNT with 2 to {MOST_FREQUENCIES} of them'
        )
    return values


def sweep(
    description: Description,
    frequencies: str | Iterable[float],
    define_args: Arguments = None,
    *,
    peaks: bool = False,
    files: bool = True,
    plot: bool = True,
) -> dict[str, np.ndarray]:
    """Replay a description's load cycle at each frequency, with the same amplitudes.

    Parameters
    ----------
    description
        A file, a dict of its keywords, or a function like define(). Its solver must be
        'ts.maxwell_periodic', and a `periodic` argument of its define() is set for that.
    frequencies
        In Hz: numbers, a text such as '1,7,15', or 'LOW:HIGH:COUNT', spaced by logarithm.
    define_args
        Arguments of its define(), as a dict or as the text of sfepy-run's -d.
    peaks
        Add frequencies until each peak of each recorded amplitude is within 0.1% of its height.
        The rows are then in the order of their frequencies.
    files, plot
        Whether to write any file, and whether to draw the plot among them.

    Returns
    -------
    The table's columns. They are also written to `<output trunk>_sweep.csv`, with a plot in `.png`.
    """
    return sweep_to_files(description, frequencies, define_args, peaks, files, plot)[0]


def periodic_problem(description: Description, define_args: Arguments, files: bool) -> Any:
    """The problem of a description that has a load cycle."""
    arguments = parse_arguments(define_args)
    if 'periodic' in check_arguments(description, arguments):
        arguments.setdefault('periodic', True)
    problem = load_prepared(description, arguments, files)
    if not isinstance(solver := problem.get_solver(), MaxwellPeriodicTS):
        raise ValueError(
            f'{name_of(description)} uses {solver.conf.kind}, which has no load cycle to replay; '
            "use 'ts.maxwell_periodic', or step in time with --vary frequency=..."
        )
    return problem


def sweep_to_files(
    description: Description,
    frequencies: str | Iterable[float],
    define_args: Arguments = None,
    peaks: bool = False,
    files: bool = True,
    plot: bool = True,
) -> tuple[dict[str, np.ndarray], Path, list[Peak]]:
    """The table, its file, and with `peaks` those that were found."""
    values, found = parse_frequencies(frequencies), list[Peak]()
    if peaks and len(set(values)) < 2:
        raise ValueError('peaks are looked for between frequencies, so give at least two')
    problem = periodic_problem(description, define_args, files)
    with (
        progress_bar(len(values), 'sweep', files and is_log_on_screen()) as bar,
        quiet(),
        single_threaded_numpy(),
    ):
        run, rows = problem.get_solver().prepare(problem, Request(save_results=False)), []
        if peaks and run.context.output.record is None:
            raise ValueError(
                "peaks are those of recorded amplitudes, so give the solver a 'record' function"
            )
        for row in run.summaries(values):
            rows.append(row)
            bar.update()
        if peaks:
            rows, found = resolve_peaks(rows, run.further)
        else:
            warn_of_missed_peaks(rows, run.further)
    table = {name: np.array([row.get(name, np.nan) for row in rows]) for name in max(rows, key=len)}
    path = output_path(problem, '_sweep.csv')
    if files:
        write_table(path, table)
        replace_plot(path.with_suffix('.png'), plot_sweep(table) if plot else None)
    return table, path, found
