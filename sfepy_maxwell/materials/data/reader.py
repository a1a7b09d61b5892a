"""Reading a measurement from one or more files."""

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.files import PathLike
from ...common.messages import check_choice, listing, located, warn
from ..shifts import ShiftTable
from ..text import quote
from ..units import chosen_scale
from .blocks import NoTableError, find_tables
from .columns import ROLES, VOCABULARY, with_specimen
from .curve import DataCurve, FileLayout, read_block
from .heading import Choice
from .histories import join_histories
from .measurement import SWEEP_DRIFT, Measurement
from .merging import by_kind, find_temperatures, give_temperatures
from .origin import celsius_in
from .reptate import from_reptate
from .roles import HISTORY_ROLES, find_test, settle_roles, side_by_side
from .rows import as_text, count_numbers
from .selection import Range, RangeLike
from .sheets import Sheet, read_sheets
from .shift_factors import read_shift_table
from .specimen import Specimen
from .table import DataTable
from .wide import ordinary_forms

# A procedure may have steps of several kinds. The first of these that it has is taken.
_PREFERRED = ('dma', 'relaxation', 'creep', 'history')


class TwoTestsError(ValueError):
    """The files hold DMA and relaxation data, which are no single `Measurement`."""

    def __init__(self, dma: Measurement, relaxation: Measurement) -> None:
        super().__init__(
            'the files hold dma and relaxation data; read them one by one, or give them all to '
            'fit_material'
        )
        self.parts = dma, relaxation


def read_measurement(
    path: PathLike | Sequence[PathLike],
    *,
    mode: str | None = None,
    columns: Choice | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    frequency_unit: str | None = None,
    modulus_unit: str | None = None,
    temperature_unit: str | None = None,
    shift_factors: PathLike | None = None,
    celsius: float | Sequence[float] | None = None,
    range: RangeLike | None = None,
    area: float | None = None,
    length: float | None = None,
) -> Measurement:
    """Read relaxation, creep or DMA data from text files or workbooks.

    The keywords settle what the files leave open.

    Parameters
    ----------
    path
        One file, or several that make one master curve.
    mode
        'shear' or 'tension'.
    columns
        For roles such as 'time' and 'relaxation', the column's header or its number from 1.
    sheet
        The only sheet of a workbook to read.
    decimal
        'point' or 'comma'.
    time_unit, frequency_unit, modulus_unit, temperature_unit
        Such as 'min', 'rad/s', 'MPa' and 'K'. A compliance is in the reciprocal of the modulus.
    shift_factors
        A file with the columns T and log_aT.
    celsius
        The temperature of each block of data that has no column of temperatures.
    range
        The lowest and the highest time in s, or frequency in Hz, to use. Either may be None. The
        command line's text, such as '1:100rad/s', is accepted too.
    area, length
        The specimen's section in mm^2 and its gauge length in mm, for a history that holds a force
        or an extension.

    Returns
    -------
    The points of all blocks, in SI if the files have units.
    """
    for role in columns or ():
        check_choice('columns', role, ROLES)
    choice = dict(columns or {})
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise ValueError('give at least one file of data')
    layout = FileLayout(
        mode,
        decimal,
        time_unit,
        frequency_unit,
        modulus_unit,
        temperature_unit,
        Range.parse(range),
        Specimen(area, length),
        needs_temperature=bool(shift_factors) or len(paths) > 1,
    )
    curves: list[DataCurve] = []
    shifts = None
    for each in paths:
        with located(each):
            sheets = _sheets(each, sheet, choice)
            own = _read_blocks(str(each), sheets, choice, layout)
            if own and not shift_factors and len(paths) == 1:
                shifts = _shifts_beside(sheets, own, temperature_unit)
        curves += own
    if not curves:
        raise ValueError(f'{paths[0]}: no point lies within --range')
    groups = by_kind(curves)
    if celsius is not None:
        give_temperatures(curves, np.atleast_1d(celsius).tolist())
    elif choice.get('temperature') != 'none':
        scale = temperature_unit and chosen_scale(temperature_unit)
        for group in groups:
            find_temperatures(group, scale, has_company=len(groups) > 1)
    if shift_factors is not None:
        with located(shift_factors):
            scale = curves[0].scale or temperature_unit
            shifts = read_shift_table(read_sheets(shift_factors), decimal, scale)
    with located(', '.join(map(str, paths))):
        first, *others = (_joined(group, layout.range, shifts) for group in groups)
    if others:
        raise TwoTestsError(first, others[0])
    return first


def _sheets(path: PathLike, name: str | None, choice: Choice) -> list[Sheet]:
    sheets = read_sheets(path)
    if name is not None:
        if sheets and sheets[0].lines:
            raise ValueError('--sheet applies only to workbooks')
        check_choice('sheet', name, [sheet.name for sheet in sheets])
        return [sheet for sheet in sheets if sheet.name == name]
    if VOCABULARY.suffices(choice):
        return sheets
    return [from_reptate(sheet, Path(path).suffix.lower()) or sheet for sheet in sheets]


