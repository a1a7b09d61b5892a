"""From one block of a file to its points in SI."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.messages import warn
from ..checks import SMALLEST, FloatArray
from ..text import quote
from ..units import si_factor, temperature_scale
from . import columns as names
from .nominal import STRETCH, as_nominal
from .roles import choose_columns
from .selection import Range, spoilt_ends
from .specimen import Specimen
from .table import DataTable


@dataclass(frozen=True)
class FileLayout:
    """What the user says about the files. These are arguments of `read_measurement`."""

    mode: str | None
    decimal: str | None
    time_unit: str | None
    frequency_unit: str | None
    modulus_unit: str | None
    temperature_unit: str | None
    range: Range
    specimen: Specimen
    needs_temperature: bool


@dataclass
class DataCurve:
    """The points of one block. For a 'history', `values` is the stress.

    `clock` holds the times since the start of the whole procedure, if the file has both kinds.
    """

    file: str
    table: DataTable
    test: str
    mode: str
    x: FloatArray
    values: NDArray[Any]
    si: bool
    celsius: FloatArray | None = None
    scale: str | None = None
    strain: FloatArray | None = None
    clock: FloatArray | None = None
    is_magnitude: bool = False

    @property
    def place(self) -> str:
        sheet = f', sheet {quote(self.table.sheet)}' if self.table.sheet else ''
        return f'{self.file}{sheet} from row {min(self.table.rows)}'


def read_block(
    file: str, table: DataTable, test: str, roles: list[str], layout: FileLayout
) -> DataCurve | None:
    """The block's points within the range, or None if it has none."""
    choose_columns(table, [*roles, 'temperature'], layout.decimal)
    mode = names.find_mode(table, roles, layout.mode)
    if len({table.column(role) for role in roles}) < len(roles):
        raise ValueError('--columns gives one column two roles')
    factors, si = _unit_factors(table, roles, layout)
    read = roles + ['temperature'] * table.has('temperature')
    if test != 'history':
        _select_rows(file, table, roles, factors[roles[0]], layout)
        if not table.rows:
            return None
    numbers = table.numbers(read, layout.decimal)
    for role in roles:
        if role == 'time':
            table.require(role, numbers[role] >= 0, 'must not be negative')
        elif test != 'history':
            table.require(role, numbers[role] > 0, 'must be positive')
            table.require(role, numbers[role] >= SMALLEST, 'is too small')
    columns = {role: numbers[role] * factors[role] for role in roles}
    values = _complex_modulus(table, columns) if test == 'dma' else columns[roles[1]]
    curve = DataCurve(
        file, table, test, mode, columns[roles[0]], values, si, strain=columns.get('strain')
    )
    curve.is_magnitude = roles[1:] == ['magnitude']
    if roles[1:2] == ['magnitude'] and table.header('magnitude').key == 'dynamicmodulus':
        warn(
            f'{table.place("magnitude")} is taken as the magnitude of the complex modulus'
            + ', and in tension' * (layout.mode is None)
            + '; if it is not, give --columns storage=... or --mode'
        )
    if test == 'history':
        if mode == 'tension':
            both = columns['strain'], columns['stress']
            curve.strain, curve.values = as_nominal(table, ['strain', 'stress'], *both)
        _check_history(curve, layout)

    # One curve needs no temperature, so its unit is asked for only where it matters.
    if table.has('temperature') and (
        np.ptp(numbers['temperature']) > 1
        or layout.needs_temperature
        or layout.temperature_unit
        or temperature_scale(table.header('temperature').unit)
    ):
        curve.scale = names.find_scale(table, layout.temperature_unit)
        curve.celsius = names.checked_celsius(table, numbers['temperature'], curve.scale)
    return curve


