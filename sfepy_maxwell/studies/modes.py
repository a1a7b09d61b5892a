"""The damped modes of a description: their table, their shapes for ParaView, and their plot."""

from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from ..common.tables import format_table, write_table
from ..common.threads import single_threaded_numpy
from ..host.wrapping import quiet
from ..plugin.modes.run import ProblemModes, problem_modes
from ..plugin.results.shapes import save_shapes
from .descriptions import Arguments, Description, join_definitions, load_prepared
from .mode_plots import plot_modes
from .outputs import output_path, replace_plot

MOST_MODES = 200
Table = dict[str, np.ndarray]


def modes(
    description: Description,
    count: int,
    define_args: Arguments = None,
    *,
    near: float | None = None,
    files: bool = True,
    plot: bool = True,
) -> Table:
    """Find the damped modes of a description, with its supports held still.

    Parameters
    ----------
    description
        A file, a dict of its keywords, or a function like define(). Its solver must be 'ts.maxwell'
        or 'ts.maxwell_periodic'. Its loads act only as a preload at finite strain. At small strain
        a warning says where they would matter.
    count
        How many modes to find. They are the oscillating ones whose poles s have the smallest size.
    define_args
        Arguments of its define(), as a dict or as the text of sfepy-run's -d.
    near
        A frequency in Hz. The poles nearest to it are found instead.
    files, plot
        Whether to write any file, and whether to draw the plot among them.

    Returns
    -------
    The columns of the table, with one row per mode in the order of abs(s): `frequency`
    (Im s / 2 pi, in Hz), `decay_rate` (-Re s, in 1/s), `damping_ratio` (-Re s / abs(s)),
    `loss_factor` (Im s^2 / Re s^2), `residual`, and `share_REGION` of the damping. It is also
    written to `<output trunk>_modes.csv`, with the shapes in `.vtu` and a plot in `.png` beside it.
    """
    return modes_to_files(description, count, define_args, near, files, plot)[0]


def modes_to_files(
    description: Description,
    count: int,
    define_args: Arguments,
    near: float | None,
    files: bool = True,
    plot: bool = True,
) -> tuple[Table, list[Path]]:
    """The table, and the files that have been written."""
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not 0 < int(count) <= MOST_MODES
    ):
        raise ValueError(
            f'the number of modes is {count!r}, but must be a whole number from 1 to {MOST_MODES}; '
            'for higher modes, look near a frequency'
        )
    if near is not None and not (isinstance(near, Real) and 0 < float(near) < np.inf):
        raise ValueError(f'near is {near!r}, but must be a positive frequency in Hz')
    problem = load_prepared(description, define_args, files)
    with quiet(), single_threaded_numpy():
        found = problem_modes(problem, int(count), 2 * np.pi * (near or 0.0))
    table = tabulate(found)
    if not files:
        return table, []
    paths = [output_path(problem, f'_modes.{kind}') for kind in ('csv', 'vtu', 'png')]
    write_table(paths[0], table)
    drawn = save_shapes(problem, paths[1], found.context.unknowns, found.modes.shapes)
    replace_plot(
        paths[2], plot_modes(table, *drawn) if plot and drawn and len(found.modes.poles) else None
    )
    return table, [path for path in paths if path.exists()]


def tabulate(found: ProblemModes) -> Table:
    """The columns that `modes` returns."""
    poles = found.modes.poles
    if not found.shares:  # Rounding would give an undamped mode a rate of either sign.
        poles = np.where(np.abs(poles.real) < 1e-7 * np.abs(poles), 1j * poles.imag, poles)
    return {
        'frequency': poles.imag / (2 * np.pi),
        'decay_rate': 0.0 - poles.real,
        'damping_ratio': 0.0 - poles.real / np.abs(poles),
        'loss_factor': 0.0 + (poles**2).imag / (poles**2).real,
        'residual': found.modes.residuals,
        **{f'share_{name}': shares for name, shares in found.shares.items()},
    }


def modes_command(file: str, count: int, define: list[str], near: float | None) -> str:
    """Do what `sfepy-maxwell modes` does, and return what to tell the user."""
    table, paths = modes_to_files(file, count, join_definitions(define), near)

    def cell(name: str, value: Any) -> str:
        return format(
            value, '.1%' if name.startswith('share_') else '.0e' if name == 'residual' else '.6g'
        )

    rows = [
        [str(index + 1), *(cell(name, values[index]) for name, values in table.items())]
        for index in range(len(table['frequency']))
    ]
    kinds = {'.csv': 'Table', '.vtu': 'Shapes', '.png': 'Plot'}
    return '\n'.join(
        [format_table(['mode', *table], rows), *(f'{kinds[path.suffix]}: {path}' for path in paths)]
    )