def _read_blocks(
    file: str, sheets: list[Sheet], choice: Choice, layout: FileLayout
) -> list[DataCurve]:
    """The curves of a file's blocks of the best kind. A warning names the others."""
    named = {role: each for role, each in choice.items() if (role, each) != ('temperature', 'none')}
    tables = _tables(sheets, named, layout.specimen)
    _tell_unused_sheets(file, sheets, {table.sheet for table in tables})
    for table in tables:
        settle_roles(table, choice, layout.mode)
    tables = [part for table in tables for part in side_by_side(table) if part.rows]
    blocks = [(table, *_test_of(table, layout, len(tables) > 1)) for table in tables]
    tests = {test for _, test, _ in blocks}
    best = next((test for test in _PREFERRED if test in tests), None)
    if best is None:
        blocks = [(tables[0], *find_test(tables[0], layout.decimal))]
        best = blocks[0][1]
    elif best != 'dma' and len(tests - {'other'}) > 1 and all(_has_loads(each) for each in tables):
        # A ramp and its hold, or creep and its recovery, are steps of one history.
        best = 'history'
        blocks = [(table, best, HISTORY_ROLES) for table in tables]
    if others := [table for table, test, _ in blocks if test != best]:
        places = (f'{each.sheet} row {min(each.rows)}'.strip() for each in others[:8])
        warn(
            f'{file}: only the {best.replace("dma", "DMA")} data are used; the blocks from '
            f'{", ".join(places)} hold other tests, which --columns can choose'
        )
    layout = replace(layout, needs_temperature=layout.needs_temperature or len(blocks) > 1)
    curves = (read_block(file, *block, layout) for block in blocks if block[1] == best)
    return [curve for curve in curves if curve is not None]


def _tables(sheets: list[Sheet], named: Choice, specimen: Specimen) -> list[DataTable]:
    """Those of the first reading of the sheets that has any."""

    def found(sheets: list[Sheet], has_area: bool, has_length: bool) -> list[DataTable]:
        vocabulary = with_specimen(has_area, has_length)
        try:
            return find_tables(
                sheets, vocabulary, named, lambda row: celsius_in(as_text(row)) is not None
            )
        except NoTableError as error:
            errors.append(error)
            return []

    errors: list[NoTableError] = []
    sizes = specimen.area is not None, specimen.length is not None
    for each in dict.fromkeys([sizes, *itertools.product((False, True), repeat=2)]):
        if tables := found(sheets, *each):
            return tables
    for sheet in sheets:
        tables += next(
            filter(None, (found([one], False, False) for one in ordinary_forms(sheet))), []
        )
    if not tables:
        raise errors[0]
    return tables


def _tell_unused_sheets(file: str, sheets: list[Sheet], used: set[str]) -> None:
    """Where each sweep has a sheet of its own, one with other headers must not be lost."""
    unused = [
        quote(sheet.name)
        for sheet in sheets
        if sheet.name not in used and sum(count_numbers(row) > 1 for row in sheet.cells) > 2
    ]
    if unused and len(used) > 1:
        warn(f'{file}: the sheets {listing(unused)} have no known header, and give no sweep')


def _has_loads(table: DataTable) -> bool:
    return all(map(table.has, HISTORY_ROLES))


def _test_of(table: DataTable, layout: FileLayout, has_company: bool) -> tuple[str, list[str]]:
    """As `find_test`. Beside other blocks, an amplitude sweep or an incomplete one is 'other'."""
    names = [table.sheet, *map(as_text, table.titles[-4:])]
    if has_company and any(re.match(r'(step name\W*)?recovery', each, re.I) for each in names):
        return ('history', HISTORY_ROLES) if _has_loads(table) else ('other', [])
    try:
        test, roles = find_test(table, layout.decimal)
    except ValueError:
        if has_company:
            return 'other', []
        raise
    if test == 'dma' and has_company and len(table.rows) > 2:
        columns = [table.roles['frequency'][0], *table.roles['temperature'][:1]]
        hertz, *celsius = table.peek(columns, layout.decimal)
        if np.ptp(hertz) <= 0.01 * hertz[0] and all(
            np.ptp(each) <= SWEEP_DRIFT for each in celsius
        ):
            return 'other', []
    return test, roles


def _shifts_beside(
    sheets: list[Sheet], curves: list[DataCurve], unit: str | None
) -> ShiftTable | None:
    """An Eplexor master curve comes with a sheet of the factors that made it."""
    used = {curve.table.sheet for curve in curves}
    try:
        shifts = read_shift_table(
            [sheet for sheet in sheets if sheet.name not in used], None, curves[0].scale or unit
        )
    except NoTableError:
        return None
    except ValueError as error:
        raise ValueError(f'shift factors: {error}, or read only the data with --sheet') from None
    if len(curves) > 1 or (
        curves[0].celsius is not None and np.ptp(curves[0].celsius) > SWEEP_DRIFT
    ):
        warn(
            'the sweeps are shifted by the factors on another sheet of the workbook; to have them '
            'found from the data, name the sheet of the data with --sheet'
        )
    return shifts


def _joined(curves: list[DataCurve], chosen: Range, shifts: ShiftTable | None) -> Measurement:
    first = curves[0]
    if first.test == 'history':
        return join_histories(curves, chosen, shifts)
    if first.test == 'dma' and not first.values[0].imag:
        measured = 'magnitude' if first.is_magnitude else 'storage'
        warn(
            f'there is a {measured}{" modulus" * (not first.is_magnitude)}, but no loss modulus, '
            f'tan delta or phase, so the damping is inferred from the slope of the {measured} and '
            'is uncertain; if the file has such a column, name it with --columns'
        )
    celsius = [curve.celsius for curve in curves if curve.celsius is not None]
    return Measurement(
        first.test,
        first.mode,
        np.concatenate([curve.x for curve in curves]),
        np.concatenate([curve.values for curve in curves]),
        np.concatenate(celsius) if celsius else None,
        shifts,
        first.si,
        is_magnitude=first.is_magnitude,
    )
