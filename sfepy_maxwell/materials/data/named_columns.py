"""Tables whose columns may have any name, against a time or a frequency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.files import PathLike
from ...common.messages import check_choice, located
from ..checks import FloatArray
from ..units import si_factor
from . import columns as names
from .blocks import NoTableError, find_tables
from .decimals import looks_numeric
from .headers import Header, Vocabulary
from .rows import cell_at, count_numbers
from .sheets import Sheet, read_sheets
from .table import DataTable

TIME = f'{names.VOCABULARY.roles["time"]}|t|totaltime|temps|tiempo|tempo|tid|s|secs?|seconds'
FREQUENCY = f'{names.VOCABULARY.roles["frequency"]}|hertz|hz'
COUNTER = '#|no|nr|n°|index|idx|row|point|points|sample|pointno'
_NO_VALUE = ('', 'nan', 'n/a', 'na', '-', '#n/a')


class OpenVocabulary(Vocabulary):
    """It has one role, the abscissa. Each other column with a name holds values."""

    @cached_property
    def _known(self) -> Vocabulary:
        return Vocabulary(self.roles, [], '')

    def role(self, key: str) -> str | None:
        return self._known.role(key) or ('value' if key and not looks_numeric(key) else None)

    def parse(self, text: str) -> Header:
        header = self._known.parse(text)
        is_temperature = header.key == 't' and header.text[0] == 'T'
        if (role := self._known.role(header.key)) and not si_factor(header.unit, role):
            is_other = is_temperature or (header.unit and len(header.key) == 1)
            return replace(header, key=f'column{header.key}') if is_other else header
        return header

    def regroup(self, words: Sequence[str]) -> list[str]:
        return self._known.regroup(words)


class _OpenSheet(Sheet):
    """Nearly any line passes for a header of any names, so the numbers must show the delimiter."""

    @property
    def delimiters(self) -> Sequence[str]:
        sample = Sheet(lines=self.lines[:: len(self.lines) // 200 + 1])
        counts = {
            delimiter: sum(count_numbers(row) > 1 for row in sample.rows(delimiter))
            for delimiter in super().delimiters
        }
        return [one for one, count in counts.items() if 2 * count >= max(counts.values())]


def only_table(sheets: list[Sheet], name: str | None, vocabulary: OpenVocabulary) -> DataTable:
    """That of all sheets, or of the named one. With no known header, the abscissa comes first."""
    if name is not None:
        check_choice('sheet', name, [sheet.name for sheet in sheets])
        sheets = [sheet for sheet in sheets if sheet.name == name]
    sheets = [_OpenSheet(sheet.name, sheet.cells, sheet.lines) for sheet in sheets]
    try:
        first, *others = find_tables(sheets, vocabulary)
    except NoTableError:
        try:
            by_place = {next(iter(vocabulary.roles)): 1, 'value': 2}
            first, *others = find_tables(sheets, vocabulary, by_place)
        except NoTableError:
            raise ValueError(
                f'found no two columns of numbers, as below the header {vocabulary.example}'
            ) from None
    if others:
        places = [f'{one.sheet} row {min(one.rows)}'.strip() for one in (first, others[0])]
        cure = 'keep one' if first.sheet == others[0].sheet else 'choose one with sheet='
        raise ValueError(f'there are several tables, from {" and from ".join(places)}; {cure}')
    return first


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """The times in s or the frequencies in Hz, and the other columns, with nan in empty cells."""

    abscissa: str
    x: FloatArray
    columns: list[tuple[Header, FloatArray]]


def bare_name(header: Header) -> str:
    """The key of a header, without a unit after a slash or a comma."""
    return re.split('[/,]', header.key)[0]


def read_columns(path: PathLike, abscissas: Sequence[str]) -> NamedColumns:
    """A table against one of 'time' and 'frequency'. If only one is allowed, it needs no header."""
    with located(path):
        sheets, found, errors = read_sheets(path), [], []
        for role in abscissas:
            example = f'`{role} ({"s" if role == "time" else "Hz"}), value`'
            pattern = TIME if role == 'time' else FREQUENCY
            vocabulary = OpenVocabulary({role: pattern}, [{role, 'value'}], example)
            try:
                header = (table := only_table(sheets, None, vocabulary)).header(role)
            except ValueError as error:
                errors.append(error)
                continue
            if vocabulary.role(header.key) == role or not (header.text or abscissas[1:]):
                found.append((len(header.key) > 1 or bool(header.unit), role, table))
        if errors and not found:
            raise errors[0]
        best = [one for one in found if one[0]] or found
        if len(best) != 1:
            raise ValueError(f'exactly one column must be named {" or ".join(abscissas)}')
        try:
            return _numbers(*best[0][1:])
        except ValueError as error:  # The reader of lab tables speaks of the flags of `fit`.
            cause, is_cut, _ = str(error).partition('; give --')
            raise ValueError(cause + '; write it plainly in the file' * bool(is_cut)) from None


def _numbers(role: str, table: DataTable) -> NamedColumns:
    header, own = table.header(role), table.column(role)
    is_hertz = role == 'frequency' and not (header.unit or names.is_angular(header))
    factor = 1.0 if is_hertz else names.unit_factor(table, role, role, None) or 1.0
    table.require(role, [cell_at(row, own) != '' for row in table.rows.values()], 'is missing')
    x, columns = table.numbers([role])[role] * factor, []
    for index, header in enumerate(table.headers):
        is_counter = re.fullmatch(COUNTER, header.key) or (index < own and not header.text)
        if index != own and not (is_counter or table.has_words(index).all()):
            cells = (str(cell_at(row, index)).lower() for row in table.rows.values())
            is_filled = np.array([cell not in _NO_VALUE for cell in cells])
            part = replace(table, roles={role: [own], 'value': [index]})
            part.keep(is_filled)
            values = np.full(len(x), np.nan)
            values[is_filled] = part.numbers([role, 'value'])['value']
            columns.append((header, values))
    return NamedColumns(role, x, columns)


def is_in_decibels(header: Header) -> bool:
    return (
        re.search(r'(?<![a-z])(db|decibels?)(?![a-z])', f'{header.text} {header.unit}', re.I)
        is not None
    )
