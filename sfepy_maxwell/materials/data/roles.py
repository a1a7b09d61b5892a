"""Which of a table's columns are used: the test that it holds, and one column for each role."""

import re
from dataclasses import replace

import numpy as np

from ..units import is_per_second, si_factor, temperature_scale
from .columns import RESPONSES, VOCABULARY, is_angular, stated_mode
from .headers import Header
from .heading import Choice
from .loading import is_held, is_stress_controlled
from .rows import cell_at
from .table import DataTable

_SAMPLE_TEMPERATURE = re.compile('ts|t?(?:sample|specimen).*|temp.*sample')
_OTHER_TEMPERATURE = re.compile('t(?:r|set|oven|prog)|.*temp.*')
HISTORY_ROLES = ['time', 'stress', 'strain']
# In the order of preference. A lone modulus comes last.
_DMA = (
    ('storage', 'loss'),
    ('storage', 'tan_delta'),
    ('storage', 'phase'),
    ('magnitude', 'phase'),
    ('magnitude', 'tan_delta'),
    ('storage',),
    ('magnitude',),
)


def settle_roles(table: DataTable, choice: Choice, mode: str | None) -> None:
    """Sort out one-letter names, other modes' columns, blank columns and temperatures."""
    if VOCABULARY.suffices(choice):
        # Naming the other columns must not mix sweeps at several temperatures into one curve.
        if 'temperature' not in choice:
            table.roles['temperature'] = [
                column for column, header in _unused(table) if _is_temperature(header)
            ]
    else:
        _settle_letters(table, choice)
        for role in RESPONSES:
            columns = table.roles.get(role, [])
            plain = [each for each in columns if not table.headers[each].remark] or columns
            same = [each for each in plain if mode and stated_mode(table.headers[each]) == mode]
            table.roles[role] = same or plain
    if not table.has('temperature'):
        table.roles['temperature'] = [
            column for column, header in _unused(table) if _may_be_temperature(header)
        ]
    for role, columns in table.roles.items():
        if role not in choice:
            table.roles[role] = [column for column in columns if not table.is_blank(column)]
    if choice.get('temperature') == 'none':
        table.roles['temperature'] = []


def _unused(table: DataTable) -> list[tuple[int, Header]]:
    taken = {column for columns in table.roles.values() for column in columns}
    return [(column, header) for column, header in enumerate(table.headers) if column not in taken]


def _is_temperature(header: Header) -> bool:
    return (
        VOCABULARY.role(header.key) == 'temperature'
        or header.text == 'T'
        or (header.key == 't' and temperature_scale(header.unit) is not None)
    )


def _may_be_temperature(header: Header) -> bool:
    """Names such as Ts and `Oven temperature`. A reference temperature is not the sample's."""
    is_named = _SAMPLE_TEMPERATURE.fullmatch(header.key) or _OTHER_TEMPERATURE.fullmatch(header.key)
    has_scale = temperature_scale(header.unit) is not None or header.text in ('Ts', 'Tr')
    return bool(is_named) and has_scale and not re.search('ref|1/|δ|delta|rate', header.key)


def _settle_letters(table: DataTable, choice: Choice) -> None:
    for role in ('frequency', 'relaxation', 'creep'):
        # F in newtons is a force, and d in millimetres a length.
        table.roles[role] = [
            column
            for column in table.roles.get(role, [])
            if len(table.headers[column].key) > 1
            or not re.fullmatch('[kmμ]?[nm]|%', table.headers[column].unit.lower())
        ]
    letters = sorted(table.roles.pop('t', []), key=lambda column: not table.headers[column].unit)
    for column in letters:
        header = table.headers[column]
        if header.unit:
            is_time = temperature_scale(header.unit) is None
        elif table.has('time') or table.has('storage') or table.has('magnitude'):
            is_time = False
        else:
            is_time = len(letters) == 1 or table.has('temperature') or header.text.islower()
        role = 'time' if is_time else 'temperature'
        if role not in choice:
            table.roles.setdefault(role, []).append(column)


def side_by_side(table: DataTable) -> list[DataTable]:
    """The table cut into its sweeps, if these repeat the same headers from left to right."""
    role = next((role for role in RESPONSES if table.has(role)), None)
    count = len(table.roles[role]) if role else 0
    repeated = {role: sorted(each) for role, each in table.roles.items() if len(each) == count}
    if count < 2 or len(repeated) < 2 or not _take_turns(table, repeated):
        return [table]
    parts = []
    for own in zip(*repeated.values(), strict=True):
        # Above each sweep may stand its temperature.
        span = range(min(own), max(own) + 1)
        titles = [[cell_at(row, column) for column in span] for row in table.titles]
        roles = table.roles | {role: [column] for role, column in zip(repeated, own, strict=True)}
        parts.append(replace(table, roles=roles, titles=titles))
        parts[-1].drop_blank_rows(own)
    return parts


