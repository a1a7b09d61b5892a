"""Ansys APDL: EX is instantaneous, and the shear and bulk tables hold ratios to it."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

from ...common.messages import located, warn
from ..conventions import WrittenArms
from ..expansion import ExpansionTable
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
# The tables that are read, with their options.
_TABLES = {
    'PRON': ('SHEA', 'BULK', 'INTE'),
    'ELAS': ('ISOT',),
    'SHIF': ('WLF', 'TN'),
    'HYPE': OPTIONS,
    'DENS': ('',),
}


def macros_beside(path: Path) -> set[str]:
    """The names of the other .mac files in a script's folder, which it can call as commands."""
    return {file.stem.upper() for file in path.parent.glob('*.[mM][aA][cC]') if file != path}


def parse(text: str, supplement: card.CardOptions, macros: Collection[str] = ()) -> MaxwellMaterial:
    """The material that a script leaves at its end. `macros` names the macro files it can call."""
    script = Script(text, macros)
    database = script.database
    database.check()
    viscoelastic = {number for number, one in database.materials.items() if one.labelled('PRON')}
    number = card.choose(supplement.material, list(database.materials), viscoelastic)
    definition = database.materials[number]
    if supplement.no_shift:
        definition.delete('TB', 'SHIF', '')
    _refuse_the_unsupported(definition)
    for place in script.unread:
        warn(f'{place}: this file is not read; if it changes the material, paste its lines in')
    if database.renumbered and supplement.material is not None:
        warn(f'{quote(number)} is taken as the number of the material before {database.renumbered}')

    constants, law = _stiffness(definition, supplement)
    shear_table, bulk_table = map(definition.labelled('PRON').get, ('SHEA', 'BULK'))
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
    scale = partial(supplement.scale, -offset if offset else None, text)
    shift = _shift(definition, scale)
    name = re.search(r'^! Material: (.*)', text, re.M | re.I)
    readers = {key: partial(_thermal, database, definition, key, scale) for key in _THERMAL}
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
    if not (found := _only_table(definition, 'HYPER')):
        return supplement.complete(*_elastic(definition), ('MP,EX', 'MP,PRXY')), None
    law, volume = read_law(*found)
    if _elastic(definition) != (None, None):
        warn('the material has TB,HYPER, which sets its stiffness, so EX and PRXY are not used')
    return hyperelastic_constants(law, volume, supplement), law


def _only_table(definition: Definition, label: str) -> tuple[str, AnsysTable] | None:
    """The option and the table of a label that a material may have once."""
    tables = list(definition.labelled(label[:4]).items())
    if len(tables) > 1:
        raise ValueError(f'line {tables[1][1].line}: the material has two TB,{label}; keep one')
    return tables[0] if tables else None


def _density(definition: Definition) -> float | None:
    """Whether MP or TB gives it."""
    density, table = _constant(definition, ('DENS',)), definition.tables.get(('DENS', ''))
    if table and density not in (None, table.first(1)[0]):
        raise ValueError(f'line {table.line}: TB,DENS and MP,DENS disagree; keep one')
    return table.first(1)[0] if table else density


def _thermal(
    database: Database, definition: Definition, name: str, scale: Callable[[], str | None]
) -> float | ExpansionTable | None:
    """The one value of a thermal constant, whether MP or TB gives it, or a table of expansion."""
    if name == 'expansion' and (varying := read_table(database, definition, scale)):
        return varying
    labels, keys = _THERMAL[name]
    tables = [table for key, table in definition.tables.items() if key in keys]
    if name == 'expansion' and (strain := definition.properties.get('THSX')):
        raise ValueError(f'line {strain.line}: thermal strains are not read; give ALPX')
    found = {
        value
        for table in tables
        for location, value in table.read().items()
        if value or (name == 'expansion' and location <= 3)  # Other zeros only fill a line.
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
        if not is_passed_over('TB', label) and option not in _TABLES.get(label, ()):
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
    if not (table := definition.tables.get(('ELAS', 'ISOT'))):
        return constants
    young, poisson = table.first(2)
    if constants not in ((None, None), (young, poisson)):
        raise ValueError(f'line {table.line}: TB,ELASTIC and MP disagree; keep one')
    return young, poisson


def _arms(table: AnsysTable | None, convention: str) -> WrittenArms:
    if table is None:
        return WrittenArms(convention)
    pairs = table.size or (max(table.read(), default=1) + 1) // 2
    values = table.first(2 * max(pairs, 1))
    return WrittenArms(convention, values[::2], values[1::2])


def _shift(definition: Definition, scale: Callable[[], str | None]) -> Shift | None:
    if not (found := _only_table(definition, 'SHIFT')):
        return None
    option, table = found
    unit, values = scale(), table.first(3 if option == 'WLF' else 2)
    with located(f'line {table.line}'):
        if option == 'WLF':
            return card.wlf_shift(values[0], values[1], values[2], unit)
        return card.arrhenius_shift(values[0], values[1], unit)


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
