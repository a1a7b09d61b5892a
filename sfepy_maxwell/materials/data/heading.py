"""From the rows above a block of numbers to its columns' names, units and roles."""

from collections.abc import Mapping
from dataclasses import replace

from ..units import is_ratio_or_angle, is_unit, tidy
from .decimals import looks_numeric
from .headers import Header, Vocabulary
from .rows import cell_at, count_numbers, is_comment, is_data, is_labelled, is_unit_row
from .sheets import Row

Choice = Mapping[str, int | str]


def parse_row(row: Row, delimiter: str, vocabulary: Vocabulary) -> list[Header]:
    words = [str(cell) for cell in row]
    return list(map(vocabulary.parse, vocabulary.regroup(words) if delimiter == ' ' else words))


def read_headers(
    above: list[Row], first: Row, delimiter: str, vocabulary: Vocabulary
) -> list[Header]:
    """The headers of a table that starts with the row `first`."""

    def parse(row: Row) -> list[Header]:
        return parse_row(row, delimiter, vocabulary)

    # Comments may stand between the header and the numbers, and the header may be one itself.
    for index in reversed(range(max(len(above) - 10, 0), len(above))):
        if count_numbers(above[index]) > len(above[index]) / 2:
            break
        headers = parse(above[index])
        # A row of units such as `s, N` may pass for a header, but is none below one.
        is_below = (
            index > 0 and is_unit_row(above[index]) and len(above[index - 1]) == len(above[index])
        )
        if is_below and vocabulary.suffices(known_roles(parse(above[index - 1]), vocabulary)):
            continue
        if vocabulary.suffices(known_roles(headers, vocabulary)):
            between = above[index + 1 :]
            units = [row for row in between if is_unit_row(row)] or [
                row for row in between if not is_comment(row)
            ]
            if units:
                headers = _with_units(headers, units[0], delimiter, vocabulary)
            # A label such as `Interval data:` may have no column of its own below it.
            is_ahead = is_labelled(above[index]) and len(first) == len(headers) - 1
            return headers[1:] if is_ahead and looks_numeric(first[0]) else headers
        if is_data(above[index]):
            break

    # The names are unknown or absent, but the user may give the columns by name or number.
    if len(above) > 1 and is_unit_row(above[-1]):
        headers = _with_units(parse(above[-2]), above[-1], delimiter, vocabulary)
    else:
        headers = parse(above[-1]) if above and not any(map(looks_numeric, above[-1])) else []
    if ' ' in delimiter and len(headers) != len(first):
        headers = []
    return headers + [Header()] * (len(first) - len(headers))


def _with_units(
    headers: list[Header], row: Row, delimiter: str, vocabulary: Vocabulary
) -> list[Header]:
    units = [
        tidy(f'{cell:g}' if isinstance(cell, float) else cell.lstrip('#! '))
        for cell in row
        if cell not in ('#', '!') or ' ' not in delimiter
    ]
    if ' ' in delimiter and len(units) < len(headers):
        # Spaces cannot show an empty cell: the columns without a unit must be the plain ratios.
        for column, header in enumerate(headers):
            if vocabulary.role(header.key) in ('tan_delta', 'alpha'):
                units.insert(column, '')
        if len(units) != len(headers):
            raise ValueError(
                'the row of units has fewer entries than the header; write - for '
                'each column that has no unit'
            )
    units += [''] * (len(headers) - len(units))
    return [_with_unit(header, unit) for header, unit in zip(headers, units, strict=False)]


def _with_unit(header: Header, unit: str) -> Header:
    if not header.unit or not unit:
        return replace(header, unit=header.unit or unit)
    if header.unit.lower() == unit.lower() or not (is_unit(unit) or is_ratio_or_angle(unit)):
        return header
    if is_unit(header.unit) or is_ratio_or_angle(header.unit):
        return replace(header, other_unit=unit if is_unit(unit) else '')
    return replace(header, unit=unit, remark=header.unit)


def known_roles(headers: list[Header], vocabulary: Vocabulary) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column, header in enumerate(headers):
        if role := vocabulary.role(header.key):
            roles.setdefault(role, []).append(column)
    return roles


def chosen_roles(headers: list[Header], first: Row, choice: Choice) -> dict[str, list[int]]:
    """The user's columns, or nothing if the row `first` does not start them."""
    roles = {}
    for role, wanted in choice.items():
        word = str(wanted).strip().lower()
        roles[role] = [
            column
            for column, header in enumerate(headers)
            if word in (str(column + 1), header.text.lower(), header.key)
        ]
        exact = [column for column in roles[role] if headers[column].text.lower() == word]
        roles[role] = exact or roles[role]
    starts = all(
        columns and looks_numeric(cell_at(first, columns[0])) for columns in roles.values()
    )
    return roles if starts else {}
