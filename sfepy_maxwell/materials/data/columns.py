"""What the columns of a measurement are called, and which mode and units they state."""

import re
from dataclasses import replace

import numpy as np

from ...common.messages import check_choice, warn
from ..checks import FloatArray
from ..text import quote
from ..units import EXAMPLES, chosen_scale, is_per_second, si_factor, temperature_scale, to_celsius
from .headers import Header, Vocabulary
from .measurement import MODES
from .origin import instrument_mode
from .specimen import EXTENSION, FORCE
from .table import DataTable

_SHEAR, _TENSION = 'shear|torsion(?:al)?', "tensile|tension|young'?s?|extensional|flexural"
_AXIAL = 'axial|compressive'
_MODE = f'(?:{_SHEAR}|{_TENSION})?'
_MODULUS = '(?:mod(?:ul(?:us)?)?)'
_ANGULAR = (
    '(?:reduced)?(?:ω|w|omega|(?:ang(?:ular)?|circular)freq(?:uency)?(?:ω|w|omega)?|kreisfrequenz)'
)
_LOAD = f'(?:engineering|eng|nominal|true)?(?:{_SHEAR}|{_TENSION}|{_AXIAL})?'
TEMPERATURE = 't|(?:sample)?temp(?:erature?)?t?'


def _modulus(words: str, symbol: str) -> str:
    name = f'{_MODE}(?:{words}){_MODE}{_MODULUS}?'
    return f'{symbol}|[eg]?{name}|{name}(?:{symbol})|(?:{symbol}){name}'


VOCABULARY = Vocabulary(
    roles={
        't': 't',  # Time or temperature: see roles.py.
        'time': '(?:step|interval|test|elapsed|reduced|creep|relaxation)?timet?|zeit',
        'frequency': f'f|(?:reduced)?freq(?:uency|uenz)?f?|{_ANGULAR}',
        'temperature': TEMPERATURE,
        'storage': _modulus('stor(?:age)?|speicher', "[egm]'|[eg](?:prime|p)"),
        'loss': _modulus('loss|verlust', "[egm]''|[eg](?:doubleprime|pp)"),
        'tan_delta': '(?:loss(?:factor|tangent)|dampingfactor)?(?:tan|tg)(?:δ|d|del|delta)'
        '|loss(?:factor|tangent)|dampingfactor|verlustfaktor',
        'magnitude': _modulus('complex|abs', r'\|?[egm]\*\|?|\|[eg]\||[eg]star')
        + '|dynamicmodulus',
        'phase': '(?:phase(?:shift)?|loss)angle(?:δ|delta)?|phase(?:δ|delta)?|δ|delta',
        'relaxation': _modulus('rel(?:ax(?:ation)?)?', '[eg]') + f'|{_MODE}{_MODULUS}[eg]?',
        'creep': f'[jd](?:creep)?|{_MODE}(?:creep)?{_MODE}compliance[jd]?',
        'strain': f'{_LOAD}strain[εγ]?|[εγ]|epsilon|gamma|stretch(?:ratio)?',
        'stress': f'{_LOAD}stress[στ]?|[στ]|sigma',
    },
    needs=[
        {'frequency', 'storage'},
        {'frequency', 'magnitude'},
        {'time', 'strain', 'stress'},
        {'t', 'strain', 'stress'},
        {'time', 'relaxation'},
        {'t', 'relaxation'},
        {'time', 'creep'},
        {'t', 'creep'},
    ],
    example="`t, E_relax`, `t, G(t)`, `t, creep compliance`, `t, strain, stress` or `f, E', E''`; "
    'name the columns with --columns, such as time=1 relaxation=2, or frequency=1 storage=2 '
    'loss=3',
)


def with_specimen(has_area: bool, has_length: bool) -> Vocabulary:
    """That in which a force stands for the stress, or an extension for the strain, or both."""
    roles = dict(VOCABULARY.roles)
    roles |= {'stress': FORCE} if has_area else {}
    roles |= {'strain': EXTENSION} if has_length else {}
    return replace(VOCABULARY, roles=roles)


ROLES = tuple(role for role in VOCABULARY.roles if role != 't')
RESPONSES = ('storage', 'loss', 'magnitude', 'relaxation', 'creep', 'stress', 'strain')