def _take_turns(table: DataTable, repeated: dict[str, list[int]]) -> bool:
    columns = np.array(list(repeated.values()))
    is_alike = all(len({table.headers[column].key for column in each}) == 1 for each in columns)
    return is_alike and bool(np.all(columns.max(axis=0)[:-1] < columns.min(axis=0)[1:]))


def find_test(table: DataTable, decimal: str | None) -> tuple[str, list[str]]:
    """The kind of test, which may be 'history', and the roles of the columns that hold it."""
    if table.has('frequency'):
        for roles in _DMA:
            if all(map(table.has, roles)):
                return 'dma', ['frequency', *roles]
    tests = [test for test in ('relaxation', 'creep') if table.has(test)]
    if all(map(table.has, HISTORY_ROLES)):
        tests = _by_loading(table, tests, decimal) if tests else ['history']
        if tests == ['history']:
            return 'history', HISTORY_ROLES
    if len(tests) != 1 or not table.has('time'):
        raise ValueError(
            f'the columns hold {" and ".join(tests * table.has("time")) or "no complete"} data; '
            'give --columns with time and relaxation, with time and creep, with time, strain and '
            'stress, or with frequency, storage and loss or tan_delta'
        )
    return tests[0], ['time', tests[0]]


def _by_loading(table: DataTable, tests: list[str], decimal: str | None) -> list[str]:
    """Machines print stress / strain as a modulus, but it is one only after a sudden step."""
    columns = [table.roles[role][0] for role in ('stress', 'strain', tests[0])]
    values = table.peek(columns, decimal)
    stress, strain, printed = values[:, np.all(np.isfinite(values) & (values != 0), axis=0)]
    if len(stress) < 3:
        return tests
    with np.errstate(all='ignore'):
        scale = (stress / strain) ** (1 if tests[0] == 'relaxation' else -1) / printed
        if not np.median(abs(scale / np.median(scale) - 1)) < 0.02:
            return tests  # The modulus does not come from these columns.
    test = 'creep' if is_stress_controlled(stress, strain) else 'relaxation'
    has_units = si_factor(table.headers[columns[0]].unit, 'modulus') and (
        si_factor(table.headers[columns[1]].unit or '1', 'ratio')
    )
    if test in tests and is_held(stress if test == 'creep' else strain):
        return [test]
    return ['history'] if has_units else tests


def choose_columns(table: DataTable, roles: list[str], decimal: str | None) -> None:
    """Where several columns could have a role, keep the best, if that is clear."""
    for role in roles:
        columns = table.roles.get(role, [])
        if len(columns) < 2:
            continue
        keys = {column: table.headers[column].key for column in columns}
        if role == 'time':
            own = [column for column, key in keys.items() if key.startswith(('step', 'interval'))]
            table.roles['clock'] = [column for column in columns if column not in own][:1]
            table.roles[role] = own or columns
        elif role == 'temperature':
            table.roles[role] = _best_temperature(table, keys, decimal)
        elif role == 'frequency':
            table.roles[role] = _best_frequency(table, columns, decimal)
        elif len({table.headers[column].unit for column in columns}) == 1:
            values = table.peek(columns, decimal)
            if np.allclose(values, values[0], rtol=1e-4, atol=0, equal_nan=True):
                table.roles[role] = columns[:1]


def _best_temperature(table: DataTable, keys: dict[int, str], decimal: str | None) -> list[int]:
    """The set point if the sample is within a degree of it, and otherwise the sample's own."""
    values = table.peek(list(keys), decimal)
    samples = [column for column, key in keys.items() if _SAMPLE_TEMPERATURE.fullmatch(key)]
    if np.all(np.ptp(values, axis=0) <= 1):
        return [column for column in keys if column not in samples][:1] or samples[:1]
    return samples or list(keys)


def _best_frequency(table: DataTable, columns: list[int], decimal: str | None) -> list[int]:
    """Columns in Hz and in rad/s say the same. The one with more digits is taken."""
    factors = {}
    for column in columns:
        header = table.headers[column]
        is_radians = is_angular(header) and (not header.unit or is_per_second(header.unit))
        if factor := si_factor('rad/s' if is_radians else header.unit, 'frequency'):
            factors[column] = factor
    if not factors:
        return columns
    hertz = table.peek(list(factors), decimal) * np.array(list(factors.values()))[:, None]
    with np.errstate(all='ignore'):
        if np.any(np.median(np.nan_to_num(abs(hertz / hertz[0] - 1)), axis=1) > 0.02):
            return list(factors)
    return [max(factors, key=lambda column: _digits(table, column))]


def _digits(table: DataTable, column: int) -> int:
    return sum(len(str(cell_at(row, column)).strip('0.,')) for row in table.rows.values())
