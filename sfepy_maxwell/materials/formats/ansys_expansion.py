"""Ansys's tables of expansion: ALPX and TB,CTE hold secants, and CTEX holds tangents."""

from collections.abc import Callable, Sequence

import numpy as np

from ...common.messages import warn
from ..expansion import ExpansionTable
from . import card
from .ansys_database import AnsysTable, Database, Definition

Rows = tuple[tuple[float, float], ...]  # Temperatures with their coefficients.
MOST_TEMPERATURES = 100  # In the table of MPTEMP.
HALF_JUMP = 1e-3  # In kelvin. The temperatures of Ansys must differ.


def read_table(
    database: Database, definition: Definition, scale: Callable[[], str | None]
) -> ExpansionTable | None:
    """The expansion, if it changes with the temperature."""
    found: dict[tuple[bool, Rows], AnsysTable] = {}
    for label, table in definition.properties.items():
        if label[:3] in ('ALP', 'CTE') and label[3:] in ('X', 'Y', 'Z'):
            found[label[0] == 'C', _property_rows(table)] = table
    for option, table in definition.labelled('CTE').items():
        if option:
            raise ValueError(f'line {table.line}: the option {option} of TB,CTE is not read')
        found[False, _table_rows(table)] = table
    if all(len({value for _, value in rows}) < 2 for _, rows in found):
        return None
    ((is_tangent, rows), table), *others = found.items()
    if others or database.thermal_fault:
        raise ValueError(
            database.thermal_fault or f'line {table.line}: all directions must have one table'
        )
    if np.isnan(rows).any():
        raise ValueError(f'line {table.line}: some of its values have no temperature')
    temperatures, values = zip(*rows, strict=True)
    zero = None if is_tangent else _zero(database, definition, table)
    return card.expansion_table(temperatures, values, zero, scale())


def _property_rows(table: AnsysTable) -> Rows:
    """Archives fill their last line with zeros, which have no temperature."""
    rows = (
        (table.temperatures.get(location, np.nan), value)
        for location, value in sorted(table.read().items())
    )
    return tuple(row for row in rows if row[1] or not np.isnan(row[0]))


def _table_rows(table: AnsysTable) -> Rows:
    sets = [*table.earlier, table.read()]
    if len(sets) > 1 and any(len({one.get(at, 0.0) for at in (1, 2, 3)} - {0}) > 1 for one in sets):
        raise ValueError(f'line {table.line}: the table must hold one value for all directions')
    if len(sets) > 1 and any(one.get(1) and not (one.get(2) and one.get(3)) for one in sets):
        warn(f'line {table.line}: TB,CTE gives only some directions, and is taken for all three')
    return tuple(
        (table.temperatures.get(index, np.nan), one.get(1, 0.0))
        for index, one in enumerate(sets, start=1)
    )


def _zero(database: Database, definition: Definition, table: AnsysTable) -> float:
    """The temperature from which secants count."""
    for given in (table.zero, definition.properties.get('REFT'), database.reference):
        if given is not None:
            return given.read().get(1, 0.0)
    warn(
        f'line {table.line}: the script has no MPAMOD, MP,REFT or TREF, so its secant coefficients '
        'of expansion count from 0 degrees, as in Ansys; add the line that the model has'
    )
    return 0.0


def table_lines(table: ExpansionTable) -> list[str]:
    """The commands that give the material 1 this expansion."""
    if len(table.celsius) > MOST_TEMPERATURES:
        raise ValueError(f'Ansys takes no more than {MOST_TEMPERATURES} temperatures of expansion')
    celsius = np.array(table.celsius)
    is_jump = np.diff(celsius) == 0
    celsius += HALF_JUMP * (np.r_[0, is_jump] - np.r_[is_jump, 0])

    def lines(command: str, values: Sequence[float]) -> list[str]:
        return [
            f'{command},{start + 1}, {card.card_numbers(*values[start : start + 4])}'
            for start in range(0, len(values), 4)
        ]

    label, after = 'CTEX', []
    if table.zero_celsius is not None:
        label = 'ALPX'
        after = [
            '! TREF or MP,REFT must come before this line.',
            f'MPAMOD,1,{table.zero_celsius:.12g}',
        ]
    return [
        f'! {card.CELSIUS_NOTE}',
        'MPTEMP',
        *lines('MPTEMP', celsius.tolist()),
        *lines(f'MPDATA,{label},1', table.values),
        *after,
        'MPTEMP',
    ]
