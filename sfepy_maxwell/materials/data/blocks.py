"""Finding the blocks of numbers in any sheet, whatever titles and other tables surround them.

A block starts at the first row of numbers below a header that has the columns that are looked for.
It ends at the next header of any kind. The rows between two blocks are the second one's titles.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ...common.messages import warn
from ..text import quote
from .decimals import looks_numeric
from .headers import Header, Vocabulary
from .heading import Choice, chosen_roles, known_roles, parse_row, read_headers
from .rows import (
    as_text,
    cell_at,
    count_numbers,
    filled,
    is_comment,
    is_data,
    is_empty,
    is_labelled,
    is_like,
    is_row_of_names,
    is_unit_row,
)
from .sheets import Row, Sheet
from .table import DataTable

MAX_TITLE_ROWS = 500
MAX_ROWS_BEFORE = 20_000
MAX_BLOCKS = 1000

Numbered = tuple[int, Row]


class NoTableError(ValueError):
    """The file has no table with the columns that were looked for."""


def find_tables(
    sheets: Sequence[Sheet],
    vocabulary: Vocabulary,
    choice: Choice | None = None,
    is_subtitle: Callable[[Row], bool] = lambda row: False,
) -> list[DataTable]:
    """All blocks whose headers suffice, or which have the chosen columns.

    A row for which `is_subtitle` holds starts a new block under the same header.
    """
    tables: list[DataTable] = []
    for sheet in sheets:
        for delimiter in sheet.delimiters:
            search = _Search(sheet.name, delimiter, vocabulary, choice or {}, is_subtitle)
            if search.has_block(_numbered(sheet.rows(delimiter))):
                blocks = search.blocks(list(_numbered(sheet.rows(delimiter))))
                tables += islice(blocks, MAX_BLOCKS + 1)
                break
        if len(tables) > MAX_BLOCKS:
            raise ValueError(f'the file is beyond the limit of {MAX_BLOCKS} blocks of numbers')
    if not tables:
        raise NoTableError(
            'found no rows of numbers in the columns that --columns names'
            if choice
            else f'found no numbers below a header such as {vocabulary.example}'
        )
    return tables


def find_table(sheets: Sequence[Sheet], vocabulary: Vocabulary) -> DataTable:
    """The only block whose headers suffice."""
    first, *others = find_tables(sheets, vocabulary)
    if others:
        places = (f'{quote(each.sheet) if each.sheet else ""} from row {min(each.rows)}'.strip()
                  for each in (first, others[0]))  # fmt: skip
        raise ValueError(f'there are several such tables, {" and ".join(places)}; keep one')
    return first


def _numbered(rows: Iterable[Row]) -> Iterator[Numbered]:
    return ((number, row) for number, row in enumerate(rows, start=1) if not is_empty(row))


@dataclass(frozen=True)
class _Search:
    sheet: str
    delimiter: str
    vocabulary: Vocabulary
    choice: Choice
    is_subtitle: Callable[[Row], bool]

    def has_block(self, rows: Iterator[Numbered]) -> bool:
        return self._start(islice(rows, MAX_ROWS_BEFORE)) is not None

    def blocks(self, rows: list[Numbered]) -> Iterator[DataTable]:
        first: DataTable | None = None
        pending: DataTable | None = None
        end = 0
        while table := self._start(rows[index] for index in range(end, len(rows))):
            start = end + len(table.titles)
            if first is not None:
                self._tell_skipped(rows[end:start])
            end = self._end(rows, start)
            table.rows = dict(rows[start:end])
            first = first or table
            table.preamble = first.titles
            if self.choice and _keys(table) != _keys(first):
                self._tell_skipped(rows[start:end])
            elif pending is not None and self._continues(table, pending):
                pending.rows |= table.rows
            else:
                yield from self._parts(pending) if pending else ()
                pending = table
        self._tell_skipped(rows[end:], is_end=True)
        yield from self._parts(pending) if pending else ()

    def _start(self, rows: Iterator[Numbered]) -> DataTable | None:
        """The next block, with all rows before it as its titles, and no rows of its own yet."""
        above: list[Row] = []
        n_titles, follows_numbers = 0, False
        for number, row in rows:
            has_numbers = is_data(row)
            if has_numbers and not (follows_numbers and not self.choice):
                headers = read_headers(above, row, self.delimiter, self.vocabulary)
                if roles := self._roles(headers, row):
                    if above and _is_damaged_data(above[-1], roles):
                        raise ValueError(
                            f'the row above row {number} has both words and '
                            'numbers; mend it, or start it with # if it is a title'
                        )
                    return DataTable(self.sheet, self.delimiter, headers, roles, {}, above)
            above.append(row)
            follows_numbers = has_numbers and 2 * count_numbers(row) > len(filled(row))
            n_titles += not follows_numbers
            if n_titles > MAX_TITLE_ROWS:
                break
        return None

    def _roles(self, headers: list[Header], first: Row) -> dict[str, list[int]]:
        chosen = chosen_roles(headers, first, self.choice)
        if self.vocabulary.suffices(self.choice):
            is_title = is_labelled(first) and not any(header.key for header in headers[1:])
            return {} if is_title else chosen
        # The user has named only some columns, and the headers give the rest.
        taken = {column for columns in chosen.values() for column in columns}
        roles = {
            role: rest
            for role, columns in known_roles(headers, self.vocabulary).items()
            if (rest := [column for column in columns if column not in taken])
        } | chosen
        return roles if self.vocabulary.suffices(roles) and len(chosen) == len(self.choice) else {}

    def _end(self, rows: list[Numbered], start: int) -> int:
        """The index after the block's last row. Stray words before it stay in, to be refused."""
        model, end, n_words = rows[start][1], start + 1, 0
        for index in range(start + 1, len(rows)):
            row = rows[index][1]
            if is_data(row):
                if is_like(row, model):
                    is_alone = len(filled(row)) == 1 and index + 1 < len(rows)
                    end = end if is_alone else index + 1
            elif (n_words := n_words + 1) > MAX_TITLE_ROWS + len(rows) // 100:
                raise ValueError(f'row {rows[index][0]}: the table has too many rows of words')
            elif self._is_header(rows, index):
                break
        return end

    def _is_header(self, rows: list[Numbered], index: int) -> bool:
        row = rows[index][1]
        headers = parse_row(row, self.delimiter, self.vocabulary)
        if self.vocabulary.suffices(known_roles(headers, self.vocabulary)):
            return True
        below = next((each for _, each in rows[index + 1 : index + 4] if is_data(each)), [])
        is_as_wide = abs(len(filled(row)) - len(filled(below))) <= len(filled(row)) // 3
        return is_row_of_names(row) and is_as_wide and not is_unit_row(row)

    def _continues(self, table: DataTable, before: DataTable) -> bool:
        """Whether a block is just the next page of a table, under the same header."""
        return table.headers == before.headers and all(
            (is_comment(row) or row in before.titles[-2:]) and not self.is_subtitle(row)
            for row in table.titles
        )

    def _parts(self, table: DataTable) -> Iterator[DataTable]:
        """The block without comments and repeated units, and cut at its subtitles."""
        has_subtitle = any(map(self.is_subtitle, table.titles[-4:]))
        repeats = [row for row in table.titles[-2:] if len(filled(row)) > 1]
        part, model = replace(table, rows={}), next(iter(table.rows.values()))
        for number, row in table.rows.items():
            is_words = is_comment(row) or (has_subtitle and not is_like(row, model))
            if is_words and self.is_subtitle(row):
                if part.rows:
                    yield part
                part = replace(table, rows={}, titles=[row])
            elif not is_comment(row) and row not in repeats:
                part.rows[number] = row
        if part.rows:
            yield part

    def _tell_skipped(self, rows: list[Numbered], is_end: bool = False) -> None:
        place = f'sheet {quote(self.sheet)}, ' if self.sheet else ''
        rows = [(number, row) for number, row in rows if not is_comment(row)]
        data = [
            number
            for number, row in rows
            if not is_labelled(row) and count_numbers(row) > max(1, len(filled(row)) / 2)
        ]
        if data:
            warn(f'{place}rows {data[0]} to {data[-1]} are under another header, and are left out')
        elif rows and is_end:
            number, row = rows[0]
            warn(
                f'{place}row {number}, {quote(as_text(row))}, is taken as a note below the table'
                + (f', as are the rows down to {rows[-1][0]}' if rows[1:] else '')
            )


def _keys(table: DataTable) -> list[str]:
    return [table.headers[columns[0]].key for columns in table.roles.values()]


def _is_damaged_data(row: Row, roles: dict[str, list[int]]) -> bool:
    """Without a header, a first row with a bad value could pass for a title."""
    return is_data(row) and any(looks_numeric(cell_at(row, first)) for first, *_ in roles.values())
