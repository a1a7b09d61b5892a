"""The table of a study."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.tables import write_table
from ..outputs import replace_plot
from .job import Outcome
from .plot import plot_grid
from .values import Case, Value


def _column(values: list[Value]) -> np.ndarray:
    kinds = set(map(type, values))
    return np.array(values, dtype=None if kinds <= {int, float} or kinds == {bool} else object)


def gather(names: Sequence[str], finished: Sequence[tuple[Case, Outcome]]) -> dict[str, np.ndarray]:
    """The varied names, then the results, with nan for what a case has not recorded."""
    rows = [(case, row) for case, outcome in finished for row in outcome.rows or [{}]]
    table = {name: _column([case[name] for case, _ in rows]) for name in names}
    for name in dict.fromkeys(name for _, row in rows for name in row):
        if name in table:
            raise ValueError(
                f'the varied argument {name!r} has the name of a column of results; '
                'rename it in define()'
            )
        table[name] = np.array([row.get(name, np.nan) for _, row in rows])
    return table


def _legible(value: Value) -> Value:
    """Bytes of the command line that the locale could not decode are taken as UTF-8."""
    if not isinstance(value, str):
        return value
    return value.encode(errors='surrogateescape').decode(errors='backslashreplace')


def write(path: Path, table: dict[str, np.ndarray], axes: Sequence[str]) -> None:
    """Write the table, and plot any results against the `axes` columns."""
    table = {
        name: np.array(list(map(_legible, column)), dtype=column.dtype)
        for name, column in table.items()
    }
    write_table(
        path,
        {
            name: ['None' if value is None else value for value in column]
            for name, column in table.items()
        },
    )
    replace_plot(
        path.with_suffix('.png'), plot_grid(table, axes) if 'dissipated' in table else None
    )
