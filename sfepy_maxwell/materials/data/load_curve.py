"""Reading a measured or tabulated load as a `Curve`."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...common.curve import Curve
from ...common.files import PathLike
from ...common.messages import listing, located, warn
from ..text import quote
from ..units import si_factor
from . import columns as names
from .named_columns import COUNTER, TIME, OpenVocabulary, bare_name, only_table
from .rows import cell_at
from .sheets import read_sheets
from .table import DataTable

_DECIMAL = "decimal='point' or decimal='comma'"


_VOCABULARY = OpenVocabulary({'time': TIME}, [{'time', 'value'}], '`time (s), force (N)`')


def read_curve(
    path: PathLike,
    column: str | int | None = None,
    *,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Curve:
    """Read a load or a motion against time from a text file or a workbook.

    The file may have titles, comments, a row of units and decimal commas, as lab data may. Times
    are converted to seconds. The values stay in the unit of the file.

    Parameters
    ----------
    path
        The file.
    column
        The header of the values, or their column's number from 1. It is needed if there are
        several.
    time_column
        The same for the times, if no header names them. With no headers they come first.
    time_unit
        Such as 'ms' or 'min', if the file has none. Seconds are the default.
    sheet
        The only sheet of a workbook to read.
    decimal
        'point' or 'comma', if the numbers do not show it.

    Returns
    -------
    A `Curve`, which messages call by the file's name.

    Examples
    --------
    In a description::

        shock = read_curve(Path(__file__).parent / 'shock.csv', 'acceleration')
        functions = {'base': (lambda ts, coors, **_: np.full(len(coors), shock(ts.time)),)}
    """
    if not Path(path).exists():
        raise FileNotFoundError(
            f'there is no file {Path(path).resolve()}; for one beside a description, write '
            f'Path(__file__).parent / {Path(path).name!r}'
        )
    with located(path):
        try:
            table = only_table(read_sheets(path), sheet, _VOCABULARY)
            table.roles = {'time': [_time_column(table, time_column)]}
            table.roles['value'] = [_value_column(table, column)]
            times, values = _rows(table, decimal, time_unit)
        except ValueError as error:  # The reader of lab tables speaks of the flags of a command.
            message = str(error).replace('--decimal point or --decimal comma', _DECIMAL)
            raise ValueError(message.replace('--time-unit', 'time_unit')) from None
    if (is_jump := np.diff(times) == 0).any():
        warn(
            f'{path}: the time {times[1:][is_jump][0]:g} stands twice, which is taken as a jump. '
            'If the times are only rounded, save them with more digits'
        )
    return Curve(times, values, name=Path(path).name)


def _chosen(table: DataTable, wanted: str | int, option: str) -> int:
    """The column that the user means. A header as it is written goes before its bare name."""
    word, headers = str(wanted).strip(), table.headers
    for is_meant in (
        lambda index: isinstance(wanted, str) and headers[index].text == word,
        lambda index: str(index + 1) == word,
        lambda index: headers[index].text.partition(' ')[0] == word and len(word) == 1,
        lambda index: headers[index].text.lower() == word.lower(),
        lambda index: bare_name(headers[index]) == bare_name(_VOCABULARY.parse(word)) != '',
    ):
        if len(found := list(filter(is_meant, range(len(headers))))) == 1:
            return found[0]
        if found:
            raise ValueError(f'{option}={wanted!r} fits {_listed(table, found)}; give its number')
    raise ValueError(
        f'{option}={wanted!r} names no column; there are {_listed(table, range(len(headers)))}'
    )


def _listed(table: DataTable, columns: Iterable[int]) -> str:
    texts = [(index + 1, table.headers[index].text) for index in columns]
    return listing([f'{number} ({quote(text)})' if text else str(number) for number, text in texts])


def _time_column(table: DataTable, wanted: str | int | None) -> int:
    if wanted is not None:
        return _chosen(table, wanted, 'time_column')
    headers = list(enumerate(table.headers))
    found = [index for index, header in headers if _VOCABULARY.role(header.key) == 'time']
    found = [index for index in found if not table.has_words(index).all()] or [
        index for index, header in headers if si_factor(header.unit, 'time')
    ]
    first = table.headers[0]
    if len(found) == 1 or (not found and first.text in ('', 'T') and not first.unit):
        return found[0] if found else 0
    raise ValueError(
        f'it is not clear which of the columns {_listed(table, found or range(len(headers)))} '
        'holds the time; name it with time_column='
    )


def _value_column(table: DataTable, wanted: str | int | None) -> int:
    time = table.column('time')
    if wanted is not None:
        if (column := _chosen(table, wanted, 'column')) == time:
            raise ValueError(f'column={wanted!r} holds the time; columns are counted from 1')
        return column
    found = [
        index
        for index, header in enumerate(table.headers)
        if index != time and not (table.has_words(index).all() or re.fullmatch(COUNTER, header.key))
    ]
    if len(found) > 1:  # A column with no name may count the rows.
        found = [index for index in found if index > time or table.headers[index].text]
    if len(found) != 1:
        raise ValueError(
            f'the columns {_listed(table, found)} could all be the values; name one with column='
            if found
            else 'there is no column of numbers beside the time'
        )
    return found[0]


def _rows(table: DataTable, decimal: str | None, unit: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds and the values. A column may end before the others do."""
    is_filled = [cell_at(row, table.column('value')) != '' for row in table.rows.values()]
    table.keep(np.logical_or.accumulate(is_filled[::-1])[::-1])
    numbers = table.numbers(['time', 'value'], decimal)
    times = numbers['time'] * (names.unit_factor(table, 'time', 'time', unit) or 1.0)
    table.require('time', np.r_[True, np.diff(times) >= 0], 'is earlier than the time above it')
    is_new = np.r_[True, (np.diff(times) > 0) | (np.diff(numbers['value']) != 0)]
    return times[is_new], numbers['value'][is_new]
