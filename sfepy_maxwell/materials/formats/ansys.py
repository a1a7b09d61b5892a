"""Ansys APDL: EX is instantaneous, and the shear and bulk tables hold ratios to it."""

import math
import re
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...common.messages import located, warn
from ..conventions import WrittenArms
from ..hyperelastic import Hyperelastic
from ..material import MaxwellMaterial
from ..shifts import ABSOLUTE_ZERO, GAS_CONSTANT, WLF, Arrhenius, Shift
from ..text import quote
from . import card
from .ansys_database import AnsysTable, Database, Definition, is_passed_over
from .ansys_expansion import read_table, table_lines
from .ansys_hyperelastic import OPTIONS, law_lines, read_law
from .ansys_script import Script
from .potentials import card_series, hyperelastic_constants

_YOUNG, _SHEAR = ('EX', 'EY', 'EZ'), ('GXY', 'GYZ', 'GXZ')
_POISSON = ('PRXY', 'PRYZ', 'PRXZ', 'NUXY', 'NUYZ', 'NUXZ')
# The labels of MP, and the tables of TB, that give each thermal constant.
_THERMAL = {
    'expansion': (('ALPX', 'ALPY', 'ALPZ', 'CTEX', 'CTEY', 'CTEZ'), [('CTE', '')]),
    'conductivity': (('KXX', 'KYY', 'KZZ'), [('THER', 'COND')]),
    'specific_heat': (('C',), [('THER', 'SPHT')]),
}
_SHIFT_LAWS = {'': 'WLF', '1': 'WLF', 'WLF': 'WLF', '2': 'TN', 'TN': 'TN'}


def macros_beside(path: Path) -> set[str]:
    """The names of the other .mac files in a script's folder, which it can call as commands."""
    return {file.stem.upper() for file in path.parent.glob('*.[mM][aA][cC]') if file != path}


def parse(text: str, supplement: card.CardOptions, macros: Collection[str] = ()) -> MaxwellMaterial:
    """The material that a script leaves at its end. `macros` names the macro files it can call."""
    script = Script(text, macros)
    database = script.database
    database.check()
    number = card.choose(
        supplement.material,
        list(database.materials),
        {
            number
            for number, definition in database.materials.items()
            if any(label == 'PRON' for label, _ in definition.tables)
        },
    )
    definition = database.materials[number]
    if supplement.no_shift:
        definition.delete('TB', 'SHIF', '')
    _refuse_the_unsupported(definition)
    for place in script.unread:
        warn(f'{place}: this file is not read; if it changes the material, paste its lines in')
    if database.renumbered and supplement.material is not None:
        warn(f'{quote(number)} is taken as the number of the material before {database.renumbered}')

    constants, law = _stiffness(definition, supplement)
    shear_table, bulk_table = (definition.tables.get(('PRON', key)) for key in ('SHEA', 'BULK'))
    if shear_table is None and bulk_table is None:
        warn(f'the material {quote(number)} has no TB,PRONY, so it is purely elastic')
    shear, bulk = card_series(
        constants, True, _arms(shear_table, 'shear_ratio'), _arms(bulk_table, 'bulk_ratio')
    )
    given_shear = None if law else _constant(definition, _SHEAR)
    if given_shear is not None and not math.isclose(given_shear, shear.instantaneous, rel_tol=1e-3):
        raise ValueError(
            f'GXY is {given_shear:g}, but EX and PRXY give {shear.instantaneous:g}; '
            'anisotropic materials are not supported'
        )

    # An offset of zero is the default, and says nothing about the scale.
    offset = database.offset.read().get(1) if database.offset else None
    shift = _shift(definition, -offset if offset else None, supplement, card.states_celsius(text))
    name = re.search(r'^! Material: (.*)', text, re.M | re.I)
    scale = partial(supplement.scale, -offset if offset else None)
    readers: dict[str, Any] = {
        key: partial(_thermal, database, definition, key) for key in _THERMAL
    }
    readers['expansion'] = lambda: (
        read_table(
            database, definition, lambda: scale() or ('C' if card.states_celsius(text) else None)
        )
        or _thermal(database, definition, 'expansion')
    )
    thermal = card.read_thermal(readers, scale)
    return MaxwellMaterial(
        shear,
        bulk,
        _density(definition),
        shift,
        name[1] if name and len(database.materials) == 1 else '',
        thermal,
        hyperelastic=law,
    )


