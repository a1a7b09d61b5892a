"""What a calibration has found, as a report and as a plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.figures import new_figure
from ...common.tables import format_table
from ...numerics.arrays import Array

MOST_PANELS, PANELS_PER_ROW = 12, 3


@dataclass(frozen=True, eq=False)
class FittedColumn:
    """A measured column of one `test`, against its times or frequencies `x`, with the best run."""

    test: str
    name: str
    abscissa: str
    x: Array
    measured: Array
    fitted: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of `calibrate`.

    Attributes
    ----------
    values, errors
        The best arguments and their standard errors, by name. An error is infinite where the data
        do not determine the value.
    names, correlation
        The parameters in the order of the guesses, and the matrix of their correlations.
    inseparable
        The groups of names that the data cannot tell apart. A name alone is hardly felt at all.
    columns
        Each measured column with its fit.
    n_runs, n_resumed
        How many runs were made, and how many were taken from an earlier calibration.
    """

    values: dict[str, Any]
    errors: dict[str, Any]
    names: list[str]
    correlation: Array
    inseparable: list[list[str]]
    columns: list[FittedColumn]
    n_runs: int
    n_resumed: int

    def table(self) -> dict[str, Array]:
        """The columns `name`, `value` and `error`, and one of correlations for each name."""
        values, errors = (np.hstack(list(one.values())) for one in (self.values, self.errors))
        pairs = zip(self.names, self.correlation, strict=True)
        correlations = {f'correlation_{name}': column for name, column in pairs}
        return {'name': np.array(self.names), 'value': values, 'error': errors, **correlations}

    def __str__(self) -> str:
        rows = [
            [name, f'{value:.6g}', f'{error:.2g}', *(f'{one:+.3f}' for one in correlations)]
            for name, value, error, *correlations in zip(*self.table().values(), strict=True)
        ]
        misses = [
            [one.test, one.name, str(len(one.x)), f'{np.mean(one.residuals**2) ** 0.5:.3g}']
            for one in self.columns
        ]
        header = ['parameter', 'value', 'standard error', *(f'with {one}' for one in self.names)]
        return '\n\n'.join(
            [
                format_table(header, rows),
                format_table(['test', 'column', 'rows', 'RMS of the scaled residuals'], misses),
                f'Runs: {self.n_runs} made, {self.n_resumed} resumed.',
            ]
        )


def plot_calibration(result: Calibration) -> Any:
    """For each column, the data and the fit above the residuals."""
    columns = result.columns[:MOST_PANELS]
    width = min(len(columns), PANELS_PER_ROW)
    height = -(-len(columns) // width)
    figure = new_figure(1 + 4 * width, 4 * height)
    grid = figure.subplots(2 * height, width, squeeze=False, height_ratios=[2, 1] * height)
    pairs = list(zip(grid[::2].ravel(), grid[1::2].ravel(), strict=True))
    for column, (above, below) in zip(columns, pairs, strict=False):
        above.plot(column.x, column.measured, '.', markersize=4, label='measured')
        # A phase is drawn on the turn that the data are on.
        turns = np.round((column.measured - column.fitted) / 360) * column.name.endswith('_phase')
        above.plot(column.x, column.fitted + 360 * turns, label='fitted')
        above.set_title(column.test, fontsize='medium', parse_math=False)
        above.set_ylabel(column.name, parse_math=False)
        if column.name.endswith('_amplitude') and column.measured.min() > 0:
            above.set_yscale('log')
        below.plot(column.x, column.residuals, '.', markersize=4)
        below.set_ylabel('scaled residual')
        below.set_xlabel('time (s)' if column.abscissa == 'time' else 'frequency (Hz)')
        for axes in (above, below):
            axes.set_xscale('log' if 0 < 30 * column.x[0] < column.x[-1] else 'linear')
            axes.grid(alpha=0.3)
    for unused in pairs[len(columns) :]:
        for axes in unused:
            axes.remove()
    grid[0, 0].legend(fontsize='small')
    return figure