def _select_rows(
    file: str, table: DataTable, roles: list[str], factor: float, layout: FileLayout
) -> None:
    columns = [table.column(role) for role in roles + ['temperature'] * table.has('temperature')]
    table.drop_blank_rows(columns)
    values = table.peek(columns, layout.decimal)
    inside = layout.range.holds(values[0] * factor, roles[0])
    if layout.range != Range() and not layout.range.unit and factor != 1:
        warn(
            f'--range is taken in {"s" if roles[0] == "time" else "Hz"}, which is not the unit of '
            'the file; to be sure, end it with its unit, as in 1:60min or 1:100rad/s'
        )
    table.keep(inside)
    values = values[:, inside]
    spoilt = spoilt_ends(
        np.any(values[1 : len(roles)] <= 0, axis=0),
        np.any([table.has_words(column) for column in columns[1 : len(roles)]], axis=0),
        values[-1] if table.has('temperature') else None,
    ) & np.isfinite(values[0])
    if spoilt.any():
        rows = np.array(list(table.rows))[spoilt]
        x = values[0, spoilt] * factor
        warn(
            f'{file}{f", sheet {quote(table.sheet)}" * bool(table.sheet)}: '
            f'{_spans(rows)}, at {x.min():.4g}{f" to {x.max():.4g}" * bool(np.ptp(x))} '
            f'{"s" if roles[0] == "time" else "Hz"}, left out: values at the start or the end of '
            'the test are missing or not positive, as when an instrument starts up or reaches its '
            'limit; --range chooses the points to use'
        )
        table.keep(~spoilt)


def _spans(rows: NDArray[Any]) -> str:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 2) + 1)
    words = [f'{run[0]}' + f' to {run[-1]}' * (len(run) > 1) for run in runs[:8]]
    return f'row{"s" * (len(rows) > 1)} {", ".join(words)}' + ' and more' * (len(runs) > 8)


def _complex_modulus(table: DataTable, columns: dict[str, FloatArray]) -> NDArray[Any]:
    if 'phase' in columns:
        phase = columns['phase']
        if not table.header('phase').unit:
            if phase.max() < np.pi / 2:
                raise ValueError(
                    f'{table.place("phase")} may be in degrees or in radians; add (deg) or (rad) '
                    'to its header'
                )
            phase = np.radians(phase)
        table.require('phase', phase < np.pi / 2, 'must be less than a right angle')
        columns['tan_delta'] = np.tan(phase)
    if 'magnitude' in columns:
        columns['storage'] = columns['magnitude'] / np.hypot(1, columns.get('tan_delta', 0.0))
    storage = columns['storage']
    return storage + 1j * columns.get('loss', storage * columns.get('tan_delta', 0.0))


def _check_history(curve: DataCurve, layout: FileLayout) -> None:
    table = curve.table
    assert curve.strain is not None
    header = table.header('strain')
    if not (header.unit or re.search(STRETCH, header.key)) and abs(curve.strain).max() > 0.5:
        warn(
            f'{table.place("strain")} has no unit and reaches {abs(curve.strain).max():.3g}, '
            'which is taken as a plain ratio; if it is in percent, add (%) to its header'
        )
    if table.has('clock') and (unit := table.headers[table.column('clock')].unit):
        (clock,) = table.peek(table.roles['clock'], layout.decimal)
        if (factor := si_factor(unit, 'time')) and np.isfinite(clock).all():
            curve.clock = clock * factor


def _unit_factors(
    table: DataTable, roles: list[str], layout: FileLayout
) -> tuple[dict[str, float], bool]:
    """The factor of each column, and whether they bring the values to SI."""
    abscissa, response = roles[:2]
    units = {'time': layout.time_unit, 'frequency': layout.frequency_unit}
    given = units.pop(abscissa)
    if any(unit is not None for unit in units.values()):
        raise ValueError(f'the data are given over {abscissa}, so only --{abscissa}-unit applies')
    x_factor = names.unit_factor(table, abscissa, abscissa, given)
    quantity = 'compliance' if response == 'creep' else 'modulus'
    plain = {'tan_delta': 'ratio', 'phase': 'angle'}
    factors = {
        role: (role == 'stress' and layout.specimen.force_factor(table, role))
        or names.unit_factor(table, role, quantity, layout.modulus_unit)
        for role in roles[1:]
        if role not in (*plain, 'strain')
    }
    missing = [role for role, factor in factors.items() if factor is None]
    if missing and len(missing) < len(factors):
        raise ValueError(
            f'{table.place(missing[0])} has no unit, but the other modulus has one; '
            'give --modulus-unit'
        )
    if x_factor is None and not missing:
        raise ValueError(f'{table.place("time")} has no unit; give --time-unit s, ms, min or h')
    if missing:
        warn(
            f'{table.place(response)} has no unit, so the material is in the units of the data; '
            'for SI, give --modulus-unit' + (' and --time-unit' if x_factor is None else '')
        )
    factors |= {role: table.factor(role, plain[role]) for role in roles if role in plain}
    if 'strain' in roles:
        factors['strain'] = layout.specimen.strain_factor(table, 'strain')
    factors[abscissa] = x_factor
    return {role: factor or 1.0 for role, factor in factors.items()}, not missing