def _stiffness(
    definition: Definition, supplement: card.CardOptions
) -> tuple[dict[str, float], Hyperelastic | None]:
    """Two instantaneous elastic constants, and any law at finite strain."""
    tables = [(key[1], table) for key, table in definition.tables.items() if key[0] == 'HYPE']
    if not tables:
        return supplement.complete(*_elastic(definition), ('MP,EX', 'MP,PRXY')), None
    if len(tables) > 1:
        raise ValueError(f'line {tables[1][1].line}: the material has two TB,HYPER; keep one')
    law, volume = read_law(*tables[0])
    if _elastic(definition) != (None, None):
        warn('the material has TB,HYPER, which sets its stiffness, so EX and PRXY are not used')
    return hyperelastic_constants(law, volume, supplement), law


def _density(definition: Definition) -> float | None:
    """Whether MP or TB gives it."""
    tables = [table for (label, _), table in definition.tables.items() if label == 'DENS']
    found = {_values(table, 1)[0] for table in tables} | {_constant(definition, ('DENS',))}
    if len(found := found - {None}) > 1:
        raise ValueError(f'line {tables[0].line}: TB,DENS and MP,DENS disagree; keep one')
    return found.pop() if found else None


def _thermal(database: Database, definition: Definition, name: str) -> float | None:
    """The one value of a thermal constant, whether MP or TB gives it."""
    labels, keys = _THERMAL[name]
    tables = [table for key, table in definition.tables.items() if key in keys]
    if name == 'expansion' and (strain := definition.properties.get('THSX')):
        raise ValueError(f'line {strain.line}: thermal strains are not read; give ALPX')
    found = {value for table in tables for value in table.read().values() if value}
    for values in (table.read() for table in tables):  # Archives fill their last line with zeros.
        found |= {
            value for location, value in values.items() if location <= 3 and name == 'expansion'
        }
    if (value := _constant(definition, labels)) is not None:
        found.add(value)
    if found and database.thermal_fault:
        raise ValueError(database.thermal_fault)
    if len(found) > 1:
        raise ValueError(f'line {tables[0].line}: the table must hold one value for all directions')
    return found.pop() if found else None


def _refuse_the_unsupported(definition: Definition) -> None:
    for label, table in definition.properties.items():
        known = label in (*_YOUNG, *_POISSON, *_SHEAR, 'DENS') or is_passed_over('MP', label)
        if not known and any(table.read().values()):
            raise ValueError(
                f'line {table.line}: the property {quote(label)} cannot be '
                'represented; remove it to read the rest'
            )
    for (label, option), table in definition.tables.items():
        supported = {
            'PRON': ('SHEA', 'BULK', 'INTE'),
            'ELAS': ('', 'ISOT'),
            'SHIF': _SHIFT_LAWS,
            'HYPE': OPTIONS,
            'DENS': ('',),
        }
        if not is_passed_over('TB', label) and option not in supported.get(label, ()):
            raise ValueError(
                f'line {table.line}: the table {quote(f"TB,{label},,,,{option}")} '
                'cannot be represented; a material may have TB,PRONY (SHEAR, BULK), '
                'TB,SHIFT (WLF, TN), TB,ELASTIC (ISOT) and TB,HYPER (NEO, MOONEY, YEOH, POLY, '
                'OGDEN)' + '; --no-shift leaves it out' * (label == 'SHIF')
            )


def _constant(definition: Definition, labels: Sequence[str]) -> float | None:
    """The one value of properties that are equal in an isotropic material."""
    found = {}
    for label in labels:
        if table := definition.properties.get(label):
            values = set(table.read().values())
            if len(values) != 1:
                raise ValueError(
                    f'line {table.line}: {label} must have one value; constants that '
                    'depend on temperature are not supported'
                )
            found[label] = values.pop()
    if len(set(found.values())) > 1:
        raise ValueError(f'{" and ".join(found)} differ; anisotropic materials are not supported')
    return next(iter(found.values()), None)


