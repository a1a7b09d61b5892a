"""Tables of results: CSV files at full precision, and aligned text for the screen.

Text that a spreadsheet would take for a formula or a number is written after an apostrophe, which
`read_table` takes off again. Such text gets one more if it begins with apostrophes already, so
every text has its own spelling, and all other text is written as it is.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from .files import PathLike, replacing

_FORMULA = re.compile(r'[\t\r\n]|\s*[=+\-@]')
# Spreadsheets may also split cells at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
_FIRST_ROW = re.compile(rb'(?:[^"\n]|"[^"]*")*\n?')


def _needs_apostrophe(text: str) -> bool:
    text = text.lstrip("'")
    try:
        float(text)
    except ValueError:
        # A dash alone is no formula, and other programs expect it for the unit of a ratio.
        return text != '-' and _FORMULA.match(text) is not None
    return True


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, Number):
        return str(value)
    text = '' if value is None else str(value)
    if _needs_apostrophe(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _text(cell: str) -> str:
    return cell.removeprefix("'") if _needs_apostrophe(cell) else cell


def format_row(values: Iterable[object]) -> str:
    """One row of a CSV file, with the end of its line."""
    cells = list(map(_cell, values))
    return '""\n' if cells == [''] else ','.join(cells) + '\n'  # An empty line holds no cell.


def split_rows(content: bytes) -> list[str]:
    """The rows below the header of a CSV file of numbers, each with the end of its line."""
    return _FIRST_ROW.sub(b'', content, count=1).decode(errors='replace').splitlines(True)


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """Write a CSV file in UTF-8.

    Parameters
    ----------
    path
        The file, which is replaced only when the table is whole.
    columns
        Columns of equal length, by name.
    """
    with replacing(path) as scratch, scratch.open('w', encoding='utf-8', newline='') as file:
        file.write(format_row(columns))
        file.writelines(map(format_row, zip(*columns.values(), strict=True)))


def read_table(path: PathLike) -> dict[str, np.ndarray]:
    """Read a history or sweep file.

    Parameters
    ----------
    path
        The CSV file.

    Returns
    -------
    The columns by name: floats where a column holds only numbers, and otherwise text. Names and
    text come without the apostrophe that keeps a spreadsheet from evaluating them.
    """
    with open(path, encoding='utf-8', newline='') as file:
        return parse_table(file)


def parse_table(lines: Iterable[str]) -> dict[str, np.ndarray]:
    """Like `read_table`, from the lines of such a file."""
    names, *rows = csv.reader(lines)
    columns = np.array(rows, dtype=str).reshape(-1, len(names)).T
    return {
        _text(name): _numbers_or_text(column) for name, column in zip(names, columns, strict=True)
    }


def _numbers_or_text(column: np.ndarray) -> np.ndarray:
    try:
        return column.astype(float)
    except ValueError:
        return np.array([_text(cell) for cell in column.tolist()], dtype=str)


def format_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """An aligned table that is also valid Markdown."""
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ['-' * width for width in widths])
    return '\n'.join('| ' + ' | '.join(map(str.ljust, line, widths)) + ' |' for line in lines)
