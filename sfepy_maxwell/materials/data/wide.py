"""Tables that run from left to right, or have frequencies in their headers, as ordinary ones."""

import itertools
import re
from collections.abc import Iterator

from ..text import is_number
from ..units import si_factor
from .decimals import looks_numeric
from .rows import cell_at, count_numbers, filled, is_data
from .sheets import MAX_COLUMNS, Cell, Row, Sheet

_FREQUENCY = re.compile(
    r'[(\[]?\s*(?:@|at\b|f\s*=)?\s*(?P<number>\d[\d.,]*(?:e[-+]?\d+)?)\s*(?P<unit>[kmM]?Hz|rad/s)\s*[)\]]?',
    re.I,
)
_MOST_TITLES = 500


def ordinary_forms(sheet: Sheet) -> Iterator[Sheet]:
    """What the sheet would be with a column for each quantity, in each way that it can be read."""
    for delimiter in sheet.delimiters:
        rows = list(sheet.rows(delimiter))
        for rewritten in (_with_frequency_columns(rows), _transposed(rows)):
            if rewritten:
                yield Sheet(sheet.name, rewritten)


def _frequency_in(cell: Cell) -> re.Match[str] | None:
    found = _FREQUENCY.search(str(cell)[:120])
    return found if found and si_factor(found['unit'], 'frequency') else None


def _number(text: str) -> Cell:
    """A header need not have the decimal mark of the table, which decides only for 1,000."""
    is_open = re.fullmatch(r'[1-9]\d{0,2}[.,]\d{3}', text) or not is_number(text.replace(',', '.'))
    return text if is_open else float(text.replace(',', '.'))


def _names_frequencies(row: Row) -> bool:
    return sum(one[0] != cell for cell in row if (one := _frequency_in(cell))) > 1


def _with_frequency_columns(rows: list[Row]) -> list[Row]:
    """Headers such as E' (5 Hz) lose their frequency to a column before its first one."""
    index = next(
        (at for at, row in enumerate(rows[:_MOST_TITLES]) if _names_frequencies(row)), None
    )
    if index is None:
        return []
    header = rows[index]
    found = {column: one for column, cell in enumerate(header) if (one := _frequency_in(cell))}
    groups: dict[tuple[str, str], list[int]] = {}
    for column, one in found.items():
        groups.setdefault((one['number'], one['unit']), []).append(column)
    shared = [column for column in range(len(header)) if column not in found]
    names: Row = [header[column] for column in shared]
    for (_, unit), columns in groups.items():
        names.append(f'Frequency ({unit})')
        names += [
            str(header[column]).replace(found[column][0], ' ').strip(' _') for column in columns
        ]

    def widened(row: Row) -> Row:
        cells = [cell_at(row, column) for column in shared]
        for (number, _), columns in groups.items():
            own = [cell_at(row, column) for column in columns]
            cells += [_number(number) if is_data(row) and filled(own) else '', *own]
        return cells

    return [*rows[:index], names, *(widened(row) if row else row for row in rows[index + 1 :])]


def _transposed(rows: list[Row]) -> list[Row]:
    """The rows that hold a name and then numbers, as columns."""
    lines = []
    for row in rows[:MAX_COLUMNS]:
        found = [_frequency_in(cell) for cell in filled(row[1:])]
        units = {one and one['unit'] for one in found}
        if len(found) > 2 and None not in units and len(units) == 1:
            numbers = [
                _number(one['number']) if (one := _frequency_in(cell)) else '' for cell in row[1:]
            ]
            lines.append([f'Frequency ({units.pop()})', *numbers])
        elif count_numbers(row) > 2:
            if looks_numeric(row[0]):
                return []
            lines.append(row)
    return [list(row) for row in itertools.zip_longest(*lines, fillvalue='')] if lines[1:] else []