def _elastic(definition: Definition) -> tuple[float | None, float | None]:
    constants = _constant(definition, _YOUNG), _constant(definition, _POISSON)
    for (label, _), table in definition.tables.items():
        if label == 'ELAS':
            young, poisson = _values(table, 2)
            if constants not in ((None, None), (young, poisson)):
                raise ValueError(f'line {table.line}: TB,ELASTIC and MP disagree; keep one')
            constants = young, poisson
    return constants


def _values(table: AnsysTable, count: int) -> list[float]:
    """The first values of a table, which must have these and no others."""
    values = table.read()
    # Archives fill their last line with zeros.
    if beyond := [location for location, value in values.items() if location > count and value]:
        raise ValueError(
            f'line {table.line}: the table has room for {count} values, but TBDATA '
            f'fills location {beyond[0]}'
        )
    for location in range(1, count + 1):
        if location not in values:
            raise ValueError(
                f'line {table.line}: the table needs {count} values, but no TBDATA '
                f'fills location {location}'
            )
    return [values[location] for location in range(1, count + 1)]


def _arms(table: AnsysTable | None, convention: str) -> WrittenArms:
    if table is None:
        return WrittenArms(convention)
    pairs = table.size or (max(table.read(), default=1) + 1) // 2
    values = _values(table, 2 * max(pairs, 1))
    return WrittenArms(convention, values[::2], values[1::2])


def _shift(
    definition: Definition, absolute_zero: float | None, supplement: card.CardOptions, celsius: bool
) -> Shift | None:
    tables = [
        (option, table) for (label, option), table in definition.tables.items() if label == 'SHIF'
    ]
    if not tables:
        return None
    if len(tables) > 1:
        raise ValueError(f'line {tables[1][1].line}: the material has two TB,SHIFT; keep one')
    option, table = tables[0]
    scale = supplement.scale(absolute_zero) or ('C' if celsius else None)
    values = _values(table, 3 if _SHIFT_LAWS[option] == 'WLF' else 2)
    with located(f'line {table.line}'):
        if _SHIFT_LAWS[option] == 'WLF':
            return card.wlf_shift(values[0], values[1], values[2], scale)
        return card.arrhenius_shift(values[0], values[1], scale)


def render(material: MaxwellMaterial, notes: Sequence[str]) -> str:
    constants = card.card_constants(material, 'Ansys')
    comments = [*notes, *([f'Material: {material.name[:200]}'] if material.name else [])]
    # APDL starts a new command at $, and substitutes between % signs.
    lines = [f'! {comment.replace("$", "_").replace("%", " percent")}' for comment in comments]
    if material.hyperelastic is None:
        lines += [
            f'MP,EX,1,{card.card_numbers(constants["young"])}',
            f'MP,PRXY,1,{card.card_numbers(constants["poisson"])}',
        ]
    else:
        lines += law_lines(material)
    for name, value in (material.thermal.given if material.thermal else {}).items():
        lines.append(f'MP,{_THERMAL[name][0][0]},1,{card.card_numbers(value)}')
    if material.thermal and material.thermal.table:
        lines += table_lines(material.thermal.table)
    if material.density is not None:
        lines.append(f'MP,DENS,1,{card.card_numbers(material.density)}')
    for option, ratios in zip(('SHEAR', 'BULK'), card.card_ratios(material), strict=True):
        if ratios:
            lines += [
                f'TB,PRONY,1,1,{len(ratios)},{option}',
                *(
                    f'TBDATA,{2 * arm + 1}, {card.card_numbers(ratio, tau)}'
                    for arm, (tau, ratio) in enumerate(ratios.items())
                ),
            ]
    match shift := material.shift:
        case WLF():
            lines += [f'! {card.CELSIUS_NOTE}'] if shift.celsius else []
            lines += [
                'TB,SHIFT,1,1,3,WLF',
                f'TBDATA,1, {card.card_numbers(shift.reference, shift.c1, shift.c2)}',
            ]
        case Arrhenius():
            energy_per_r = shift.activation_energy / GAS_CONSTANT
            lines += [
                'TB,SHIFT,1,1,2,TN',
                f'TBDATA,1, {card.card_numbers(shift.reference, energy_per_r)}',
                f'! {card.CELSIUS_NOTE} The next line applies to the whole model.',
                f'TOFFST,{-ABSOLUTE_ZERO}',
            ]
    return '\n'.join([*lines, ''])