def find_mode(table: DataTable, roles: list[str], mode: str | None) -> str:
    if mode is not None:
        check_choice('mode', mode, MODES)
    responses = [role for role in roles if role in RESPONSES]
    if (
        mode is None
        and len(
            {stated_mode(table.headers[column]) for column in table.roles[responses[0]]} - {None}
        )
        > 1
    ):
        raise ValueError('there are columns for both shear and tension; choose with --mode')
    stated = {stated_mode(table.header(role)) for role in responses} | {mode}
    modes = sorted(mode for mode in stated if mode)
    names = ', '.join(quote(table.header(role).text) for role in responses)
    if len(modes) > 1:
        raise ValueError(
            f'the columns {names}'
            + (f' and --mode {mode}' if mode else '')
            + ' mix shear (G) and tension (E)'
        )
    if modes:
        return modes[0]
    if shown := instrument_mode(table):
        return shown
    if table.header(responses[0]).key == 'dynamicmodulus':
        return 'tension'  # As for asphalt. A warning says so.
    if re.fullmatch('j(creep)?|.*compliancej', table.header(responses[0]).key):
        warn(
            'J is taken as a shear compliance, as in rheology; for a tensile test, give --mode '
            'tension'
        )
        return 'shear'
    raise ValueError(
        f'{table.place(responses[0])} does not say whether the test was in shear or '
        'in tension; give --mode shear or --mode tension'
    )


def stated_mode(header: Header) -> str | None:
    """Whether a column's name says that it is of a test in shear or in tension."""
    role = VOCABULARY.role(header.key)
    if role not in RESPONSES:
        return (
            'tension'
            if re.search(f'extension|elongation|{_TENSION}|{_AXIAL}', header.key)
            else None
        )
    # Words go before letters, since `young` ends in the symbol of shear.
    signs = [
        (_SHEAR, 'shear'),
        (_TENSION, 'tension'),
        ("^g|g('*|(double)?prime)$", 'shear'),
        (
            "^(?!dyn)[ed]|(mod|modul|modulus|storage|loss)e('*|(double)?prime)$|complianced",
            'tension',
        ),
    ]
    if role in ('stress', 'strain'):
        signs = [(f'{_SHEAR}|γ|gamma|τ', 'shear'), (f'{_TENSION}|{_AXIAL}|stretch', 'tension')]
    key = re.sub('[|*]', '', header.key)
    return next((mode for sign, mode in signs if re.search(sign, key)), None)


def is_angular(header: Header) -> bool:
    return re.fullmatch(_ANGULAR, header.key) is not None


def unit_factor(table: DataTable, role: str, quantity: str, given: str | None) -> float | None:
    """The column's unit in SI, from its header or the user. None if neither has one."""
    header = table.header(role)
    flag = f'--{"modulus" if quantity == "compliance" else quantity}-unit'
    stated = si_factor(header.unit, quantity)
    if quantity == 'frequency' and is_angular(header):
        angular = si_factor('rad/s', quantity)
        if not header.unit or is_per_second(header.unit):
            stated = angular
        elif stated != angular:
            stated = None  # The name and the unit contradict each other.
    if given is not None:
        chosen = si_factor(given, 'modulus' if quantity == 'compliance' else quantity)
        if chosen is None:
            raise ValueError(f'{flag}: unknown {given!r}; use {EXAMPLES[quantity]}')
        chosen = 1 / chosen if quantity == 'compliance' else chosen
        if stated is not None and not np.isclose(stated, chosen, rtol=1e-12, atol=0):
            raise ValueError(f'{table.place(role)} states its unit, and {flag} {given} differs')
        return chosen
    if stated is None and (header.unit or quantity == 'frequency'):
        problem = f'the unit {quote(header.unit)} is unclear' if header.unit else 'there is no unit'
        raise ValueError(f'{table.place(role)}: {problem}; give {flag} {EXAMPLES[quantity]}')
    return stated


def find_scale(table: DataTable, given: str | None, fallback: str | None = None) -> str:
    """The scale of the temperature column."""
    unit = table.header('temperature').unit
    stated, chosen = temperature_scale(unit), None if given is None else chosen_scale(given)
    if stated and chosen and stated != chosen:
        raise ValueError(
            f'{table.place("temperature")} states its unit, and --temperature-unit {given} differs'
        )
    if scale := stated or chosen or (None if unit else fallback):
        return scale
    raise ValueError(
        f'{table.place("temperature")} has no known unit of temperature; give '
        f'--temperature-unit {EXAMPLES["temperature"]}'
    )


def checked_celsius(table: DataTable, values: FloatArray, scale: str) -> FloatArray:
    celsius = to_celsius(values, scale)
    table.require('temperature', celsius > to_celsius(0, 'K'), 'must be above absolute zero')
    return celsius
