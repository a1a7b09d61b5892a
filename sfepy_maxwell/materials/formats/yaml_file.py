"""The package's own material file."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from typing import Any

import yaml

from ...common.messages import check_choice, located, warn
from ..conventions import BULK_CONVENTIONS, SHEAR_CONVENTIONS, WrittenArms, resolve
from ..elastic import CONSTANTS, shear_and_bulk
from ..expansion import ExpansionTable
from ..hyperelastic import Hyperelastic, MooneyRivlin, Ogden, Yeoh
from ..material import MaxwellMaterial
from ..modulus_factor import ModulusFactor
from ..shifts import ABSOLUTE_ZERO, WLF, Arrhenius, Shift, ShiftTable
from ..text import quote
from ..thermal import Thermal
from ..validity import Validity
from .yaml_tree import YamlEntry, parse_tree

VERSION = 1

_STATES = ('long_term', 'instantaneous')
_KEYS = (
    'version',
    'name',
    'density',
    *_STATES,
    'constant',
    'arms',
    'bulk_arms',
    'shift',
    'modulus_factor',
    'thermal',
    'valid',
    'loss_factor',
)
_LAWS = (MooneyRivlin.key, Yeoh.key, Ogden.key)
_REFERENCES = ('reference_celsius', 'reference_kelvin')
# Per kelvin. This is many times the expansion of a rubber.
_HUGE_EXPANSION = 5e-3


def parse(text: str) -> MaxwellMaterial:
    root = parse_tree(text)
    _check_version(root)
    entries = root.mapping(_KEYS)
    state = _one_of(root, entries, _STATES)
    constants, law = _constants(entries[state])
    with located(entries[state].place):
        shear_and_bulk(constants)
    constant = entries['constant'].text().lower() if 'constant' in entries else None
    if constant is not None:
        check_choice(entries['constant'].place, constant[:60], ('poisson', 'bulk'))
    shear, bulk = resolve(
        constants,
        state == 'instantaneous',
        _arms(entries['arms'], SHEAR_CONVENTIONS) if 'arms' in entries else WrittenArms(),
        _arms(entries['bulk_arms'], BULK_CONVENTIONS) if 'bulk_arms' in entries else None,
        constant,
    )
    return MaxwellMaterial(
        shear,
        bulk,
        density=entries['density'].number() if 'density' in entries else None,
        shift=_shift(entries['shift']) if 'shift' in entries else None,
        name=entries['name'].text() if 'name' in entries else '',
        thermal=_thermal(entries['thermal']) if 'thermal' in entries else None,
        valid=_validity(entries['valid']) if 'valid' in entries else None,
        hyperelastic=law,
        loss_factor=entries['loss_factor'].number() if 'loss_factor' in entries else None,
        modulus_factor=_factors(entries['modulus_factor']) if 'modulus_factor' in entries else None,
    )


def _constants(parent: YamlEntry) -> tuple[dict[str, float], Hyperelastic | None]:
    """The elastic constants at small strain, and any law that stands in place of `shear`."""
    entries = parent.mapping((*CONSTANTS, *_LAWS))
    constants = {key: entry.number() for key, entry in entries.items() if key in CONSTANTS}
    if not entries.keys() & _LAWS:
        return constants, None
    key = _one_of(parent, entries, ('shear', 'young', *_LAWS))
    _one_of(parent, entries, ('bulk', 'poisson'))
    law = _law(key, entries[key])
    return constants | {'shear': law.shear_modulus}, law


def _law(key: str, entry: YamlEntry) -> Hyperelastic:
    if key == Ogden.key:
        lists = entry.mapping(('mu', 'alpha'), required=('mu', 'alpha'))
        mu, alpha = lists['mu'].numbers(), lists['alpha'].numbers()
        with located(entry.place):
            return Ogden(mu, alpha)
    kind = MooneyRivlin if key == MooneyRivlin.key else Yeoh
    names = [field.name for field in fields(kind)]
    values = entry.numbers() if isinstance(entry.node, yaml.SequenceNode) else []
    with located(entry.place):
        if len(values) != len(names):
            raise ValueError(f'expected {len(names)} numbers in brackets, [{", ".join(names)}]')
        return kind(*values)


def _check_version(root: YamlEntry) -> None:
    """Comes first, because the keys of a later version would only be reported as unknown."""
    if not isinstance(root.node, yaml.MappingNode):
        raise ValueError('a material file holds lines of the form `key: value`')
    versions = [
        YamlEntry(value, ('version',))
        for key, value in root.node.value
        if YamlEntry(key).text().lower() == 'version'
    ]
    if not versions:
        root.mapping(_KEYS)
        raise ValueError(f'the format version is missing; add the line `version: {VERSION}`')
    if versions[0].number() != VERSION:
        raise ValueError(
            f'the file has format version {quote(versions[0].text())}, but this '
            f'release of sfepy-maxwell reads only version {VERSION}'
        )


def _one_of(parent: YamlEntry, entries: Mapping[str, YamlEntry], keys: Sequence[str]) -> str:
    found = [key for key in keys if key in entries]
    if len(found) != 1:
        raise ValueError(
            f'{parent.place}: give exactly one of {", ".join(keys)}; '
            f'found {" and ".join(found) or "none"}'
        )
    return found[0]


def _arms(parent: YamlEntry, conventions: Sequence[str]) -> WrittenArms:
    entries = parent.mapping((*conventions, 'tau'), required=['tau'])
    convention = _one_of(parent, entries, conventions)
    values, tau = entries[convention].numbers(), entries['tau'].numbers()
    if len(values) != len(tau):
        raise ValueError(
            f'{parent.place}: {convention} has {len(values)} values but tau has '
            f'{len(tau)}; give one of each per arm'
        )
    return WrittenArms(convention, values, tau)


def _shift(parent: YamlEntry) -> Shift:
    laws = ('wlf', 'arrhenius', 'table')
    entries = parent.mapping(laws)
    law = _one_of(parent, entries, laws)
    block = entries[law]
    if law == 'table':
        columns = ('celsius', 'log10_factor')
        table = block.mapping(columns, required=columns)
        temperatures, log_factors = (table[key].numbers() for key in columns)
        with located(block.place):
            return ShiftTable(temperatures, log_factors)

    references = (*_REFERENCES, 'reference_on_card') if law == 'wlf' else _REFERENCES
    required = ('c1', 'c2') if law == 'wlf' else ('joules_per_mole',)
    entries = block.mapping((*references, *required), required)
    unit = _one_of(block, entries, references)
    values = {key: entry.number() for key, entry in entries.items()}
    reference = values[unit] + (ABSOLUTE_ZERO if unit == 'reference_kelvin' else 0.0)
    with located(block.place):
        if law == 'wlf':
            return WLF(reference, values['c1'], values['c2'], unit != 'reference_on_card')
        return Arrhenius(reference, values['joules_per_mole'])


def _factors(parent: YamlEntry) -> ModulusFactor:
    columns = ('celsius', 'factor')
    table = parent.mapping(columns, required=columns)
    celsius, factor = (table[key].numbers() for key in columns)
    with located(parent.place):
        return ModulusFactor(celsius, factor)


def _thermal(parent: YamlEntry) -> Thermal:
    entries = parent.mapping(('expansion', 'conductivity', 'specific_heat'))
    values: dict[str, Any] = {
        key: _expansion(entry) if key == 'expansion' else entry.number()
        for key, entry in entries.items()
    }
    with located(parent.place):
        return Thermal(**values)


def _expansion(entry: YamlEntry) -> float | ExpansionTable:
    found: float | ExpansionTable
    if isinstance(entry.node, yaml.MappingNode):
        entries = entry.mapping(('celsius', 'tangent', 'secant', 'zero_celsius'), ['celsius'])
        given: dict[str, Any] = {
            key: one.number() if key == 'zero_celsius' else one.numbers()
            for key, one in entries.items()
        }
        with located(entry.place):
            found = ExpansionTable(**given)
        largest = max(found.values, key=abs)
    else:
        found = largest = entry.number()
    if abs(largest) > _HUGE_EXPANSION:
        warn(
            f'{entry.place}: {largest:g} per kelvin is far more than solids expand; write '
            '160 ppm/K or 160 um/(m K) as 160e-6'
        )
    return found


def _validity(parent: YamlEntry) -> Validity:
    ranges = {}
    for key, entry in parent.mapping(('celsius', 'seconds')).items():
        ends = entry.numbers() if isinstance(entry.node, yaml.SequenceNode) else []
        if len(ends) != 2:
            raise ValueError(f'{entry.place}: expected two numbers in brackets, [low, high]')
        ranges[key] = (ends[0], ends[1])
    with located(parent.place):
        return Validity(**ranges)


def render(material: MaxwellMaterial, notes: Sequence[str]) -> str:
    lines = [*(f'# {note}' for note in notes), f'version: {VERSION}']
    if material.name:
        # A JSON string is also a YAML string, and always a quoted one.
        lines.append(f'name: {json.dumps(material.name, ensure_ascii=False)}')
    if material.density is not None:
        lines.append(f'density: {_number(material.density)}')

    shear, bulk, poisson = material.shear, material.bulk, material.constant_poisson
    # Near 0.5 a Poisson ratio has lost too many digits of the bulk modulus.
    by_poisson = material.incompressible or (
        poisson is not None and len(bulk) > 0 and poisson < 0.49995
    )
    # A law has no long-term constants if the material is a fluid.
    state = 'instantaneous' if material.hyperelastic and not shear.long_term else 'long_term'
    law = material.hyperelastic_at(getattr(shear, state))
    lines += [f'{state}:', *_stiffness_lines(getattr(shear, state), law)]
    if by_poisson:
        lines += [f'  poisson: {poisson:.15g}', 'constant: poisson']
    else:
        lines.append(f'  bulk: {_number(getattr(bulk, state))}')
    if len(shear):
        lines += [
            'arms:  # Shear moduli. The kappa of dw_maxwell is twice as large.',
            _list('  shear', shear.moduli),
            _list('  tau', shear.tau),
        ]
    if len(bulk) and not by_poisson:
        lines += ['bulk_arms:', _list('  bulk', bulk.moduli), _list('  tau', bulk.tau)]
    if material.loss_factor is not None:
        lines.append(f'loss_factor: {_number(material.loss_factor)}')
    lines += _shift_lines(material.shift)
    if (factors := material.modulus_factor) is not None:
        lines += [
            'modulus_factor:',
            _list('  celsius', factors.celsius),
            _list('  factor', factors.factor),
        ]
    lines += _thermal_lines(material.thermal or Thermal())
    if material.valid and (ranges := material.valid.given):
        lines += ['valid:', *(_list(f'  {key}', ends) for key, ends in ranges.items())]
    return '\n'.join([*lines, ''])


def _stiffness_lines(shear: float, law: Hyperelastic | None) -> list[str]:
    if law is None:
        return [f'  shear: {_number(shear)}']
    if isinstance(law, Ogden):
        return [f'  {law.key}:', _list('    mu', law.mu), _list('    alpha', law.alpha)]
    return [_list(f'  {law.key}', astuple(law))]


def _thermal_lines(thermal: Thermal) -> list[str]:
    lines = [f'  {key}: {_number(value)}' for key, value in thermal.given.items()]
    if (table := thermal.table) is not None:
        lines += [
            '  expansion:',
            _list('    celsius', table.celsius),
            _list(f'    {table.kind}', table.values),
        ]
        lines += (
            []
            if table.zero_celsius is None
            else [f'    zero_celsius: {_number(table.zero_celsius)}']
        )
    return ['thermal:', *lines] if lines else []


def _shift_lines(shift: Shift | None) -> list[str]:
    match shift:
        case WLF():
            key = 'reference_celsius' if shift.celsius else 'reference_on_card'
            return [
                'shift:',
                '  wlf:',
                f'    {key}: {_number(shift.reference)}',
                f'    c1: {_number(shift.c1)}',
                f'    c2: {_number(shift.c2)}',
            ]
        case Arrhenius():
            return [
                'shift:',
                '  arrhenius:',
                f'    reference_celsius: {_number(shift.reference)}',
                f'    joules_per_mole: {_number(shift.activation_energy)}',
            ]
        case ShiftTable():
            return [
                'shift:',
                '  table:',
                _list('    celsius', shift.temperatures),
                _list('    log10_factor', shift.log_factors),
            ]
    return []


def _number(value: float) -> str:
    return repr(float(value))


def _list(key: str, values: Iterable[float]) -> str:
    return textwrap.fill(
        ', '.join(map(_number, values)) + ']',
        width=100,
        initial_indent=f'{key}: [',
        subsequent_indent=' ' * (len(key) + 3),
        break_on_hyphens=False,
    )
