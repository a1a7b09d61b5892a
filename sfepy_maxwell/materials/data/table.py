"""One block of numbers, and reading its columns with their places."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.messages import check_choice
from ..checks import LARGEST, FloatArray
from ..text import quote
from ..units import si_factor
from .decimals import Notation, looks_numeric
from .headers import Header
from .rows import cell_at
from .sheets import Row


@dataclass
class DataTable:
    sheet: str
    delimiter: str
    headers: list[Header]
    roles: dict[str, list[int]]  # The columns that could have each role.
    rows: dict[int, Row]  # By the number that an editor shows.
    titles: list[Row] = field(default_factory=list)  # The rows between it and the block above.
    preamble: list[Row] = field(default_factory=list)  # The titles of the sheet's first block.

    def has(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def is_blank(self, column: int) -> bool:
        return all(cell_at(row, column) == '' for row in self.rows.values())

    def column(self, role: str) -> int:
        first, *others = self.roles[role]
        if others:
            raise ValueError(
                f'{self._name(first)} and {self._name(others[0])} could both be the '
                f'{role}; keep one, or choose with --columns'
            )
        return first

    def header(self, role: str) -> Header:
        header = self.headers[self.column(role)]
        if header.other_unit:
            raise ValueError(
                f'the column {quote(header.text)} has the unit {quote(header.other_unit)} below '
                'it; keep one of the two units'
            )
        return header

    def place(self, role: str, row: int | None = None) -> str:
        parts = [
            f'sheet {quote(self.sheet)}' if self.sheet else '',
            f'row {row}' if row else '',
            self._name(self.column(role)),
        ]
        return ', '.join(filter(None, parts))

    def _name(self, column: int) -> str:
        text = self.headers[column].text
        return f'column {column + 1}' + (f' ({quote(text)})' if text else '')

    def factor(self, role: str, quantity: str) -> float:
        """The column's unit in SI, or 1 if it has none."""
        unit = self.header(role).unit
        factor = si_factor(unit, quantity) if unit else 1.0
        if factor is None:
            raise ValueError(f'{self.place(role)}: {quote(unit)} is not a known unit of {quantity}')
        return factor

    def keep(self, wanted: ArrayLike) -> None:
        """Drop the rows for which `wanted` is false."""
        self.rows = dict(compress(self.rows.items(), np.asarray(wanted)))

    def drop_blank_rows(self, columns: Sequence[int]) -> None:
        self.keep([any(cell_at(row, each) != '' for each in columns) for row in self.rows.values()])

    def has_words(self, column: int) -> NDArray[np.bool_]:
        """For each row, whether its cell is empty or holds anything but a number."""
        cells = (cell_at(row, column) for row in self.rows.values())
        return ~np.fromiter(map(looks_numeric, cells), dtype=bool)

    def peek(self, columns: Sequence[int], decimal: str | None) -> FloatArray:
        """One array for each of these columns, with nan where `numbers` would refuse a cell."""
        notation = self._notation(columns, decimal)
        values = np.full((len(columns), len(self.rows)), np.nan)
        for j, row in enumerate(self.rows.values()):
            for i, column in enumerate(columns):
                with suppress(ValueError):
                    values[i, j] = notation.number(cell_at(row, column))
        values[abs(values) > LARGEST] = np.nan
        return values

    def _notation(self, columns: Sequence[int], decimal: str | None) -> Notation:
        if decimal is None:
            cells = (cell_at(row, column) for row in self.rows.values() for column in columns)
            return Notation.detect(cells, self.delimiter)
        check_choice('decimal', decimal, ('point', 'comma'))
        return Notation('.' if decimal == 'point' else ',', grouped=True)

    def numbers(self, roles: Sequence[str], decimal: str | None = None) -> dict[str, FloatArray]:
        """These columns. Rows in which all of them are empty are dropped from the table."""
        columns = [self.column(role) for role in roles]
        self.drop_blank_rows(columns)
        if not self.rows:
            raise ValueError(f'{self.place(roles[0])} has no numbers')
        self._check_widths()
        notation = self._notation(columns, decimal)
        values = np.empty((len(roles), len(self.rows)))
        for j, (number, row) in enumerate(self.rows.items()):
            for i, column in enumerate(columns):
                try:
                    values[i, j] = notation.number(cell_at(row, column))
                except ValueError as error:
                    raise ValueError(f'{self.place(roles[i], number)}: {error}') from None
        self._check_short_rows()
        for role, column_values in zip(roles, values, strict=True):
            self.require(role, abs(column_values) <= LARGEST, 'is too large')
        return dict(zip(roles, values, strict=True))

    def require(self, role: str, valid: ArrayLike, rule: str) -> None:
        """Report the first of the rows that `numbers` read in which `valid` is false."""
        if not np.all(valid):
            number = list(self.rows)[int(np.argmin(valid))]
            cell = cell_at(self.rows[number], self.column(role))
            raise ValueError(f'{self.place(role, number)}: the value {quote(cell)} {rule}')

    def _check_widths(self) -> None:
        """A stray delimiter or a missing cell would put numbers under the wrong header."""
        if not self.delimiter:
            return
        for number, row in self.rows.items():
            width = len(self.headers)
            if any(row[width:]) or (' ' in self.delimiter and len(row) != width):
                hint = '; with decimal commas, part the columns by semicolons'
                raise ValueError(
                    f'row {number} has {len(row)} cells, but the table has {width} '
                    f'columns{hint if self.delimiter == "," else ""}'
                )

    def _check_short_rows(self) -> None:
        """A row may leave off a remark at its end. If it leaves off a number, any may be lost."""
        usual = sorted(self.rows.values(), key=len)[len(self.rows) // 2]
        for number, row in self.rows.items():
            if self.delimiter and any(map(looks_numeric, usual[len(row) :])):
                raise ValueError(
                    f'row {number} has {len(row)} cells, but most rows have {len(usual)}'
                )
