"""The history file: one row per time point, written as the run goes."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import GrowingFile
from ...common.messages import Notices
from ...common.tables import format_row, parse_table, split_rows
from ...host.attachments import Attachment
from ...numerics.system import Energies

COLUMNS = ('time', 'kinetic', 'elastic', 'viscoelastic', 'dissipated', 'work', 'balance')


def history_path(problem: Any) -> Path:
    return Path(problem.output_dir) / f'{problem.ofn_trunk}_history.csv'


def read_history(problem: Any) -> dict[str, np.ndarray]:
    """The history of a problem's last run, or of its present run so far.

    Parameters
    ----------
    problem
        A problem that 'ts.maxwell' or 'ts.maxwell_periodic' has solved, or is solving.

    Returns
    -------
    One array per column: `time`, the energies, `balance`, and what `record` has returned.

    Raises
    ------
    ValueError
        If the problem has no history. A file that another run has left is never taken for it.
    """
    history = HISTORY.get(problem)
    if history is None or history.names is None:
        raise ValueError(
            "this problem has no history: only a run of 'ts.maxwell' or 'ts.maxwell_periodic' "
            'writes one. Solve it first, or read the file of an earlier run with read_table'
        )
    return history.columns()


def check_record(values: Any, names: list[str] | None, time: float) -> dict[str, float]:
    """What `record` returned, as numbers under the names that it first gave."""
    if not isinstance(values, dict) or not all(isinstance(name, str) for name in values):
        raise ValueError(f'record must return a dict of names and numbers, not {values!r}')
    if names is not None and set(values) != set(names):
        raise ValueError(
            f'record returned {sorted(values)} at t = {time:g}, but {sorted(names)} '
            'before; return the same names each time, with nan for no value'
        )
    numbers = {}
    for name in values if names is None else names:
        if name in COLUMNS:
            raise ValueError(f'record: {name!r} is a column of the history already; rename it')
        value = np.asarray(values[name])
        if value.size != 1 or value.dtype.kind not in 'biuf':
            raise ValueError(f'record: {name!r} must be one real number, not {values[name]!r}')
        numbers[name] = float(value.item())
    return numbers


class History:
    """The rows of a run. An earlier file stays whole until the first row of this run is written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.names: list[str] | None = None
        self.rows: list[str] = []
        self._text, self._file, self._notices = bytearray(), GrowingFile(path), Notices()

    def columns(self) -> dict[str, np.ndarray]:
        """The rows so far, by column. Unlike the file, no other run can change them."""
        return parse_table([self._header(), *self.rows])

    def rows_on_disk(self) -> list[str] | None:
        """Those of the run that last wrote the file, if any has."""
        with suppress(OSError):
            if self.path.is_file():
                return split_rows(self.path.read_bytes())
        return None

    def resume(self, rows: list[str], names: list[str]) -> None:
        self.names = names
        self._add(rows)

    def append(self, time: float, energies: Energies, balance: float, recorded: Any) -> None:
        numbers = check_record(recorded, self.names, time)
        self.names = list(numbers)
        values = [time, *map(float, vars(energies).values()), float(balance), *numbers.values()]
        self._add([format_row(values)])

    def _header(self) -> str:
        return format_row([*COLUMNS, *(self.names or ())])

    def _add(self, rows: list[str]) -> None:
        self.rows += rows
        self._text += ''.join(rows if self._text else [self._header(), *rows]).encode()
        try:
            is_kept = self._file.update(self._text)
        except PermissionError:
            if not self._file.size:
                raise
            self._notices.tell(  # As by a spreadsheet on Windows.
                'locked', f'{self.path} is locked; it gets its further rows once it is free again'
            )
            return
        if not is_kept:
            self._notices.tell(
                'shared',
                f'{self.path} was changed during this run, as by another run in that folder. '
                "read_history gives this run's rows, but the runs overwrite each other's files; "
                'give each an output folder of its own',
            )

    def close(self) -> None:
        """Leave this run's rows in the file, for the reports that read it."""
        if self.rows:
            with suppress(OSError):  # The run's own error says more.
                self._add([])


HISTORY: Attachment[History] = Attachment('history')  # On the problem.
